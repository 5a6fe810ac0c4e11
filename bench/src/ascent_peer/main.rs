//! Closure and same generation on the `ascent` crate, from edge list to count.

mod programs;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use crate::programs::{Closure, ParallelClosure, ParallelSameGeneration, SameGeneration};

#[derive(Parser)]
struct Arguments {
    program: Program,
    /// Rows of two ids, split by a space
    input: PathBuf,
    /// Where to write seconds and the count, in the form of `deltafix run --stats`
    stats: PathBuf,
    /// Use `ascent_par!`, on as many threads as RAYON_NUM_THREADS says
    #[arg(long)]
    parallel: bool,
    /// Also write the rows
    #[arg(long)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "snake_case")]
enum Program {
    Closure,
    SameGeneration,
}

fn main() -> Result<()> {
    let Arguments { program, input, stats, parallel, output } = Arguments::parse();
    let edges = read(&input).with_context(|| format!("cannot read {}", input.display()))?;

    // The four programs have the same fields and methods, but no trait in common.
    macro_rules! evaluate {
        ($program:ty) => {{
            // Leaked, so that the time to free its indexes does not count against the peer.
            let program = Box::leak(Box::<$program>::default());
            program.edge = edges.into_iter().collect();
            let started = Instant::now();
            program.run();
            let seconds = started.elapsed().as_secs_f64();
            if let Some(path) = output {
                write(&path, program.answer.iter())?;
            }
            (seconds, program.answer.len())
        }};
    }
    let (seconds, rows) = match (program, parallel) {
        (Program::Closure, false) => evaluate!(Closure),
        (Program::Closure, true) => evaluate!(ParallelClosure),
        (Program::SameGeneration, false) => evaluate!(SameGeneration),
        (Program::SameGeneration, true) => evaluate!(ParallelSameGeneration),
    };
    let json = serde_json::json!({ "seconds": { "recurse": seconds }, "rows": { "answer": rows } });
    Ok(fs::write(stats, json.to_string())?)
}

fn read(path: &Path) -> Result<Vec<(u32, u32)>> {
    let edge = |line: &str| {
        let (from, to) = line.split_once(' ')?;
        Some((from.parse().ok()?, to.parse().ok()?))
    };
    let text = fs::read_to_string(path)?;
    text.lines().map(|line| edge(line).with_context(|| format!("bad row `{line}`"))).collect()
}

fn write<'a>(path: &Path, mut rows: impl Iterator<Item = &'a (u32, u32)>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    rows.try_for_each(|(from, to)| writeln!(file, "{from}\t{to}"))?;
    Ok(file.flush()?)
}
