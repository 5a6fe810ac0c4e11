//! A set that grows a round at a time, at a cost that follows the new rows and not the old.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Relation, Repeats, Rows, sort};

/// Disjoint sorted runs, oldest first, each more than four times as long as the next.
#[derive(Debug)]
pub struct Seen {
    arity: usize,
    runs: Vec<Arc<Relation>>,
}

impl Seen {
    pub fn new(arity: usize) -> Self {
        Self { arity, runs: Vec::new() }
    }

    pub fn runs(&self) -> &[Arc<Relation>] {
        &self.runs
    }

    /// The rows that are not in the set.
    pub fn unseen(&self, rows: Arc<Relation>) -> Arc<Relation> {
        let is_new = |row: &usize| self.runs.iter().all(|run| run.find(rows.row(*row)).is_empty());
        let new: Vec<usize> = match rows.len {
            0..4096 => (0..rows.len).filter(is_new).collect(),
            _ => (0..rows.len).into_par_iter().filter(is_new).collect(),
        };
        if new.len() == rows.len { rows } else { Relation::from_sorted(rows.select(&new)) }
    }

    /// The rows must be unseen.
    pub fn add(&mut self, rows: Arc<Relation>) {
        let arity = self.arity;
        self.add_merging(rows, |parts| sort(arity, parts, Repeats::Drop));
    }

    /// `merge` makes one sorted run of two, and may leave out rows that are no longer needed.
    pub fn add_merging(&mut self, mut rows: Arc<Relation>, merge: impl Fn(Vec<Rows>) -> Rows) {
        if rows.len == 0 {
            return;
        }
        while let Some(last) = self.runs.pop_if(|last| last.len <= 4 * rows.len) {
            rows = Relation::from_sorted(merge(vec![last.rows().clone(), rows.rows().clone()]));
        }
        self.runs.push(rows);
    }

    pub fn into_relation(self) -> Arc<Relation> {
        Relation::new(self.arity, self.runs.into_iter().map(|run| run.rows().clone()).collect())
    }
}
