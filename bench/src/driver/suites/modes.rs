//! Naive rounds against `mra` in each mode, for the six programs that PowerLog reports on.

use anyhow::{Context, Result, ensure};

use super::Settings;
use super::graphs::Program;
use crate::cache;
use crate::dataset::{Dataset, Shape};
use crate::job::Job;
use crate::pairs::{against, median, rotate};
use crate::runner::Runner;

const HEADER: &str = "\
| Program | `naive` (s) | `sync` (s) | Times faster | `async` (s) | Times faster | `adaptive` (s) \
| Times faster |
|---|--:|--:|--:|--:|--:|--:|--:|";

const MODES: [&str; 4] = ["naive", "sync", "async", "adaptive"];

/// The modes stop at different states, which may differ by this share of their size.
const AGREEMENT: f64 = 1e-4;

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, tolerance, .. } = settings;
    let rmat = Dataset::open(data, Shape::Rmat, scale.saturating_sub(3).max(8), seed)?;
    let input = |name: &str, rows: &dyn Fn(usize) -> String, count: usize| {
        let path = rmat.plain.with_extension(format!("{name}.txt"));
        cache::fill(&path, || (0..count).map(rows))?;
        anyhow::Ok(["-i".to_owned(), format!("{name}={}", path.display())])
    };
    let vertex = |index: usize| rmat.edges[index].from;
    let seeds = input("seed", &|n| format!("{} {}", vertex(n), n % 2), 100)?;
    let priors =
        input("prior", &|n| format!("{} {} {}", vertex(n / 2), n % 2, [0.1, -0.1][n % 2]), 200)?;
    let coupling =
        input("coupling", &|n| format!("{} {} {}", n / 2, n % 2, [0.1, -0.1, -0.1, 0.1][n]), 4)?;

    let job = |name, file, output| {
        (name, Job::new(name, ("edge", file), output).with("tolerance", tolerance))
    };
    let [adsorption, katz, beliefs] = [
        job("adsorption", &rmat.weighted, "score"),
        job("katz", &rmat.plain, "centrality"),
        job("belief_propagation", &rmat.plain, "belief"),
    ];
    let graphs = [Program::Cc, Program::Sssp, Program::Pagerank];
    let jobs =
        graphs.map(|program| (program.name(), program.job(&rmat, tolerance))).into_iter().chain([
            (adsorption.0, adsorption.1.options(seeds)),
            katz,
            (beliefs.0, beliefs.1.options(priors).options(coupling).with("strength", 0.02)),
        ]);

    let mut lines = vec![format!("## Naive rounds against `mra`, on {}\n\n{HEADER}", rmat.name)];
    for (name, job) in jobs {
        eprintln!("{name} in each mode");
        lines.push(format!("| {name} | {} |", cells(runner, &job, runs).context(name)?));
    }
    Ok(lines.join("\n"))
}

/// The time is that of all the evaluation, since `mra` lays out its links before it recurses.
fn cells(runner: &Runner, job: &Job, runs: u32) -> Result<String> {
    let right = runner.ours(job)?.answer;
    let costs = rotate(runs, MODES.len(), |index| {
        let mut run = runner.ours(&job.clone().options(["--mode", MODES[index]]))?;
        let bound = if right.is_whole() { 0.0 } else { AGREEMENT * right.magnitude() };
        run.answer.within(bound, &right).context(MODES[index])?;
        let strategy = &run.stats["recursions"][0]["strategy"];
        ensure!(strategy == if index == 0 { "naive" } else { "mra" }, "it ran as {strategy}");
        run.cost.kernel_seconds += crate::runner::number(&run.stats, "/seconds/prepare")?;
        Ok(run.cost)
    })?;
    let mut cells = vec![format!("{:.3}", median(costs[0].iter().map(|cost| cost.kernel_seconds)))];
    cells.extend(costs[1..].iter().map(|own| {
        let (seconds, ratio) = against(own, &costs[0], |cost| cost.kernel_seconds);
        format!("{seconds:.3} | {:.1}", 1.0 / ratio)
    }));
    Ok(cells.join(" | "))
}
