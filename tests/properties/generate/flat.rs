//! Rules that are not recursive: any join, any arithmetic, any aggregate or none.

use super::graph::{Weights, graph};
use super::terms::{self, atom, term};
use super::{body, contribute, restrict, size, stratum};
use crate::ast::*;
use crate::dice::Dice;

pub fn case(dice: &mut Dice) -> Case {
    use {Aggregate::*, Weights::*};
    let weights = dice.pick(&[Positive, WithZeros, Mixed, Huge, MixedQuarters, Tenths]);
    let size = if dice.chance(0.02) { 500 } else { size(dice) };
    let graph = graph(dice, size, weights, 0.1);
    let all = [Min, Max, Sum, Count, Average, ArgMin, ArgMax, KeyedSum, CountDistinct];
    let keys = dice.below(4);
    let aggregate = dice.chance(0.85).then(|| (dice.pick(&all), dice.below(keys + 1)));
    let gives_nodes = dice.chance(0.2)
        && aggregate.is_none_or(|(kind, _)| matches!(kind, Min | Max | ArgMin | ArgMax));
    let tags_nodes = dice.chance(0.5);

    let one_body = |dice: &mut Dice| {
        let mut body = body(&["edge X Y W"]);
        let mut nodes = vec!["X", "Y"];
        if dice.chance(0.4) {
            // The last two are cross products.
            let joins = ["edge Y Z _", "edge Z Y _", "edge Z Z _", "mark Z"];
            body.atoms.push(atom(dice.pick(&joins[..if size > 40 { 2 } else { 4 }])));
            nodes.push("Z");
            body.atoms.extend(dice.chance(0.3).then(|| atom("edge Z X _")));
        }
        let variables = restrict(dice, &graph, &mut body);
        body.head = (0..keys).map(|_| term(dice.pick(&nodes))).collect();
        let depth = dice.below(4);
        let value = match gives_nodes {
            true => term(dice.pick(&["X", "Y", "min X Y", "if < W 2 X Y"])),
            false => terms::tree(dice, &variables, depth),
        };
        let tag = term(if tags_nodes { dice.pick(&nodes) } else { dice.pick(&["W", "sign W"]) });
        let (kind, column) = aggregate.unwrap_or((Min, keys));
        let (value, tag) = contribute(kind, value, tag);
        body.head.insert(column, value);
        Body { tag, ..body }
    };
    let bodies = (0..dice.pick(&[1, 1, 2, 3])).map(|_| one_body(dice)).collect();
    let mut stratum = stratum("r", aggregate, bodies);
    while matches!(aggregate, Some((Min | Max | Sum | Average, _))) && dice.chance(0.3) {
        let bodies = (0..dice.pick(&[1, 2])).map(|_| one_body(dice)).collect();
        stratum.relations[0].rules.push(Rule { is_plain: true, bodies });
    }
    Case { inputs: graph.tables, strata: vec![stratum], ..Case::default() }
}
