//! The time of one step of gradient descent against SciPy's sparse products.

use anyhow::{Context, Result};

use super::Settings;
use super::regression::{Regression, difference};
use crate::matrix::Matrix;
use crate::pairs::{MIB, greatest, in_turn, median};
use crate::runner::Runner;

const HEADER: &str = "\
## A gradient step against SciPy

| Rows × non-zeros in each | Non-zeros | Step (ms) | Peer's step (ms) | Ratio | Short job (s) \
| Peak (MiB) | Weights differ by |
|---|--:|--:|--:|--:|--:|--:|--:|";

/// Rows at full scale, and non-zeros in each.
const SHAPES: [(u64, usize); 2] = [(200_000, 50), (1_000_000, 10)];

/// The steps of the short job, whose time stands for all that is done only once.
const FEW_STEPS: u32 = 2;

struct Sample {
    step_seconds: f64,
    peer_step_seconds: f64,
    short_seconds: f64,
    peak_bytes: f64,
    difference: f64,
}

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, steps, .. } = settings;
    let mut lines = vec![HEADER.to_owned()];
    for matrix in SHAPES.map(|(rows, per_row)| Matrix::open(data, rows, per_row, scale, seed)) {
        let matrix = &matrix?;
        let label = format!("linear_regression on {}", matrix.name);
        eprintln!("{label}");
        let samples = measure(&Regression { runner, matrix }, runs, steps).context(label)?;
        lines.push(row(matrix, &samples));
    }
    Ok(lines.join("\n"))
}

fn measure(regression: &Regression, runs: u32, steps: u32) -> Result<Vec<Sample>> {
    let many_steps = FEW_STEPS + steps;
    let early_weights = regression.peer(FEW_STEPS)?.answer;
    let sample = |index| {
        let ours = || in_turn(index, || regression.ours(FEW_STEPS), || regression.ours(many_steps));
        let ((short, long), peer) = in_turn(index, ours, || regression.peer(many_steps))?;
        let early_difference = difference(&short.answer, &early_weights)?;
        Ok(Sample {
            step_seconds: (long.cost.kernel_seconds - short.cost.kernel_seconds) / f64::from(steps),
            peer_step_seconds: peer.cost.kernel_seconds / f64::from(many_steps),
            short_seconds: short.cost.seconds,
            peak_bytes: long.cost.peak_bytes,
            difference: difference(&long.answer, &peer.answer)?.max(early_difference),
        })
    };
    (0..runs).map(sample).collect()
}

fn row(matrix: &Matrix, samples: &[Sample]) -> String {
    let typical = |measure: fn(&Sample) -> f64| median(samples.iter().map(measure));
    // A long job that was no slower than a short one measured the machine, not the steps.
    let ratio = if samples.iter().all(|sample| sample.step_seconds > 0.0) {
        format!("{:.2}", typical(|sample| sample.step_seconds / sample.peer_step_seconds))
    } else {
        "too noisy; raise `--steps`".to_owned()
    };
    format!(
        "| {} | {} | {:.2} | {:.2} | {ratio} | {:.3} | {:.1} | {:.1e} |",
        matrix.name,
        matrix.non_zeros,
        typical(|sample| sample.step_seconds) * 1e3,
        typical(|sample| sample.peer_step_seconds) * 1e3,
        typical(|sample| sample.short_seconds),
        greatest(samples.iter().map(|sample| sample.peak_bytes)) / MIB,
        greatest(samples.iter().map(|sample| sample.difference)),
    )
}
