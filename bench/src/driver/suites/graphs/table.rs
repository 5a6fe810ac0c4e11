//! The results as Markdown. Times are medians over the runs, and ratios are medians over the pairs.

use super::Program;
use super::contest::Outcome;
use crate::dataset::Dataset;
use crate::pairs::{Pair, greatest, median};

pub const HEADER: &str = "\
| Program | Graph | Job (s) | Peer's job (s) | Ratio | Recursion (s) | Peer's kernel (s) \
| Ratio | Peak bytes per edge | Answers |
|---|---|--:|--:|--:|--:|--:|--:|--:|---|";

pub fn row(program: Program, dataset: &Dataset, outcome: &Outcome) -> String {
    let typical = |measure: fn(&Pair) -> f64| median(outcome.pairs.iter().map(measure));
    let peak = greatest(outcome.pairs.iter().map(|pair| pair.ours.peak_bytes));
    format!(
        "| {} | {} | {:.3} | {:.3} | {:.2} | {:.3} | {:.3} | {:.2} | {:.1} | {} |",
        program.name(),
        dataset.name,
        typical(|pair| pair.ours.seconds),
        typical(|pair| pair.peer.seconds),
        typical(|pair| pair.ours.seconds / pair.peer.seconds),
        typical(|pair| pair.ours.kernel_seconds),
        typical(|pair| pair.peer.kernel_seconds),
        typical(|pair| pair.ours.kernel_seconds / pair.peer.kernel_seconds),
        peak / dataset.edges.len() as f64,
        outcome.remark,
    )
}
