//! `min` and `max`. Values are held as *ranks*, of which the least is the best, so one code
//! serves both.

mod arm;
mod best_first;
mod components;
mod cycles;
mod queue;
mod rounds;
mod table;

use std::time::Instant;

use deltafix_checker::{Combine, Kernel, Type};

use super::adjacency::Links;
use super::problem::Problem;
use super::{Attempt, Order, Solution};
use crate::storage::{Word, word};
use arm::Arm;
use table::Table;

/// Turns a word into its rank, and back.
#[derive(Clone, Copy)]
struct Flip(Word);

impl Flip {
    #[inline(always)]
    fn apply(self, word: Word) -> Word {
        word ^ self.0
    }
}

pub fn solve(problem: &Problem, links: Vec<Links>, order: Order) -> Attempt<Solution> {
    let flip = Flip(if problem.mra.combine == Combine::Max { !0 } else { 0 });
    if order == Order::Any
        && let Some(solution) = components::solve(problem, &links, flip)
    {
        return Ok(solution);
    }
    let arms = links.into_iter().enumerate().map(|(step, links)| Arm::new(problem, step, links));
    let arms: Vec<Arm> = arms.collect();

    let started = Instant::now();
    let mut table = Table::new(problem, &arms, flip);
    let mut needed_rounds = None;
    if order == Order::Any
        && let Err(why) = best_first::run(&mut table)?
    {
        needed_rounds = Some(why);
        table = Table::new(problem, &arms, flip);
    }
    if order == Order::Rounds || needed_rounds.is_some() {
        rounds::run(&mut table)?;
    }

    let computes =
        |kernel: &Kernel| matches!(kernel, Kernel::Add(_) | Kernel::Scale(_) | Kernel::General);
    let best_infinity = word::from_float(f64::NEG_INFINITY);
    if problem.ty == Type::Float
        && problem.mra.steps.iter().any(|step| computes(&step.kernel))
        && table.accumulation.contains(&best_infinity)
    {
        return Err(problem.decline("some of its values are infinite"));
    }
    let (time, effort) = (started.elapsed(), table.effort);
    Ok(Solution { rows: table.relation(), effort, needed_rounds, time })
}
