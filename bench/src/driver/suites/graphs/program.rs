//! The bundled programs that run on the generated graphs.

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use super::ranks::{self, DAMPING};
use crate::answer::Answer;
use crate::dataset::Dataset;
use crate::job::Job;
use crate::reference;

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
        let input = if matches!(self, Self::Sssp) { &dataset.weighted } else { &dataset.plain };
        self.job_on(input, || source() as u64, tolerance)
    }

    pub fn job_on(self, input: &Path, source: impl Fn() -> u64, tolerance: f64) -> Job {
        let job = |output| Job::new(self.name(), ("edge", input), output);
        match self {
            Self::Sssp => job("dist").with("source", source()),
            Self::Cc => job("component"),
            Self::Pagerank => job("rank").with("damping", DAMPING).with("tolerance", tolerance),
        }
    }

    /// The answer of a plain algorithm.
    pub fn reference(self, dataset: &Dataset, tolerance: f64) -> Result<Answer> {
        match self {
            Self::Sssp => reference::distances(&dataset.edges, dataset.hub()),
            Self::Cc => reference::components(&dataset.edges),
            Self::Pagerank => ranks::reference(&dataset.edges, tolerance / 1e2),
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
