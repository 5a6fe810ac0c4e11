//! Decides `monotone` for a mutual, non-linear or keyed recursion: whether better values in a body
//! can only give better values in its head, and never take a row away. Then a round need join
//! only the rows that changed.

use super::claim::{Claim, Law, TypeBounds};
use super::solver::Prover;
use super::{Condition, ConditionName, Monotone, ProofResult, Sign, SmtAnswer, Step};
use super::{counterexample, rounding, shape, tractability};
use crate::analysis::finiteness::ValueFlow;
use crate::*;

type Decided<T> = Result<T, Box<Condition>>;

pub(super) fn check(
    program: &Program,
    relations: &[RelationId],
    recursion: &Recursion,
    types: &TypeBounds,
    prover: &mut Prover,
) -> (Condition, Option<Monotone>) {
    let has_finite_keys = program.rules_of(relations).all(|rule| {
        let value = program.relations[rule.relation].aggregate.map(|one| one.column);
        rule.bodies.iter().all(|body| {
            let flow = ValueFlow::new(program, body, |atom| relations.contains(&atom.relation));
            let mut head = body.head.iter().enumerate();
            head.all(|(column, expr)| Some(column) == value || flow.stays_finite(expr))
        })
    });
    let rules = relations.iter().flat_map(|&id| &program.relations[id].rules);
    let bodies = rules.flat_map(|&id| (0..program.rules[id].bodies.len()).map(move |at| (id, at)));
    match prove_bodies(program, relations, bodies, types, prover) {
        Ok(proof) => {
            let condition = Condition::assuming(ConditionName::Monotone, &proof.assumes());
            (condition.at(recursion.span), Some(Monotone { has_finite_keys, ..proof }))
        }
        Err(condition) => (*condition, None),
    }
}

/// Proves that these bodies, each a rule and a position in it, only gain when the values of these
/// relations improve.
pub(super) fn prove_bodies(
    program: &Program,
    relations: &[RelationId],
    bodies: impl Iterator<Item = (RuleId, usize)>,
    types: &TypeBounds,
    prover: &mut Prover,
) -> Decided<Monotone> {
    let (signs, integer_steps, shifted) = Default::default();
    let mut proof = Monotone { signs, integer_steps, shifted, has_finite_keys: false };
    for (id, index) in bodies {
        let (rule, body) = (&program.rules[id], &program.rules[id].bodies[index]);
        let head = program.relations[rule.relation].aggregate.map(|aggregate| aggregate.kind);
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
            tractability::is_tractable(step.exprs()).then_some(()).ok_or_else(too_large)?;
            let is_of_head = |atom: &Atom| {
                program.relations[atom.relation].aggregate.is_some_and(|one| {
                    Some(one.kind) == head
                        && one.kind.is_extremum()
                        && Some(atom.args[one.column]) == value
                })
            };
            if step.only_shifts() && body.atoms.iter().any(is_of_head) {
                proof.shifted.push(step.place());
            }
            let law = Law::Monotone {
                value_rises,
                term_rises: head.map_or(Ok(true), |kind| rises(kind, rule.span))?,
                is_added: head.is_some_and(AggregateKind::adds),
            };
            prove(Claim::new(program, law, &step, types), types, prover, &mut proof)?;
        }
    }
    Ok(proof)
}

/// Which way the aggregate moves as contributions come.
fn rises(kind: AggregateKind, span: Span) -> Decided<bool> {
    match (kind.operator(), kind.is_tagged()) {
        (Operator::Min, false) => Ok(false),
        (Operator::Max, false) | (Operator::Sum, _) => Ok(true),
        (Operator::Min | Operator::Max, true) | (Operator::Average | Operator::General, _) => {
            Err(refuted(span, format!("a new contribution can move `{}` either way", kind.name())))
        }
    }
}

/// Fails if a value of the recursion names a row, which would have to be taken back when it
/// changes.
pub(super) fn check_shape(
    program: &Program,
    rule: &Rule,
    body: &Body,
    values: impl Iterator<Item = VarId> + Clone,
) -> Decided<()> {
    let aggregate = program.relations[rule.relation].aggregate;
    if aggregate.is_some_and(|one| !one.kind.is_extremum()) && !rule.aggregates {
        return Err(refuted(
            rule.span,
            "this rule has no aggregate, so its equal values count only once",
        ));
    }
    let tainted = body.derived_from(values.clone());
    let head = body.head.iter().enumerate();
    let selection = program.relations[rule.relation].selection.as_ref();
    let keys = head.filter(|&(column, _)| {
        aggregate.is_none_or(|one| one.column != column)
            && selection.is_none_or(|it| it.is_key(column))
    });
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

/// Adds to `proof` what it takes for the claim to hold.
pub(super) fn prove(
    claim: Claim,
    types: &TypeBounds,
    prover: &mut Prover,
    proof: &mut Monotone,
) -> Decided<()> {
    const NAME: ConditionName = ConditionName::Monotone;
    let (step, assumed) = (claim.step, fewest_signs(&claim, prover));
    prover.record(NAME, claim.violation(assumed.as_deref().unwrap_or(&[])));
    let assumed = assumed.ok_or_else(|| refute(&claim, step, prover))?;
    let in_floats = rounding::prove(claim, NAME, &assumed, fewest_signs, types, prover)?;
    if in_floats.is_none() {
        proof.integer_steps.push(Step { needs_integers: true, ..step.clone() });
    }
    for assumption in in_floats.unwrap_or(assumed) {
        let sign = assumption.left.as_variable().and_then(|variable| sign(step, variable));
        proof.signs.extend(sign.filter(|sign| !proof.signs.contains(sign)));
    }
    Ok(())
}

/// Proves the claim with as few variables as possible assumed not to be negative.
fn fewest_signs(claim: &Claim, prover: &mut Prover) -> Option<Vec<Comparison>> {
    if prover.proves(&claim.violation(&[])) {
        return Some(Vec::new());
    }
    let (step, span) = (claim.step, claim.step.term.span);
    let mut variables: Vec<_> = step.inputs().into_iter().chain([step.value]).collect();
    variables.retain(|&variable| claim.numeric[variable] && sign(step, variable).is_some());
    // To assume a threshold's own value away would prove nothing that real data meets.
    variables.retain(|&variable| step.term.mentions(variable) || variable != step.value);
    let not_negative = variables.into_iter().map(|variable| Comparison {
        comparator: Comparator::AtLeast,
        left: Expr::variable(variable, span),
        right: Expr::int(0, span),
    });
    let mut assumed: Vec<_> = not_negative.collect();
    prover.proves(&claim.violation(&assumed)).then_some(())?;
    for index in (0..assumed.len()).rev() {
        let without = [&assumed[..index], &assumed[index + 1..]].concat();
        if prover.proves(&claim.violation(&without)) {
            assumed = without;
        }
    }
    Some(assumed)
}

/// The column that gives the variable its values.
fn sign(step: &Step, variable: VarId) -> Option<Sign> {
    let atom = step.rest.atoms.iter().find(|atom| atom.args.contains(&variable))?;
    let column = atom.args.iter().position(|&arg| arg == variable)?;
    let name = step.rest.variables[variable].show().to_owned();
    Some(Sign { relation: atom.relation, column, name, span: atom.span })
}

fn refute(claim: &Claim, step: &Step, prover: &mut Prover) -> Box<Condition> {
    let model = match prover.ask(&claim.violation(&[]), &claim.symbols()) {
        SmtAnswer::Satisfiable(model) => Some(model.as_slice()),
        SmtAnswer::Unsatisfiable | SmtAnswer::Unknown => None,
    };
    let Some(example) = counterexample::find(claim, model) else {
        return unknown(step.term.span, "Z3 found no proof, and no counterexample was confirmed");
    };
    let words = ["with"].into_iter().chain(std::iter::repeat("and"));
    let fixed =
        words.zip(&example.fixed).map(|(word, (name, value))| format!("{word} {name} = {value}, "));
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
    Box::new(monotone(ProofResult::Refuted).at(span).because(reason))
}

pub(super) fn unknown(span: Span, reason: &str) -> Box<Condition> {
    Box::new(monotone(ProofResult::Unknown).at(span).because(reason))
}

fn monotone(outcome: ProofResult) -> Condition {
    Condition::new(ConditionName::Monotone, outcome)
}
