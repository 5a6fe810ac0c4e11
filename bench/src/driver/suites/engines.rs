//! Recursions against the faster of DuckDB and the `ascent` crate.

use anyhow::{Context, Result, ensure};

use super::Settings;
use super::graphs::Program;
use crate::answer::equal;
use crate::dataset::{Dataset, Shape};
use crate::job::{Engine, Job, Query};
use crate::links::Links;
use crate::pairs::{Pair, alternate, median};
use crate::runner::{Run, Runner};

const HEADER: &str = "\
## Against DuckDB and the `ascent` crate

| Program | Graph | Job (s) | Fastest peer | Its job (s) | Times faster | Trials (s) |
|---|---|--:|---|--:|--:|---|";

/// The greatest scale at which the rows of a closure are written and compared.
const ROW_CHECK_SCALE: u32 = 14;

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, tolerance, .. } = settings;
    let mut lines = vec![HEADER.to_owned()];

    let rmat = Dataset::open(data, Shape::Rmat, scale, seed)?;
    for (program, input) in [(Program::Sssp, &rmat.weighted), (Program::Cc, &rmat.plain)] {
        let query = Query { program: program.name(), input, source: rmat.hub() };
        let job = program.job(&rmat, tolerance);
        let peer = |engine| runner.engine_peer(engine, &query);
        lines.push(hold([query.program, &rmat.name], runs, || runner.ours(&job), peer, equal)?);
    }

    let scales = [scale.min(ROW_CHECK_SCALE), scale];
    for (program, output, [small, timed]) in [
        ("closure", "path", scales.map(|scale| Links::random(data, scale, seed))),
        ("same_generation", "peer", scales.map(|scale| Links::grid(data, scale))),
    ] {
        let (small, timed) = (small?, timed?);
        let job = |links: &Links| Job::new(program, ("edge", &links.file), output);
        let [small_query, query] =
            [&small, &timed].map(|links| Query { program, input: &links.file, source: 0 });
        let rows = runner.ours(&job(&small))?.answer;
        for engine in Engine::ALL {
            equal(&rows, &runner.engine_peer(engine, &small_query)?.answer).context(program)?;
        }
        let same_count = |ours: &u64, peer: &u64| {
            ensure!(ours == peer, "deltafix counts {ours} rows, and the peer {peer}");
            Ok(())
        };
        let (ours, peer) =
            (|| runner.our_count(&job(&timed)), |engine| runner.engine_count(engine, &query));
        lines.push(hold([program, &timed.name], runs, ours, peer, same_count)?);
    }
    Ok(lines.join("\n"))
}

/// The peer that wins a trial is timed.
fn hold<A>(
    [program, graph]: [&str; 2],
    runs: u32,
    ours: impl Fn() -> Result<Run<A>>,
    peer: impl Fn(Engine) -> Result<Run<A>>,
    check: impl Fn(&A, &A) -> Result<()>,
) -> Result<String> {
    eprintln!("{program} on {graph}");
    let (answer, mut trials) = (ours()?.answer, Vec::new());
    for engine in Engine::ALL {
        let run = peer(engine)?;
        check(&answer, &run.answer).with_context(|| format!("{program}, {}", engine.name()))?;
        trials.push((engine, run.cost.seconds));
    }
    trials.sort_by(|a, b| a.1.total_cmp(&b.1));
    let pairs = alternate(runs, ours, || peer(trials[0].0), check)?;
    let typical = |measure: fn(&Pair) -> f64| median(pairs.iter().map(measure));
    let shown = trials.iter().map(|(engine, seconds)| format!("{} {seconds:.2}", engine.name()));
    Ok(format!(
        "| {program} | {graph} | {:.3} | {} | {:.2} | {:.1} | {} |",
        typical(|pair| pair.ours.seconds),
        trials[0].0.name(),
        typical(|pair| pair.peer.seconds),
        typical(|pair| pair.peer.seconds / pair.ours.seconds),
        shown.collect::<Vec<_>>().join(", "),
    ))
}
