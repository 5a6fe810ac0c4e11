//! A sparse matrix, and its product with a vector.
//!
//! Each task has fixed links and totals of its own, so the result is the same every time.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::context::Context;
use crate::storage::{Cell, Column, Id, Ids, shares, split, starts, with_cells, word};

pub(super) struct Sparse {
    /// For each link.
    pub sources: Ids,
    pub targets: Ids,
    weights: Option<Arc<Column>>,
    keys: usize,
    order: Order,
}

/// Where the links of each source or target start, if they lie together. That end is then not read.
enum Order {
    BySource(Vec<usize>),
    ByTarget(Vec<usize>),
    Any,
}

impl Sparse {
    /// Each end comes with the number of its ids.
    pub fn new(
        (sources, width): (Ids, usize),
        (targets, keys): (Ids, usize),
        weights: Option<Arc<Column>>,
    ) -> Self {
        let order = if targets.0.is_sorted() {
            Order::ByTarget(starts(&targets.0, 0, keys))
        } else if sources.0.is_sorted() {
            Order::BySource(starts(&sources.0, 0, width))
        } else {
            Order::Any
        };
        Self { sources, targets, weights, keys, order }
    }

    pub fn multiply(&self, context: &Context, vector: &[f64]) -> Vec<f64> {
        let is_shared = context.is_worth_sharing(self.sources.len() / 4);
        let threads = if is_shared { rayon::current_num_threads() } else { 1 };
        match &self.weights {
            None => self.multiply_by(vector, threads, &vec![(); self.sources.len()], |()| 1.0),
            Some(weights) => with_cells!(weights, cells => {
                self.multiply_by(vector, threads, cells, |cell| word::to_float(cell.word()))
            }),
        }
    }

    fn multiply_by<W: Copy + Sync>(
        &self,
        vector: &[f64],
        threads: usize,
        weights: &[W],
        weight: impl Fn(W) -> f64 + Sync,
    ) -> Vec<f64> {
        let (sources, targets): (&[Id], &[Id]) = (&self.sources, &self.targets);
        let terms = |links: Range<usize>| {
            let pairs = sources[links.clone()].iter().zip(&weights[links]);
            pairs.map(|(&source, &cell)| vector[source as usize] * weight(cell))
        };
        let links = sources.len();
        if let Order::ByTarget(starts) = &self.order {
            let (shares, mut totals) = (shares(starts, threads), vec![0.0; self.keys]);
            let places = split(&mut totals, shares.iter().map(Range::len));
            places.into_par_iter().zip(shares).for_each(|(totals, keys)| {
                for (total, ends) in totals.iter_mut().zip(starts[keys.start..].windows(2)) {
                    *total = terms(ends[0]..ends[1]).sum();
                }
            });
            return totals;
        }
        let tasks = threads.min(links / self.keys.max(1)).max(1);
        let task = |task: usize| {
            let mut totals = vec![0.0; self.keys];
            if let Order::BySource(starts) = &self.order {
                let own = shares(starts, tasks).swap_remove(task);
                for (&value, ends) in vector[own.clone()].iter().zip(starts[own.start..].windows(2))
                {
                    let terms = weights[ends[0]..ends[1]].iter().map(|&cell| value * weight(cell));
                    scatter(&mut totals, &targets[ends[0]..ends[1]], terms);
                }
            } else {
                let share = links * task / tasks..links * (task + 1) / tasks;
                scatter(&mut totals, &targets[share.clone()], terms(share));
            }
            totals
        };
        let shares: Vec<Vec<f64>> = (0..tasks).into_par_iter().map(task).collect();
        let sum = shares.into_iter().reduce(|mut sum, share| {
            sum.iter_mut().zip(share).for_each(|(sum, term)| *sum += term);
            sum
        });
        sum.unwrap_or_default()
    }
}

#[inline(always)]
pub fn scatter(totals: &mut [f64], targets: &[Id], terms: impl Iterator<Item = f64>) {
    targets.iter().zip(terms).for_each(|(&target, term)| totals[target as usize] += term);
}
