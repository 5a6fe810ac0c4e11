//! The test on the data that lets a sum with cycles run in any order.

use rayon::prelude::*;

use super::table::Table;
use super::topology;
use crate::base::processor::{all, dot};
use crate::base::{Attempt, Guard};
use crate::fixpoint::monotable::problem::Problem;
use crate::graph::matrix::{Matrix, Number};
use crate::graph::traversal;
use crate::shards::flow::Batch;
use crate::storage::{Id, Phase, Snapshot, Word, word};

/// The least number of keys that a thread takes.
const SHARE: usize = 1 << 14;

/// Sums of weights below this are below 1 by more than rounding.
const CLEARLY_BELOW_ONE: f64 = 1.0 - 1e-9;

/// Shows that every order of updates has the limit that rounds have.
pub struct Certificate {
    /// Whether the weights contract, so that even the start does not matter.
    pub is_contraction: bool,
    /// The keys that exist in the limit.
    pub reached: Vec<bool>,
    /// The share of each key's value that its edges do not pass on, if it is positive for all
    /// keys and nothing is negative.
    pub leaks: Option<Vec<f64>>,
}

impl Certificate {
    /// The table is of floats, and has run its first round. A collective.
    pub fn find<N: Number>(table: &Table<N>) -> Attempt<Self> {
        if !table.keeps_keys {
            return Err(Guard::Convergent.fails_because("keys vanish from one stage to the next"));
        }
        let (matrix, shards) = (table.matrix, &table.problem.context.shards);
        let mut reached = topology::spread(table, table.accumulation.exists.clone())?;
        reached.truncate(table.problem.keys.count());
        let outgoing = &*matrix.outgoing();
        let passed_on = (0..reached.len()).into_par_iter().with_min_len(SHARE).map(|key| {
            match &matrix.factors {
                _ if !reached[key] => 0.0,
                Some(factors) => factors[key].float().abs() * outgoing.edges(key).len() as f64,
                None => matrix.out_of(outgoing, key).map(|(_, weight)| weight.float().abs()).sum(),
            }
        });
        let mut passed_on: Vec<f64> = passed_on.collect();
        table
            .problem
            .context
            .recorder
            .add_contraction(passed_on.iter().copied().fold(0.0, f64::max));
        let contracts = |sums: &[f64]| shards.all(all(sums, |sum| sum < CLEARLY_BELOW_ONE));
        if contracts(&passed_on)? {
            let is_non_negative = matrix.is_non_negative()
                && all(&table.constant.numbers, |c| c >= N::default())
                && all(&table.accumulation.numbers, |x| x >= N::default());
            passed_on.par_iter_mut().with_min_len(SHARE).for_each(|sum| *sum = 1.0 - *sum);
            let leaks = shards.all(is_non_negative)?.then_some(passed_on);
            return Ok(Self { is_contraction: true, reached, leaks });
        }
        if table.only_grows {
            return Ok(Self { is_contraction: false, reached, leaks: None });
        }
        let mut taken_in = vec![0.0; table.problem.ids()];
        let edges = (0..reached.len())
            .filter(|&key| reached[key])
            .flat_map(|key| matrix.out_of(outgoing, key));
        edges.for_each(|(target, weight)| taken_in[target] += weight.float().abs());
        if let Some(border) = &table.problem.border {
            let parts =
                border.ghosts().map(|ghost| (ghost as Id, word::from_float(taken_in[ghost])));
            for (key, part) in border.swap(parts, ())?.0.iter().flat_map(Batch::entries) {
                taken_in[key as usize] += word::to_float(part);
            }
        }
        match contracts(&taken_in)? {
            true => Ok(Self { is_contraction: true, reached, leaks: None }),
            false => Err(Guard::Convergent.fails_because(
                "its edges have a cycle and are no contraction, and its values do not only grow",
            )),
        }
    }

    /// Over-relaxation needs each key to see its neighbours' newest values, which tiles do not give.
    pub fn may_relax<N: Number>(&self, matrix: &Matrix<N>) -> bool {
        self.leaks.is_some() && !matrix.incoming().is_tiled()
    }

    pub fn leaked(&self, values: &[f64]) -> f64 {
        let leaks = self.leaks.as_deref().unwrap_or_default();
        leaks.par_chunks(SHARE).zip(values.par_chunks(SHARE)).map(|(a, b)| dot(a, b)).sum()
    }

    /// The snapshot of sweeps that have come to these values.
    pub fn snapshot(&self, problem: &Problem, value: impl Fn(usize) -> Word + Sync) -> Snapshot {
        let keys = traversal::chosen(self.reached.len(), |key| self.reached[key]);
        Snapshot::of(Phase::AnyOrder, 0, problem.rows(&keys, value))
    }
}
