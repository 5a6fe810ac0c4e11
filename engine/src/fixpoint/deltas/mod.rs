//! A table that takes in what each round derives, and hands the next round only what that changed. It
//! runs a linear recursion whose relation selects among its rows, or has a user's aggregate.

mod accumulation;

use std::sync::Arc;

use deltafix_checker::{Body, Deltas};

use super::rounds::watch::{IterationLimit, Watch};
use super::semi_naive::signs;
use crate::aggregate::{General, Selector};
use crate::base::{Attempt, Counters, Error, Fallback, Guard, Result};
use crate::join::Derivation;
use crate::plan::FixpointPlan;
use crate::shards::Context;
use crate::storage::{Relation, Rows, Tables};
use accumulation::Accumulation;

enum Table<'a> {
    Selected(Box<Selector<'a>>),
    Accumulated(Box<Accumulation<'a>>),
}

pub fn solve(
    context: &Context,
    tables: &mut Tables,
    plan: &FixpointPlan,
    proof: &Deltas,
) -> Attempt<Counters> {
    check_order(context, tables, proof)?;
    Guard::Exact
        .require(!proof.is_strict || !proof.steps.iter().any(|step| step.rounds(&context.types)))?;
    let id = plan.relations[0];
    let table = match General::of(context, id) {
        Some(general) => {
            Table::Accumulated(Box::new(Accumulation::new(context, id, general, proof)))
        }
        None => {
            Table::Selected(Selector::of(context, id).expect("it has the one or the other").into())
        }
    };
    let is_final = matches!(&table, Table::Selected(selector) if selector.is_final());
    let (rows, counters) =
        run(context, tables.clone(), plan, (table, proof)).map_err(|fallback| match fallback {
            // A row that is later beaten, or a part of a value, may be joined where naive rounds never join it.
            Fallback::Failed(Error::Arithmetic(..)) if !is_final => {
                Guard::InRange.fails_because("its arithmetic fails for some rows")
            }
            fallback => fallback,
        })?;
    tables.set(id, rows);
    Ok(counters)
}

/// Tests on the data what the proof that the steps keep their order has assumed. A collective.
pub(super) fn check_order(context: &Context, tables: &Tables, proof: &Deltas) -> Attempt<()> {
    let Some(order) = &proof.order else { return Ok(()) };
    context.check_types(&order.integer_steps)?;
    context.check_types(&proof.steps)?;
    let checked =
        order.signs.iter().try_for_each(|it| signs::check(context, it, tables.get(it.relation)));
    context.shards.agree(checked)
}

fn run(
    context: &Context,
    mut tables: Tables,
    &FixpointPlan { relations, recursion, verdict, .. }: &FixpointPlan,
    (mut table, proof): (Table, &Deltas),
) -> Attempt<(Arc<Relation>, Counters)> {
    let (id, shards, home) = (relations[0], &context.shards, context.home(relations[0]));
    let is_step = |body: &Body| body.joins_any(relations);
    let mut base = Derivation::new(context, &tables, id, &[], |body| !is_step(body))?;
    let mut steps = Derivation::new(context, &tables, id, relations, is_step)?;
    let mut watch = Watch::new(
        context,
        relations,
        recursion.span,
        &[],
        IterationLimit::unless(recursion.finite),
    );
    let has_finite_keys = proof.steps.iter().chain(&verdict.steps).all(|step| step.has_finite_keys);
    let is_ranked = proof.order.is_some() || !verdict.steps.is_empty();
    let (mut offered, mut taken, mut cycles) =
        (base.unselected(context, &tables, None)?, 0, Cycles::default());
    loop {
        let delta =
            shards.seal(Relation::from_sorted(shards.announce(table.offer(&offered))?), &home)?;
        if delta.total() == 0 {
            break;
        }
        (watch.rounds, taken) = (watch.rounds + 1, taken + delta.total());
        context.end_round(
            Counters { rounds: watch.rounds, updates: steps.updates() },
            delta.total(),
            None,
        );
        let keys = shards.merge(table.keys(), |a, b| a + b)?;
        if proof.needs_acyclic
            && (watch.rounds > keys as u64 || cycles.repeats(context, id, &delta, watch.rounds)?)
        {
            return Err(Guard::Acyclic
                .fails_because("the data has a cycle, and the aggregate is not idempotent"));
        }
        // Unless a cycle keeps improving a value, a round settles at least one row for good.
        if !(is_ranked && has_finite_keys && watch.rounds <= table.most_rounds(keys)) {
            watch.check_limit(taken)?;
        }
        context.pause(|| None)?;
        tables.set(id, delta);
        offered = steps.unselected(context, &tables, None)?;
    }
    let rows = Relation::new(context.types.columns(id).len(), table.into_rows());
    Ok((shards.seal(rows, &home)?, Counters { rounds: watch.rounds + 1, updates: steps.updates() }))
}

impl Table<'_> {
    fn offer(&mut self, rows: &Rows) -> Result<Rows> {
        match self {
            Self::Selected(selector) => Ok(selector.offer(rows)),
            Self::Accumulated(accumulation) => accumulation.offer(rows),
        }
    }

    fn keys(&self) -> usize {
        match self {
            Self::Selected(selector) => selector.keys(),
            Self::Accumulated(accumulation) => accumulation.keys(),
        }
    }

    /// How many rounds it can take to settle so many keys.
    fn most_rounds(&self, keys: usize) -> u64 {
        match self {
            Self::Selected(selector) => {
                (keys as u64).saturating_mul(selector.rows_per_key() as u64)
            }
            Self::Accumulated(_) => keys as u64,
        }
    }

    fn into_rows(self) -> Vec<Rows> {
        match self {
            Self::Selected(selector) => selector.into_rows(),
            Self::Accumulated(accumulation) => accumulation.into_rows(),
        }
    }
}

/// The keys of a delta follow from those of the one before, so they come back only round a cycle.
/// This is Brent's method: it holds those of the last round that was a power of two.
#[derive(Default)]
struct Cycles(Option<Arc<Relation>>);

impl Cycles {
    fn repeats(&mut self, context: &Context, id: usize, delta: &Rows, round: u64) -> Result<bool> {
        let key = context.key(id);
        let keys = Relation::new(key.len(), vec![delta.project(key)]);
        let repeats = context.shards.all(self.0.as_ref() == Some(&keys))?;
        self.0 = if round.is_power_of_two() { Some(keys) } else { self.0.take() };
        Ok(repeats)
    }
}
