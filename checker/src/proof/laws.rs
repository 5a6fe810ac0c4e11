//! The laws of the aggregate itself: PowerLog's property 1, and what any order needs beyond it.

use super::smt::Script;
use super::solver::Prover;
use super::{Combine, Condition, ConditionName, Counterexample, ProofResult, SmtAnswer};
use crate::*;

/// G of two values, as SMT-LIB. A tagged aggregate is judged by how it combines the tags, or the
/// values under different tags.
pub(super) fn formula(kind: AggregateKind, a: &str, b: &str) -> String {
    match kind.operator() {
        Operator::Min => format!("(least {a} {b})"),
        Operator::Max => format!("(greatest {a} {b})"),
        Operator::Average => format!("(/ (+ {a} {b}) 2.0)"),
        Operator::Sum => format!("(+ {a} {b})"),
        Operator::General => {
            unreachable!("`own` has the laws of the only general aggregates with any")
        }
    }
}

/// [`formula`], in real arithmetic.
pub(super) fn apply(kind: AggregateKind, a: &Value, b: &Value) -> Result<Value, Fault> {
    match kind.operator() {
        Operator::Min => Op::Min.on_values(a, b),
        Operator::Max => Op::Max.on_values(a, b),
        Operator::Average => Op::Divide.on_values(&Op::Add.on_values(a, b)?, &Value::Int(2)),
        Operator::Sum => Op::Add.on_values(a, b),
        Operator::General => Err(Fault::NotANumber),
    }
}

pub(super) fn commutative(kind: AggregateKind, prover: &mut Prover) -> Condition {
    let sides = [formula(kind, "a", "b"), formula(kind, "b", "a")];
    match ask(ConditionName::Commutative, kind, &sides, prover) {
        SmtAnswer::Unsatisfiable => Condition::new(ConditionName::Commutative, ProofResult::Proved),
        SmtAnswer::Satisfiable(_) | SmtAnswer::Unknown => undecided(ConditionName::Commutative),
    }
}

pub(super) fn associative(kind: AggregateKind, prover: &mut Prover) -> Condition {
    let g = |a: &str, b: &str| formula(kind, a, b);
    let name = ConditionName::Associative;
    let model = match ask(name, kind, &[g(&g("a", "b"), "c"), g("a", &g("b", "c"))], prover) {
        SmtAnswer::Unsatisfiable => return Condition::new(name, ProofResult::Proved),
        SmtAnswer::Satisfiable(model) => model.iter().map(|&number| Value::Float(number)).collect(),
        SmtAnswer::Unknown => Vec::new(),
    };
    let confirm = |values: &[Value]| {
        let [a, b, c] = values else { return None };
        let g = |a: &Value, b: &Value| apply(kind, a, b).ok();
        Some((g(&g(a, b)?, c)?, g(a, &g(b, c)?)?)).filter(|(left, right)| left != right)
    };
    let mut tries = [[1, 2, 3].map(Value::Int).to_vec(), model].into_iter();
    let found = tries.find_map(|values| Some((confirm(&values)?, values)));
    let Some(((left, right), model)) = found else { return undecided(name) };
    let reason = format!(
        "of {}, {} and {}: combining the first two first gives {left}, the last two first {right}",
        model[0], model[1], model[2]
    );
    let (arriving, sides) = (("values".to_owned(), model), [Some(left), Some(right)]);
    Condition {
        counterexample: Some(Counterexample { arriving, fixed: Vec::new(), sides }),
        ..Condition::new(name, ProofResult::Refuted)
            .because(reason)
            .help("count the contributions in a relation of their own, and write `sum[V / Count]`")
    }
}

/// Decides `any-order`. An idempotent G never minds how often, or when, a value arrives. A sum
/// needs the data.
pub(super) fn any_order(combine: Combine, recursion: &Recursion, prover: &mut Prover) -> Condition {
    let any_order = |outcome| Condition::new(ConditionName::AnyOrder, outcome).at(recursion.span);
    if recursion.only_stage().is_some() {
        return any_order(ProofResult::Refuted).because("one particular stage is read");
    }
    let kind = match combine {
        Combine::Min => AggregateKind::Min,
        Combine::Max => AggregateKind::Max,
        Combine::Sum => {
            return any_order(ProofResult::CheckedAtLoad)
                .because("the links must be acyclic, all non-negative, or a contraction");
        }
    };
    if let Some(stop) = recursion.stops.first() {
        return any_order(ProofResult::Refuted)
            .at(stop.span)
            .because("the stop clause ends it in one particular round")
            .help("remove the stop clause to run to the fixpoint");
    }
    match ask(ConditionName::AnyOrder, kind, &[formula(kind, "a", "a"), "a".into()], prover) {
        SmtAnswer::Unsatisfiable => any_order(ProofResult::Proved),
        SmtAnswer::Satisfiable(_) | SmtAnswer::Unknown => {
            undecided(ConditionName::AnyOrder).at(recursion.span)
        }
    }
}

fn ask<'a>(
    name: ConditionName,
    kind: AggregateKind,
    [left, right]: &[String; 2],
    prover: &'a mut Prover,
) -> &'a SmtAnswer {
    let constants = ["a", "b", "c"].map(str::to_owned);
    let mut script = Script::default();
    constants.iter().for_each(|constant| script.declare(constant));
    script.assert(&format!("(distinct {left} {right})"));
    let law = if name == ConditionName::AnyOrder { "idempotent" } else { name.name() };
    let script = script.finish(&format!("`{}` is {law}.", kind.name()));
    prover.record(name, script.clone());
    prover.ask(&script, &constants)
}

fn undecided(name: ConditionName) -> Condition {
    Condition::new(name, ProofResult::Unknown).because("Z3 could not decide")
}
