//! Links, as a list and grouped by key.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::storage::{Column, Id, Ids, Repeats, Rows, sort, starts};

/// In no particular order.
#[derive(Clone)]
pub struct Links {
    pub sources: Ids,
    pub targets: Ids,
    /// A row for each link.
    pub payload: Rows,
}

impl Links {
    pub fn reversed(self) -> Self {
        Self { sources: self.targets, targets: self.sources, ..self }
    }

    /// Copies nothing if they are in the order of their sources already.
    pub fn sorted(self) -> Self {
        let runs = self.sources.par_chunks(1 << 16);
        let joins = self.sources.chunks(1 << 16).map(|run| (run[0], run[run.len() - 1]));
        if joins.is_sorted_by(|a, b| a.1 <= b.0) && runs.all(<[Id]>::is_sorted) {
            return self;
        }
        let Rows { mut columns, len } = self.payload;
        columns.splice(0..0, [self.sources.0, self.targets.0]);
        let mut payload = sort(columns.len(), vec![Rows { columns, len }], Repeats::Keep);
        let [sources, targets] = [(); 2].map(|()| Ids(payload.columns.remove(0)));
        Self { sources, targets, payload }
    }
}

/// The links out of each key, in compressed sparse rows.
pub struct Adjacency {
    starts: Vec<usize>,
    pub targets: Ids,
    pub payload: Vec<Arc<Column>>,
}

impl Adjacency {
    pub fn new(keys: usize, links: Links) -> Self {
        let Links { sources, targets, payload } = links.sorted();
        Self { starts: starts(&sources.0, 0, keys), targets, payload: payload.columns }
    }

    #[inline(always)]
    pub fn links(&self, key: usize) -> Range<usize> {
        self.starts[key]..self.starts[key + 1]
    }

    pub fn keys(&self) -> usize {
        self.starts.len() - 1
    }

    /// Cuts the keys into about this many ranges of equal work.
    pub fn shares(&self, count: usize) -> Vec<Range<usize>> {
        let work = |key: usize| self.starts[key] + 2 * key;
        let cut = |share: usize| {
            let (mut low, mut high) = (0, self.keys());
            while low < high {
                let middle = low.midpoint(high);
                let is_before = work(middle) * count < work(self.keys()) * share;
                (low, high) = if is_before { (middle + 1, high) } else { (low, middle) };
            }
            low
        };
        (0..count).map(|share| cut(share)..cut(share + 1)).collect()
    }
}
