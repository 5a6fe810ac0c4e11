//! Recursions on the `ascent` crate, from edge list to answer.

mod programs;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::RwLock;
use std::time::Instant;

use anyhow::{Context, Result};
use ascent::Dual;
use clap::{Parser, ValueEnum};
use rayon::prelude::*;

use crate::programs::*;

#[derive(Parser)]
struct Arguments {
    program: Program,
    /// Rows of two ids, and a weight for sssp, split by spaces
    input: PathBuf,
    /// Where to write seconds and the count, in the form of `deltafix run --stats`
    stats: PathBuf,
    /// Use `ascent_par!`, on as many threads as RAYON_NUM_THREADS says
    #[arg(long)]
    parallel: bool,
    /// Where shortest paths start
    #[arg(long, default_value_t = 0)]
    source: u32,
    /// Also write the rows
    #[arg(long)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "snake_case")]
enum Program {
    Sssp,
    Cc,
    Closure,
    SameGeneration,
}

/// A row of an answer, as each kind of relation stores it.
trait Row {
    fn pair(&self) -> (u32, u32);
}

impl Row for (u32, u32) {
    fn pair(&self) -> (u32, u32) {
        *self
    }
}

impl Row for (u32, Dual<u32>) {
    fn pair(&self) -> (u32, u32) {
        (self.0, self.1.0)
    }
}

impl<R: Row> Row for RwLock<R> {
    fn pair(&self) -> (u32, u32) {
        self.read().expect("no rule panics").pair()
    }
}

fn main() -> Result<()> {
    let Arguments { program, input, stats, parallel, source, output } = Arguments::parse();
    let text =
        fs::read_to_string(&input).with_context(|| format!("cannot read {}", input.display()))?;

    // The programs have the same fields and methods, but no trait in common.
    macro_rules! evaluate {
        ($program:ty, $width:literal $(, $start:ident)?) => {{
            // Leaked, so that the time to free its indexes does not count against the peer.
            let program = Box::leak(Box::<$program>::default());
            program.edge = read::<$width>(&text)?.into_iter().map(Into::into).collect();
            $(program.$start = [($start,)].into_iter().collect();)?
            let started = Instant::now();
            program.run();
            let seconds = started.elapsed().as_secs_f64();
            if let Some(path) = output {
                write(&path, program.answer.iter().map(Row::pair))?;
            }
            (seconds, program.answer.len())
        }};
    }
    let (seconds, rows) = match (program, parallel) {
        (Program::Sssp, false) => evaluate!(Sssp, 3, source),
        (Program::Sssp, true) => evaluate!(ParallelSssp, 3, source),
        (Program::Cc, false) => evaluate!(Cc, 2),
        (Program::Cc, true) => evaluate!(ParallelCc, 2),
        (Program::Closure, false) => evaluate!(Closure, 2),
        (Program::Closure, true) => evaluate!(ParallelClosure, 2),
        (Program::SameGeneration, false) => evaluate!(SameGeneration, 2),
        (Program::SameGeneration, true) => evaluate!(ParallelSameGeneration, 2),
    };
    let json = serde_json::json!({ "seconds": { "recurse": seconds }, "rows": { "answer": rows } });
    Ok(fs::write(stats, json.to_string())?)
}

fn read<const WIDTH: usize>(text: &str) -> Result<Vec<[u32; WIDTH]>> {
    let edge = |line: &str| {
        let (mut row, mut fields) = ([0; WIDTH], line.split_ascii_whitespace());
        for cell in &mut row {
            *cell = fields.next()?.parse().ok()?;
        }
        Some(row)
    };
    text.par_lines().map(|line| edge(line).with_context(|| format!("bad row `{line}`"))).collect()
}

fn write(path: &Path, mut rows: impl Iterator<Item = (u32, u32)>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    rows.try_for_each(|(from, to)| writeln!(file, "{from}\t{to}"))?;
    Ok(file.flush()?)
}
