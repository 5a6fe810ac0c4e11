//! What the user is told while a job runs elsewhere.

use std::collections::HashSet;

use deltafix_engine::{Monitor, Note, Progress};

pub struct News<'a> {
    monitor: &'a Monitor,
    /// Each epoch comes upon the notes of those before it.
    relayed: HashSet<Vec<u8>>,
}

impl<'a> News<'a> {
    pub fn new(monitor: &'a Monitor) -> Self {
        Self { monitor, relayed: HashSet::new() }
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

    pub fn show(&self, progress: Progress) {
        self.monitor.show(progress);
    }
}
