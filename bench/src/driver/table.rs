//! The results as Markdown. Times are medians over the runs, and ratios are medians over the pairs.

use crate::contest::{Outcome, Pair, Program};
use crate::dataset::Dataset;

pub const HEADER: &str = "\
| Program | Graph | Job (s) | Peer's job (s) | Ratio | Recursion (s) | Peer's kernel (s) \
| Peak bytes per edge | Answers |
|---|---|--:|--:|--:|--:|--:|--:|---|";

pub fn row(program: Program, dataset: &Dataset, outcome: &Outcome) -> String {
    let typical = |measure: fn(&Pair) -> f64| median(outcome.pairs.iter().map(measure).collect());
    let peak = outcome.pairs.iter().map(|pair| pair.ours.peak_bytes).fold(0.0, f64::max);
    format!(
        "| {} | {} | {:.3} | {:.3} | {:.2} | {:.3} | {:.3} | {:.1} | {} |",
        program.name(),
        dataset.name,
        typical(|pair| pair.ours.seconds),
        typical(|pair| pair.peer.seconds),
        typical(|pair| pair.ours.seconds / pair.peer.seconds),
        typical(|pair| pair.ours.kernel_seconds),
        typical(|pair| pair.peer.kernel_seconds),
        peak / dataset.edges.len() as f64,
        outcome.remark,
    )
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_ignores_an_outlier() {
        assert_eq!(median(vec![90.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(vec![4.0, 90.0, 1.0, 2.0]), 3.0);
    }
}
