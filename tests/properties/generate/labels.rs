//! Recursions whose values are the nodes themselves, as in connected components. So a value may
//! be text, or the least or greatest integer.

use super::graph::{Weights, graph};
use super::terms::{atom, term};
use super::{body, clause, restrict, size, stratum};
use crate::ast::*;
use crate::dice::Dice;

pub fn case(dice: &mut Dice, aggregate: Aggregate) -> Case {
    let size = size(dice);
    let graph = graph(dice, size, Weights::Mixed, 0.1);
    let source = dice.pick(&["node X", "node X", "edge X _ _", "mark X"]);
    let own = Body { head: atom("r X X").args, ..body(&[source]) };
    let head = dice.pick(&["r Y V", "r Y V", "r Y V", "r Y min V X", "r Y max Y V"]);
    let mut step = Body { head: atom(head).args, ..body(&["r X V", "edge X Y W"]) };
    restrict(dice, &graph, &mut step);
    if dice.chance(0.2) {
        step.tests.push(term(dice.pick(&["< V Y", ">= V Y", "!= V Y"])));
    }
    let mut mirrored = step.clone();
    mirrored.atoms[1].args.swap(0, 1);
    let bodies = [own, step].into_iter().chain(dice.chance(0.6).then_some(mirrored)).collect();
    Case {
        inputs: graph.tables,
        strata: vec![stratum("r", Some((aggregate, 1)), bodies)],
        ..Case::default()
    }
}

/// Labels that pass unchanged along each edge in both directions, from any seeds.
pub fn components(dice: &mut Dice) -> Case {
    let (aggregate, size) = (dice.pick(&[Aggregate::Min, Aggregate::Max]), size(dice));
    let graph = graph(dice, size, Weights::Mixed, 0.1);
    let seeds =
        ["r X X :- node X", "r X X :- mark X", "r X Y :- edge X Y _", "r Y W :- edge _ Y W"];
    let bodies = [dice.pick(&seeds), "r Y V :- r X V, edge X Y _", "r Y V :- r X V, edge Y X _"];
    Case {
        inputs: graph.tables,
        strata: vec![stratum("r", Some((aggregate, 1)), bodies.map(clause).into())],
        ..Case::default()
    }
}
