//! One relation of the recursion: its rows so far, and how contributions change them.
//!
//! An aggregated value is held in the last column. Rows that it has improved on may linger in
//! older runs; by monotonicity, whatever they give is outdone by what the newest row gives.

use std::sync::Arc;

use deltafix_checker::{AggregateKind, RelationId, Span};
use rayon::prelude::*;

use super::marks::Marks;
use crate::change::has_settled;
use crate::context::Context;
use crate::error::{Attempt, Result, Setback};
use crate::rules::{Derivation, Fold};
use crate::storage::{Column, Relation, Rows, Seen, Spread, Word, word};
use crate::tables::Tables;

pub struct Member {
    pub id: RelationId,
    /// As the program has it.
    pub fold: Fold,
    /// What the last round changed.
    pub delta: Arc<Relation>,
    /// All that came before the delta.
    pub older: Best,
    /// With these, contributions are known to be new already.
    pub marks: Option<Marks>,
    /// Whether a body joins the older rows; if not, and there are marks, they are only piled up.
    pub is_reread: bool,
    piled: Vec<Rows>,
    is_only_counted: bool,
    /// The number of keys.
    pub keys: usize,
    /// For a sum, the best that each contributor has given so far. It adds only what it gains.
    ledgers: Vec<(Best, Vec<Rows>)>,
    /// The contributions of this round that need no ledger.
    received: Vec<Rows>,
    span: Span,
}

/// The best value of each key, or a set.
pub struct Best {
    pub fold: Fold,
    pub seen: Seen,
}

impl Member {
    pub fn new(
        context: &Context,
        tables: &Tables,
        id: RelationId,
        recursion: &[RelationId],
        span: Span,
    ) -> Attempt<Self> {
        let fold = Fold::of(context, id);
        let mut received = Vec::new();
        if !fold.is_tagged() {
            let base = Derivation::base(context, tables, id, None, recursion)?;
            received.push(fold.contributions(base.rows().clone()));
        }
        let older = Best::new(match fold.kind() {
            None => fold,
            Some(AggregateKind::Min) => fold.regrouped(AggregateKind::Min, fold.keys),
            Some(_) => fold.regrouped(AggregateKind::Max, fold.keys),
        });
        Ok(Self {
            delta: Relation::empty(older.fold.width()),
            marks: None,
            is_reread: false,
            piled: Vec::new(),
            is_only_counted: context.is_only_counted(id),
            keys: 0,
            ledgers: Vec::new(),
            id,
            fold,
            older,
            received,
            span,
        })
    }

    pub fn is_additive(&self) -> bool {
        self.fold.kind().is_some_and(|kind| !kind.picks())
    }

    pub fn sums_floats(&self) -> bool {
        self.is_additive() && self.fold.is_float
    }

    /// Its contributors are told apart by this many columns after the key.
    pub fn add_ledger(&mut self, tags: usize) -> usize {
        let fold = self.fold.regrouped(AggregateKind::Max, self.fold.keys + tags);
        self.ledgers.push((Best::new(fold), Vec::new()));
        self.ledgers.len() - 1
    }

    /// How the contributions that go to this ledger, or to none, may be combined.
    pub fn fold_for(&self, ledger: Option<usize>) -> Fold {
        match ledger {
            Some(ledger) => self.ledgers[ledger].0.fold,
            None if self.is_additive() => self.fold.regrouped(AggregateKind::Sum, self.fold.keys),
            None => self.older.fold,
        }
    }

    pub fn receive(&mut self, ledger: Option<usize>, parts: Vec<Rows>) {
        ledger.map_or(&mut self.received, |ledger| &mut self.ledgers[ledger].1).extend(parts);
    }

    pub fn received(&self) -> &[Rows] {
        &self.received
    }

    /// The columns that its rows are sharded by, with the value last.
    pub fn key(&self) -> Vec<usize> {
        (0..self.fold.keys).collect()
    }

    /// Sends what it has received to the shards that own the keys.
    pub fn exchange(&mut self, context: &Context) -> Result<()> {
        let (plain, key) = (self.fold_for(None), self.key());
        let ledgers = self.ledgers.iter_mut().map(|(ledger, parts)| (ledger.fold, parts));
        for (fold, parts) in ledgers.chain([(plain, &mut self.received)]) {
            *parts = fold.exchange(context, std::mem::take(parts), &key)?;
        }
        Ok(())
    }

    /// Makes the delta one shard's part of this many rows.
    pub fn share_delta(&mut self, context: &Context, total: usize) {
        if !context.shards.is_alone() {
            let spread = Spread { by: self.key(), total };
            self.delta = Relation::with_spread(self.delta.rows().clone(), Some(spread));
        }
    }

    /// Rows that may be received again at the start. A sum has none, as it would count them twice:
    /// it follows from the others. `None` if the rows have not been kept.
    pub fn snapshot(&self) -> Option<Rows> {
        if self.is_additive() {
            return Some(Rows::empty(self.older.fold.width()));
        }
        let is_dropped = self.is_only_counted && self.marks.is_some() && !self.is_reread;
        (!is_dropped).then(|| self.state().rows().clone())
    }

    /// Ends a round. Returns how many rows came, or moved by more than rounding.
    pub fn advance(&mut self, context: &Context) -> Attempt<usize> {
        match self.marks.is_some() && !self.is_reread {
            true if self.is_only_counted => {}
            true => self.piled.push(self.delta.rows().clone()),
            false if context.shards.is_alone() => self.older.add(Arc::clone(&self.delta)),
            // Without the copies that were made of it for one round's joins.
            false => self.older.add(Relation::from_sorted(self.delta.rows().clone())),
        }
        let mut parts = std::mem::take(&mut self.received);
        if self.fold.aggregate.is_none() {
            let rows = Relation::new(self.fold.keys, parts);
            self.delta = if self.marks.is_some() { rows } else { self.older.seen.unseen(rows) };
            self.keys += self.delta.len;
            return Ok(self.delta.len);
        }

        let (keys, is_float) = (self.fold.keys, self.fold.is_float);
        let out_of_range =
            || Setback::Declined(self.span, "some of its values are out of range".into());
        if self.is_additive() {
            for (ledger, received) in &mut self.ledgers {
                let (rows, old) = ledger.improvements(std::mem::take(received));
                let gains = combine(&rows, &old, is_float, |new, old| new - old, Word::checked_sub);
                let mut gained = rows.project(0..keys);
                gained.columns.push(gains.ok_or_else(out_of_range)?);
                parts.push(gained);
                ledger.add(Relation::from_sorted(rows));
            }
            let mut totals = self.fold_for(None).finish(context, self.id, parts)?.rows().clone();
            let old = self.older.values(&totals);
            let sums = combine(&totals, &old, is_float, |gain, old| gain + old, Word::checked_add);
            totals.columns[keys] = sums.ok_or_else(out_of_range)?;
            parts = vec![totals];
        }
        let (rows, old) = self.older.improvements(parts);
        let values = &rows.columns[keys];
        let ends = [values.bounds().min, values.bounds().max];
        if is_float && rows.len > 0 && ends.iter().any(|&end| word::to_float(end).is_infinite()) {
            return Err(out_of_range());
        }
        let is_settled = |&(row, old): &(usize, &Option<Word>)| {
            is_float
                && old.is_some_and(|old| {
                    has_settled(word::to_float(old), word::to_float(values.get(row)))
                })
        };
        let unsettled = rows.len - old.iter().enumerate().filter(is_settled).count();
        self.keys += old.iter().filter(|old| old.is_none()).count();
        self.delta = Relation::from_sorted(rows);
        Ok(unsettled)
    }

    /// Moves the value back to its column.
    pub fn in_own_order(&self, rows: &Rows) -> Rows {
        let mut rows = rows.clone();
        self.fold.aggregate.into_iter().for_each(|one| rows.columns[one.column..].rotate_right(1));
        rows
    }

    /// The newest row of each key.
    pub fn state(&self) -> Arc<Relation> {
        let runs = self.older.seen.runs().iter().chain([&self.delta]).map(|run| run.rows().clone());
        Relation::from_sorted(
            self.older.fold.compact(runs.chain(self.piled.iter().cloned()).collect()),
        )
    }

    pub fn into_relation(self, context: &Context) -> Result<Arc<Relation>> {
        let key = context.key(self.id);
        if self.is_only_counted {
            return context.shards.seal(Relation::counted(self.keys), &key);
        }
        let rows = self.state().rows().clone();
        let own = match self.fold.aggregate.filter(|one| one.column < self.fold.keys) {
            Some(_) => Relation::new(rows.columns.len(), vec![self.in_own_order(&rows)]),
            None => Relation::from_sorted(rows),
        };
        context.shards.seal(own, &key)
    }
}

/// The last column of each row with its old value, if it has one. `None` if one has no result.
fn combine(
    rows: &Rows,
    old: &[Option<Word>],
    is_float: bool,
    on_floats: fn(f64, f64) -> f64,
    on_ints: fn(Word, Word) -> Option<Word>,
) -> Option<Arc<Column>> {
    let values = rows.columns.last()?;
    let results = old.iter().enumerate().map(|(row, &old)| match (values.get(row), old) {
        (value, None) => Some(value),
        (value, Some(old)) if is_float => {
            let result = on_floats(word::to_float(value), word::to_float(old));
            result.is_finite().then(|| word::from_float(result))
        }
        (value, Some(old)) => on_ints(value, old),
    });
    Some(Arc::new(Column::new(&results.collect::<Option<Vec<_>>>()?)))
}

impl Best {
    fn new(fold: Fold) -> Self {
        Self { fold, seen: Seen::new(fold.width()) }
    }

    fn add(&mut self, rows: Arc<Relation>) {
        self.seen.add_merging(rows, |parts| self.fold.compact(parts));
    }

    /// What the key of each row has now.
    fn values(&self, rows: &Rows) -> Vec<Option<Word>> {
        let keys = self.fold.keys;
        let value = |row: usize| {
            self.seen.runs().iter().rev().find_map(|run| {
                run.find(rows.row(row).take(keys)).next().map(|found| run.columns[keys].get(found))
            })
        };
        (0..rows.len).into_par_iter().with_min_len(2048).map(value).collect()
    }

    /// The best of the parts for each key that they improve, sorted, and what it had before.
    fn improvements(&self, parts: Vec<Rows>) -> (Rows, Vec<Option<Word>>) {
        let rows = self.fold.compact(parts);
        let (old, values) = (self.values(&rows), &rows.columns[self.fold.keys]);
        let is_min = self.fold.kind() == Some(AggregateKind::Min);
        let improves = |&row: &usize| {
            old[row].is_none_or(
                |old| if is_min { values.get(row) < old } else { values.get(row) > old },
            )
        };
        let better: Vec<usize> = (0..rows.len).filter(improves).collect();
        (rows.select(&better), better.into_iter().map(|row| old[row]).collect())
    }
}
