//! Staged recursions over several relations that negate one another, and later rules that read
//! only some of their stages. Each relation has a node and a number.

use super::graph::{Weights, graph};
use super::terms::term;
use super::{clause, extend, relation, stratum};
use crate::ast::*;
use crate::dice::Dice;

/// `q` stands for the relation that is read.
const STEPS: &[Name] = &[
    "r Y % + V W 5 :- q X V, edge X Y W",
    "r Y V :- q X V, edge X Y W",
    "r X min V W :- q Y V, edge X Y W",
    "r Y W :- q X _, edge X Y W",
    "r Y % + V 1 4 :- q Y V",
];

/// `q` and `s` stand for any relations of the recursion, with the counter first.
const READERS: &[Name] = &[
    "best X V :- q 2 X V",
    "best X V :- q 0 X V, s 3 X _",
    "best X V :- q K X V, < K 2",
    "best X K :- q K X _, >= K 2, != K 4",
    "best X V :- q K X V, = % K 2 1",
    "best X V :- q K X V, < K V",
    "best X V :- q K X V, > / 6 - K 3 0",
    "best X V :- q K X V, wanted K",
    "best X V :- q K X V, wanted N, = K N",
    "best X V :- wanted N, q + N 1 X V",
    "best X V :- q K X V, ! wanted K",
    "best X K :- wanted K, node X, ! q K X _",
    "best X 1 :- node X, ! q 1 X _",
    "best X V :- last K, q K X V",
    "best X V :- last K, q K X V",
    "best X V :- last K, q K X V, s K X _",
    "best X V :- last K, q K X V, s 1 X _",
    "best X V :- last K, q - K 1 X V",
    "best X V :- last N, q K X V, < K N",
    "best X V :- last K, wanted K, q K X V",
    "best X K :- last K, node X, ! q K X _",
];

const LASTS: &[Name] = &[
    "last K :- q K _ _",
    "last K :- q K _ _",
    "last K :- q K _ _",
    "last K :- q K _ _",
    "last K :- q K X _, mark X",
    "last K :- q K _ 1",
    "last K :- q K _ _, < K 3",
    "last - K 1 :- q K _ _",
    "last K :- wanted K",
];

pub fn case(dice: &mut Dice) -> Case {
    let is_bounded = dice.chance(0.8);
    let (size, weights) = (2 + dice.below(8), dice.pick(&[Weights::Positive, Weights::WithZeros]));
    let mut inputs = graph(dice, size, weights, if is_bounded { 0.4 } else { 1.0 }).tables;
    let names = &["r", "q", "s"][..dice.pick(&[1, 2, 2, 3])];
    let mut recursion = Stratum {
        relations: (0..names.len()).map(|index| member(dice, names, index, is_bounded)).collect(),
        counter: Some(dice.below(3)),
        last_stage: is_bounded.then(|| dice.int(2..=7)),
        stop: None,
    };
    if is_bounded && dice.chance(0.15) {
        let constant = Body { feeds: Feeds::Constant, ..clause("r X 1 :- mark X") };
        recursion.relations[0].rules[0].bodies.push(constant);
    }

    let wanted = (0..1 + dice.below(3)).map(|_| vec![Value::Int(dice.int(-1..=6))]);
    let wanted: Rows = wanted.collect();
    let mut strata = vec![recursion];
    if dice.chance(0.5) {
        inputs.insert("wanted", wanted);
    } else {
        let fact = |row: Row| Body {
            head: row.into_iter().map(Expr::Constant).collect(),
            ..Body::default()
        };
        strata.insert(0, stratum("wanted", None, wanted.into_iter().map(fact).collect()));
    }
    let counter = strata[strata.len() - 1].counter.unwrap_or(0);
    let readers = |dice: &mut Dice, templates: &[Name]| {
        let reader = |_| {
            let mut body = clause(dice.pick(templates));
            let atoms = body.atoms.iter_mut().chain(&mut body.negations);
            for atom in atoms.filter(|atom| matches!(atom.relation, "q" | "s")) {
                atom.relation = dice.pick(names);
                atom.args[..=counter].rotate_left(1);
            }
            body
        };
        let mut bodies: Vec<_> = (0..2).map(reader).collect();
        bodies.truncate(dice.pick(&[1, 1, 2]));
        bodies
    };
    let best = stratum("best", None, readers(dice, READERS));
    if best.bodies().flat_map(|body| &body.atoms).any(|atom| atom.relation == "last") {
        let end = dice.weighted(&[(8, Aggregate::Max), (1, Aggregate::Min)]);
        strata.push(stratum("last", Some((end, 0)), readers(dice, LASTS)));
    }
    strata.push(best);
    Case { inputs, strata, ..Case::default() }
}

/// The first reads the stage before of the last, and each other one reads the one before it.
fn member(dice: &mut Dice, names: &[Name], index: usize, is_bounded: bool) -> Relation {
    use Aggregate::*;
    let kind = dice.pick(&[None, None, None, Some(Min), Some(Max), Some(Sum), Some(Count)]);
    let step = |dice: &mut Dice, reads: Name, feeds: Feeds| {
        // On acyclic data, the first two steps die out.
        let mut body = clause(dice.pick(if is_bounded { STEPS } else { &STEPS[..2] }));
        body.atoms[0].relation = reads;
        if dice.chance(0.4) {
            extend(&mut body, dice.pick(&["! q Y _", "! q Y _", "! q Y 1"]));
            let earlier = if feeds == Feeds::SameStage { &names[..index] } else { names };
            body.negations[0].relation = dice.pick(earlier);
        }
        Body { feeds, ..body }
    };
    let feeds = if index > 0 && dice.chance(0.5) { Feeds::SameStage } else { Feeds::NextStage };
    let mut bodies = vec![step(dice, names[(index + names.len() - 1) % names.len()], feeds)];
    if dice.chance(0.4) {
        let any = dice.pick(names);
        bodies.push(step(dice, any, Feeds::NextStage));
    }
    if index == 0 || dice.chance(0.4) {
        let start = dice.pick(&["r X 1 :- start X _", "r X 2 :- node X", "r X W :- edge X _ W"]);
        let feeds = Feeds::Start(dice.pick(&[0, 0, 0, 1]));
        bodies.insert(0, Body { feeds, ..clause(start) });
    }
    for body in bodies.iter_mut().filter(|_| kind == Some(Count)) {
        body.head[1] = term("1");
    }
    relation(names[index], kind.map(|kind| (kind, 1)), bodies)
}
