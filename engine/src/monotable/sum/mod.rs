//! `sum` and `count`: x ← Ax + c.
//!
//! Reordering the terms of that series is safe only if it converges absolutely, so the data
//! decides between rounds, one pass in topological order, and sweeps in place.

mod acyclic;
mod matrix;
mod number;
mod sweeps;
mod table;

use deltafix_checker::Type;

use super::adjacency::{Adjacency, Links};
use super::layout::Layout;
use super::problem::{Outcome, Problem};
use super::{Attempt, Fault, Order, Setback, Solution, reach};
use crate::change::Change;
use crate::error::Error;
use matrix::Matrix;
use number::Number;
use sweeps::Licence;
use table::{Table, Values};

pub fn solve(layout: &Layout, links: Vec<Links>, order: Order) -> Attempt<Solution> {
    match layout.ty {
        Type::Float => solve_in::<f64>(layout, links, order),
        _ => solve_in::<i64>(layout, links, order),
    }
}

pub fn is_acyclic(layout: &Layout, links: Vec<Links>) -> bool {
    let steps: Vec<_> =
        links.into_iter().map(|one| Adjacency::new(layout.keys.count(), one)).collect();
    reach::topological(&steps.iter().collect::<Vec<_>>(), layout.roots()).is_some()
}

fn solve_in<N: Number>(layout: &Layout, links: Vec<Links>, order: Order) -> Attempt<Solution> {
    let matrix = Matrix::<N>::new(layout, links)
        .map_err(|Fault| layout.decline("its arithmetic has no finite result for some rows"))?;
    if layout.runs() > 1 {
        // A thread that sorts may take up another run meanwhile, which would wait for that sort.
        matrix.incoming();
    }
    let indexed = matrix.indexing_time();
    let mut solution =
        layout.solve_each(|problem, (): &mut ()| solve_one(problem, &matrix, order))?;
    solution.time = solution.time.saturating_sub(matrix.indexing_time() - indexed);
    Ok(solution)
}

fn solve_one<N: Number>(problem: &Problem, matrix: &Matrix<N>, order: Order) -> Attempt<Outcome> {
    let mut seeds = problem.first.iter().chain(problem.constant.iter());
    if !seeds.all(|(_, word)| N::from_word(word).is_finite()) {
        return Err(problem.decline("some of its values are infinite"));
    }
    let topological = reach::topological(&[&matrix.outgoing], problem.roots());
    let is_finite = topological.is_some() || problem.recursion.finite;
    let mut run = Run { table: Table::new(problem, matrix), problem, is_finite };
    let stops = &problem.stops;
    let mut needed_rounds = None;
    if !run.round()? {
        match (order, topological) {
            (Order::Rounds, _) => run.finish_in_rounds()?,
            (Order::Any, Some(order)) if N::IS_FLOAT || stops.is_empty() => {
                acyclic::finish(&mut run.table, &order)
                    .map_err(|Fault| problem.blame(run.table.rows()))?;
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
    Ok(Outcome { rows: run.table.rows(), effort: run.table.effort, needed_rounds })
}

struct Run<'a, N: Number> {
    problem: &'a Problem<'a>,
    table: Table<'a, N>,
    is_finite: bool,
}

impl<N: Number> Run<'_, N> {
    /// Returns whether it was the last.
    fn round(&mut self) -> Attempt<bool> {
        let change = self.table.round().map_err(|Fault| self.problem.blame(self.table.rows()))?;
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
        let spare = std::mem::take(&mut self.table.intermediate.numbers);
        let mut sweeps = licence.begin(&self.table, spare);
        let mut effort = self.table.effort;
        loop {
            let change = sweeps.sweep(&mut effort);
            match self.ends(effort.rounds, change) {
                Ok(false) => {}
                Ok(true) => break,
                // Rounds may still meet a bound that is below the rounding of the sweeps, or one
                // that is above the first changes of values that grow for ever.
                Err(_) if licence.is_contraction || !self.problem.recursion.stops.is_empty() => {
                    self.table.intermediate.numbers = sweeps.into_values();
                    return self.finish_in_rounds();
                }
                Err(setback) => return Err(setback),
            }
        }
        self.table.accumulation =
            Values { numbers: sweeps.into_values(), exists: licence.reached.clone() };
        self.table.effort = effort;
        Ok(())
    }

    fn ends(&self, round: u64, change: Change) -> Result<bool, Setback> {
        let Layout { context, mra, recursion, .. } = *self.problem.layout;
        context.monitor.round(round, change.unsettled, Some(change.sum));
        if change.overflowed || change.sum.is_nan() || change.max.is_infinite() {
            return Err(match self.is_finite {
                true => self.problem.decline("some of its values are infinite"),
                false => Error::diverges(context, mra.relation, recursion.span, round).into(),
            });
        }
        if change.ends(&self.problem.stops) || (change.unsettled == 0 && change.sum == 0.0) {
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
