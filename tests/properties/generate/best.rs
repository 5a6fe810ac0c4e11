//! Recursions that keep the best few values of a key, or its best value with a witness.

use super::gaps::punch;
use super::graph::{Graph, Weights, graph};
use super::terms::term;
use super::{clause, columns, extend, relation, restrict, stratum};
use crate::ast::Aggregate::*;
use crate::ast::*;
use crate::dice::Dice;

/// The first ones keep the order of values strictly, the next ones loosely, and the last do not.
const STEPS: &[(u32, Name)] = &[
    (14, "+ V W"),
    (2, "+ V 1"),
    (1, "V"),
    (1, "- V W"),
    (1, "max V W"),
    (1, "min V W"),
    (1, "div V 2"),
    (1, "% + V W 5"),
    (1, "- W V"),
];

const PAIR_STEPS: &[(u32, Name)] = &[
    (4, "r Y tuple/2 + V W + U 1 :- r X tuple/2 V U, edge X Y W"),
    (4, "r Y tuple/2 + V W + U abs - 4 W :- r X tuple/2 V U, edge X Y W"),
    (1, "r Y tuple/2 + V W max U W :- r X tuple/2 V U, edge X Y W"),
    (1, "r Y tuple/2 max V W + U 1 :- r X tuple/2 V U, edge X Y W"),
    (1, "r Y tuple/2 + U W V :- r X tuple/2 V U, edge X Y W"),
    (1, "r Y tuple/2 + V W + U 1 :- r X tuple/2 V U, edge X Y W, < U 3"),
    (1, "r Y tuple/2 % + V W 4 U :- r X tuple/2 V U, edge X Y W"),
    (1, "r Y tuple/2 V U :- r X tuple/2 V U, edge X Y W"),
];

/// `least`, `greatest` and `pareto`.
pub fn selection(dice: &mut Dice) -> Case {
    use Weights::*;
    let count = 1 + dice.below(4);
    let kind = dice.weighted(&[(5, Least(count)), (2, Greatest(count)), (3, Pareto)]);
    let has_pairs = kind == Pareto || dice.chance(0.2);
    let signed = if has_pairs { WithZeros } else { dice.pick(&[Mixed, Potentials]) };
    let weights = dice.pick(&[Positive, Positive, WithZeros, Quarters, Tenths, Tenths, signed]);
    let acyclic = if matches!(kind, Greatest(_)) { 0.85 } else { 0.3 };
    let graph = small_graph(dice, weights, acyclic);
    // A part of a pair has the type of the weights from the start.
    let has_floats = matches!(weights, Quarters | Tenths);
    let zero = if has_floats { "tuple/2 0.0 0.0" } else { "tuple/2 0 0" };
    let mut start = clause("r X V :- start X V");
    if has_pairs {
        start.head[1] = term(zero);
    }
    let mut bodies = vec![start];
    for _ in 0..dice.pick(&[1, 1, 1, 2]) {
        let mut step = match dice.below(12) {
            _ if has_pairs => clause(dice.weighted(PAIR_STEPS)),
            0 => clause("r Y + V U :- r X V, edge X Y W, edge Z Y _, r Z U, < X Z"),
            1 => clause(dice.pick(&[
                "r Y + V W :- r X V, edge X Y W, < V 9",
                "r Y + V W :- r X V, edge X Y W, > V 1",
            ])),
            _ => {
                let head = vec![term("Y"), term(dice.weighted(STEPS))];
                Body { head, ..clause("r Y :- r X V, edge X Y W") }
            }
        };
        narrow(dice, &graph, &mut step);
        bodies.push(step);
    }
    let mut recursion = stratum("r", Some((kind, 1)), bodies);
    start_plainly(dice, &mut recursion.relations[0]);
    columns::shuffle(dice, &mut recursion);
    let mut case = Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() };
    if has_pairs && has_floats {
        // The weights stay floats when a view has no edges.
        let node = if matches!(graph.nodes[0], Value::Text(_)) { Type::Text } else { Type::Int };
        case.types.insert("edge", vec![node, node, Type::Float]);
        case.declared.push("edge");
    }
    case
}

/// The first and the next witness of a route. `P` is the witness of `X`.
const WITNESSES: &[[Name; 2]] = &[
    ["X", "X"],
    ["X", "P"],
    ["null", "X"],
    ["list/1 X", "append P Y"],
    ["list/1 X", "cons Y P"],
    ["0", "+ P 1"],
    ["string X", "concat/3 P '> string Y"],
    ["tuple/2 X X", "tuple/2 X Y"],
];

/// `with` beside a `min` or a `max`.
pub fn witness(dice: &mut Dice) -> Case {
    use Weights::*;
    let kind = dice.pick(&[Min, Min, Max]);
    let weights = dice.pick(&[Positive, WithZeros, WithZeros, Potentials, Quarters, Tenths]);
    let graph = small_graph(dice, weights, if kind == Max { 0.8 } else { 0.2 });
    let (mut bodies, mut further) = (Vec::new(), vec![(Witness, 2)]);
    match dice.below(10) {
        0 => {
            bodies.push(clause(dice.pick(&["r X W Y :- edge X Y W", "r Y sign W X :- edge X Y W"])))
        }
        1 => {
            bodies.push(clause("r X W list/2 X Y Y :- edge X Y W"));
            bodies.push(clause("r X + V U concat P Q Z :- r X V P Y, r Y U Q Z"));
        }
        _ => {
            let (mut start, mut step) =
                (clause("r X V :- start X V"), clause("r Y :- r X V P, edge X Y W"));
            let [first, next] = dice.pick(WITNESSES).map(term);
            start.head.push(first);
            step.head.extend([term(dice.weighted(&STEPS[..7])), next]);
            if dice.chance(0.2) {
                further.push((Witness, 3));
                start.head.push(term("0"));
                step.head.push(term("+ Q 2"));
                step.atoms[0].args.push(term("Q"));
            }
            narrow(dice, &graph, &mut step);
            bodies.extend([start, step.clone()]);
            if dice.chance(0.2) {
                step.atoms[1].args.swap(0, 1);
                bodies.push(step);
            }
        }
    }
    let mut routes = Relation { further, ..relation("r", Some((kind, 1)), bodies) };
    start_plainly(dice, &mut routes);
    let mut relations = vec![routes];
    if dice.chance(0.15) {
        let partner = partner(&mut relations[0]);
        relations.extend(partner);
    }
    let mut recursion = Stratum { relations, ..Stratum::default() };
    columns::shuffle(dice, &mut recursion);
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}

/// Makes the last step of `r` read `q`, which is a copy of `r`, so that the recursion is mutual.
fn partner(routes: &mut Relation) -> Option<Relation> {
    let step = routes.rules[0].bodies.last_mut()?;
    let atom = step.atoms.iter_mut().find(|atom| atom.relation == "r")?;
    let head = Vec::from_iter(["X", "V", "P", "Q"].into_iter().take(atom.args.len()).map(term));
    let copy =
        Body { atoms: vec![Atom { relation: "r", args: head.clone() }], head, ..Body::default() };
    atom.relation = "q";
    Some(Relation {
        further: routes.further.clone(),
        ..relation("q", routes.aggregate, vec![copy])
    })
}

/// Now and then some of its weights are missing.
pub fn small_graph(dice: &mut Dice, weights: Weights, acyclic: f64) -> Graph {
    let most = dice.pick(&[5, 9, 9, 20]);
    let size = 2 + dice.below(most);
    let mut graph = graph(dice, size, weights, acyclic);
    if dice.chance(0.15) {
        punch(dice, graph.tables.entry("edge").or_default(), 0.6);
    }
    graph
}

/// Adds literals to a step over `edge(X, Y, W)`.
pub fn narrow(dice: &mut Dice, graph: &Graph, step: &mut Body) {
    match dice.below(8) {
        0 | 1 => drop(restrict(dice, graph, step)),
        2 => extend(step, "! mark Y"),
        _ => {}
    }
}

/// Half the time, moves the first of several bodies to a rule without the aggregate.
pub fn start_plainly(dice: &mut Dice, relation: &mut Relation) {
    if relation.rules[0].bodies.len() > 1 && dice.chance(0.5) {
        let bodies = vec![relation.rules[0].bodies.remove(0)];
        relation.rules.push(Rule { is_plain: true, bodies });
    }
}
