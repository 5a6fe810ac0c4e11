//! What the user is told while a job runs elsewhere.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use deltafix_engine::{Monitor, Note, Progress};

use super::figures::Figures;
use crate::Checkpoints;

/// However many shards report, they are added up no more often than this.
const INTERVAL: Duration = Duration::from_millis(40);

pub struct News<'a> {
    monitor: &'a Monitor,
    /// Each epoch comes upon the notes of those before it.
    relayed: HashSet<Vec<u8>>,
    pub figures: Figures,
    shown_at: Instant,
    checkpoints: Option<&'a Checkpoints>,
    /// The serial of the checkpoint that the job started from, or 0.
    resumed: u64,
}

impl<'a> News<'a> {
    pub fn new(monitor: &'a Monitor, checkpoints: Option<&'a Checkpoints>) -> Self {
        Self {
            monitor,
            relayed: HashSet::new(),
            figures: Figures::default(),
            shown_at: Instant::now(),
            checkpoints,
            resumed: checkpoints.and_then(Checkpoints::serial).unwrap_or(0),
        }
    }

    /// Passes a note on, unless it has been.
    pub fn relay(&mut self, note: Note) {
        if postcard::to_stdvec(&note).map_or(true, |bytes| self.relayed.insert(bytes)) {
            self.monitor.note(note);
        }
    }

    pub fn tell(&self, text: String) {
        self.monitor.note(Note::Input(text));
    }

    /// For when the workers at these addresses are about to start.
    pub fn begin(&mut self, addresses: &[String]) {
        self.figures.begin(addresses, self.monitor.elapsed().as_secs_f64());
    }

    pub fn show_if_due(&mut self) {
        if self.shown_at.elapsed() >= INTERVAL {
            self.show();
        }
    }

    pub fn show(&mut self) {
        let serial = self.checkpoints.and_then(Checkpoints::serial).unwrap_or(0);
        self.monitor.show(Progress { checkpoints: serial - self.resumed, ..self.figures.total() });
        self.shown_at = Instant::now();
    }
}
