//! The modes against each other, on each network.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::ValueEnum;

use super::measure::Measure;
use super::testbed::{Network, Testbed};
use super::workload::Workload;
use super::{Options, verdict};
use crate::pairs::median;
use crate::runner::LimitReached;

const HEADER: &str = "\
| Program | Graph | Network | `naive` | `sync` | `async` | `adaptive` | Ratio |
|---|---|---|--:|--:|--:|--:|--:|";

type Clock = fn(&Measure) -> f64;

const CLOCKS: [(&str, Clock); 2] = [("Job", |run| run.job), ("Recursion", |run| run.recurse)];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Mode {
    Naive,
    Sync,
    Async,
    Adaptive,
}

impl Mode {
    fn name(self) -> &'static str {
        match self {
            Self::Naive => "naive",
            Self::Sync => "sync",
            Self::Async => "async",
            Self::Adaptive => "adaptive",
        }
    }
}

pub struct Row {
    cells: String,
    /// The jobs that finished, by mode.
    runs: [Vec<Measure>; 4],
    naive_timed_out: bool,
}

/// Each repetition starts one mode later than the last. `naive` runs once, after them all.
pub fn row(workload: &Workload, network: Network, data_root: &Path) -> Result<Row> {
    let options = &workload.settings.cluster;
    // New workers for each job, so that none inherits warm memory, or a job that was cut short.
    let once = |mode: Mode, limit: &[&str]| {
        let testbed = Testbed::start(workload.runner.binary(), options, network, data_root)?;
        let run = workload.on_testbed(&testbed, &[&["--mode", mode.name()], limit].concat());
        testbed.stop()?;
        let run = run?;
        ensure!(run.mode == mode.name(), "asked for {}, deltafix ran {}", mode.name(), run.mode);
        Ok(run)
    };

    let cells = format!("{} | {}", workload.cells(), network.name());
    let mut row = Row { cells, runs: Default::default(), naive_timed_out: false };
    let repeated = Vec::from_iter(options.modes.iter().filter(|&&mode| mode != Mode::Naive));
    for repetition in 0..workload.settings.runs as usize {
        for &&mode in repeated.iter().cycle().skip(repetition).take(repeated.len()) {
            row.runs[mode as usize].push(once(mode, &[])?);
        }
    }
    if options.modes.contains(&Mode::Naive) {
        let deadline = Instant::now() + Duration::from_secs(options.timeout.into());
        match once(Mode::Naive, &["--timeout", &options.timeout.to_string()]) {
            Ok(run) => row.runs[Mode::Naive as usize].push(run),
            // Other limits have the same exit status.
            Err(error) if error.is::<LimitReached>() && Instant::now() >= deadline => {
                eprintln!("  {error}: out of time");
                row.naive_timed_out = true;
            }
            Err(error) => return Err(error),
        }
    }
    Ok(row)
}

impl Row {
    fn seconds(&self, mode: Mode, clock: Clock) -> Option<f64> {
        let runs = &self.runs[mode as usize];
        (!runs.is_empty()).then(|| median(runs.iter().map(clock)))
    }

    fn ratio(&self, clock: Clock) -> Option<f64> {
        let [adaptive, sync, asynchronous] =
            [Mode::Adaptive, Mode::Sync, Mode::Async].map(|mode| self.seconds(mode, clock));
        Some(verdict::over_the_better(adaptive?, sync?, asynchronous?))
    }

    fn line(&self, clock: Clock, timeout: u32) -> String {
        let cell = |&mode: &Mode| match self.seconds(mode, clock) {
            Some(seconds) => format!("{seconds:.3}"),
            None if mode == Mode::Naive && self.naive_timed_out => format!("> {timeout}"),
            None => String::new(),
        };
        let times = Vec::from_iter(Mode::value_variants().iter().map(cell)).join(" | ");
        let ratio = self.ratio(clock).map(|ratio| format!("{ratio:.2}")).unwrap_or_default();
        format!("| {} | {times} | {ratio} |", self.cells)
    }
}

pub fn tables(rows: &[Row], options: &Options) -> String {
    let &Options { workers, worker_threads, timeout, .. } = options;
    let mut parts = vec![format!(
        "## Modes\n\nWorkers: {workers}. Threads of each: {worker_threads}. The ratio is \
         `adaptive` over the better of `sync` and `async`. `naive` runs once, and its whole job \
         has {timeout} s."
    )];
    let mut verdicts = Vec::new();
    for (name, clock) in CLOCKS {
        let lines = Vec::from_iter(rows.iter().map(|row| row.line(clock, timeout)));
        parts.push(format!("### {name} (s)\n\n{HEADER}\n{}", lines.join("\n")));
        let ratios = Vec::from_iter(rows.iter().filter_map(|row| row.ratio(clock)));
        verdicts.extend(verdict::keeps_up(&ratios).map(|verdict| format!("- {name}: {verdict}.")));
    }
    if !verdicts.is_empty() {
        parts.push("`adaptive` is never more than 10% behind, and beats both somewhere:".into());
        parts.push(verdicts.join("\n"));
    }
    parts.join("\n\n")
}
