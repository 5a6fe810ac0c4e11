//! Gathers the trace of the running stratum from all its threads.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use deltafix_checker::RuleId;

use super::{Algorithm, Guard, Node, lock};

/// The default one is for work that is no part of a trace. Nobody reads it.
#[derive(Default)]
pub struct Recorder {
    pub stratum: Record,
    /// By rule, and the body's position in it.
    pub bodies: BTreeMap<(RuleId, usize), Record>,
    /// For the bodies that are not traced.
    unread: Record,
    /// The greatest total of the weights out of a key, if a solver has had to work that out.
    contraction: Mutex<Option<f64>>,
    /// See [`RecursionTrace::error_bound`](super::RecursionTrace::error_bound).
    pub error_bound: Mutex<Option<f64>>,
}

/// One node of a trace while it is written. Rounds and runs report to it millions of times, so it
/// is locked only for what is new.
#[derive(Default)]
pub struct Record {
    node: Mutex<Node>,
    /// A bit for each algorithm that the node lists so.
    ran: AtomicU64,
    declined: AtomicU64,
    rows: AtomicU64,
    nanoseconds: AtomicU64,
    /// The edges that a recursive body gave to a solver, which then no longer joins it.
    pub edges: AtomicU64,
}

impl Recorder {
    pub fn new(bodies: impl Iterator<Item = (RuleId, usize)>) -> Self {
        Self { bodies: bodies.map(|body| (body, Record::default())).collect(), ..Self::default() }
    }

    pub fn body(&self, rule: RuleId, body: usize) -> &Record {
        self.bodies.get(&(rule, body)).unwrap_or(&self.unread)
    }

    pub fn contraction(&self) -> Option<f64> {
        *lock(&self.contraction)
    }

    pub fn add_contraction(&self, factor: f64) {
        let known = &mut *lock(&self.contraction);
        *known = Some(known.map_or(factor, |other| other.max(factor)));
    }

    /// After a decline, the next candidate counts the same rows again. The time stays spent.
    pub fn forget_rows(&self) {
        let counts = self.bodies.values().flat_map(|body| [&body.rows, &body.edges]);
        counts.for_each(|count| count.store(0, Relaxed));
    }
}

impl Record {
    pub fn node(&self) -> MutexGuard<'_, Node> {
        lock(&self.node)
    }

    pub fn ran(&self, algorithm: Algorithm) {
        if is_new(&self.ran, algorithm) {
            self.node().ran.insert(algorithm);
        }
    }

    pub fn ran_if(&self, algorithm: Algorithm, has_run: bool) {
        if has_run {
            self.ran(algorithm);
        }
    }

    pub fn declined(&self, algorithm: Algorithm, guard: Guard) {
        if is_new(&self.declined, algorithm) {
            self.node().declined.insert(algorithm, guard);
        }
    }

    pub fn worked(&self, rows: u64, time: Duration) {
        self.rows.fetch_add(rows, Relaxed);
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub fn gave_edges(&self, count: usize) {
        self.edges.fetch_add(count as u64, Relaxed);
    }

    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Relaxed))
    }

    pub fn finish(&self) -> Node {
        Node {
            rows: self.rows.load(Relaxed),
            time: self.time(),
            ..std::mem::take(&mut self.node())
        }
    }
}

fn is_new(set: &AtomicU64, algorithm: Algorithm) -> bool {
    let bit = 1 << algorithm as u8;
    set.load(Relaxed) & bit == 0 && set.fetch_or(bit, Relaxed) & bit == 0
}
