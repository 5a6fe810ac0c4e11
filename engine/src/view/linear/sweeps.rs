//! Sweeps in place from the values that there are. A sweep computes each value from the links and
//! the constants alone, so it also wipes out whatever rounding earlier changes have left.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use deltafix_checker::Stop;
use rayon::prelude::*;

use super::system::System;
use super::tiles::SIDE;
use crate::change::{Change, has_settled};
use crate::view::obstacle::{Kept, Obstacle};

/// Past this many, the start is no better than none.
const MAX_SWEEPS: usize = 1000;

impl System {
    /// Sweeps until the stop clauses hold, as a fresh run does. Gives the number of sweeps.
    ///
    /// Also as there, the constants are scaled by a *gain* that makes what they feed in equal what
    /// leaks out, which removes the slowest part of the error.
    pub fn sweep(&mut self, stops: &[Stop]) -> Kept<usize> {
        self.residue.drain().for_each(|(key, amount)| self.values[key as usize] += amount);
        let sent = self.sent(|key| self.values[key] * self.factors[key]);
        let keys = self.values.par_chunks(SIDE).zip(self.passed_on.par_chunks(SIDE));
        let leaks =
            keys.map(|(x, kept)| x.iter().zip(kept).map(|(x, p)| x * (1.0 - p)).sum::<f64>());
        let (mut leaked, fed): (f64, f64) = (leaks.sum(), self.constants.par_iter().sum());
        let mut is_balancing = self.expanding == 0 && !self.has_negatives;
        let (mut gain, mut last) = (1.0, f64::INFINITY);
        for sweeps in 1..=MAX_SWEEPS {
            if is_balancing && (0.5..2.0).contains(&(leaked / fed)) {
                gain = leaked / fed;
            }
            let mut change;
            (change, leaked) = self.sweep_once(&sent, gain);
            (change.sum, change.max) = (change.sum / gain, change.max / gain);
            if !change.sum.is_finite() {
                return Err(Obstacle::Fault);
            }
            if change.ends(stops) || change.sum == 0.0 {
                self.values.par_iter_mut().with_min_len(SIDE).for_each(|value| *value /= gain);
                self.residue.slack = change.sum;
                return Ok(sweeps);
            }
            is_balancing &= change.sum < last;
            last = change.sum;
        }
        Err(Obstacle::Costly)
    }

    /// Whether repeating x ← Ax + c is seen to lead to one limit, whatever the start and the order.
    pub fn contracts(&self) -> bool {
        // It does if |A| shrinks each part of some positive vector.
        let shrinks = |size: &(dyn Fn(usize) -> f64 + Sync)| {
            let sent = self.sent(|key| size(key) * self.factors[key].abs());
            self.values.par_chunks(SIDE).enumerate().all(|(block, values)| {
                let mut sums = vec![0.0; values.len()];
                self.tiles.gather(block, &sent, &mut sums, f64::abs);
                let mut keys = sums.iter().zip(block * SIDE..);
                keys.all(|(&sum, key)| sum <= self.contraction * size(key))
            })
        };
        self.expanding == 0
            || shrinks(&|_| 1.0)
            || shrinks(&|key| self.values[key].abs().max(1e-150))
    }

    fn sent(&self, number: impl Fn(usize) -> f64 + Sync) -> Vec<AtomicU64> {
        let keys = (0..self.values.len()).into_par_iter().with_min_len(SIDE);
        keys.map(|key| AtomicU64::new(number(key).to_bits())).collect()
    }

    /// Also gives what the new values leak.
    fn sweep_once(&mut self, sent: &[AtomicU64], gain: f64) -> (Change, f64) {
        let Self { values, constants, factors, passed_on, tiles, .. } = self;
        let blocks = values.par_chunks_mut(SIDE).enumerate().map(|(block, values)| {
            let keys = block * SIDE..block * SIDE + values.len();
            let mut sums: Vec<f64> = constants[keys.clone()].iter().map(|c| gain * c).collect();
            tiles.gather(block, sent, &mut sums, |weight| weight);
            let (mut change, mut leaked) = (Change::default(), 0.0);
            for ((value, new), key) in values.iter_mut().zip(sums).zip(keys) {
                change.add((new - *value).abs(), !has_settled(*value, new));
                leaked += new * (1.0 - passed_on[key]);
                sent[key].store((new * factors[key]).to_bits(), Relaxed);
                *value = new;
            }
            (change, leaked)
        });
        blocks.reduce(Default::default, |a, b| (a.0.merge(b.0), a.1 + b.1))
    }
}
