//! One program on one graph: tunes the peer, runs both sides in turn, and checks every answer.

use anyhow::{Context, Result, ensure};

use super::Program;
use super::ranks::{self, DAMPING};
use crate::answer::{Answer, equal};
use crate::dataset::Dataset;
use crate::pairs::{Pair, alternate};
use crate::runner::Runner;

/// An error in ranks that the peer's `f32` arithmetic can still reach. It is never asked for less.
const PEER_PRECISION: f64 = 2e-7;

/// At `DAMPING` for each sweep, no error but rounding is left after this many.
const MOST_SWEEPS: usize = 128;

pub struct Outcome {
    pub pairs: Vec<Pair>,
    /// How the job was set, and what the check found.
    pub remark: String,
}

pub struct Contest<'a> {
    pub runner: &'a Runner,
    pub dataset: &'a Dataset,
    pub runs: u32,
    pub tolerance: f64,
}

impl Contest<'_> {
    pub fn hold(&self, program: Program) -> Result<Outcome> {
        match program {
            Program::Sssp => self.sssp(),
            Program::Cc => self.cc(),
            Program::Pagerank => self.pagerank(),
        }
    }

    /// The peer gets the bucket width that serves it best here, among powers of two.
    fn sssp(&self) -> Result<Outcome> {
        let (input, source) = (&self.dataset.weighted, self.dataset.hub());
        let job = Program::Sssp.job(self.dataset, self.tolerance);
        let ours = || self.runner.ours(&job);
        let peer = |delta: u32| {
            self.runner.graph_peer("sssp", input, &[source.to_string(), delta.to_string()])
        };

        let heaviest = self.dataset.edges.iter().map(|edge| edge.weight).max().unwrap_or(1);
        let (mut delta, mut best) = (1, f64::INFINITY);
        for candidate in (0..10).map(|step| (heaviest / 64).next_power_of_two() << step) {
            let seconds = peer(candidate)?.cost.kernel_seconds;
            if seconds < best {
                (delta, best) = (candidate, seconds);
            }
        }
        let pairs = alternate(self.runs, ours, || peer(delta), equal)?;
        Ok(Outcome { pairs, remark: format!("equal; source {source}, peer's delta {delta}") })
    }

    fn cc(&self) -> Result<Outcome> {
        let input = &self.dataset.plain;
        let job = Program::Cc.job(self.dataset, self.tolerance);
        let ours = || self.runner.ours(&job);
        let pairs = alternate(self.runs, ours, || self.runner.graph_peer("cc", input, &[]), equal)?;
        Ok(Outcome { pairs, remark: "equal".to_owned() })
    }

    /// One tolerance would not mean one error, since the two sides iterate differently. So the
    /// peer gets the fewest sweeps that bring it as near to the limit as deltafix came.
    fn pagerank(&self) -> Result<Outcome> {
        let input = &self.dataset.plain;
        let job = Program::Pagerank.job(self.dataset, self.tolerance);
        let ours = || self.runner.ours(&job);
        let peer = |sweeps: usize| {
            self.runner.graph_peer("pagerank", input, &[DAMPING.to_string(), sweeps.to_string()])
        };

        let limit = ranks::reference(&self.dataset.edges, self.tolerance / 1e4)?;
        let bound = ranks::error_bound(self.tolerance);
        let our_error = |answer: &Answer| {
            answer.within(bound, &limit).context("deltafix disagrees with the reference")
        };
        let goal = our_error(&ours()?.answer)?.max(PEER_PRECISION);
        let sweeps = fewest(|sweeps| Ok(peer(sweeps)?.answer.distance(&limit)? <= goal))?;

        let mut worst = [0_f64; 2];
        let check = |ours: &Answer, peer: &Answer| {
            // The peer's threads race, so its error varies a little around the goal.
            let peer_error = peer.within(2.0 * goal, &limit);
            worst[0] = worst[0].max(our_error(ours)?);
            worst[1] = worst[1].max(peer_error.context("the peer disagrees with the reference")?);
            Ok(())
        };
        let pairs = alternate(self.runs, ours, || peer(sweeps), check)?;
        let [ours, peer] = worst;
        let remark = format!("error {ours:.1e}; peer's {peer:.1e} after {sweeps} sweeps");
        Ok(Outcome { pairs, remark })
    }
}

/// The least number of sweeps that is enough, by bisection.
fn fewest(is_enough: impl Fn(usize) -> Result<bool>) -> Result<usize> {
    let (mut too_few, mut enough) = (0, MOST_SWEEPS);
    while too_few + 1 < enough {
        let middle = usize::midpoint(too_few, enough);
        if is_enough(middle)? {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    ensure!(enough < MOST_SWEEPS, "the peer cannot get as near as deltafix; raise --tolerance");
    Ok(enough)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peer_gets_no_sweep_more_than_it_needs() {
        for needed in [1, 2, 13, 127] {
            assert_eq!(fewest(|sweeps| Ok(sweeps >= needed)).unwrap(), needed);
        }
        assert!(fewest(|_| Ok(false)).is_err());
    }
}
