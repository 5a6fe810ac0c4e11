//! A recursion that falls to `naive` is still right, but does all of its work in every round.

use crate::*;

pub(super) fn check(program: &Program, verdict: &Verdict) -> Option<Diagnostic> {
    let refusal = verdict.best_reason().filter(|_| verdict.strategy == Strategy::Naive)?;
    let aggregate = verdict.aggregate.as_deref().unwrap_or_default();
    let (code, label) = match refusal.name {
        ConditionName::Shape => (Code::NOT_LINEAR, None),
        ConditionName::Monotone => (Code::NOT_MONOTONE, None),
        ConditionName::Rewrite(_) => return None,
        ConditionName::Start => (Code::NO_FIRST_DELTA, None),
        ConditionName::Distributes => {
            let fails = if refusal.outcome == ProofResult::Refuted {
                "does not"
            } else {
                "is not proved to"
            };
            (Code::NOT_DISTRIBUTIVE, Some(format!("{fails} distribute over `{aggregate}`")))
        }
        law @ (ConditionName::Commutative
        | ConditionName::Associative
        | ConditionName::Idempotent
        | ConditionName::AnyOrder) => {
            (Code::NOT_ASSOCIATIVE, Some(format!("`{aggregate}` is not {}", law.name())))
        }
    };
    let relations = &program.strata[verdict.stratum].relations;
    let verb = if relations.len() == 1 { "runs" } else { "run" };
    let message = format!(
        "{} {verb} in synchronous rounds",
        quoted_list(program.names_in_the_text(relations))
    );
    let no_remedy = "the answer is the same, but each round computes every row afresh";
    // No way to write it makes a given number of stages incremental.
    let is_bounded =
        program.strata[verdict.stratum].recursion.as_ref().is_some_and(Recursion::is_bounded);
    let help = refusal.help.clone().filter(|_| !is_bounded || relations.len() == 1);
    Some(Diagnostic {
        label,
        detail: refusal.reason.clone(),
        help: help.or(Some(no_remedy.to_owned())),
        ..Diagnostic::new(code, refusal.span, message)
    })
}
