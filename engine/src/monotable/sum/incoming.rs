//! The links into each key and ghost, and the loop that sums over them.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::monotable::adjacency::Adjacency;
use crate::storage::{Cell, Id, with_cells, word};

pub struct Incoming {
    /// Its "targets" are the sources.
    pub links: Adjacency,
    /// What it took to make.
    pub time: Duration,
}

impl Incoming {
    /// `ids` counts the keys and the ghosts.
    pub fn new(outgoing: &Adjacency, ids: usize) -> Self {
        let started = Instant::now();
        Self { links: outgoing.reversed(ids), time: started.elapsed() }
    }

    /// Visits each of these keys in turn, counting from 0, with the sum over the links into it.
    /// `sent` has the [`scaled`](super::matrix::Matrix::scaled) values.
    #[inline(always)]
    pub fn gather(
        &self,
        keys: Range<usize>,
        sent: &[AtomicU64],
        mut visit: impl FnMut(usize, f64),
    ) {
        let Adjacency { starts, targets, payload } = &self.links;
        let sources: &[Id] = targets;
        let read = |source: &Id| f64::from_bits(sent[*source as usize].load(Relaxed));
        let each = starts[keys.start..=keys.end].windows(2).map(|ends| ends[0]..ends[1]);
        match payload.first() {
            None => {
                for (at, links) in each.enumerate() {
                    visit(at, sources[links].iter().map(read).sum());
                }
            }
            Some(weights) => with_cells!(weights, weights => for (at, links) in each.enumerate() {
                let pairs = sources[links.clone()].iter().zip(&weights[links]);
                visit(at, pairs.map(|(from, w)| word::to_float(Cell::word(*w)) * read(from)).sum());
            }),
        }
    }
}
