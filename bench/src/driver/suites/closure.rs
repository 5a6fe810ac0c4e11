//! Time and memory of a closure with very many rows: that of a directed grid, counted.

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::job::Job;
use crate::links::Links;
use crate::pairs::{MIB, greatest, median};
use crate::runner::Runner;

const HEADER: &str = "\
## Closure of a grid

| Graph | Rows | Job (s) | Peak (MiB) | Peak bytes per row |
|---|--:|--:|--:|--:|";

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let grid = Links::grid(&settings.data, settings.scale)?;
    let rows = paths_in_grid(grid.vertices.isqrt().into());
    let label = format!("closure on {}", grid.name);
    eprintln!("{label}");

    let job = Job::new("closure", ("edge", &grid.file), "path");
    let once = |_| {
        let run = runner.our_count(&job)?;
        ensure!(run.answer == rows, "deltafix counts {} rows, and there are {rows}", run.answer);
        Ok(run.cost)
    };
    let costs: Vec<_> = (0..settings.runs).map(once).collect::<Result<_>>().context(label)?;
    let peak = greatest(costs.iter().map(|cost| cost.peak_bytes));
    Ok(format!(
        "{HEADER}\n| {} | {rows} | {:.3} | {:.1} | {:.2} |",
        grid.name,
        median(costs.iter().map(|cost| cost.seconds)),
        peak / MIB,
        peak / rows as f64,
    ))
}

/// A vertex reaches every other one that is neither above it nor to its left.
fn paths_in_grid(side: u64) -> u64 {
    (side * (side + 1) / 2).pow(2) - side * side
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_gives_the_known_sizes() {
        assert_eq!([2, 151].map(paths_in_grid), [5, 131_675_775]);
    }
}
