//! How much of one process's memory each of several workers needs.

use anyhow::Result;

use super::measure::Measure;
use super::verdict;
use super::workload::Workload;
use crate::pairs::{MIB, greatest, in_turn, median};

const WORKERS: usize = 4;
const TARGET: f64 = 0.4;

const HEADER: &str = "\
| Program | Graph | One process (MiB) | Greatest worker (MiB) | Ratio \
| Bytes held per edge | Bytes sent per edge |
|---|---|--:|--:|--:|--:|--:|";

pub struct Row {
    line: String,
    ratio: f64,
}

pub fn row(workload: &Workload) -> Result<Row> {
    let pair = |index| in_turn(index, || workload.on_local(WORKERS), || workload.alone(1));
    let (spread, alone): (Vec<_>, Vec<_>) =
        (0..workload.settings.runs).map(pair).collect::<Result<_>>()?;

    let peak = |runs: &[Measure]| greatest(runs.iter().map(|run| run.greatest_peak)) / MIB;
    let (worker, process) = (peak(&spread), peak(&alone));
    let ratio = worker / process;
    let edges = workload.dataset.edges.len() as f64;
    let line = format!(
        "| {} | {process:.1} | {worker:.1} | {ratio:.2} | {:.1} | {:.1} |",
        workload.cells(),
        greatest(spread.iter().map(|run| run.summed_peaks)) / edges,
        median(spread.iter().map(|run| run.bytes_sent)) / edges,
    );
    Ok(Row { line, ratio })
}

pub fn table(rows: &[Row]) -> String {
    format!(
        "## Memory of a worker\n\n`--workers {WORKERS} -j 1` against one process with `-j 1`. \
         Bytes per edge are of all workers together.\n\n{HEADER}\n{}\n\n{}",
        Vec::from_iter(rows.iter().map(|row| row.line.as_str())).join("\n"),
        verdict::at_most(TARGET, rows.iter().map(|row| row.ratio)),
    )
}
