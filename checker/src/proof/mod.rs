//! Picks each recursion's strategy. A wrong "yes" here is a wrong answer later, so whatever is
//! not proved, a time-out included, is a "no".

mod affine;
mod assumptions;
mod bitwise;
mod claim;
mod counterexample;
mod distributes;
mod kernel;
mod laws;
mod monotone;
mod own;
mod rounding;
mod selection;
mod shape;
mod smt;
mod solver;
mod tractability;
mod verdict;

pub(crate) use affine::slope;
pub use kernel::Kernel;
pub(crate) use own::Operation;
pub use shape::Step;
pub use solver::{Obligation, SmtAnswer, SmtSolver, Z3};
pub use verdict::{
    Combine, Condition, ConditionName, Counterexample, Deltas, Monotone, Mra, ProofResult, Sign,
    Strategy, Verdict,
};

use crate::*;
use claim::TypeBounds;
use solver::Prover;

/// One verdict for each recursion, in the order of the strata.
pub fn prove(program: &Program, solver: &mut dyn SmtSolver) -> Vec<Verdict> {
    let types = std::cell::LazyCell::new(|| TypeBounds::infer(program));
    let recursions = program.strata.iter().enumerate();
    let recursions = recursions.filter_map(|(index, s)| Some((index, s.recursion.as_ref()?)));
    let verdicts = recursions.map(|(stratum, recursion)| {
        let mut prover = Prover::new(solver);
        let mut verdict = decide(program, stratum, recursion, &types, &mut prover);
        verdict.obligations = prover.finish();
        program.history.add_to(&mut verdict, program);
        verdict
    });
    verdicts.collect()
}

/// The verdict on the recursion that a relation belongs to, if it belongs to one.
pub(crate) fn prove_one(
    program: &Program,
    relation: RelationId,
    solver: &mut dyn SmtSolver,
) -> Option<Verdict> {
    let (stratum, mut prover) = (program.stratum_of_each()[relation], Prover::new(solver));
    let recursion = program.strata[stratum].recursion.as_ref()?;
    let mut verdict = decide(program, stratum, recursion, &TypeBounds::infer(program), &mut prover);
    verdict.obligations = prover.finish();
    Some(verdict)
}

/// Proves that these bodies only gain when the values of these relations improve. Also gives the
/// formulas.
pub(crate) fn prove_monotone(
    program: &Program,
    relations: &[RelationId],
    bodies: &[(RuleId, usize)],
    solver: &mut dyn SmtSolver,
) -> (Result<Monotone, Box<Condition>>, Vec<Obligation>) {
    let (types, mut prover) = (TypeBounds::infer(program), Prover::new(solver));
    let bodies = bodies.iter().copied();
    (monotone::prove_bodies(program, relations, bodies, &types, &mut prover), prover.finish())
}

fn decide(
    program: &Program,
    stratum: usize,
    recursion: &Recursion,
    types: &TypeBounds,
    prover: &mut Prover,
) -> Verdict {
    let relations = &program.strata[stratum].relations;
    let aggregate = relations.iter().find_map(|&id| program.relations[id].aggregate);
    let members = || relations.iter().map(|&id| &program.relations[id]);
    let mut verdict = Verdict::naive(stratum, members().find_map(Relation::aggregate_name));
    let general =
        members().find_map(|it| Some((it.reduction.as_ref()?, &it.columns[it.aggregate?.column])));
    let mut recursive = program.bodies_of(relations).filter(|body| body.joins_any(relations));
    let has_best = members().any(|it| matches!(it.selection, Some(Selection::Best(..))));
    let generating =
        recursive.find(|body| body.generates()).filter(|_| aggregate.is_some() || has_best);
    if let Some(body) = generating {
        verdict
            .conditions
            .push(shape::refuted(body.span, "this body takes the elements of a list"));
        return verdict;
    } else if members().any(|member| member.selection.is_some()) {
        selection::decide(program, &mut verdict, types, prover);
        return verdict;
    } else if let Some((Reduction::Own(own), Column { holds: Some(ty), .. })) = general {
        own::decide(program, &mut verdict, Operation { own, ty: ty.word() }, types, prover);
        return verdict;
    } else if let Some((reduction, _)) = general {
        let why = format!("this `{}` needs all the values of a key at once", reduction.name());
        verdict.conditions.push(shape::refuted(recursion.span, why));
        return verdict;
    }
    let Some(aggregate) = aggregate else {
        if recursion.stops.is_empty() || recursion.staging.is_some() {
            verdict.strategy = Strategy::SemiNaive;
        } else {
            let why = "a stop clause compares whole rounds of a relation that has no aggregate";
            verdict.conditions.push(shape::refuted(recursion.stops[0].span, why));
        }
        return verdict;
    };
    let is_linear = match shape::extract(program, relations, recursion) {
        Ok(steps) => {
            try_mra(program, &mut verdict, aggregate, recursion, steps, types, prover);
            true
        }
        Err(condition) => {
            verdict.conditions.push(*condition);
            false
        }
    };
    let is_plain = recursion.staging.is_none() && recursion.stops.is_empty();
    if is_plain && (!is_linear || aggregate.kind.is_tagged()) {
        let (condition, monotone) = monotone::check(program, relations, recursion, types, prover);
        verdict.conditions.push(condition);
        monotone.into_iter().for_each(|monotone| verdict.grant_monotone(monotone));
    }
    verdict
}

fn try_mra(
    program: &Program,
    verdict: &mut Verdict,
    aggregate: Aggregate,
    recursion: &Recursion,
    mut steps: Vec<Step>,
    types: &TypeBounds,
    prover: &mut Prover,
) {
    let relation = program.strata[verdict.stratum].relations[0];
    let shape = shape::check(program, relation, recursion, &steps);
    let has_shape = shape.outcome == ProofResult::Proved;
    verdict.conditions.extend([
        shape,
        laws::commutative(aggregate.kind, prover).at(recursion.span),
        laws::associative(aggregate.kind, prover).at(recursion.span),
        distributes::check(program, aggregate.kind, &mut steps, types, prover),
    ]);
    let combine = aggregate.kind.combine();
    if let Some(combine) = combine.filter(|_| has_shape) {
        verdict.conditions.push(shape::start(program, relation, recursion, combine));
        verdict.conditions.push(laws::any_order(combine, recursion, prover));
    }
    verdict.steps = steps;
    if let Some(combine) = combine.filter(|_| verdict.refusal().is_none()) {
        verdict.grant(relation, combine, recursion);
    }
}
