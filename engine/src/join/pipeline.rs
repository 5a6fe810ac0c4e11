//! A vectorised, push-based index nested-loop join: each step hands its batch on to the next.
//!
//! The order of literals must not matter, so a failed operation is an error only if the rest of
//! the body can still be satisfied without its value.

use std::ops::Range;
use std::sync::Arc;

use super::leapfrog::next_common;
use super::ranges;
use crate::base::Monitor;
use crate::plan::join_order::{Lookup, Step};
use crate::plan::{Batch, Failure, JoinOrder, Profile, Query, Sink, Slot};
use crate::storage::{Column, Relation, Word, word};

pub(super) enum Halt {
    Satisfied,
    Failed(Box<Failure>),
}

pub(super) type Flow = Result<(), Halt>;

pub(super) struct Pipeline<'a> {
    monitor: &'a Monitor,
    query: &'a Query,
    plan: &'a JoinOrder,
    /// The relation that each atom reads.
    sources: &'a [Arc<Relation>],
    /// For each atom, its source in the order that the plan asks for.
    indexes: Vec<Arc<Relation>>,
    /// For each atom, the indexes of the atoms that its lookup is intersected with.
    intersected: Vec<Vec<Arc<Relation>>>,
}

/// One thread's run of a pipeline.
pub(super) struct Task<'a> {
    pipeline: &'a Pipeline<'a>,
    /// This is task `share.0` of `share.1`.
    share: (usize, usize),
    /// Takes the outputs. With no sink, the first row that passes every step ends the run.
    sink: Option<&'a mut dyn Sink>,
    /// For each step that has failed, the plan for the steps after it.
    remainders: Vec<(usize, JoinOrder)>,
    pub outputs: u64,
}

impl<'a> Pipeline<'a> {
    pub fn new(
        monitor: &'a Monitor,
        query: &'a Query,
        plan: &'a JoinOrder,
        sources: &'a [Arc<Relation>],
    ) -> Self {
        let mut indexes = sources.to_vec();
        let mut intersected = vec![Vec::new(); sources.len()];
        for (lookup, _) in plan.lookups() {
            let others =
                lookup.intersected.iter().map(|other| sources[other.atom].index(&other.order));
            intersected[lookup.atom] = others.collect();
            indexes[lookup.atom] = sources[lookup.atom].index(&lookup.order);
        }
        Self { monitor, query, plan, sources, indexes, intersected }
    }

    pub fn task(&'a self, share: (usize, usize), sink: Option<&'a mut dyn Sink>) -> Task<'a> {
        Task { pipeline: self, share, sink, remainders: Vec::new(), outputs: 0 }
    }
}

impl Task<'_> {
    pub fn run(&mut self, first: usize, mut batch: Batch) -> Flow {
        let Pipeline { monitor, query, plan, indexes, .. } = self.pipeline;
        monitor.check_cancelled();
        for (at, step) in plan.steps.iter().enumerate().skip(first) {
            match *step {
                Step::Match(ref lookup) if lookup.intersected.is_empty() => {
                    return self.expand(at, lookup, batch);
                }
                Step::Match(ref lookup) => return self.intersect(at, lookup, &batch),
                Step::Unnest(test) => return self.unnest(at, &query.tests[test], &batch),
                Step::Absent(ref lookup) => {
                    let is_absent = |row| lacks(&indexes[lookup.atom], query, lookup, &batch, row);
                    batch.retain(&(0..batch.len).map(is_absent).collect::<Vec<_>>());
                }
                Step::Test(test) => {
                    let test = &query.tests[test];
                    let keep = match test.over(&batch) {
                        Some(keep) => keep,
                        None => {
                            let each = self.row_by_row(at, &batch, |row| test.at(&batch, row))?;
                            each.into_iter().map(|holds| holds == Some(true)).collect()
                        }
                    };
                    batch.retain(&keep);
                }
                Step::Bind { test, side } => {
                    let sides = &query.tests[test].sides;
                    let (slot, term) = (sides[side].as_slot(), &sides[1 - side]);
                    batch.slots[slot.expect("a plan binds only a slot")] = match term.over(&batch) {
                        Some(words) => words.into_owned(),
                        None => {
                            let words = self.row_by_row(at, &batch, |row| term.at(&batch, row))?;
                            batch.retain(&words.iter().map(Option::is_some).collect::<Vec<_>>());
                            words.into_iter().flatten().collect()
                        }
                    };
                }
            }
            if batch.len == 0 {
                return Ok(());
            }
        }
        let sink = self.sink.as_mut().ok_or(Halt::Satisfied)?;
        let columns = query.outputs.iter().map(|output| output.column(&batch));
        let columns = columns.collect::<Result<Vec<_>, _>>().map_err(Halt::Failed)?;
        self.outputs += batch.len as u64;
        sink.accept(&columns, batch.len).continue_value().ok_or(Halt::Satisfied)
    }

    /// Pairs each row of the batch with its matches.
    fn expand(&mut self, at: usize, lookup: &Lookup, batch: Batch) -> Flow {
        let index = &*self.pipeline.indexes[lookup.atom];
        let one_is_enough = lookup.binds.is_empty() && self.pipeline.query.is_set;
        let is_split = self.share.1 > 1 && self.pipeline.plan.split == Some(at);
        match lookup.keys[..] {
            _ if is_split || !lookup.bounds.is_empty() => {}
            [] if index.len == 1 => {
                let len = batch.len;
                return self.widen(at, lookup, batch, |column| vec![column.get(0); len]);
            }
            [key] => {
                if let Some(rows) = index.find_stretch(&batch.slots[key]) {
                    return self.widen(at, lookup, batch, |column| column.slice(rows.clone()));
                }
            }
            _ => {}
        }
        let mut found =
            index.find_all(lookup.keys.iter().map(|&slot| &batch.slots[slot][..]), batch.len);
        if !lookup.bounds.is_empty() {
            // The tests are steps too, and will meet any fault that stops this.
            _ = ranges::narrow(
                &index.columns[lookup.keys.len()],
                &lookup.bounds,
                &batch,
                &mut found,
            );
        }
        if !is_split && found.iter().all(|rows| rows.len() == 1) {
            let matches: Vec<usize> = found.iter().map(|rows| rows.start).collect();
            return self.widen(at, lookup, batch, |column| column.gather(&matches));
        }
        let batch = &batch;
        let [mut parents, mut matches] = [(); 2].map(|()| Vec::with_capacity(2 * batch.len));
        if !is_split && found.iter().all(|rows| rows.len() <= 1) {
            // Which rows have their match is often random, so nothing branches on that.
            let mut count = 0;
            parents.resize(batch.len, 0);
            for (parent, rows) in found.iter().enumerate() {
                parents[count] = parent;
                count += rows.len();
            }
            parents.truncate(count);
            matches.extend(parents.iter().map(|&parent| found[parent].start));
            return self.flush(at, lookup, batch, &mut parents, &mut matches);
        }
        for (parent, mut rows) in found.into_iter().enumerate() {
            if one_is_enough {
                rows.end = rows.end.min(rows.start + 1);
            }
            rows = self.own_part(at, rows);
            while rows.len() >= Batch::CAPACITY / 2 || (batch.len == 1 && !rows.is_empty()) {
                let run = rows.start..rows.end.min(rows.start + Batch::CAPACITY);
                self.flush(at, lookup, batch, &mut parents, &mut matches)?;
                let mut next = Batch::new(batch.slots.len(), run.len(), batch.stage);
                for &slot in &lookup.carries {
                    next.slots[slot] = vec![batch.slots[slot][parent]; run.len()];
                }
                for &(column, slot) in &lookup.binds {
                    next.slots[slot] = index.columns[column].slice(run.clone());
                }
                rows.start = run.end;
                self.run(at + 1, next)?;
            }
            for row in rows {
                matches.push(row);
                parents.push(parent);
            }
            if matches.len() >= Batch::CAPACITY {
                self.flush(at, lookup, batch, &mut parents, &mut matches)?;
            }
        }
        self.flush(at, lookup, batch, &mut parents, &mut matches)
    }

    /// Adds the lookup's columns to a batch in which each row has exactly one match.
    fn widen(
        &mut self,
        at: usize,
        lookup: &Lookup,
        mut batch: Batch,
        read: impl Fn(&Column) -> Vec<Word>,
    ) -> Flow {
        let mut next = Batch::new(batch.slots.len(), batch.len, batch.stage);
        for &slot in &lookup.carries {
            next.slots[slot] = std::mem::take(&mut batch.slots[slot]);
        }
        for &(column, slot) in &lookup.binds {
            next.slots[slot] = read(&self.pipeline.indexes[lookup.atom].columns[column]);
        }
        self.run(at + 1, next)
    }

    /// As [`expand`](Self::expand), but only with the matches that the intersected atoms have too.
    fn intersect(&mut self, at: usize, lookup: &Lookup, batch: &Batch) -> Flow {
        let Pipeline { monitor, indexes, intersected, query, .. } = self.pipeline;
        let (index, intersected) =
            (&*indexes[lookup.atom], lookup.intersected.iter().zip(&intersected[lookup.atom]));
        let limit = if lookup.binds.is_empty() && query.is_set { 1 } else { usize::MAX };
        let (mut parents, mut matches, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for parent in 0..batch.len {
            // Long lists with nothing in common never reach the check in `run`.
            monitor.check_cancelled();
            let rows = self.own_part(at, find(index, &lookup.keys, batch, parent));
            let mut own = (&*index.columns[lookup.keys.len()], rows);
            others.clear();
            others.extend(intersected.clone().map(|(other, index)| {
                (&*index.columns[other.keys.len()], find(index, &other.keys, batch, parent))
            }));
            for row in std::iter::from_fn(|| next_common(&mut own, &mut others)).take(limit) {
                parents.push(parent);
                matches.push(row);
                if matches.len() >= Batch::CAPACITY {
                    self.flush(at, lookup, batch, &mut parents, &mut matches)?;
                }
            }
        }
        self.flush(at, lookup, batch, &mut parents, &mut matches)
    }

    /// The matches at this step that fall to this task.
    #[inline(always)]
    fn own_part(&self, at: usize, rows: Range<usize>) -> Range<usize> {
        let (task, tasks) = self.share;
        if tasks == 1 || self.pipeline.plan.split != Some(at) {
            return rows;
        }
        let cut = |task: usize| rows.start + rows.len() * task / tasks;
        cut(task)..cut(task + 1)
    }

    fn flush(
        &mut self,
        at: usize,
        lookup: &Lookup,
        batch: &Batch,
        parents: &mut Vec<usize>,
        matches: &mut Vec<usize>,
    ) -> Flow {
        if matches.is_empty() {
            return Ok(());
        }
        let mut next = Batch::new(batch.slots.len(), matches.len(), batch.stage);
        for &slot in &lookup.carries {
            let words = &batch.slots[slot];
            next.slots[slot] = parents.iter().map(|&parent| words[parent]).collect();
        }
        for &(column, slot) in &lookup.binds {
            next.slots[slot] = self.pipeline.indexes[lookup.atom].columns[column].gather(matches);
        }
        parents.clear();
        matches.clear();
        self.run(at + 1, next)
    }

    /// Evaluates each row. A failure is `None` if later steps would drop the row, else an error.
    pub(super) fn row_by_row<T>(
        &mut self,
        at: usize,
        batch: &Batch,
        evaluate: impl Fn(usize) -> Result<T, Box<Failure>>,
    ) -> Result<Vec<Option<T>>, Halt> {
        let each = (0..batch.len).map(|row| match evaluate(row) {
            Ok(value) => Ok(Some(value)),
            Err(failure) if self.could_go_on(at, batch.only(row)) => Err(Halt::Failed(failure)),
            Err(_) => Ok(None),
        });
        each.collect()
    }

    fn could_go_on(&mut self, at: usize, row: Batch) -> bool {
        let Pipeline { query, plan, sources, .. } = self.pipeline;
        let known = self.remainders.iter().position(|(step, _)| *step == at);
        let known = known.unwrap_or_else(|| {
            let profiles: Vec<_> = sources.iter().map(|source| Profile::of(source, true)).collect();
            let bound = row.slots.iter().map(|words| !words.is_empty()).collect();
            self.remainders.push((at, plan.remainder(at, query, &profiles, bound)));
            self.remainders.len() - 1
        });
        let remainder =
            Pipeline::new(self.pipeline.monitor, query, &self.remainders[known].1, sources);
        remainder.task((0, 1), None).run(0, row).is_err()
    }
}

#[inline(always)]
fn find(index: &Relation, keys: &[Slot], batch: &Batch, row: usize) -> Range<usize> {
    index.find(keys.iter().map(|&slot| batch.slots[slot][row]))
}

#[inline(always)]
fn lacks(index: &Relation, query: &Query, lookup: &Lookup, batch: &Batch, row: usize) -> bool {
    if query.narrowed.is_empty() {
        return find(index, &lookup.keys, batch, row).is_empty();
    }
    let keys = lookup.keys.iter().map(|slot| match query.narrowed.contains(slot) {
        true => word::narrow(batch.slots[*slot][row]),
        false => Some(batch.slots[*slot][row]),
    });
    keys.clone().any(|key| key.is_none()) || index.find(keys.flatten()).is_empty()
}
