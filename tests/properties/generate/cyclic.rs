//! Joins whose atoms form cycles, on graphs dense enough for an intersection to pay.

use super::graph::{Weights, graph};
use super::terms::{self, atom, term};
use super::{clause, contribute, extend, stratum};
use crate::ast::*;
use crate::dice::Dice;

/// The pairs of variables that are joined. Each shape has `X`, `Y` and `Z`.
const SHAPES: &[&[Name]] = &[
    &["X Y", "Y Z", "Z X"],
    &["X Y", "Y Z", "Z X"],
    &["X Y", "Y Z", "Z X", "X Z"],
    &["X Y", "Y Z", "Z T", "T X"],
    &["X Y", "Y Z", "Z X", "Z T"],
    &["X Y", "Y Z", "Z X", "Y T", "T Z"],
    &["X Y", "Y Z", "Z X", "X T", "Y T", "Z T"],
];

const EXTRAS: &[Name] = &[
    "< X Y",
    "< X Y, < Y Z",
    "!= X Z",
    "mark Z",
    "! mark Y",
    "! link Z Y",
    "bias Z _",
    "edge Z Z _",
    "> W 1",
    "< / 6 W 4",
];

pub fn case(dice: &mut Dice) -> Case {
    use {Aggregate::*, Weights::*};
    let (size, weights) = (3 + dice.below(9), dice.pick(&[Positive, WithZeros, Quarters, Tenths]));
    let mut graph = graph(dice, size, weights, 0.0);
    let edges = graph.tables.get_mut("edge").expect("a graph has edges");
    let weights: Vec<_> = edges.iter().map(|row| row[2].clone()).collect();
    for _ in 0..dice.pick(&[2, 3, 4]) * size.min(weights.len()) {
        edges.insert(vec![dice.pick(&graph.nodes), dice.pick(&graph.nodes), dice.pick(&weights)]);
    }

    let is_recursive = dice.chance(0.2);
    let (mut body, mut numbers) = (Body::default(), vec!["W"]);
    for (index, pair) in dice.pick(SHAPES).iter().enumerate() {
        let mut args: Vec<_> = pair.split(' ').map(term).collect();
        dice.shuffle(&mut args);
        let weight = match index {
            0 => Some("W"),
            _ if dice.chance(0.6) => None,
            _ => Some(dice.pick(&["_", "A", "B", "W"])),
        };
        numbers.extend(weight.filter(|&name| name != "_"));
        args.extend(weight.map(term));
        let pairs = if is_recursive && dice.chance(0.5) { "r" } else { "link" };
        body.atoms.push(Atom { relation: if weight.is_some() { "edge" } else { pairs }, args });
    }
    while dice.chance(0.35) {
        extend(&mut body, dice.pick(EXTRAS));
    }

    let link = dice.pick(&["link X Y :- edge X Y _", "link Y X :- edge X Y _, != X Y"]);
    let result = if is_recursive {
        body.head = atom(dice.pick(&["r X Z", "r Z Y"])).args;
        extend(&mut body, dice.pick(&["r X Y", "r Z X", "r Y _"]));
        stratum("r", None, vec![clause("r X Y :- link X Y, start X _"), body])
    } else {
        let kind = dice.pick(&[None, Some(Count), Some(Sum), Some(Sum), Some(CountDistinct)]);
        body.head = atom(dice.pick(&["r", "r X", "r Z", "r Z Y", "r X Y Z"])).args;
        let aggregate = kind.map(|kind| (kind, body.head.len()));
        let (value, tag) =
            contribute(kind.unwrap_or(Sum), terms::tree(dice, &numbers, 1), term("Y"));
        body.head.push(value);
        stratum("r", aggregate, vec![Body { tag, ..body }])
    };
    let strata = vec![stratum("link", None, vec![clause(link)]), result];
    Case { inputs: graph.tables, strata, ..Case::default() }
}
