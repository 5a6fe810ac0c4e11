//! Runs in pairs, so that a slow spell of the machine falls on both sides, and their summaries.

use anyhow::Result;

use crate::runner::{Cost, Run};

pub const MIB: f64 = 1024.0 * 1024.0;

pub struct Pair {
    pub ours: Cost,
    pub peer: Cost,
}

/// Runs the sides `runs` times, each going first in every other pair, and checks every pair.
pub fn alternate<A>(
    runs: u32,
    ours: impl Fn() -> Result<Run<A>>,
    peer: impl Fn() -> Result<Run<A>>,
    mut check: impl FnMut(&A, &A) -> Result<()>,
) -> Result<Vec<Pair>> {
    let pair = |index| {
        let (ours, peer) = in_turn(index, &ours, &peer)?;
        check(&ours.answer, &peer.answer)?;
        Ok(Pair { ours: ours.cost, peer: peer.cost })
    };
    (0..runs).map(pair).collect()
}

/// Runs each job `runs` times, starting one later in each round. Gives each job's costs.
pub fn rotate(
    runs: u32,
    jobs: usize,
    run: impl Fn(usize) -> Result<Cost>,
) -> Result<Vec<Vec<Cost>>> {
    let mut costs = vec![Vec::new(); jobs];
    for round in 0..runs as usize {
        for job in (0..jobs).map(|turn| (turn + round) % jobs) {
            costs[job].push(run(job)?);
        }
    }
    Ok(costs)
}

/// The median of a measure, and the median over the rounds of its ratio to that of `base`.
pub fn against(costs: &[Cost], base: &[Cost], measure: fn(&Cost) -> f64) -> (f64, f64) {
    let ratios = costs.iter().zip(base).map(|(cost, base)| measure(cost) / measure(base));
    (median(costs.iter().map(measure)), median(ratios))
}

/// Runs both: `left` first if `index` is even, and `right` first if it is odd.
pub fn in_turn<L, R>(
    index: u32,
    left: impl FnOnce() -> Result<L>,
    right: impl FnOnce() -> Result<R>,
) -> Result<(L, R)> {
    if index.is_multiple_of(2) {
        Ok((left()?, right()?))
    } else {
        let right = right()?;
        Ok((left()?, right))
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn the_median_ignores_an_outlier() {
        assert_eq!(median([90.0, 1.0, 2.0]), 2.0);
        assert_eq!(median([4.0, 90.0, 1.0, 2.0]), 3.0);
    }

    #[test]
    fn the_sides_take_turns_to_go_first() {
        let clock = Cell::new(0);
        let tick = || Ok(clock.replace(clock.get() + 1));
        assert_eq!(in_turn(0, tick, tick).unwrap(), (0, 1));
        assert_eq!(in_turn(1, tick, tick).unwrap(), (3, 2));
    }
}
