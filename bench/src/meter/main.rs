//! `meter CORES COMMAND…` runs a command on that many cores, then prints its seconds and the
//! peak of its resident memory as JSON. The command's own standard output is dropped,
//! and its exit status is passed on.
//!
//! This is a process of its own because Linux starts a child's peak at its parent's, and the
//! driver holds whole graphs.

use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use wait4::Wait4;

fn main() -> Result<ExitCode> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [cores, program, arguments @ ..] = arguments.as_slice() else {
        bail!("usage: meter CORES COMMAND…");
    };
    let cores: usize = cores.to_string_lossy().parse().context("CORES is not a number")?;
    let available = std::thread::available_parallelism()?.get();
    ensure!((1..=available).contains(&cores), "cannot use {cores} cores out of {available}");
    if cores < available {
        confine(cores)?;
    }

    let started = Instant::now();
    let child = Command::new(program).args(arguments).stdout(Stdio::null()).spawn();
    let used = child.with_context(|| format!("cannot start {}", program.display()))?.wait4()?;
    let seconds = started.elapsed().as_secs_f64();
    if !used.status.success() {
        eprintln!("{} ended with {}", program.display(), used.status);
        return Ok(ExitCode::from(used.status.code().map_or(1, |code| code as u8)));
    }
    println!("{}", serde_json::json!({ "seconds": seconds, "peak_bytes": used.rusage.maxrss }));
    Ok(ExitCode::SUCCESS)
}

/// Keeps this process and its children on `cores` cores. Nothing less holds the `graph` crate to
/// a number of threads: its parser and its PageRank count the cores for themselves.
#[cfg(target_os = "linux")]
fn confine(cores: usize) -> Result<()> {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let mut set = sched_getaffinity(None)?;
    let allowed: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&cpu| set.is_set(cpu)).collect();
    allowed.into_iter().skip(cores).for_each(|cpu| set.unset(cpu));
    Ok(sched_setaffinity(None, &set)?)
}

#[cfg(not(target_os = "linux"))]
fn confine(_cores: usize) -> Result<()> {
    bail!("only Linux can keep a process to some of the cores; leave out --threads")
}
