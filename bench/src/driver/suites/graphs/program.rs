//! The bundled programs that run on the generated graphs.

use clap::ValueEnum;

use super::ranks::{self, DAMPING};
use crate::dataset::Dataset;
use crate::runner::Job;

#[derive(Clone, Copy, ValueEnum)]
pub enum Program {
    Sssp,
    Cc,
    Pagerank,
}

impl Program {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sssp => "sssp",
            Self::Cc => "cc",
            Self::Pagerank => "pagerank",
        }
    }

    /// Only PageRank has a use for `tolerance`.
    pub fn job(self, dataset: &Dataset, tolerance: f64) -> Job {
        self.job_from(|| dataset.hub(), dataset, tolerance)
    }

    /// With another source for shortest paths.
    pub fn job_from(self, source: impl Fn() -> usize, dataset: &Dataset, tolerance: f64) -> Job {
        let job = |input, output| Job::new(self.name(), ("edge", input), output);
        match self {
            Self::Sssp => job(&dataset.weighted, "dist").with("source", source()),
            Self::Cc => job(&dataset.plain, "component"),
            Self::Pagerank => {
                job(&dataset.plain, "rank").with("damping", DAMPING).with("tolerance", tolerance)
            }
        }
    }

    /// How far the job's answer may be from the exact one.
    pub fn error_bound(self, tolerance: f64) -> f64 {
        match self {
            Self::Sssp | Self::Cc => 0.0,
            Self::Pagerank => ranks::error_bound(tolerance),
        }
    }
}
