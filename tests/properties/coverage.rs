//! What the cases reach. Agreement says little if they all end in an error or in naive rounds.

use std::collections::{BTreeMap, BTreeSet};

use deltafix_checker::{Program, Recursion, RelationId, Role, Strategy, Verdict};
use deltafix_engine::{Mode, Trace};

use crate::ast::{Tables, Value};
use crate::product::{Checked, Outcome};
use crate::reference::Failure;

pub type Label = &'static str;
pub type Labels = BTreeSet<Label>;

/// The label of a case that could not be judged.
pub const SKIPPED: Label = "skipped";

/// What magic sets have made of a program.
pub fn demands(whole: &Program, focused: &Program) -> Labels {
    let is_demand = |&id: &RelationId| focused.relations[id].role == Role::Demand;
    let demands = || focused.strata.iter().filter(|one| one.relations.iter().any(is_demand));
    let is_restricted = |is_wanted: &dyn Fn(&Recursion) -> bool| {
        let recursions = whole.strata.iter();
        let wanted = recursions.filter(|one| one.recursion.as_ref().is_some_and(is_wanted));
        let bodies = wanted.flat_map(|stratum| focused.bodies_of(&stratum.relations));
        bodies.flat_map(|body| &body.atoms).any(|atom| is_demand(&atom.relation))
    };
    let labels = [
        ("demand", demands().next().is_some()),
        ("recursive demand", demands().any(|stratum| stratum.recursion.is_some())),
        ("restricted recursion", is_restricted(&|_| true)),
        ("restricted stages", is_restricted(&|recursion| recursion.staging.is_some())),
    ];
    labels.into_iter().filter_map(|(label, holds)| holds.then_some(label)).collect()
}

/// The verdict, and then the error; or, if there are rows, how they were computed: among others
/// the name of each algorithm that ran, and of each guard that failed.
pub fn reached(checked: &Checked, wish: Mode, outcome: &Outcome, trace: &Trace) -> Labels {
    let verdict = checked.verdict();
    let mut labels: Labels = verdict
        .iter()
        .map(|verdict| match verdict.strategy {
            Strategy::Mra => "proved mra",
            Strategy::SemiNaive => "proved semi-naive",
            Strategy::Naive => "left naive",
        })
        .collect();
    let has_rows = |tables: &Tables| match tables.get("r") {
        Some(rows) => !rows.is_empty(),
        None => tables.values().any(|rows| !rows.is_empty()),
    };
    let report = match outcome {
        Outcome::Rows(tables, report) if has_rows(tables) => {
            let has_missing = tables.values().flatten().flatten().any(Value::is_missing);
            labels.extend(has_missing.then_some("missing"));
            report
        }
        Outcome::Failed(failure, _) => {
            labels.insert(if *failure == Failure::Endless { "no end" } else { "fault" });
            return labels;
        }
        _ => return labels,
    };
    labels.insert("rows");
    labels.extend(&checked.rewrites);
    labels.extend(
        deltafix_checker::rewrite_names()
            .filter(|name| trace.rewrites.iter().any(|one| one == name)),
    );
    labels.extend(trace.nodes().flat_map(|node| &node.ran).map(|algorithm| algorithm.name()));
    labels.extend(trace.nodes().flat_map(|node| node.declined.values()).map(|guard| guard.name()));
    let verdict = verdict.filter(|_| wish != Mode::Naive);
    if let Some((proof, report)) = verdict.and_then(Verdict::monotone).zip(report.as_ref()) {
        labels.insert(match report.strategy {
            Strategy::Naive => "monotone fallback",
            _ if proof.signs.is_empty() => "monotone",
            _ => "monotone by signs",
        });
    }
    let mra = verdict.and_then(Verdict::mra);
    if let Some((mra, report)) = mra.zip(report.as_ref()) {
        labels.insert(match (report.strategy, report.mode) {
            (Strategy::Mra, Mode::Sync) if wish == Mode::Sync => "sync",
            (Strategy::Mra, Mode::Sync) => "kept in sync",
            (Strategy::Mra, _) => "any order",
            _ if mra.steps.iter().any(|step| !step.assumptions.is_empty()) => "broken assumption",
            _ => "other fallback",
        });
        let ran = mra.steps.iter().filter(|_| report.strategy == Strategy::Mra);
        labels.extend(ran.map(|step| step.kernel.formula()));
    }
    labels
}

#[derive(Debug, Default)]
pub struct Coverage {
    cases: usize,
    reached: BTreeMap<Label, usize>,
}

impl Coverage {
    pub fn add(&mut self, labels: Labels) {
        self.cases += 1;
        labels.into_iter().for_each(|label| *self.reached.entry(label).or_default() += 1);
    }

    /// `wanted` has, for each label, the least percentage of the cases that must reach it.
    pub fn assert(&self, wanted: &[(Label, usize)]) {
        let percent = |label| 100 * self.reached.get(label).unwrap_or(&0) / self.cases;
        assert!(percent(SKIPPED) <= 1, "too many cases are skipped: {self:?}");
        for &(label, least) in wanted {
            assert!(percent(label) >= least, "under {least}% reach `{label}`: {self:?}");
        }
    }
}
