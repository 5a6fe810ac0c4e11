//! The choices that change how a job runs, but never its answer.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The fastest that is safe.
    #[default]
    Auto,
    /// Every round computes everything afresh.
    Naive,
    /// Deltas, with the same state as naive evaluation after each round.
    Sync,
    /// Deltas in any order, each visible as soon as it is made.
    Async,
    /// On one machine there are no buffers to tune, so this runs as `Async`.
    Adaptive,
}

impl Mode {
    pub const ALL: [Self; 5] = [Self::Auto, Self::Naive, Self::Sync, Self::Async, Self::Adaptive];

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Naive => "naive",
            Self::Sync => "sync",
            Self::Async => "async",
            Self::Adaptive => "adaptive",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub mode: Mode,
    /// For recursions that the engine cannot tell are finite.
    pub max_iterations: u64,
    /// Whether the outputs are only counted. Their tables may then have no columns.
    pub counts_only: bool,
    /// The least work, in rows or links, that is given to a thread. Tests lower it, so that
    /// small inputs take the parallel paths.
    pub grain: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { mode: Mode::Auto, max_iterations: 10_000, counts_only: false, grain: 4096 }
    }
}
