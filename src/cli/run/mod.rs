//! `deltafix run`

mod limits;
mod memory;
mod options;
mod outputs;
mod progress;
mod stats;

use std::time::Instant;

use deltafix::Job;

use super::failure::Failure;
use super::{files, inputs};
use limits::Watchdog;
pub use options::Options;
use outputs::Outputs;

pub fn run(options: &Options) -> Result<(), Failure> {
    let started = Instant::now();
    let watchdog = Watchdog::start(options.limits, started);
    let source = options.choice.source()?;
    let failed = |error| Failure::of_job(&source, error);
    let mut job = Job::new(source.clone(), &options.choice.parameters).map_err(failed)?;
    job.settings.mode = options.mode;
    job.settings.max_iterations = options.max_iterations;
    progress::print_notes(&source, &job);

    outputs::choose(options, &mut job).map_err(failed)?;
    inputs::connect(&options.inputs, &options.choice.program, &source, &mut job)?;
    let outputs = Outputs::plan(options, &job)?;
    job.settings.counts_only = outputs.are_only_counted();
    let finished = progress::shown(&source, &job, started, || job.run()).map_err(failed)?;

    let computed = Instant::now();
    let tables = outputs.select(&finished.answer.tables);
    outputs.draft_files(&tables)?;
    // What goes down a stream cannot be taken back, so no limit may cut it short.
    watchdog.stop()?;
    outputs.write_streams(&tables)?;
    if let Some(destination) = &outputs.stats {
        let stats = stats::json(&finished, computed.elapsed(), started.elapsed());
        destination.write(|out| writeln!(out, "{stats:#}"))?;
    }
    // The process is about to end, which frees the rows faster than dropping them does.
    std::mem::forget((tables, finished));
    files::commit()
}
