//! Times deltafix against the `graph` crate, each doing the whole job from file to written answer.

mod answer;
mod contest;
mod dataset;
mod generate;
mod ranks;
mod runner;
mod table;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Parser, value_parser};

use crate::contest::{Contest, Program};
use crate::dataset::{Dataset, Shape};
use crate::runner::Runner;

/// Times deltafix against the `graph` crate, and fails if their answers differ
#[derive(Parser)]
#[command(name = "bench")]
struct Arguments {
    /// Programs to run
    #[arg(long, value_delimiter = ',', default_value = "sssp,cc,pagerank")]
    programs: Vec<Program>,
    /// Graphs to run them on
    #[arg(long, value_delimiter = ',', default_value = "rmat,grid")]
    graphs: Vec<Shape>,
    /// Timed runs of each side
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// Threads and cores for each side; fewer than all needs Linux [default: all]
    #[arg(long)]
    threads: Option<usize>,
    /// Size: 20 is R-MAT on 2^20 ids and a 1400 x 1400 grid, and each step down halves both
    #[arg(long, default_value_t = 20, value_parser = value_parser!(u32).range(8..=26))]
    scale: u32,
    /// Seed of the generators
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// PageRank's tolerance: the summed change in a round of ranks that total 1
    #[arg(long, default_value_t = 1e-6)]
    tolerance: f64,
    /// The binary to measure
    #[arg(long, default_value = "target/release/deltafix")]
    deltafix: PathBuf,
    /// Where generated graphs are kept
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/data"))]
    data: PathBuf,
}

fn main() -> Result<()> {
    let Arguments { programs, graphs, runs, threads, scale, seed, tolerance, deltafix, data } =
        Arguments::parse();
    ensure!((1e-8..1.0).contains(&tolerance), "--tolerance must be at least 1e-8 and below 1");
    let threads = threads.unwrap_or(std::thread::available_parallelism()?.get());
    let runner = Runner::new(deltafix, threads)?;

    let mut rows = Vec::new();
    for shape in graphs {
        let dataset = Dataset::open(&data, shape, scale, seed)?;
        let contest = Contest { runner: &runner, dataset: &dataset, runs, tolerance };
        for &program in &programs {
            let job = format!("{} on {}", program.name(), dataset.name);
            eprintln!("{job}: {} edges", dataset.edges.len());
            rows.push(table::row(program, &dataset, &contest.hold(program).context(job)?));
        }
    }
    println!("Threads: {threads}. Paired runs: {runs}. PageRank's tolerance: {tolerance:e}.\n");
    println!("{}\n{}", table::HEADER, rows.join("\n"));
    Ok(())
}
