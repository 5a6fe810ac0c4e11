//! Recursions without an aggregate: linear, non-linear and mutual.

use super::graph::{Weights, graph};
use super::terms::{atom, term};
use super::{body, restrict, stratum};
use crate::ast::*;
use crate::dice::Dice;

/// A head, the atoms of its body, and its comparisons.
type Template = (Name, &'static [Name], &'static [Name]);

const PAIR_BASES: &[Template] = &[
    ("r X Y", &["edge X Y W"], &[]),
    ("r X X", &["start X _"], &[]),
    ("r X Y", &["edge Z X _", "edge Z Y _"], &["!= X Y"]),
];

/// `q` stands for any relation of the recursion.
const PAIR_STEPS: &[Template] = &[
    ("r S Y", &["q S X", "edge X Y W"], &[]),
    ("r X S", &["edge X Y W", "q Y S"], &[]),
    ("r Y T", &["q X S", "edge X Y W", "edge S T _"], &[]),
    ("r X Z", &["q X Y", "q Y Z"], &[]),
    ("r X T", &["q X Y", "q Y Z", "q Z T"], &[]),
    ("r Y X", &["q X Y"], &[]),
    ("r X Y", &["q X X", "edge X Y W"], &[]),
    ("r X Y", &["q S X", "q S Y"], &["< X Y"]),
];

/// In most, but not the last three, the columns move apart.
const SIDED_STEPS: &[Template] = &[
    ("r Y T", &["q X S", "edge X Y W", "edge S T _"], &[]),
    ("r T Y", &["q S X", "edge T S _", "edge X Y W"], &[]),
    ("r Y T", &["edge S U _", "edge X Y W", "q X S", "edge T U _"], &["!= S T"]),
    ("r T Y", &["q S X", "node T", "edge X Y W", "mark U"], &[]),
    ("r Y T", &["q X S", "edge X Y W", "edge S T W"], &[]),
    ("r Y T", &["q X S", "edge X Y W", "edge S T _"], &["!= Y T"]),
    ("r T Y", &["q X S", "edge X Y W", "edge S T _"], &[]),
];

const NODE_BASES: &[Template] = &[("r X", &["start X _"], &[]), ("r X", &["mark X"], &[])];

const NODE_STEPS: &[Template] = &[
    ("r Y", &["q X", "edge X Y W"], &[]),
    ("r X", &["q Y", "edge X Y W"], &[]),
    ("r Y", &["q X", "edge X Y W", "edge Z Y _", "q Z"], &["!= X Z"]),
];

const NUMBER_BASES: &[Template] =
    &[("r X 0", &["start X _"], &[]), ("r Y W", &["edge _ Y W"], &[])];

const NUMBER_STEPS: &[Template] = &[
    ("r Y + V 1", &["q X V", "edge X Y W"], &["< V 5"]),
    ("r Y + V 1", &["q X V", "edge X Y W"], &[]),
    ("r Y + V W", &["q X V", "edge X Y W"], &["< abs V 9"]),
    ("r Y % + * V 3 W 5", &["q X V", "edge X Y W"], &[]),
    ("r Y min V W", &["q X V", "edge X Y W"], &[]),
    ("r Y div 12 - V W", &["q X V", "edge X Y W"], &[]),
    ("r Y % + V W 7", &["q X V", "edge X Y W", "q Y V"], &[]),
];

pub fn case(dice: &mut Dice) -> Case {
    let kind = dice.weighted(&[
        (3, (PAIR_BASES, PAIR_STEPS, 10)),
        (1, (NODE_BASES, NODE_STEPS, 60)),
        (2, (NUMBER_BASES, NUMBER_STEPS, 6)),
    ]);
    let relations = dice.pick(&[1, 1, 2, 3]);
    case_of(dice, kind, relations, 0.4)
}

pub fn two_sided(dice: &mut Dice) -> Case {
    case_of(dice, (PAIR_BASES, SIDED_STEPS, 12), 1, 0.8)
}

/// Its bases, its steps, and the most nodes of its graph.
type Kind = (&'static [Template], &'static [Template], usize);

fn case_of(dice: &mut Dice, (bases, steps, most): Kind, relations: usize, acyclic: f64) -> Case {
    let weights = dice.pick(&[Weights::Positive, Weights::WithZeros, Weights::Mixed]);
    let size = 1 + dice.below(most);
    let graph = graph(dice, size, weights, acyclic);
    let names = &["r", "q", "s"][..relations];

    // The first atom of the recursion reads `next`, so that the relations form one cycle.
    let instance = |dice: &mut Dice, templates: &[Template], next: Name| {
        let (head, atoms, tests) = dice.pick(templates);
        let tests = tests.iter().copied().map(term).collect();
        let mut body = Body { head: atom(head).args, tests, ..body(atoms) };
        for (index, atom) in body.atoms.iter_mut().filter(|atom| atom.relation == "q").enumerate() {
            atom.relation = if index == 0 { next } else { dice.pick(names) };
        }
        if atoms.contains(&"edge X Y W") {
            restrict(dice, &graph, &mut body);
        }
        body
    };
    let mut relations = Vec::new();
    for (index, &name) in names.iter().enumerate() {
        let next = names[(index + 1) % names.len()];
        let mut bodies = vec![instance(dice, steps, next)];
        if dice.chance(0.3) {
            let any = dice.pick(names);
            bodies.push(instance(dice, steps, any));
        }
        if index == 0 || dice.chance(0.3) {
            bodies.push(instance(dice, bases, next));
        }
        let rules = bodies.into_iter().map(|body| Rule { is_plain: true, bodies: vec![body] });
        relations.push(Relation { name, rules: rules.collect(), ..Relation::default() });
    }

    let arity = relations[0].rules[0].bodies[0].head.len();
    let negations = vec![atom(["r X", "r X _"][arity - 1])];
    let unreached = Body { head: vec![term("X")], negations, ..body(&["node X"]) };
    let recursion = Stratum { relations, ..Stratum::default() };
    Case {
        inputs: graph.tables,
        strata: vec![recursion, stratum("rest", None, vec![unreached])],
        ..Case::default()
    }
}
