//! What a shard has sent to one peer.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

/// When there are more changes of β than this, every second one is dropped.
const MOST_BETAS: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Traffic {
    pub peer: usize,
    /// Of rows or deltas.
    pub batches_sent: u64,
    /// Of all messages, without what the transport adds.
    pub bytes_sent: u64,
    /// In rows or deltas.
    pub batch_size: Spectrum,
    /// How long the oldest entry of each batch had been in its buffer.
    pub flush_delay_micros: Spectrum,
    /// Seconds since the start of the attempt, and what β became then.
    pub beta: Vec<(f64, usize)>,
}

/// The gist of a histogram, to two digits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectrum {
    pub count: u64,
    pub min: u64,
    pub mean: f64,
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub max: u64,
}

pub struct Meter {
    started: Duration,
    pub bytes: u64,
    sizes: Histogram<u64>,
    delays: Histogram<u64>,
    betas: Vec<(f64, usize)>,
    /// How many changes of β there have been, and one in how many is kept.
    changes: usize,
    stride: usize,
}

impl Meter {
    pub fn new(started: Duration) -> Self {
        let [sizes, delays] = [(); 2].map(|()| Histogram::new(2).expect("two digits are allowed"));
        Self { started, bytes: 0, sizes, delays, betas: Vec::new(), changes: 0, stride: 1 }
    }

    pub fn batch(&mut self, entries: usize, delay: Duration) {
        // A histogram that grows by itself refuses no value of these sizes.
        let _ = self.sizes.record(entries as u64);
        let _ = self.delays.record(delay.as_micros() as u64);
    }

    pub fn beta(&mut self, now: Duration, beta: usize) {
        if self.changes.is_multiple_of(self.stride) {
            self.betas.push(((now - self.started).as_secs_f64(), beta));
        }
        self.changes += 1;
        if self.betas.len() > MOST_BETAS {
            self.betas = self.betas.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
    }

    pub fn read(&self, peer: usize) -> Traffic {
        Traffic {
            peer,
            batches_sent: self.sizes.len(),
            bytes_sent: self.bytes,
            batch_size: Spectrum::of(&self.sizes),
            flush_delay_micros: Spectrum::of(&self.delays),
            beta: self.betas.clone(),
        }
    }
}

impl Spectrum {
    fn of(histogram: &Histogram<u64>) -> Self {
        let [p50, p90, p99] = [0.5, 0.9, 0.99].map(|share| histogram.value_at_quantile(share));
        let (count, min, max) = (histogram.len(), histogram.min(), histogram.max());
        Self { count, min, mean: histogram.mean(), p50, p90, p99, max }
    }
}
