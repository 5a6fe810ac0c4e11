//! How a worker's owner learns what it does.

use deltafix_engine::{Progress, Report};

/// Its calls come from the threads that serve the sockets, and must not wait.
pub trait Observer: Send + Sync {
    /// A shard starts on an attempt at a job.
    fn begin(&self) -> Box<dyn Observation>;
}

/// It is dropped without an end if the coordinator goes away.
pub trait Observation: Send {
    /// That of this shard, whose worker is the only one in it.
    fn progress(&mut self, progress: &Progress);

    /// How its recursions ran, unless it failed.
    fn end(&mut self, recursions: Option<&[Report]>);
}
