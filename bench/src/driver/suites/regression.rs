//! Linear regression on a matrix, by deltafix and by SciPy, and what it takes for them to agree.

use anyhow::{Context, Result};

use crate::answer::Answer;
use crate::job::Job;
use crate::matrix::Matrix;
use crate::runner::{Run, Runner};

const RATE: f64 = 0.1;

/// The sides add in different orders, so their weights may differ by this share of their size.
const ROUNDING: f64 = 1e-9;

pub struct Regression<'a> {
    pub runner: &'a Runner,
    pub matrix: &'a Matrix,
}

impl Regression<'_> {
    pub fn ours(&self, steps: u32) -> Result<Run> {
        let job = Job::new("linear_regression", ("train", &self.matrix.file), "weight");
        self.runner.ours(&job.with("steps", steps).with("rate", RATE))
    }

    pub fn peer(&self, steps: u32) -> Result<Run> {
        self.runner.scipy_peer(&self.matrix.file, steps, RATE)
    }
}

/// How far apart the weights are, as a share of their size. Fails if rounding cannot explain it.
pub fn difference(ours: &Answer, peer: &Answer) -> Result<f64> {
    let size = peer.magnitude();
    Ok(ours.within(ROUNDING * size, peer).context("deltafix disagrees with SciPy")? / size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_weights_are_held_to_their_own_size() {
        let weights = |first| Answer::new(vec![(0, first), (1, -1e-6)]).unwrap();
        assert!(difference(&weights(1e-6 + 1e-18), &weights(1e-6)).is_ok());
        assert!(difference(&weights(1e-6 + 1e-12), &weights(1e-6)).is_err());
    }
}
