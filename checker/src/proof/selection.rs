//! Decides whether a recursion that selects among its rows may pass on only those that are new.
//!
//! A choice may, since a row that is chosen stays. The best rows may if the steps keep their order:
//! what a beaten row gives is then beaten by what its betters give.

use super::claim::{Claim, Law, TypeBounds};
use super::solver::Prover;
use super::{
    Condition, ConditionName, Deltas, Monotone, ProofResult, Verdict, monotone, shape, tractability,
};
use crate::*;

pub(super) fn decide(
    program: &Program,
    verdict: &mut Verdict,
    types: &TypeBounds,
    prover: &mut Prover,
) {
    let Stratum { relations, recursion: Some(recursion) } = &program.strata[verdict.stratum] else {
        return;
    };
    if recursion.staging.is_some() {
        verdict.strategy = Strategy::SemiNaive;
        return;
    }
    let proof = shape::extract(program, relations, recursion).and_then(|steps| {
        if let Some(stop) = recursion.stops.first() {
            return Err(shape::refuted(stop.span, "a stop clause compares whole rounds").into());
        }
        match &program.relations[relations[0]].selection {
            Some(Selection::Best(ranking, values)) => {
                keeps_order(program, (*ranking, values), &steps, types, prover)
            }
            Some(Selection::Choice(_)) | None => Ok(Deltas::default()),
        }
    });
    match proof {
        Ok(deltas) => {
            let assumes = deltas.order.as_ref().map(Monotone::assumes);
            let name =
                if assumes.is_some() { ConditionName::Monotone } else { ConditionName::Shape };
            verdict
                .conditions
                .push(Condition::assuming(name, &assumes.unwrap_or_default()).at(recursion.span));
            verdict.grant_deltas(Strategy::SemiNaive, deltas);
        }
        Err(condition) => verdict.conditions.push(*condition),
    }
}

/// `bodies` has a step for each recursive body, with no value in it.
fn keeps_order(
    program: &Program,
    (ranking, values): (Ranking, &[usize]),
    bodies: &[Step],
    types: &TypeBounds,
    prover: &mut Prover,
) -> Result<Deltas, Box<Condition>> {
    let (mut proof, mut steps) = (Monotone::default(), Vec::new());
    let rises = matches!(ranking, Ranking::Greatest(_));
    let is_strict = ranking != Ranking::Pareto
        && (values.len() > 1 || !matches!(ranking, Ranking::Least(1) | Ranking::Greatest(1)));
    for &Step { rule, body: index, atom, .. } in bodies {
        let body = &program.rules[rule].bodies[index];
        let read = Vec::from_iter(values.iter().map(|&column| body.atoms[atom].args[column]));
        monotone::check_shape(program, &program.rules[rule], body, read.iter().copied())?;
        let pairs =
            read.iter().zip(values).flat_map(|it| values.iter().map(move |&column| (it, column)));
        for ((&value, &from), column) in pairs {
            let too_large = || monotone::unknown(body.span, "this body is too large for Z3");
            let step = shape::split_at(program, (rule, index), atom, Some(value), Some(column))
                .ok_or_else(too_large)?;
            tractability::is_tractable(step.exprs()).then_some(()).ok_or_else(too_large)?;
            let is_interned =
                |it: &Column| it.holds.as_ref().is_some_and(|ty| ty.word() == Type::Interned);
            let crosses = ranking != Ranking::Pareto && from != column && step.term.mentions(value);
            // Of tuples that are ordered by their first part, a better one may have a worse second.
            let is_filtered =
                ranking != Ranking::Pareto && from != values[0] && !step.filters.is_empty();
            if crosses
                || is_filtered
                || is_interned(&program.relations[program.rules[rule].relation].columns[column])
            {
                return Err(monotone::unknown(
                    step.term.span,
                    "this is not proved to keep the order of the values",
                ));
            }
            let law = Law::Monotone { value_rises: rises, term_rises: rises, is_added: false };
            let claim = Claim::new(program, law, &step, types);
            let collision = (is_strict && from == column).then(|| claim.collision());
            monotone::prove(claim, types, prover, &mut proof)?;
            if let Some(script) = collision {
                prover.record(ConditionName::Monotone, script.clone());
                let why = "two values may give the same term, which would leave room for a third";
                prover
                    .proves(&script)
                    .then_some(())
                    .ok_or_else(|| monotone::unknown(step.term.span, why))?;
            }
            steps.extend((from == column).then_some(step));
        }
    }
    let id = program.rules[bodies[0].rule].relation;
    if let Some(sign) = proof.signs.iter().find(|sign| sign.relation == id) {
        let why = format!("it is proved only where `{}`, which the recursion decides", sign.show());
        return Err(Condition::new(ConditionName::Monotone, ProofResult::Unknown)
            .at(sign.span)
            .because(why)
            .into());
    }
    Ok(Deltas { order: Some(proof), is_strict, steps, needs_acyclic: false })
}
