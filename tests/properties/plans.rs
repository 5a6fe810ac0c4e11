//! Holds the trace of a run to the plan that `explain` gives, and to the run's own report.

use deltafix_checker::Strategy;
use deltafix_engine::{Algorithm, Report, Trace};

/// `report` is that of the recursion of `r`.
pub fn disagreement(plan: &Trace, trace: &Trace, report: Option<&Report>) -> Option<String> {
    if plan.strata.len() != trace.strata.len() {
        return Some("the plan and the trace have different strata".into());
    }
    for (planned, traced) in plan.strata.iter().zip(&trace.strata) {
        if (&planned.relations, &planned.node.choices) != (&traced.relations, &traced.node.choices)
        {
            return Some(format!("it was planned as {planned:?}, and ran as {traced:?}"));
        }
        // A recursion that a checkpoint brought has no algorithm.
        let Some(algorithm) = traced.recursion.as_ref().and_then(|one| one.algorithm) else {
            continue;
        };
        let mut candidates = planned.node.choices.iter().flat_map(|choice| &choice.candidates);
        if !(candidates.any(|one| one.algorithm == algorithm)
            && traced.node.ran.contains(&algorithm))
        {
            return Some(format!(
                "{algorithm:?} is named, but is no candidate that ran: {traced:?}"
            ));
        }
        // The recursions that a rewrite makes of one relation all go by its name.
        let namesakes = trace.strata.iter().filter(|other| other.relations == traced.relations);
        let is_alone = namesakes.count() == 1;
        let report = report.filter(|report| is_alone && report.relations == traced.relations);
        let is_same_strategy = report.is_none_or(|report| match report.strategy {
            Strategy::Mra => {
                algorithm <= Algorithm::DeltaRounds
                    || matches!(algorithm, Algorithm::KBest | Algorithm::DeltaTable)
            }
            Strategy::SemiNaive => (Algorithm::Search..=Algorithm::Staged).contains(&algorithm),
            Strategy::Naive => algorithm >= Algorithm::Staged,
        });
        if !is_same_strategy {
            return Some(format!("{algorithm:?} is named, but the report is {report:?}"));
        }
    }
    None
}

#[test]
fn some_family_must_reach_each_algorithm_and_rewrite() {
    let families = concat!(
        include_str!("main.rs"),
        include_str!("changes.rs"),
        include_str!("optimiser.rs"),
        include_str!("values.rs")
    );
    let names = Algorithm::ALL.iter().map(|algorithm| algorithm.name());
    let names = names.chain(deltafix_checker::rewrite_names());
    let missing: Vec<_> =
        names.filter(|name| !families.contains(&format!("(\"{name}\", "))).collect();
    assert!(missing.is_empty(), "no family asks for a share of {missing:?}");
}
