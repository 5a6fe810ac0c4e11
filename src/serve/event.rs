//! What the daemon tells its metrics.

use std::time::Duration;

use deltafix::Progress;
use serde_json::Value;

pub use super::jobs::JobState;

pub enum Event<'a> {
    /// The status of a reply under `/v1`.
    Answered(u16),
    /// The queue is full.
    JobRefused,
    JobStarted {
        id: &'a str,
        waited: Duration,
    },
    /// Ten times a second, and once more at the end.
    JobProgress {
        id: &'a str,
        progress: &'a Progress,
    },
    JobEnded {
        id: &'a str,
        state: JobState,
        /// `None` if it never left the queue.
        ran: Option<Duration>,
        stats: Option<&'a Value>,
        notes: &'a [Value],
        /// That of its error.
        code: Option<&'static str>,
    },
    Checked {
        time: Duration,
    },
    ViewBuilt {
        time: Duration,
    },
    ViewChanged {
        time: Duration,
        outcome: ChangeOutcome,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeOutcome {
    Incremental,
    Recomputed,
    Refused,
}
