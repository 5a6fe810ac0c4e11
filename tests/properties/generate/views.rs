//! Rules above a relation, through which a query has to reach it.

use super::terms::term;
use super::{clause, relation};
use crate::ast::*;
use crate::dice::Dice;

/// `r A B V` stands for the relation below: two of its nodes, and its number. `v` is the view.
const SETS: &[&[Name]] = &[
    &["v A B :- r A B _"],
    &["v B A :- r A B _", "v A A :- mark A"],
    &["v A A :- r A A _"],
    &["v A Y :- r A B _, edge B Y _"],
    &["v X B :- edge X A _, r A B _"],
    &["v A B :- r A B _, r B A _"],
    &["v A C :- r A B _, r B C _"],
    &["v A B :- r A B V, > V 1.3"],
    &["v A C :- r A B _, node C, = B C"],
    &["v A B :- edge A B _, ! r A B _"],
    &["v A B :- edge A B _, ! r B _ _"],
    &["v A B :- r A B _, ! r B A _"],
    &["v A B :- r A B _", "v A Y :- v A B, edge B Y _"],
    &["v A B :- edge A B _", "v A C :- v A B, r B C _"],
    &["v A B :- edge A B _", "v A C :- r A B _, v B C"],
    &["v A A :- node A", "v A C :- v A B, edge B C _, ! r A C _"],
    &["v A A :- node A", "v X Y :- edge X A _, v A B, r Y B _"],
];

const AGGREGATES: &[&[Name]] = &[
    &["v A A V :- r A _ V"],
    &["v B B V :- r _ B V"],
    &["v A Y V :- r A B V, edge B Y _"],
    &["v A B V :- r A B V", "v B A 1 :- edge A B _"],
    &["v A B 1 :- edge A B _, ! r A B _"],
];

/// How a view reads a relation.
pub struct Source {
    pub name: Name,
    pub arity: usize,
    /// The columns for `A` and `B`, which may be the same.
    pub nodes: [usize; 2],
    pub value: Option<usize>,
}

pub fn view(dice: &mut Dice, name: Name, source: &Source, nodes: &[Value]) -> (Stratum, Source) {
    use Aggregate::*;
    let kind = dice.chance(0.35).then(|| dice.pick(&[Min, Max, Sum, Count]));
    let templates = dice.pick(if kind.is_some() { AGGREGATES } else { SETS });
    let mut bodies: Vec<_> = templates.iter().map(|template| clause(template)).collect();
    for body in &mut bodies {
        let mut equal = Vec::new();
        for atom in body.atoms.iter_mut().chain(&mut body.negations) {
            match atom.relation {
                "v" => atom.relation = name,
                "r" => equal.extend(read(atom, source)),
                _ => {}
            }
        }
        body.atoms.extend(equal);
        if kind == Some(Count) {
            body.head[2] = term("1");
        }
    }
    let mut view = relation(name, kind.map(|kind| (kind, 2)), bodies);
    let arity = 2 + usize::from(kind.is_some());
    if kind != Some(Count) && dice.chance(0.25) {
        let row = [dice.pick(nodes), dice.pick(nodes), Value::Int(2)];
        let head = row.into_iter().take(arity).map(Expr::Constant).collect();
        view.rules.push(Rule { is_plain: true, bodies: vec![Body { head, ..Body::default() }] });
    }
    let stratum = Stratum { relations: vec![view], ..Stratum::default() };
    (stratum, Source { name, arity, nodes: [0, 1], value: kind.map(|_| 2) })
}

/// Makes the atom one on the source. Returns atoms that bind what the source has no column for.
fn read(atom: &mut Atom, source: &Source) -> Vec<Atom> {
    let [a, b, value] = [0, 1, 2].map(|index| atom.args[index].clone());
    let mut missing = Vec::new();
    *atom = Atom { relation: source.name, args: vec![term("_"); source.arity] };
    atom.args[source.nodes[1]] = b.clone();
    atom.args[source.nodes[0]] = a.clone();
    let is_named = |expr: &Expr| !matches!(expr, Expr::Variable("_"));
    if source.nodes[0] == source.nodes[1] && is_named(&b) {
        missing.push(Atom { relation: "edge", args: vec![a, b, term("_")] });
    }
    match source.value {
        Some(column) => atom.args[column] = value,
        None if is_named(&value) => {
            missing.push(Atom { relation: "start", args: vec![term("_"), value] })
        }
        None => {}
    }
    missing
}
