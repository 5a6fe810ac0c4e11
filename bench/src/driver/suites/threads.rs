//! The whole job on all threads against one.

use anyhow::Result;

use super::Settings;
use crate::dataset::Dataset;
use crate::pairs::{against, median, rotate};
use crate::runner::Runner;

const HEADER: &str = "\
## All threads against one

| Program | Graph | One (s) | All (s) | Times faster |
|---|---|--:|--:|--:|";

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, tolerance, .. } = settings;
    let mut lines = vec![HEADER.to_owned()];
    for &shape in &settings.graphs {
        let dataset = Dataset::open(data, shape, scale, seed)?;
        for &program in &settings.programs {
            let (name, graph) = (program.name(), &dataset.name);
            eprintln!("{name} on {graph}");
            let jobs =
                [1, runner.cores()].map(|count| program.job(&dataset, tolerance).threads(count));
            let (right, bound) =
                (program.reference(&dataset, tolerance)?, program.error_bound(tolerance));
            let costs = rotate(runs, 2, |index| runner.checked(&jobs[index], &right, bound))?;
            let (one, gain) = against(&costs[0], &costs[1], |cost| cost.seconds);
            let all = median(costs[1].iter().map(|cost| cost.seconds));
            lines.push(format!("| {name} | {graph} | {one:.3} | {all:.3} | {gain:.2} |"));
        }
    }
    Ok(lines.join("\n"))
}
