//! Linear recursions in which some key columns pass through untouched, or very nearly do.

use super::graph::graph;
use super::steps::Style;
use super::terms::{atom, term};
use super::{clause, columns, extend, restrict, separate, stratum};
use crate::ast::*;
use crate::dice::Dice;

/// Bases, which bind `B`, and steps, whose first atom is the recursive one.
type Shape = (&'static [Name], &'static [Name]);

/// Its pivot is a number, and not a node.
const NUMBERED: Shape =
    (&["r B X :- bias X B", "r 7 X :- start X B"], &["r S Y :- r S X, edge X Y W"]);

const SHAPES: &[Shape] = &[
    (
        &["r S X :- edge S X B", "r S S :- bias S B", "r S X :- mark S, start X B"],
        &["r S Y :- r S X, edge X Y W", "r S Y :- r S X, edge Y X W"],
    ),
    NUMBERED,
    (
        &["r S T X :- edge S T B, start X _", "r S X X :- edge S X B"],
        &["r S T Y :- r S T X, edge X Y W", "r S T Y :- r S T X, edge Y X W"],
    ),
    (
        &["r S X S :- edge S X B", "r S X X :- mark S, start X B"],
        &[
            "r S T Y :- r S T X, edge X Y W",
            "r S Y T :- r S T X, edge X Y W",
            "r S Y T :- r S X T, edge X Y W",
            "r T S Y :- r S T X, edge X Y W",
        ],
    ),
];

pub fn case(dice: &mut Dice) -> Case {
    use Aggregate::*;
    let kind = dice.pick(&[None, None, Some(Min), Some(Max), Some(Sum), Some(Sum)]);
    let style = Style::pick(dice, kind.unwrap_or(Min));
    let (size, weights) = (2 + dice.below(6), style.weights(dice));
    let graph = graph(dice, size, weights, style.acyclic);
    let (bases, steps) = dice.pick(SHAPES);

    let mut bodies = Vec::new();
    for _ in 0..dice.pick(&[1, 1, 2]) {
        let mut base = clause(dice.pick(bases));
        base.head.extend(kind.map(|_| term(dice.pick(&["B", "1", "1.0"]))));
        bodies.push(base);
    }
    for _ in 0..dice.pick(&[1, 1, 1, 2]) {
        let mut step = clause(dice.pick(steps));
        let variables = restrict(dice, &graph, &mut step);
        if bases != NUMBERED.0 && dice.chance(0.15) {
            extend(&mut step, dice.pick(&["!= S Y", "! mark S", "node S"]));
        }
        if kind.is_some() {
            step.atoms[0].args.push(term("V"));
            step.atoms.extend(style.needs_degree().then(|| atom("degree X D")));
            step.head.push(style.step(dice, &variables));
        }
        bodies.push(step);
    }

    let aggregate = kind.map(|kind| (kind, bodies[0].head.len() - 1));
    let mut recursion = stratum("r", aggregate, bodies);
    let has_stop = kind.is_some_and(|kind| dice.chance(if kind == Sum { 0.5 } else { 0.1 }));
    recursion.stop = has_stop
        .then(|| Stop { norm: dice.pick(&["sum", "max"]), bound: dice.pick(&[1e-9, 1e-6, 1e-3]) });
    if dice.chance(0.9) {
        separate(&mut recursion.relations[0]);
    }
    columns::shuffle(dice, &mut recursion);
    let degree = stratum("degree", Some((Count, 1)), vec![clause("degree X 1 :- edge X _ _")]);
    let strata = style.needs_degree().then_some(degree).into_iter().chain([recursion]).collect();
    Case { inputs: graph.tables, strata, ..Case::default() }
}
