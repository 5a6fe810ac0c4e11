//! What a running job tells the outside. Another thread may look at any time.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use deltafix_checker::Diagnostic;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default)]
pub struct Monitor {
    activity: Mutex<String>,
    notes: Mutex<Vec<Note>>,
    round: AtomicU64,
    active_keys: AtomicU64,
    change_bits: AtomicU64,
    techniques: AtomicU64,
}

/// A shortcut that depends on the data and leaves no trace in the answer. Tests ask which were
/// taken, to know that they reach them.
#[derive(Clone, Copy, Debug)]
pub enum Technique {
    Pivots,
    Bitmap,
    TiledBitmap,
    DroppedStage,
    Product,
    FilteredProduct,
    Intersection,
    /// In a cluster, as are the rest.
    PivotsApart,
    Moved,
    Fetched,
    Classes,
}

/// Something that the user should know, though the job goes on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Note {
    /// What was guessed or ignored in a file.
    Input(String),
    Program(Diagnostic),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Progress {
    /// "loading `edge`", "computing `dist`"
    pub activity: String,
    /// 0 outside a recursion.
    pub round: u64,
    pub active_keys: u64,
    /// The summed change of the last round, where it is measured.
    pub change: Option<f64>,
}

impl Monitor {
    pub fn progress(&self) -> Progress {
        Progress {
            activity: lock(&self.activity).clone(),
            round: self.round.load(Relaxed),
            active_keys: self.active_keys.load(Relaxed),
            change: Some(f64::from_bits(self.change_bits.load(Relaxed))).filter(|c| *c > 0.0),
        }
    }

    /// Takes on the progress of a job that runs in another process.
    pub fn show(&self, progress: Progress) {
        *lock(&self.activity) = progress.activity;
        self.round(progress.round, progress.active_keys as usize, progress.change);
    }

    /// Those since the last call.
    pub fn take_notes(&self) -> Vec<Note> {
        std::mem::take(&mut lock(&self.notes))
    }

    pub fn has_used(&self, technique: Technique) -> bool {
        self.techniques.load(Relaxed) & 1 << technique as u8 != 0
    }

    pub(crate) fn uses(&self, technique: Technique, is_used: bool) {
        self.techniques.fetch_or(u64::from(is_used) << technique as u8, Relaxed);
    }

    pub(crate) fn begin(&self, activity: String) {
        *lock(&self.activity) = activity;
        self.round(0, 0, None);
    }

    pub(crate) fn round(&self, round: u64, active_keys: usize, change: Option<f64>) {
        self.round.store(round, Relaxed);
        self.active_keys.store(active_keys as u64, Relaxed);
        self.change_bits.store(change.unwrap_or(0.0).to_bits(), Relaxed);
    }

    pub fn note(&self, note: Note) {
        lock(&self.notes).push(note);
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
