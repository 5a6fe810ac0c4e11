//! Recursions whose rounds decide their answer or their end: choices, stages that repeat, and
//! bounds on the error.

use super::best::{narrow, small_graph};
use super::graph::{Weights, graph};
use super::{clause, columns, relation, separate, stratum};
use crate::ast::*;
use crate::dice::Dice;

/// The domains of the choices of `r`, and its clauses. The last reads `edge(X, Y, W)`.
const CHOICES: &[(&[&[usize]], &[Name])] = &[
    (&[&[1]], &["r X X :- start X _", "r X Y :- r _ X, edge X Y W"]),
    (&[&[0]], &["r X 0 :- start X _", "r Y + V W :- r X V, edge X Y W"]),
    (&[&[0], &[1]], &["r X X :- start X _", "r X Y :- r _ X, edge X Y W"]),
    (&[&[0], &[1]], &["r X Y :- edge X Y W"]),
    (&[&[0]], &["r X W Y :- edge X Y W"]),
    (&[&[0, 1]], &["r X X X :- start X _", "r S Y X :- r S X _, edge X Y W"]),
    (&[&[0, 1]], &["r X Z + V U :- r X Y V, r Y Z U", "r X Y W :- edge X Y W"]),
    (&[&[0]], &["r X string X :- start X _", "r Y concat string Y S :- r X S, edge X Y W"]),
];

pub fn choice(dice: &mut Dice) -> Case {
    let weights = dice.pick(&[Weights::Positive, Weights::Mixed, Weights::Quarters]);
    let (graph, (domains, clauses)) = (small_graph(dice, weights, 0.2), dice.pick(CHOICES));
    let mut bodies = Vec::from_iter(clauses.iter().copied().map(clause));
    narrow(dice, &graph, bodies.last_mut().expect("there is a clause"));
    let choices = domains.iter().map(|columns| columns.to_vec()).collect();
    let mut chosen = Relation { choices, ..relation("r", None, bodies) };
    if dice.chance(0.5) {
        separate(&mut chosen);
    }
    let mut recursion = Stratum { relations: vec![chosen], ..Stratum::default() };
    columns::shuffle(dice, &mut recursion);
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}

/// Each stage holds a copy of the one before, so none is empty.
pub fn repeating_stages(dice: &mut Dice) -> Case {
    let graph = small_graph(dice, Weights::WithZeros, 0.3);
    let fed = |feeds, template| Body { feeds, ..clause(template) };
    let (start, next) = (Feeds::Start(dice.pick(&[0, 0, 1])), Feeds::NextStage);
    let relations = if dice.chance(0.3) {
        let fresh =
            [fed(start, "q X :- start X _"), fed(next, "q Y :- q X, r X, edge X Y _, ! r Y")];
        let seen = [fed(Feeds::SameStage, "r X :- q X"), fed(next, "r X :- r X")];
        vec![relation("q", None, fresh.into()), relation("r", None, seen.into())]
    } else {
        let (kind, step) = dice.pick(&[
            (Some(Aggregate::Min), "r Y + V W :- r X V, edge X Y W"),
            (Some(Aggregate::Max), "r Y min V W :- r X V, edge X Y W"),
            (Some(Aggregate::Least(2)), "r Y + V W :- r X V, edge X Y W"),
            (None, "r Y min V W :- r X V, edge X Y W"),
            (None, "r Y W :- r X _, edge X Y W, ! r Y _"),
        ]);
        let mut step = fed(next, step);
        narrow(dice, &graph, &mut step);
        let bodies = vec![fed(start, "r X V :- start X V"), fed(next, "r X V :- r X V"), step];
        vec![relation("r", kind.map(|kind| (kind, 1)), bodies)]
    };
    let recursion = Stratum { relations, counter: Some(dice.below(2)), ..Stratum::default() };
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}

/// A damped sum with `{error[V] < bound}`.
pub fn bounded_error(dice: &mut Dice) -> Case {
    let size = 2 + dice.below(12);
    let inputs = graph(dice, size, Weights::Stochastic, 0.1).tables;
    let start = dice.pick(&["r X 0.5 :- node X", "r X * V 0.5 :- start X V"]);
    let step = dice.pick(&[
        "r Y * * 0.5 V W :- r X V, edge X Y W",
        "r Y * 0.9 * V W :- r X V, edge X Y W",
        "r Y * V * W -0.7 :- r X V, edge X Y W",
    ]);
    let mut recursion = stratum("r", Some((Aggregate::Sum, 1)), vec![clause(start), clause(step)]);
    recursion.stop = Some(Stop { norm: "error", bound: dice.pick(&[1e-1, 1e-3, 1e-6]) });
    Case { inputs, strata: vec![recursion], ..Case::default() }
}
