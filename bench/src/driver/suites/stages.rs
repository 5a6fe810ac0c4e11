//! Whether memory grows with the number of stages, when only the last one is read.

use anyhow::{Context, Result};

use super::Settings;
use super::regression::{Regression, difference};
use crate::matrix::Matrix;
use crate::pairs::{MIB, greatest, in_turn, median};
use crate::runner::{Cost, Runner};

const HEADER: &str = "\
## Memory of 1,000 stages against 10

| Rows × non-zeros in each | Peak of 10 (MiB) | Peak of 1,000 (MiB) | Ratio | Job of 10 (s) \
| Job of 1,000 (s) |
|---|--:|--:|--:|--:|--:|";

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    // A stage holds values for every row, so with short rows it is nearly as large as the input.
    let matrix = &Matrix::open(&settings.data, 50_000, 4, settings.scale, settings.seed)?;
    let label = format!("stages of linear_regression on {}", matrix.name);
    eprintln!("{label}");

    let (few, many) = measure(&Regression { runner, matrix }, settings.runs).context(label)?;
    let peak = |costs: &[Cost]| greatest(costs.iter().map(|cost| cost.peak_bytes)) / MIB;
    let seconds = |costs: &[Cost]| median(costs.iter().map(|cost| cost.seconds));
    Ok(format!(
        "{HEADER}\n| {} | {:.1} | {:.1} | {:.2} | {:.3} | {:.3} |",
        matrix.name,
        peak(&few),
        peak(&many),
        peak(&many) / peak(&few),
        seconds(&few),
        seconds(&many),
    ))
}

fn measure(regression: &Regression, runs: u32) -> Result<(Vec<Cost>, Vec<Cost>)> {
    let checked_job = |steps| -> Result<_> {
        let expected = regression.peer(steps)?.answer;
        Ok(move || {
            let run = regression.ours(steps)?;
            difference(&run.answer, &expected)?;
            Ok(run.cost)
        })
    };
    let (few, many) = (checked_job(10)?, checked_job(1000)?);
    (0..runs).map(|index| in_turn(index, &few, &many)).collect()
}
