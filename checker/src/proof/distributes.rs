//! Decides `distributes` for a recursion: proved, proved under assumptions, or refuted.

use super::claim::{Claim, Law, TypeBounds};
use super::solver::Prover;
use super::{Condition, ConditionName, Counterexample, ProofResult, SmtAnswer, Step};
use super::{Operation, assumptions, bitwise, counterexample, rounding, tractability};
use crate::*;

/// The worst outcome among the steps. Fills in their assumptions.
pub(super) fn check(
    program: &Program,
    kind: AggregateKind,
    steps: &mut [Step],
    types: &TypeBounds,
    prover: &mut Prover,
) -> Condition {
    let mut worst = distributes(ProofResult::Proved);
    for step in steps {
        let condition = if kind.is_tagged() {
            distributes(ProofResult::Unknown)
                .because("the aggregate is not a function of two values")
        } else {
            prove(program, kind, step, types, prover).unwrap_or_else(|failed| *failed)
        };
        if condition.outcome > worst.outcome {
            worst = condition;
        }
    }
    worst
}

fn prove(
    program: &Program,
    kind: AggregateKind,
    step: &mut Step,
    types: &TypeBounds,
    prover: &mut Prover,
) -> Result<Condition, Box<Condition>> {
    const NAME: ConditionName = ConditionName::Distributes;
    let claim = Claim::new(program, Law::Distributes(kind), step, types);
    let mut assumed = over_the_reals(&claim, kind, prover)?;
    let mut needs_integers = false;
    if kind.is_extremum() {
        // To distribute over a `min` or `max` is to be monotone, which is the smaller formula.
        let rises = kind == AggregateKind::Max;
        let law = Law::Monotone { value_rises: rises, term_rises: rises, is_added: false };
        let claim = Claim::new(program, law, step, types);
        match rounding::prove(claim, NAME, &assumed, assumptions::weakest, types, prover)? {
            Some(in_floats) => assumed = in_floats,
            None => needs_integers = true,
        }
    }
    (step.assumptions, step.needs_integers) = (assumed, needs_integers);
    Ok(Condition::assuming(NAME, &step.assumes()).at(step.term.span))
}

/// Decides the claim for a user's aggregate, with no assumption on the data.
pub(super) fn over_own(claim: &Claim, operation: Operation, prover: &mut Prover) -> Condition {
    let (Law::Distributes(kind), step) = (claim.law, claim.step) else {
        unreachable!("it is that law")
    };
    let (x, y) =
        [step.value, claim.types.len()].map(|it| Expr::variable(it, step.term.span)).into();
    let image =
        |point: &Expr| step.term.substitute(&|it| (it == step.value).then(|| point.clone()));
    let sides = [image(&operation.of(&x, &y)), operation.of(&image(&x), &image(&y))];
    let of_bits = bitwise::violation(&sides, &format!("{} distributes.", step.show()));
    let tractable = tractability::is_tractable(step.exprs().chain(&sides));
    let script = of_bits
        .filter(|_| step.filters.is_empty())
        .or_else(|| tractable.then(|| claim.violation(&[])));
    let Some(script) = script else {
        return refute(claim, kind, None, "the step is too large for Z3");
    };
    prover.record(ConditionName::Distributes, script.clone());
    match prover.ask(&script, &claim.symbols()) {
        SmtAnswer::Unsatisfiable => distributes(ProofResult::Proved),
        SmtAnswer::Satisfiable(model) => refute(claim, kind, Some(model), "Z3 found no proof"),
        SmtAnswer::Unknown => refute(claim, kind, None, "Z3 could not decide in time"),
    }
}

/// Proves the claim over the reals, and gives what the proof assumes.
fn over_the_reals(
    claim: &Claim,
    kind: AggregateKind,
    prover: &mut Prover,
) -> Result<Vec<Comparison>, Box<Condition>> {
    if let Some(objection) = tractability::objection(kind, claim.step) {
        let condition = refute(claim, kind, None, objection);
        if condition.outcome == ProofResult::Refuted
            && tractability::is_tractable(claim.step.exprs())
        {
            prover.record(ConditionName::Distributes, claim.violation(&[]));
        }
        return Err(condition.into());
    }
    let unconfirmed = "Z3 found no proof, and real arithmetic did not confirm its counterexample";
    let proof = match prover.ask(&claim.violation(&[]), &claim.symbols()) {
        SmtAnswer::Unsatisfiable => Ok(Vec::new()),
        SmtAnswer::Unknown => Err(refute(claim, kind, None, "Z3 could not decide in time")),
        SmtAnswer::Satisfiable(model) => {
            let model = model.clone();
            let assumptions = assumptions::weakest(claim, prover);
            assumptions.ok_or_else(|| refute(claim, kind, Some(&model), unconfirmed))
        }
    };
    prover.record(ConditionName::Distributes, claim.violation(proof.as_deref().unwrap_or(&[])));
    proof.map_err(Box::new)
}

/// Unknown, for the reason `otherwise`, unless a counterexample turns up.
fn refute(claim: &Claim, kind: AggregateKind, model: Option<&[f64]>, otherwise: &str) -> Condition {
    let step = claim.step;
    let Some(example) = counterexample::find(claim, model) else {
        return distributes(ProofResult::Unknown).at(step.term.span).because(otherwise);
    };
    let filter = step.filters.first().filter(|_| example.sides.contains(&None));
    let help = match kind.operator() {
        _ if kind.counts() => "a count ignores the recursive value; did you mean `sum`?",
        _ if filter.is_some() => "if the comparison only selects results, move it to a later rule",
        Operator::Min | Operator::Max => "the term must never fall when the recursive value rises",
        Operator::General => {
            "the step must give the same, whether the values are combined before or after"
        }
        Operator::Sum | Operator::Average => match super::slope(&step.term, step.value) {
            Some(_) => {
                "move what is added to the recursive value into a body of its own, after a `;`"
            }
            None => "only a multiple of the recursive value distributes over a sum",
        },
    };
    let span = filter.map_or(step.term.span, Comparison::span);
    let refuted = distributes(ProofResult::Refuted).at(span).because(describe(kind, &example));
    Condition { counterexample: Some(example), ..refuted.help(help) }
}

fn describe(kind: AggregateKind, example: &Counterexample) -> String {
    let fixed: Vec<_> = example.fixed.iter().map(|(name, to)| format!("{name} = {to}")).collect();
    let fixed = if fixed.is_empty() { String::new() } else { fixed.join(", ") + " and " };
    let (name, values) = &example.arriving;
    let [whole, parts] = example
        .sides
        .each_ref()
        .map(|side| side.as_ref().map_or("nothing".into(), Value::to_string));
    let first = match kind.operator() {
        Operator::Min => "taking the least first",
        Operator::Max => "taking the greatest first",
        Operator::Sum => "summed first",
        Operator::Average => "averaged first",
        Operator::General => "combined first",
    };
    format!(
        "with {fixed}{name} arriving as {} and {}: {first} gives {whole}, one at a time gives {parts}",
        values[0], values[1]
    )
}

fn distributes(outcome: ProofResult) -> Condition {
    Condition::new(ConditionName::Distributes, outcome)
}
