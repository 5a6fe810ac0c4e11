//! Sweeps in place from the values that there are. A sweep computes each value from the links and
//! the constants alone, so it also wipes out whatever rounding earlier changes have left.
//!
//! It takes the keys a stretch at a time, and later stretches see the new values of earlier ones.
//! So the residue that it leaves is just what the changes have still to send [behind](System::behind).

use deltafix_checker::Stop;
use rayon::prelude::*;

use super::system::System;
use super::tiles::SIDE;
use crate::change::Change;
use crate::processor::{LANES, in_lanes, widely};
use crate::view::obstacle::{Kept, Obstacle};

/// Past this many, the start is no better than none.
const MAX_SWEEPS: usize = 1000;

#[derive(Default)]
struct Swept {
    change: Change,
    /// A bound on the absolute total of the residue.
    left: f64,
    /// Its total, if no weight is negative.
    signed: f64,
}

impl System {
    /// Sweeps until the stop clauses hold for the last sweep, or are sure to for one more round.
    ///
    /// As in a fresh run, the constants are scaled by a *gain* that makes the residue total 0,
    /// which removes the slowest part of the error.
    pub fn sweep(&mut self, stops: &[Stop]) -> Kept<()> {
        self.residue.drain().for_each(|(key, amount)| self.values[key as usize] += amount);
        let mut sent = self.sent(|key| self.values[key] * self.factors[key]);
        let fed: f64 = self.constants.par_iter().with_min_len(SIDE).sum();
        let mut is_balancing = self.expanding == 0 && !self.has_negatives;
        let (mut gain, mut last) = (1.0, f64::INFINITY);
        for _ in 0..MAX_SWEEPS {
            let Swept { mut change, left, signed } = self.sweep_once(&mut sent, gain);
            (change.sum, change.max) = (change.sum / gain, change.max / gain);
            if !change.sum.is_finite() {
                return Err(Obstacle::Fault);
            }
            let next = Change { sum: left / gain, max: left / gain, ..change };
            if change.ends(stops) || next.ends(stops) || change.sum == 0.0 {
                self.values.par_iter_mut().with_min_len(SIDE).for_each(|value| *value /= gain);
                self.residue.slack = next.sum;
                return Ok(());
            }
            is_balancing &= change.sum < last;
            last = change.sum;
            if is_balancing && (0.5..2.0).contains(&(gain - signed / fed)) {
                gain -= signed / fed;
            }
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

    /// By block.
    fn sent(&self, number: impl Fn(usize) -> f64 + Sync) -> Vec<Vec<f64>> {
        let keys = self.values.len();
        let starts = (0..keys).into_par_iter().step_by(SIDE);
        starts.map(|start| (start..keys.min(start + SIDE)).map(&number).collect()).collect()
    }

    fn sweep_once(&mut self, sent: &mut [Vec<f64>], gain: f64) -> Swept {
        let Self { values, constants, factors, behind, tiles, stretch, .. } = self;
        let mut all = Swept::default();
        for (values, first) in values.chunks_mut(*stretch).zip((0..).step_by(*stretch / SIDE)) {
            let blocks = values.par_chunks_mut(SIDE).enumerate().map(|(at, values)| {
                let keys = (first + at) * SIDE..(first + at) * SIDE + values.len();
                let mut sums: Vec<f64> = constants[keys.clone()].iter().map(|c| gain * c).collect();
                tiles.gather(first + at, sent, &mut sums, |weight| weight);
                let swept = Swept::between(values, &sums, &behind[keys.clone()]);
                values.copy_from_slice(&sums);
                sums.iter_mut().zip(&factors[keys]).for_each(|(sum, factor)| *sum *= factor);
                (swept, sums)
            });
            for ((swept, new), old) in
                blocks.collect::<Vec<_>>().into_iter().zip(&mut sent[first..])
            {
                all.change = all.change.merge(swept.change);
                (all.left, all.signed, *old) =
                    (all.left + swept.left, all.signed + swept.signed, new);
            }
        }
        all
    }
}

impl Swept {
    fn between(old: &[f64], new: &[f64], behind: &[f64]) -> Self {
        widely(
            #[inline(always)]
            || {
                let [mut left, mut signed] = [[0.0; LANES]; 2];
                let moves: Vec<f64> = new.iter().zip(old).map(|(new, old)| new - old).collect();
                in_lanes(&moves, behind, |lane, moved, behind| {
                    left[lane] += moved.abs() * behind;
                    signed[lane] += moved * behind;
                });
                let [left, signed] = [left, signed].map(|lanes| lanes.iter().sum());
                Self { change: Change::between(old, new), left, signed }
            },
        )
    }
}
