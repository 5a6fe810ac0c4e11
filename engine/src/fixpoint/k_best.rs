//! The k least or greatest values of each key, by Dijkstra's algorithm with k labels for a key.
//!
//! The best value that is waiting goes first. If no edge makes a value better, that one is final, so
//! no value is ever passed on that is later beaten.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use deltafix_checker::{Deltas, Kernel, Ranking, RelationId, Step, Type};

use super::edges::{Graph, Wishes};
use super::monotable::formula::Formula;
use crate::base::{Attempt, Counters, Guard};
use crate::graph::Csr;
use crate::join::Derivation;
use crate::plan::{Batch, Route};
use crate::shards::Context;
use crate::storage::{Column, Id, Relation, Tables, Word, word};

/// A word that no label has.
const NONE: Word = Word::MAX;

/// The edges of one step.
struct Hop {
    edges: Csr,
    formula: Formula,
    /// What each edge adds, if that is all that the step does.
    addends: Option<Arc<Column>>,
    scratch: Batch,
}

/// The labels are *ranks*, of which the least is the best.
struct Labels {
    count: usize,
    /// For each key its best ranks so far, in order, and then `NONE`.
    ranks: Vec<Word>,
    waiting: BinaryHeap<Reverse<(Word, Id)>>,
}

pub fn solve(
    context: &Context,
    tables: &mut Tables,
    (id, ranking, column): (RelationId, Ranking, usize),
    (proof, routes): (&Deltas, &[Route]),
) -> Attempt<Counters> {
    Guard::Alone.require(context.shards.is_alone())?;
    super::deltas::check_order(context, tables, proof)?;
    let (count, flip) = match ranking {
        Ranking::Least(count) => (count, 0),
        Ranking::Greatest(count) => (count, !0),
        Ranking::Pareto => unreachable!("it has no order"),
    };
    let base = Derivation::base(context, tables, id, None, &[id])?;
    let (roots, ty) = (base.project(context.key(id)), context.types.columns(id)[column]);
    let has_finite_keys = proof.steps.iter().all(|step| step.has_finite_keys);
    let wishes = Wishes { has_finite_keys, may_give_up: true, is_by_source: false };
    let Graph { keys, edges, .. } =
        Graph::new(context, tables, routes, vec![roots.clone()], wishes)?;
    let room = 8 * edges.iter().map(|it| it.targets.len()).sum::<usize>() + (1 << 24);
    Guard::EdgesFit
        .require(keys.count().checked_mul(count).is_some_and(|labels| labels <= room))?;
    let hop = |(step, edges): (&Step, crate::graph::Edges)| {
        Hop::new(context, step, ty, Csr::new(keys.count(), edges))
    };
    let mut hops: Vec<Hop> = proof.steps.iter().zip(edges).map(hop).collect::<Attempt<_>>()?;

    let mut labels =
        Labels { count, ranks: vec![NONE; keys.count() * count], waiting: BinaryHeap::new() };
    for (row, &key) in keys.ids(&roots).iter().enumerate() {
        labels.offer(key, base.columns[column].get(row) ^ flip)?;
    }
    // Rounding can give two values one result, and a cycle that leaves that as it is would keep it.
    let (least_step, mut updates) =
        (Word::from(proof.steps.iter().any(|it| it.rounds(&context.types))), 0);
    while let Some(Reverse((rank, key))) = labels.waiting.pop() {
        context.monitor.check_cancelled();
        for hop in hops.iter_mut().filter(|_| labels.of(key).contains(&rank)).collect::<Vec<_>>() {
            for edge in hop.edges.edges(key as usize) {
                let Some(next) = hop.along(edge, rank ^ flip, ty)?.map(|value| value ^ flip) else {
                    continue;
                };
                Guard::Settles.require(next >= rank.saturating_add(least_step))?;
                labels.offer(hop.edges.targets[edge], next)?;
                updates += 1;
            }
        }
    }

    let taken = labels.ranks.iter().enumerate().filter(|(_, rank)| **rank != NONE);
    let (ids, values): (Vec<Id>, Vec<Word>) =
        taken.map(|(at, rank)| ((at / count) as Id, rank ^ flip)).unzip();
    let mut rows = keys.rows(&ids);
    rows.columns.insert(column, Arc::new(Column::wide(values)));
    tables.set(id, Relation::new(rows.columns.len(), vec![rows]));
    Ok(Counters { rounds: 1, updates })
}

impl Hop {
    fn new(context: &Context, step: &Step, ty: Type, edges: Csr) -> Attempt<Self> {
        let formula = Formula::new(context, step, ty);
        let inputs =
            crate::storage::Rows { columns: edges.payload.clone(), len: edges.targets.len() };
        let addends = matches!(step.kernel, Kernel::Add(_)).then(|| formula.coefficients(&inputs));
        let addends = addends.transpose().map_err(|_| Guard::Settles.fails())?.flatten();
        Ok(Self { edges, scratch: formula.one_row(), formula, addends })
    }

    /// What arrives of a value at the other end of an edge, if anything does.
    #[inline(always)]
    fn along(&mut self, edge: usize, value: Word, ty: Type) -> Attempt<Option<Word>> {
        let arrived = match &self.addends {
            Some(addends) if ty == Type::Int => value.checked_add(addends.get(edge)),
            Some(addends) => {
                let sum = word::to_float(value) + word::to_float(addends.get(edge));
                (!sum.is_nan()).then(|| word::from_float(sum))
            }
            None => {
                let term = self.formula.at(&mut self.scratch, (&self.edges.payload, edge), value);
                let passes = self.formula.filters.iter().map(|filter| filter.at(&self.scratch, 0));
                match passes.collect::<Result<Vec<_>, _>>() {
                    Ok(passes) if passes.contains(&false) => return Ok(None),
                    passes => term.ok().filter(|_| passes.is_ok()),
                }
            }
        };
        arrived.map(Some).ok_or_else(|| Guard::Settles.fails())
    }
}

impl Labels {
    fn of(&self, key: Id) -> &[Word] {
        &self.ranks[key as usize * self.count..][..self.count]
    }

    #[inline(always)]
    fn offer(&mut self, key: Id, rank: Word) -> Attempt<()> {
        Guard::Settles.require(rank != NONE)?;
        let own = &mut self.ranks[key as usize * self.count..][..self.count];
        if rank < own[self.count - 1]
            && let Err(place) = own.binary_search(&rank)
        {
            own[place..].rotate_right(1);
            own[place] = rank;
            self.waiting.push(Reverse((rank, key)));
        }
        Ok(())
    }
}
