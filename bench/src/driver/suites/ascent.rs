//! Closure and same generation against the `ascent` crate, from file to count.

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::links::Links;
use crate::pairs::{MIB, Pair, alternate, greatest, median};
use crate::runner::{Job, Runner};

const HEADER: &str = "\
## Against the `ascent` crate

| Program | Graph | Rows | Job (s) | Peer's job (s) | Times faster | Peak (MiB) \
| Peer's peak (MiB) | Peer's trials (s) |
|---|---|--:|--:|--:|--:|--:|--:|---|";

/// The greatest scale at which the rows themselves are written and compared.
const ROW_CHECK_SCALE: u32 = 14;

struct Contest {
    program: &'static str,
    output: &'static str,
    timed: Links,
    small: Links,
}

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, .. } = settings;
    let small = scale.min(ROW_CHECK_SCALE);
    let contests = [
        Contest {
            program: "closure",
            output: "path",
            timed: Links::random(data, scale, seed)?,
            small: Links::random(data, small, seed)?,
        },
        Contest {
            program: "same_generation",
            output: "peer",
            timed: Links::grid(data, scale)?,
            small: Links::grid(data, small)?,
        },
    ];
    let mut lines = vec![HEADER.to_owned()];
    for contest in contests {
        let label = |links: &Links| format!("{} on {}", contest.program, links.name);
        eprintln!("{}", label(&contest.timed));
        contest.compare_rows(runner).context(label(&contest.small))?;
        lines.push(contest.hold(runner, runs).context(label(&contest.timed))?);
    }
    Ok(lines.join("\n"))
}

impl Contest {
    fn job(&self, links: &Links) -> Job {
        Job::new(self.program, ("edge", &links.file), self.output)
    }

    fn compare_rows(&self, runner: &Runner) -> Result<()> {
        let ours = runner.ours(&self.job(&self.small))?.answer;
        for parallel in [false, true] {
            let peer = runner.ascent_peer(self.program, &self.small.file, parallel)?.answer;
            ours.within(0.0, &peer).context("deltafix disagrees with the peer")?;
        }
        Ok(())
    }

    /// The peer runs in whichever of its two forms wins a trial.
    fn hold(&self, runner: &Runner, runs: u32) -> Result<String> {
        let peer = |parallel| runner.ascent_count(self.program, &self.timed.file, parallel);
        let (serial, parallel) = (peer(false)?, peer(true)?);
        let (serial_seconds, parallel_seconds) = (serial.cost.seconds, parallel.cost.seconds);

        let job = self.job(&self.timed);
        let pairs = alternate(
            runs,
            || runner.our_count(&job),
            || peer(parallel_seconds < serial_seconds),
            |ours, peer| {
                ensure!(ours == peer, "deltafix counts {ours} rows, and the peer {peer}");
                Ok(())
            },
        )?;
        let typical = |measure: fn(&Pair) -> f64| median(pairs.iter().map(measure));
        Ok(format!(
            "| {} | {} | {} | {:.3} | {:.3} | {:.2} | {:.1} | {:.1} \
             | `ascent!` {serial_seconds:.3}, `ascent_par!` {parallel_seconds:.3} |",
            self.program,
            self.timed.name,
            serial.answer,
            typical(|pair| pair.ours.seconds),
            typical(|pair| pair.peer.seconds),
            typical(|pair| pair.peer.seconds / pair.ours.seconds),
            greatest(pairs.iter().map(|pair| pair.ours.peak_bytes)) / MIB,
            greatest(pairs.iter().map(|pair| pair.peer.peak_bytes)) / MIB,
        ))
    }
}
