//! Recursions with aggregates in their bodies, or with several in their heads.

use super::best::{narrow, small_graph};
use super::graph::Weights;
use super::{clause, columns, stratum};
use crate::ast::Aggregate::*;
use crate::ast::*;
use crate::dice::Dice;

pub fn case(dice: &mut Dice) -> Case {
    let has_several = dice.chance(0.35);
    let graph = small_graph(dice, Weights::WithZeros, if has_several { 0.8 } else { 0.3 });
    let kinds = [Min, Max, Sum, CountValues, DistinctValues];
    let is_staged = dice.chance(0.5);
    let mut further = Vec::new();
    let (kind, mut start, mut step) = if has_several {
        further.push((dice.pick(&kinds), 2));
        let step = dice.pick(&[
            "r Y + V W U :- r X V U, edge X Y W",
            "r Y U + V W :- r X V U, edge X Y W",
            "r Y V W :- r X V _, edge X Y W",
        ]);
        (Some(dice.pick(&kinds)), clause("r X 0 1 :- start X _"), clause(step))
    } else {
        // Only a staged recursion may aggregate its own rows, or compare with its own values there.
        let inner = [
            "of C :- edge Y _ C",
            "of + C W :- edge Z Y C, ! mark Z",
            "of C :- edge _ X C, < C V",
            "of C :- r Z C, edge Z Y _",
            "of C :- r _ C, > C V",
        ];
        let inner = clause(dice.pick(&inner[..if is_staged { 5 } else { 2 }]));
        let (kind, step) = dice.pick(&[
            (Some(Min), "r Y + V N :- r X V, edge X Y W"),
            (Some(Min), "r Y + V W :- r X V, edge X Y W, < N 3"),
            (None, "r Y % N 4 :- r X V, edge X Y W"),
        ]);
        let binders = vec![Binder::Aggregate("N", dice.pick(&kinds), Box::new(inner))];
        (kind, clause("r X 1 :- start X _"), Body { binders, ..clause(step) })
    };
    narrow(dice, &graph, &mut step);
    if is_staged {
        (start.feeds, step.feeds) = (Feeds::Start(0), Feeds::NextStage);
    }
    let mut recursion = stratum("r", kind.map(|kind| (kind, 1)), vec![start, step]);
    recursion.relations[0].further = further;
    match is_staged {
        true => (recursion.counter, recursion.last_stage) = (Some(0), Some(dice.int(1..=4))),
        false => columns::shuffle(dice, &mut recursion),
    }
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}
