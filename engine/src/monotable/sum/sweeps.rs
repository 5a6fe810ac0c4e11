//! Any order on cyclic data: each key pulls in place, and so sees the newest values.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::matrix::Matrix;
use super::number::Number;
use super::table::Table;
use super::topology;
use crate::change::{Change, has_settled};
use crate::checkpoint::{Phase, Snapshot};
use crate::monotable::problem::Problem;
use crate::rounds::Effort;
use crate::shards::flow::Batch;
use crate::storage::{Id, Word, split, word};

/// Sums of weights below this are below 1 by more than rounding.
const CLEARLY_BELOW_ONE: f64 = 1.0 - 1e-9;

/// Shows that every order of updates has the limit that rounds have.
pub struct Licence {
    /// If so, even the start does not matter.
    pub is_contraction: bool,
    /// The keys that exist in the limit.
    pub reached: Vec<bool>,
    /// The share of each key's value that its links do not pass on, if it is positive for all
    /// keys and nothing is negative.
    pub leaks: Option<Vec<f64>>,
}

impl Licence {
    /// The table has run its first round. The inner error is why there is none. A collective.
    pub fn find<N: Number>(table: &Table<N>) -> crate::Result<Result<Self, &'static str>> {
        if !N::IS_FLOAT {
            return Ok(Err(
                "a sum of integers with a cycle or a stop clause must end in the right round",
            ));
        }
        if !table.keeps_keys {
            return Ok(Err("keys vanish from one stage to the next"));
        }
        let (matrix, shards) = (table.matrix, &table.problem.context.shards);
        let mut reached = topology::spread(table, table.accumulation.exists.clone())?;
        reached.truncate(table.problem.keys.count());
        let outgoing = &*matrix.outgoing();
        let passed_on = (0..reached.len()).into_par_iter().map(|key| match &matrix.factors {
            _ if !reached[key] => 0.0,
            Some(factors) => factors[key].float().abs() * outgoing.links(key).len() as f64,
            None => matrix.out_of(outgoing, key).map(|(_, weight)| weight.float().abs()).sum(),
        });
        let passed_on: Vec<f64> = passed_on.collect();
        let contracts = |sums: &[f64]| shards.all(sums.iter().all(|&sum| sum < CLEARLY_BELOW_ONE));
        if contracts(&passed_on)? {
            let is_non_negative = matrix.is_non_negative()
                && table.constant.numbers.iter().all(|&c| c >= N::default())
                && table.accumulation.numbers.iter().all(|&x| x >= N::default());
            let leaks = shards.all(is_non_negative)?;
            let leaks = leaks.then(|| passed_on.into_iter().map(|sum| 1.0 - sum).collect());
            return Ok(Ok(Self { is_contraction: true, reached, leaks }));
        }
        if table.only_grows {
            return Ok(Ok(Self { is_contraction: false, reached, leaks: None }));
        }
        let mut taken_in = vec![0.0; table.problem.ids()];
        let links = (0..reached.len())
            .filter(|&key| reached[key])
            .flat_map(|key| matrix.out_of(outgoing, key));
        links.for_each(|(target, weight)| taken_in[target] += weight.float().abs());
        if let Some(border) = &table.problem.border {
            let parts =
                border.ghosts().map(|ghost| (ghost as Id, word::from_float(taken_in[ghost])));
            for (key, part) in border.swap(parts, ())?.0.iter().flat_map(Batch::entries) {
                taken_in[key as usize] += word::to_float(part);
            }
        }
        Ok(match contracts(&taken_in)? {
            true => Ok(Self { is_contraction: true, reached, leaks: None }),
            false => Err(
                "its links have a cycle and are no contraction, and its values do not only grow",
            ),
        })
    }

    /// Starts from `values`.
    pub fn begin<'a, N: Number>(
        &'a self,
        table: &'a Table<'a, N>,
        values: Vec<N>,
    ) -> Sweeps<'a, N> {
        let constant = &table.constant.numbers[..];
        let mut sweeps = Sweeps {
            licence: self,
            matrix: table.matrix,
            shares: table.matrix.shares(table.problem.context),
            sent: table.matrix.scaled(&values),
            fed: constant.iter().map(|c| c.float()).sum(),
            gain: 1.0,
            next_gain: 1.0,
            last_change: f64::INFINITY,
            is_balancing: self.leaks.is_some(),
            values,
            constant,
        };
        sweeps.balance(self.leaked(&sweeps.values));
        sweeps
    }

    pub fn leaked<N: Number>(&self, values: &[N]) -> f64 {
        self.leaks.iter().flatten().zip(values).map(|(leak, x)| leak * x.float()).sum()
    }

    /// Of sweeps that have come to these values.
    pub fn snapshot(&self, problem: &Problem, value: impl Fn(usize) -> Word + Sync) -> Snapshot {
        let keys = (0..self.reached.len() as Id).filter(|&key| self.reached[key as usize]);
        Snapshot::of(Phase::AnyOrder, 0, problem.rows(&keys.collect::<Vec<_>>(), value))
    }
}

/// In the limit, what leaks out equals what the constant part feeds in. Scaling the values to keep
/// that balance after each sweep removes the slowest part of the error. To spare a pass, it is the
/// constant part that is scaled: the values here are `gain` times the true ones.
pub struct Sweeps<'a, N> {
    licence: &'a Licence,
    matrix: &'a Matrix<N>,
    shares: Vec<Range<usize>>,
    constant: &'a [N],
    values: Vec<N>,
    /// The bits of each value, times its factor if there are factors.
    sent: Vec<AtomicU64>,
    /// The sum of the constant part.
    fed: f64,
    gain: f64,
    next_gain: f64,
    last_change: f64,
    is_balancing: bool,
}

impl<N: Number> Sweeps<'_, N> {
    pub fn sweep(&mut self, effort: &mut Effort) -> Change {
        self.gain = self.next_gain;
        let Self { matrix, licence, constant, gain, .. } = *self;
        let sweep = Sweep { matrix, sent: &self.sent, licence };
        let places = split(&mut self.values, self.shares.iter().map(Range::len)).into_par_iter();
        let results = places.zip(&self.shares).map(|(values, keys)| {
            sweep.update(keys.start, values, |key| gain * constant[key].float())
        });
        let (mut change, leaked) =
            results.reduce(Default::default, |a, b| (a.0.merge(b.0), a.1 + b.1));
        (change.sum, change.max) = (change.sum / self.gain, change.max / self.gain);

        // Plain sweeps are known to converge, so they take over if balancing stops helping.
        self.is_balancing &= change.sum < self.last_change;
        self.last_change = change.sum;
        self.balance(leaked);
        effort.rounds += 1;
        effort.updates += self.matrix.links as u64;
        change
    }

    pub fn value(&self, key: usize) -> N {
        N::from_float(self.values[key].float() / self.gain)
    }

    pub fn into_values(mut self) -> Vec<N> {
        self.values.iter_mut().for_each(|value| *value = N::from_float(value.float() / self.gain));
        self.values
    }

    fn balance(&mut self, leaked: f64) {
        let gain = leaked / self.fed;
        if self.is_balancing && (1e-6..1e6).contains(&gain) {
            self.next_gain = gain;
        }
    }
}

/// What the threads of a sweep share.
pub struct Sweep<'a, N> {
    pub matrix: &'a Matrix<N>,
    pub sent: &'a [AtomicU64],
    pub licence: &'a Licence,
}

impl<N: Number> Sweep<'_, N> {
    /// Makes each of the values, from key `first` on, what it is `fed` plus the sum over its links.
    /// Also returns what they leak then.
    #[inline(always)]
    pub fn update(
        &self,
        first: usize,
        values: &mut [N],
        fed: impl Fn(usize) -> f64,
    ) -> (Change, f64) {
        let keys = first..first + values.len();
        let leaks = self.licence.leaks.as_ref().map_or(&[][..], |leaks| &leaks[keys.clone()]);
        let factors = self.matrix.factors.as_ref().map_or(&[][..], |all| &all[keys.clone()]);
        let (sent, mut change, mut leaked) = (&self.sent[keys.clone()], Change::default(), 0.0);
        self.matrix.incoming().gather(
            keys,
            self.sent,
            #[inline(always)]
            |at, gathered| {
                let (old, new) = (values[at].float(), fed(first + at) + gathered);
                let factor = factors.get(at).map_or(1.0, |factor| factor.float());
                sent[at].store((new * factor).to_bits(), Relaxed);
                values[at] = N::from_float(new);
                change.add((new - old).abs(), !has_settled(old, new));
                leaked += leaks.get(at).map_or(0.0, |leak| leak * new);
            },
        );
        (change, leaked)
    }
}
