//! Sums of floats over joins, for enough stages to be run as a matrix times a vector. As in a
//! gradient step, `q` is computed from the stage's `r`, and the next `r` from both.

use super::graph::{Ids, Weights, graph};
use super::terms::term;
use super::{clause, columns, extend, relation, separate};
use crate::ast::*;
use crate::dice::Dice;

/// Further literals, and the factors that they allow.
const EXTRAS: &[(Name, &[Name])] = &[
    ("bias X A", &["A", "+ A 0.5"]),
    ("bias Y B", &["B", "- V B"]),
    ("r X U", &["tanh U", "sigmoid * U W"]),
    ("r Y P", &["tanh P"]),
    ("edge Y _ C", &["C"]),
    ("! mark X", &[]),
    ("! mark Y", &[]),
    ("! edge Y X _", &[]),
    ("!= X Y", &[]),
    ("> W 0", &[]),
    ("> V 0.013", &[]),
    ("< * V W 0.37", &[]),
];

/// For a body that reads the stage before, if the nodes are numbers.
const BATCHES: &[Name] = &[
    "= % + Y I 2 0",
    "= % abs Y 3 % I 3",
    "!= % Y 4 % I 4",
    "!= Y I",
    "!= % + Y I 3 0",
    "> + Y I 3",
    "= % + X I 2 0",
    "!= % + X Y 3 % I 3",
    "> / 1 - + Y 9 I -5",
];

pub fn case(dice: &mut Dice) -> Case {
    use Weights::*;
    let weights = dice.pick(&[Contraction, MixedContraction, Probabilities, WithZeros, Quarters]);
    let size = 3 + dice.below(8);
    let mut graph = graph(dice, size, weights, 0.0);
    let edges = graph.tables.get_mut("edge").expect("a graph has edges");
    for row in edges.clone() {
        edges.insert(vec![row[0].clone(), dice.pick(&graph.nodes), row[2].clone()]);
    }

    let (key, reads) = dice.weighted(&[
        (6, ("q X :- r Y V, edge X Y W", "r Y :- q X V, edge X Y W")),
        (1, ("q :- r Y V, edge X Y W", "r Y :- q V, edge X Y W")),
        (1, ("q X W :- r Y V, edge X Y W", "r Y :- q X W V, edge X Y W")),
        (1, ("q X X :- r Y V, edge X Y W", "r Y :- q X _ V, edge X Y W")),
    ]);
    let total = sum(dice, key, Feeds::SameStage);
    let mut step = sum(dice, reads, Feeds::NextStage);
    if graph.ids == Ids::Small && dice.chance(0.8) {
        extend(&mut step, dice.pick(BATCHES));
    }
    if dice.chance(0.1) {
        extend(&mut step, dice.pick(&["! r X _", "! r Y _", "! r Y 0"]));
    }
    let start =
        dice.pick(&["r X * 0.3 B :- bias X B", "r X 0.7 :- node X", "r X / B 3 :- start X B"]);
    let mut bodies = vec![Body { feeds: Feeds::Start(0), ..clause(start) }, step];
    match dice.below(4) {
        0 => {}
        1 => bodies.push(Body { feeds: Feeds::Constant, ..clause("r X 0.15 :- node X") }),
        _ => bodies.push(Body { feeds: Feeds::NextStage, ..clause("r X * 0.5 V :- r X V") }),
    }

    let aggregate = Some((Aggregate::Sum, total.head.len() - 1));
    let relations = vec![
        relation("r", Some((Aggregate::Sum, 1)), bodies),
        relation("q", aggregate, vec![total]),
    ];
    let last_stage = Some(dice.int(5..=9));
    let mut recursion = Stratum { relations, counter: Some(0), last_stage, stop: None };
    if dice.chance(0.7) {
        separate(&mut recursion.relations[0]);
    }
    columns::shuffle(dice, &mut recursion);
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}

/// The clause, with more literals and a product as its term.
fn sum(dice: &mut Dice, template: Name, feeds: Feeds) -> Body {
    let mut body = Body { feeds, ..clause(template) };
    let mut choices = vec!["W", "W", "W", "0.3", "2", "+ W 1", "sigmoid V"];
    choices.extend((feeds == Feeds::NextStage).then_some("+ I 1"));
    let mut factors = vec![dice.pick(&["V", "V", "V", "tanh V", "neg V", "0.5"])];
    while dice.chance(0.4) {
        let (literal, allowed) = dice.pick(EXTRAS);
        extend(&mut body, literal);
        factors.extend((!allowed.is_empty()).then(|| dice.pick(allowed)));
    }
    factors.extend((0..dice.below(3)).map(|_| dice.pick(&choices)));
    dice.shuffle(&mut factors);
    let product = factors.into_iter().map(term).reduce(|so_far, factor| match dice.below(12) {
        0 => Expr::Call("/", vec![so_far, factor]),
        1..=2 => Expr::Call("/", vec![Expr::Call("*", vec![so_far, factor]), term("+ 2 W")]),
        3..=7 => Expr::Call("*", vec![so_far, factor]),
        _ => Expr::Call("*", vec![factor, so_far]),
    });
    body.head.extend(product);
    body
}
