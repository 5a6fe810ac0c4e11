//! Shortest paths, components and PageRank against the `graph` crate.

mod chart;
mod contest;
mod program;
mod ranks;
mod table;

use anyhow::{Context, Result};

use self::contest::Contest;
pub use self::program::Program;
pub use self::ranks::DAMPING;
use super::Settings;
use crate::dataset::Dataset;
use crate::runner::Runner;

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { runs, scale, seed, tolerance, .. } = settings;
    let (mut rows, mut bars) = (Vec::new(), Vec::new());
    for &shape in &settings.graphs {
        let dataset = Dataset::open(&settings.data, shape, scale, seed)?;
        let contest = Contest { runner, dataset: &dataset, runs, tolerance };
        for &program in &settings.programs {
            let job = format!("{} on {}", program.name(), dataset.name);
            eprintln!("{job}: {} edges", dataset.edges.len());
            let outcome = contest.hold(program).context(job.clone())?;
            rows.push(table::row(program, &dataset, &outcome));
            bars.push((job, outcome.pairs));
        }
    }
    if let Some(path) = &settings.chart {
        std::fs::write(path, chart::svg(&bars))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let title = format!("## Against the `graph` crate\n\nPageRank's tolerance: {tolerance:e}.");
    Ok(format!("{title}\n\n{}\n{}", table::HEADER, rows.join("\n")))
}
