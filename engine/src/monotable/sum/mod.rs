//! `sum` and `count`: x ← Ax + c.
//!
//! Reordering the terms of that series is safe only if it converges absolutely, so the data
//! decides between rounds, one pass in topological order, and sweeps in place.

mod acyclic;
mod matrix;
mod number;
mod sweeps;
mod table;

use std::time::Instant;

use deltafix_checker::Type;

use super::adjacency::{Adjacency, Links};
use super::problem::Problem;
use super::{Attempt, Fault, Order, Setback, Solution, reach};
use crate::change::Change;
use crate::error::Error;
use matrix::Matrix;
use number::Number;
use sweeps::Licence;
use table::Table;

pub fn solve(problem: &Problem, links: Vec<Links>, order: Order) -> Attempt<Solution> {
    match problem.ty {
        Type::Float => solve_in::<f64>(problem, links, order),
        _ => solve_in::<i64>(problem, links, order),
    }
}

pub fn is_acyclic(problem: &Problem, links: Vec<Links>) -> bool {
    let steps: Vec<_> =
        links.into_iter().map(|one| Adjacency::new(problem.keys.count(), one)).collect();
    reach::topological(&steps.iter().collect::<Vec<_>>(), problem.roots()).is_some()
}

fn solve_in<N: Number>(problem: &Problem, links: Vec<Links>, order: Order) -> Attempt<Solution> {
    let matrix = Matrix::<N>::new(problem, links)
        .map_err(|Fault| problem.decline("its arithmetic has no finite result for some rows"))?;
    let mut seeds = problem.first.iter().chain(problem.constant.iter());
    if !seeds.all(|(_, word)| N::from_word(word).is_finite()) {
        return Err(problem.decline("some of its values are infinite"));
    }

    let started = Instant::now();
    let topological = reach::topological(&[&matrix.outgoing], problem.roots());
    let is_finite = topological.is_some() || problem.recursion.finite;
    let mut run = Run { table: Table::new(problem, &matrix), problem, is_finite };
    let stops = &problem.recursion.stops;
    let mut needed_rounds = None;
    if !run.round()? {
        match (order, topological) {
            (Order::Rounds, _) => run.finish_in_rounds()?,
            (Order::Any, Some(order)) if N::IS_FLOAT || stops.is_empty() => {
                acyclic::finish(&mut run.table, &order)
                    .map_err(|Fault| problem.blame(run.table.relation()))?;
            }
            (Order::Any, _) => match Licence::find(&run.table) {
                Ok(licence) => run.finish_in_any_order(&licence)?,
                Err(why) => {
                    needed_rounds = Some(why);
                    run.finish_in_rounds()?;
                }
            },
        }
    }
    let time = started.elapsed().saturating_sub(matrix.indexing_time());
    let (rows, effort) = (run.table.relation(), run.table.effort);
    Ok(Solution { rows, effort, needed_rounds, time })
}

struct Run<'a, N: Number> {
    problem: &'a Problem<'a>,
    table: Table<'a, N>,
    is_finite: bool,
}

impl<N: Number> Run<'_, N> {
    /// Returns whether it was the last.
    fn round(&mut self) -> Attempt<bool> {
        let change =
            self.table.round().map_err(|Fault| self.problem.blame(self.table.relation()))?;
        self.table.effort.rounds += 1;
        self.ends(self.table.effort.rounds, change)
    }

    fn finish_in_rounds(&mut self) -> Attempt<()> {
        while !self.round()? {}
        Ok(())
    }

    fn finish_in_any_order(&mut self, licence: &Licence) -> Attempt<()> {
        while self.table.would_push() {
            if self.round()? {
                return Ok(());
            }
        }
        let mut sweeps = licence.begin(&self.table);
        let mut effort = self.table.effort;
        loop {
            let change = sweeps.sweep(&mut effort);
            match self.ends(effort.rounds, change) {
                Ok(false) => {}
                Ok(true) => break,
                // A bound below the rounding of the sweeps may still be met by rounds.
                Err(_) if licence.is_contraction => return self.finish_in_rounds(),
                Err(setback) => return Err(setback),
            }
        }
        sweeps.store(&mut self.table);
        self.table.effort = effort;
        Ok(())
    }

    fn ends(&self, round: u64, change: Change) -> Result<bool, Setback> {
        let Problem { context, mra, recursion, .. } = *self.problem;
        context.monitor.round(round, change.unsettled, Some(change.sum));
        if change.overflowed || change.sum.is_nan() || change.max.is_infinite() {
            return Err(match self.is_finite {
                true => self.problem.decline("some of its values are infinite"),
                false => Error::diverges(context, mra.relation, recursion.span, round).into(),
            });
        }
        if change.ends(&recursion.stops) || (change.unsettled == 0 && change.sum == 0.0) {
            return Ok(true);
        }
        if !self.is_finite && round >= context.settings.max_iterations {
            let detail =
                format!("the last round still changed its values by {:e} in all", change.sum);
            return Err(
                Error::iteration_limit(context, &[mra.relation], recursion.span, detail).into()
            );
        }
        Ok(false)
    }
}
