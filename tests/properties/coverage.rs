//! What the cases reach. Agreement says little if they all end in an error or in naive rounds.

use std::collections::{BTreeMap, BTreeSet};

use deltafix_checker::{Strategy, Verdict};
use deltafix_engine::Mode;

use crate::product::Outcome;
use crate::reference::Failure;

pub type Label = &'static str;
pub type Labels = BTreeSet<Label>;

/// The label of a case that could not be judged.
pub const SKIPPED: Label = "skipped";

/// Shares of fewer cases than this say little.
const SAMPLE: usize = 100;

/// The verdict, and then the error; or, if there are rows, the kernels and how they ran.
pub fn reached(verdicts: &[Verdict], wish: Mode, outcome: &Outcome) -> Labels {
    let mut labels: Labels = verdicts.iter().map(|verdict| verdict.strategy.name()).collect();
    let report = match outcome {
        Outcome::Rows(tables, report)
            if !tables.get("r").unwrap_or_else(|| &tables["best"]).is_empty() =>
        {
            report
        }
        Outcome::Failed(failure, _) => {
            labels.insert(if *failure == Failure::Endless { "no end" } else { "fault" });
            return labels;
        }
        _ => return labels,
    };
    labels.insert("rows");
    let mra = verdicts.iter().find_map(Verdict::mra).filter(|_| wish != Mode::Naive);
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
        if self.cases < SAMPLE {
            return;
        }
        let percent = |label| 100 * self.reached.get(label).unwrap_or(&0) / self.cases;
        assert!(percent(SKIPPED) <= 1, "too many cases are skipped: {self:?}");
        for &(label, least) in wanted {
            assert!(percent(label) >= least, "under {least}% reach `{label}`: {self:?}");
        }
    }
}
