//! Sweeps in place on each shard. A sweep pulls into the shard's own keys and then into its ghosts,
//! whose deltas go to their shards and add to what those feed their keys.
//!
//! The values are `gain` times the true ones, as in [`Sweeps`](super::sweeps::Sweeps). The gain
//! needs what leaks out of all shards, so each tells the others its part. All this only brings the
//! values near the limit: it is a whole round after it that decides whether they have arrived.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use deltafix_checker::{Norm, Stop};
use rayon::prelude::*;

use super::number::Number;
use super::sweeps::Licence;
use super::table::Table;
use crate::Mode;
use crate::change::{Change, has_settled};
use crate::checkpoint::{Phase, Snapshot};
use crate::error::Result;
use crate::rounds::Effort;
use crate::shards::flow::{self, Activity, Border, Ending, Entry, Gauge, Outbox, Work};
use crate::storage::{Id, Word, word};

/// In adaptive mode a ghost's delta waits while it is below this share of the mean change of a key.
const SMALL: f64 = 0.125;

struct Relay<'a, N> {
    table: &'a Table<'a, N>,
    licence: &'a Licence,
    border: &'a Border<'a>,
    /// The keys that are reached: its own, and from `owned` on the ghosts.
    order: Vec<Id>,
    owned: usize,
    /// Where in that order the sweep is.
    next: usize,
    /// By key, as are the next two. For a ghost, the sum over the links into it.
    values: Vec<f64>,
    /// What has come from the peers; for a ghost, what has gone to its own.
    carried: Vec<f64>,
    /// The bits of each value, times its factor if there are factors.
    sent: Vec<AtomicU64>,
    /// This shard's share of each bound.
    stops: Vec<Stop>,
    /// The sums of the constant part: here, and on all shards.
    fed: [f64; 2],
    /// What leaks out of each shard, as last heard.
    leaked: Vec<f64>,
    gain: f64,
    /// What this sweep has changed or held back, and what has arrived since it began.
    pending: Change,
    effort: Effort,
}

/// Starts from these values. Gives the last ones, unless they have not converged. A collective.
pub fn run<N: Number>(
    table: &Table<N>,
    licence: &Licence,
    border: &Border,
    start: &[N],
) -> Result<Option<(Vec<N>, Effort)>> {
    let peers = border.peers;
    let reached = (0..start.len() as Id).filter(|&key| licence.reached[key as usize]);
    let (ghosts, own): (Vec<Id>, Vec<Id>) = reached.partition(|&key| border.is_ghost(key));
    let values: Vec<f64> = start.iter().map(|value| value.float()).collect();
    let sent = values.iter().enumerate().map(|(key, value)| value * table.matrix.factor(key));
    let mut stops = table.problem.stops.clone();
    for stop in stops.iter_mut().filter(|stop| stop.norm == Norm::Sum) {
        stop.bound /= peers.count() as f64;
    }
    let fed: f64 = table.constant.numbers.iter().map(|c| c.float()).sum();
    let mut relay = Relay {
        table,
        licence,
        border,
        owned: own.len(),
        order: [own, ghosts].concat(),
        next: 0,
        carried: vec![0.0; values.len()],
        sent: sent.map(|sent| AtomicU64::new(sent.to_bits())).collect(),
        values,
        stops,
        fed: [fed, peers.merge(fed, |a, b| a + b)?],
        leaked: Vec::new(),
        gain: 1.0,
        pending: Change::default(),
        effort: Effort::default(),
    };

    // No key may be swept before it has what the others' keys give it.
    let ghosts = relay.order[relay.owned..].to_vec();
    let totals = ghosts.iter().zip(relay.gather(&ghosts, |_, total| total));
    totals.for_each(|(&ghost, total)| relay.values[ghost as usize] = total);
    let leaked = relay.own_leak();
    let (entries, leaked) =
        border.swap(ghosts.iter().map(|&one| (one, relay.take(one))), leaked)?;
    relay.leaked = leaked;
    relay.absorb(&entries);
    relay.pending.add(f64::MAX, true);
    if flow::run(table.problem.context, border, &mut relay)? == Ending::GivenUp {
        return Ok(None);
    }
    relay.leaked = peers.gather(relay.own_leak())?;
    relay.gain = 1.0;
    relay.balance();
    Ok(Some((relay.numbers(), relay.effort)))
}

impl<N: Number> Relay<'_, N> {
    /// `finish` of the sum over the links into each of these keys.
    fn gather(&self, keys: &[Id], finish: impl Fn(usize, f64) -> f64 + Sync) -> Vec<f64> {
        let (matrix, grain) = (self.table.matrix, self.table.problem.context.settings.grain);
        let each = keys.par_iter().with_min_len(grain / 4 + 1).map(|&key| key as usize);
        each.map(|key| finish(key, matrix.gather(key, &self.sent))).collect()
    }

    fn own_leak(&self) -> f64 {
        let Some(leaks) = &self.licence.leaks else { return 0.0 };
        self.order[..self.owned]
            .iter()
            .map(|&key| leaks[key as usize] * self.values[key as usize])
            .sum()
    }

    fn balance(&mut self) {
        let gain = self.leaked.iter().sum::<f64>() / self.fed[1];
        if self.licence.leaks.is_some() && gain.is_normal() {
            let [old, new] = [self.gain, gain].map(|gain| gain * self.fed[0]);
            self.pending.add((new - old).abs(), !has_settled(old, new));
            self.gain = gain;
        }
    }

    /// The true values of its own keys, and 0 for the ghosts.
    fn numbers(&self) -> Vec<N> {
        let mut numbers = vec![N::default(); self.values.len()];
        for key in self.order[..self.owned].iter().map(|&key| key as usize) {
            numbers[key] = N::from_float(self.values[key] / self.gain);
        }
        numbers
    }

    fn has_converged(&self) -> bool {
        let (sum, max) = (self.pending.sum / self.gain, self.pending.max / self.gain);
        self.pending.unsettled == 0 || Change { sum, max, ..self.pending }.ends(&self.stops)
    }

    fn sweep_own(&mut self, places: std::ops::Range<usize>) {
        let (keys, table) = (&self.order[places], self.table);
        let values = self.gather(keys, |key, total| {
            let value = self.gain * table.constant.numbers[key].float() + self.carried[key] + total;
            self.sent[key].store((value * table.matrix.factor(key)).to_bits(), Relaxed);
            value
        });
        let (leaks, mut leaked) = (self.licence.leaks.as_deref().unwrap_or_default(), 0.0);
        for (key, new) in keys.iter().map(|&key| key as usize).zip(values) {
            let old = std::mem::replace(&mut self.values[key], new);
            self.pending.add((new - old).abs(), !has_settled(old, new));
            leaked += leaks.get(key).map_or(0.0, |leak| leak * (new - old));
        }
        self.leaked[self.border.peers.own()] += leaked;
    }

    fn sweep_ghosts(&mut self, places: std::ops::Range<usize>, outbox: &mut Outbox) {
        let is_adaptive = self.table.problem.context.settings.mode != Mode::Async;
        let mean = self.pending.sum / self.order.len() as f64;
        let small = if is_adaptive { SMALL * mean } else { 0.0 };
        let ghosts = &self.order[places];
        for (&ghost, new) in ghosts.iter().zip(self.gather(ghosts, |_, total| total)) {
            self.values[ghost as usize] = new;
            let old = self.carried[ghost as usize];
            match has_settled(old, new) {
                true => {}
                false if (new - old).abs() < small => self.pending.add((new - old).abs(), true),
                false => outbox.push(ghost),
            }
        }
    }
}

impl<N: Number> Work for Relay<'_, N> {
    fn absorb(&mut self, entries: &[Entry]) {
        for &(key, delta) in entries {
            let (key, delta) = (key as usize, word::to_float(delta));
            self.carried[key] += delta;
            self.pending.add(delta.abs(), !has_settled(self.values[key], self.values[key] + delta));
        }
    }

    fn step(&mut self, outbox: &mut Outbox, gauges: &[Option<Gauge>]) -> Activity {
        let context = self.table.problem.context;
        for (leaked, gauge) in self.leaked.iter_mut().zip(gauges) {
            *leaked = gauge.map_or(*leaked, |[leaked, _]| word::to_float(leaked));
        }
        if self.next == 0 {
            self.balance();
            if !self.pending.sum.is_finite()
                || self.effort.rounds >= context.settings.max_iterations
            {
                return Activity::GivenUp;
            }
            if self.has_converged() {
                return Activity::Idle;
            }
            self.effort.rounds += 1;
            let Change { unsettled, sum, .. } = std::mem::take(&mut self.pending);
            context.monitor.round(self.effort.rounds, unsettled, Some(sum / self.gain));
        }
        let keys = context.settings.grain * rayon::current_num_threads();
        let end = if self.next < self.owned { self.owned } else { self.order.len() };
        let places = self.next..end.min(self.next + keys);
        match self.next < self.owned {
            true => self.sweep_own(places.clone()),
            false => self.sweep_ghosts(places.clone(), outbox),
        }
        self.next = places.end;
        if self.next == self.order.len() {
            let links = self.table.matrix.outgoing.targets.len() as u64;
            context.shards.worked(links);
            (self.next, self.effort.updates) = (0, self.effort.updates + links);
        }
        Activity::Busy
    }

    fn take(&mut self, ghost: Id) -> Word {
        let value = self.values[ghost as usize];
        word::from_float(value - std::mem::replace(&mut self.carried[ghost as usize], value))
    }

    fn gauge(&self) -> Gauge {
        [word::from_float(self.leaked[self.border.peers.own()]), self.effort.rounds as Word]
    }

    fn snapshot(&mut self) -> Option<Snapshot> {
        let own = &self.order[..self.owned];
        let rows =
            self.table.problem.rows(own, |key| word::from_float(self.values[key] / self.gain));
        Some(Snapshot::of(Phase::AnyOrder, 0, rows))
    }
}
