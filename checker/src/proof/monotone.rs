//! Decides `monotone` for a mutual, non-linear or keyed recursion: whether better values in a body
//! can only give better values in its head, and never take a row away. Then a round need join
//! only the rows that changed.

use super::claim::{Certain, Claim, Law};
use super::solver::Prover;
use super::{Answer, Condition, ConditionName, Monotone, Outcome, Sign, Step};
use super::{counterexample, reach, shape};
use crate::analysis::finiteness::Flow;
use crate::*;

type Decided<T> = Result<T, Box<Condition>>;

pub(super) fn check(
    program: &Program,
    relations: &[RelationId],
    recursion: &Recursion,
    types: &Certain,
    prover: &mut Prover,
) -> (Condition, Option<Monotone>) {
    let mut shifted = Vec::new();
    let signs = match signs(program, relations, types, prover, &mut shifted) {
        Ok(signs) => signs,
        Err(condition) => return (*condition, None),
    };
    let has_finite_keys = program.rules_of(relations).all(|rule| {
        let value = program.relations[rule.relation].aggregate.map(|one| one.column);
        rule.bodies.iter().all(|body| {
            let flow = Flow::new(program, body, |atom| relations.contains(&atom.relation));
            let mut head = body.head.iter().enumerate();
            head.all(|(column, expr)| Some(column) == value || flow.stays_finite(expr))
        })
    });
    let shown: Vec<_> = signs.iter().map(Sign::show).collect();
    let condition = match &shown[..] {
        [] => monotone(Outcome::Proved),
        _ => monotone(Outcome::CheckedAtLoad)
            .because(format!("proved where {}", shown.join(" and "))),
    };
    (condition.at(recursion.span), Some(Monotone { signs, shifted, has_finite_keys }))
}

/// What the proofs of all the bodies assume. Also fills in [`Monotone::shifted`].
fn signs(
    program: &Program,
    relations: &[RelationId],
    types: &Certain,
    prover: &mut Prover,
    shifted: &mut Vec<(RuleId, usize, VarId)>,
) -> Decided<Vec<Sign>> {
    let mut signs: Vec<Sign> = Vec::new();
    for &id in relations.iter().flat_map(|&id| &program.relations[id].rules) {
        let rule = &program.rules[id];
        let head = program.relations[rule.relation].aggregate.map(|aggregate| aggregate.kind);
        for (index, body) in rule.bodies.iter().enumerate() {
            let recursive = body.atoms.iter().filter(|atom| relations.contains(&atom.relation));
            if recursive.clone().next().is_none() {
                continue;
            }
            let mut values = Vec::new();
            for atom in recursive {
                let Some(Aggregate { kind, column }) = program.relations[atom.relation].aggregate
                else {
                    continue;
                };
                values.push((Some(atom.args[column]), rises(kind, atom.span)?));
            }
            check_shape(program, rule, body, values.iter().flat_map(|(value, _)| *value))?;
            if values.is_empty() {
                values.push((None, true));
            }
            // Monotone in each value with the others fixed is monotone in all of them.
            for (value, value_rises) in values {
                let too_large = || unknown(body.span, "this body is too large for Z3");
                let step = shape::split(program, id, index, 0, value).ok_or_else(too_large)?;
                reach::is_tractable(step.exprs()).then_some(()).ok_or_else(too_large)?;
                let is_of_head = |atom: &Atom| {
                    program.relations[atom.relation].aggregate.is_some_and(|one| {
                        Some(one.kind) == head
                            && one.kind.picks()
                            && Some(atom.args[one.column]) == value
                    })
                };
                let slope = super::slope(&step.term, step.value)
                    .and_then(|slope| slope.constant()?.as_float());
                if slope == Some(1.0) && body.atoms.iter().any(is_of_head) {
                    shifted.push((id, index, step.value));
                }
                let law = Law::Monotone {
                    value_rises,
                    term_rises: head.map_or(Ok(true), |kind| rises(kind, rule.span))?,
                    is_added: head.is_some_and(|kind| !kind.picks()),
                };
                for sign in prove(&Claim::new(program, law, &step, types), prover)? {
                    signs.extend((!signs.contains(&sign)).then_some(sign));
                }
            }
        }
    }
    Ok(signs)
}

/// Which way the aggregate moves as contributions come.
fn rises(kind: AggregateKind, span: Span) -> Decided<bool> {
    match kind {
        AggregateKind::Min => Ok(false),
        AggregateKind::Average | AggregateKind::ArgMin | AggregateKind::ArgMax => {
            Err(refuted(span, format!("a new contribution can move `{}` either way", kind.name())))
        }
        _ => Ok(true),
    }
}

/// A value that changes must not name a row: the row would have to be taken back.
fn check_shape(
    program: &Program,
    rule: &Rule,
    body: &Body,
    values: impl Iterator<Item = VarId> + Clone,
) -> Decided<()> {
    let aggregate = program.relations[rule.relation].aggregate;
    if aggregate.is_some_and(|one| !one.kind.picks()) && !rule.aggregates {
        return Err(refuted(
            rule.span,
            "this rule has no aggregate, so its equal values count only once",
        ));
    }
    let tainted = body.derived_from(values.clone());
    let head = body.head.iter().enumerate();
    let keys = head.filter(|&(column, _)| aggregate.is_none_or(|one| one.column != column));
    let mut keys = keys.map(|(_, expr)| expr).chain(&body.tag);
    if let Some(key) = keys.find(|key| key.variables().any(|variable| tainted[variable])) {
        return Err(refuted(key.span, "an aggregated value of the recursion reaches a key"));
    }
    let mut unmet: Vec<VarId> = values.collect();
    unmet.sort_unstable();
    unmet.dedup();
    for atom in body.all_atoms() {
        for arg in atom.args.iter().filter(|&&arg| tainted[arg]) {
            let Some(first_use) = unmet.iter().position(|value| value == arg) else {
                return Err(refuted(
                    atom.span,
                    "an aggregated value of the recursion is joined here",
                ));
            };
            unmet.remove(first_use);
        }
    }
    Ok(())
}

/// With as few variables as possible assumed not to be negative.
fn prove(claim: &Claim, prover: &mut Prover) -> Decided<Vec<Sign>> {
    let step = claim.step;
    let violation = |variables: &[VarId]| {
        let not_negative = variables.iter().map(|&variable| Comparison {
            comparator: Comparator::AtLeast,
            left: Expr::variable(variable, step.term.span),
            right: Expr::int(0, step.term.span),
        });
        claim.violation(&not_negative.collect::<Vec<_>>())
    };
    let sign = |variable: VarId| {
        let atom = step.rest.atoms.iter().find(|atom| atom.args.contains(&variable))?;
        let column = atom.args.iter().position(|&arg| arg == variable)?;
        let name = step.rest.variables[variable].show().to_owned();
        Some(Sign { relation: atom.relation, column, name, span: atom.span })
    };

    let mut assumed = Vec::new();
    if !prover.proves(&violation(&[])) {
        assumed = step.inputs().into_iter().chain([step.value]).collect();
        assumed.retain(|&variable| claim.numeric[variable] && sign(variable).is_some());
        // To assume a threshold's own value away would prove nothing that real data meets.
        assumed.retain(|&variable| step.term.mentions(variable) || variable != step.value);
        if !prover.proves(&violation(&assumed)) {
            prover.record(ConditionName::Monotone, violation(&[]));
            return Err(refute(claim, step, prover));
        }
        for index in (0..assumed.len()).rev() {
            let without = [&assumed[..index], &assumed[index + 1..]].concat();
            if prover.proves(&violation(&without)) {
                assumed = without;
            }
        }
    }
    prover.record(ConditionName::Monotone, violation(&assumed));
    Ok(assumed.into_iter().filter_map(sign).collect())
}

fn refute(claim: &Claim, step: &Step, prover: &mut Prover) -> Box<Condition> {
    let model = match prover.ask(&claim.violation(&[]), &claim.symbols()) {
        Answer::Satisfiable(model) => Some(model.as_slice()),
        _ => None,
    };
    let Some(example) = counterexample::find(claim, model) else {
        return unknown(step.term.span, "Z3 found no proof, and no counterexample was confirmed");
    };
    let fixed = example.fixed.iter().map(|(name, value)| format!("with {name} = {value}, "));
    let (name, values) = &example.arriving;
    let moves = format!("when {name} goes from {} to {}", values[0], values[1]);
    let (span, what, help) = match (&example.sides, step.filters.first()) {
        ([Some(_), None], Some(filter)) => (
            filter.span(),
            format!("the body stops holding {moves}"),
            "a comparison may only let more through as the value improves; if it only selects \
             results, move it to a later rule",
        ),
        ([Some(before), Some(after)], _) if before != after && values[0] != values[1] => (
            step.term.span,
            format!("the term goes from {before} to {after} {moves}"),
            "the term must not get worse when the value improves, nor be negative in a sum",
        ),
        ([before, _], _) => (
            step.term.span,
            format!("the term is {}", before.as_ref().map_or(String::new(), Value::to_string)),
            "a sum only grows if none of its terms is negative",
        ),
    };
    let refuted = refuted(span, fixed.chain([what]).collect::<String>()).help(help);
    Box::new(Condition { counterexample: Some(example), ..refuted })
}

fn refuted(span: Span, reason: impl Into<String>) -> Box<Condition> {
    Box::new(monotone(Outcome::Refuted).at(span).because(reason))
}

fn unknown(span: Span, reason: &str) -> Box<Condition> {
    Box::new(monotone(Outcome::Unknown).at(span).because(reason))
}

fn monotone(outcome: Outcome) -> Condition {
    Condition::new(ConditionName::Monotone, outcome)
}
