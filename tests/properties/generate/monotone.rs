//! Mutual, non-linear and keyed recursions. Most are monotone, if their data has the right signs,
//! and the rest miss it by one term or comparison.

use super::graph::{Weights, graph};
use super::terms::{self, atom, term};
use super::{clause, columns, contribute, extend, relation};
use crate::ast::*;
use crate::dice::Dice;

/// A relation of the recursion. All have the same number of keys, and then their value.
#[derive(Clone, Copy)]
struct Member {
    name: Name,
    kind: Option<Aggregate>,
}

pub fn case(dice: &mut Dice) -> Case {
    use {Aggregate::*, Weights::*};
    let has_pairs = dice.chance(0.4);
    let size = 2 + dice.below(if has_pairs { 5 } else { 12 });
    let all = [Positive, Positive, WithZeros, Quarters, Probabilities, Mixed, Mixed, MixedQuarters];
    let weights = dice.pick(&all);
    let graph = graph(dice, size, weights, 0.35);
    let kinds = [Min, Min, Max, Max, Sum, Sum, Sum, Count, KeyedSum, KeyedSum, CountDistinct];
    let names = &["r", "q", "s"][..dice.pick(&[1, 1, 2, 2, 2, 3])];
    let member = |&name: &Name| Member {
        name,
        kind: (name == "r" || dice.chance(0.55)).then(|| dice.pick(&kinds)),
    };
    let members: Vec<_> = names.iter().map(member).collect();

    let mut recursion = Stratum::default();
    for (index, &head) in members.iter().enumerate() {
        let next = members[(index + 1) % members.len()];
        let needs_two = members.len() == 1 && !matches!(head.kind, Some(KeyedSum | CountDistinct));
        let second = (needs_two || dice.chance(0.25)).then(|| dice.pick(&members));
        let mut bodies = vec![step(dice, has_pairs, head, next, second)];
        if dice.chance(0.3) {
            let any = dice.pick(&members);
            bodies.push(step(dice, has_pairs, head, any, None));
        }
        if index == 0 || dice.chance(0.4) {
            let bases: &[Name] = match has_pairs {
                true => &["r X Y :- edge X Y W", "r X Y :- edge X Y W", "r X X :- start X W"],
                false => &["r X :- start X W", "r X :- bias X W", "r Y :- edge X Y W, mark X"],
            };
            let (base, value) = (clause(dice.pick(bases)), term(dice.pick(&["W", "W", "1"])));
            bodies.push(conclude(head, base, value, term("X")));
        }
        let aggregate = head.kind.map(|kind| (kind, 1 + usize::from(has_pairs)));
        recursion.relations.push(relation(head.name, aggregate, bodies));
    }
    columns::shuffle(dice, &mut recursion);
    Case { inputs: graph.tables, strata: vec![recursion], ..Case::default() }
}

fn step(
    dice: &mut Dice,
    has_pairs: bool,
    head: Member,
    first: Member,
    second: Option<Member>,
) -> Body {
    let (template, keys) = match (has_pairs, second) {
        (false, _) => ("r Y :- edge X Y W", ["r X", dice.pick(&["r X", "r Y", "r Z"])]),
        (true, None) => ("r S Y :- edge X Y W", ["r S X", ""]),
        (true, Some(_)) => {
            ("r S Y :- bias X W", ["r S X", dice.pick(&["r X Y", "r X Y", "r Y X"])])
        }
    };
    let mut body = clause(template);
    if second.is_some() && keys[1] == "r Z" {
        extend(&mut body, "edge Z Y _");
    }
    if dice.chance(0.15) {
        extend(&mut body, dice.pick(&["! mark Y", "!= X Y", "> W 0", "bias Y _"]));
    }

    let rises = head.kind != Some(Aggregate::Min);
    let mut values = Vec::new();
    for ((member, key), name) in [first].into_iter().chain(second).zip(keys).zip(["V", "U"]) {
        let args = atom(key).args.into_iter().chain(member.kind.map(|_| term(name))).collect();
        body.atoms.push(Atom { relation: member.name, args });
        let Some(kind) = member.kind else { continue };
        let value_rises = kind != Aggregate::Min;
        if dice.chance(if head.kind.is_some() { 0.3 } else { 0.9 }) {
            body.tests.push(threshold(dice, name, value_rises));
        }
        if dice.chance(0.75) {
            let is_kept = (value_rises == rises) == dice.chance(0.92);
            let template = if is_kept { "c" } else { dice.pick(&["neg c", "relu - 6 c"]) };
            values.push(terms::fill(template, &mut || term(name)));
        }
    }
    let tag = match values.first() {
        Some(value) if dice.chance(0.05) => terms::fill("if > c 2 X Y", &mut || value.clone()),
        _ => term(dice.pick(&["X", "X", "Y"])),
    };
    let value = value(dice, values, rises);
    conclude(head, body, value, tag)
}

fn threshold(dice: &mut Dice, value: Name, rises: bool) -> Expr {
    let comparators: &[Name] = match (dice.chance(0.85), rises) {
        (true, true) => &[">", ">="],
        (true, false) => &["<", "<="],
        (false, _) => &terms::COMPARATORS,
    };
    let limits: &[Name] = if rises { &["0", "0.5", "1", "2", "W"] } else { &["3", "7.5", "12"] };
    Expr::Call(dice.pick(comparators), vec![term(value), term(dice.pick(limits))])
}

/// A term that moves with these, and often has a cap so that a cycle ends.
fn value(dice: &mut Dice, values: Vec<Expr>, rises: bool) -> Expr {
    let templates: &[Name] = match values.len() {
        0 => return term(dice.pick(&["W", "W", "1", "0.25", "abs W", "-1"])),
        1 => &["c", "c", "+ c W", "+ c W", "* c W", "min c W", "max c W", "relu c", "div c 2"],
        _ => &["+ c c", "+ c c", "min c c", "max c c", "* c c", "+ + c W c", "- c c"],
    };
    let mut values = values.into_iter();
    let free = terms::fill(dice.pick(templates), &mut || values.next().expect("one for each hole"));
    let caps: &[Name] = match rises {
        true => &["c", "min c 9", "min c 20", "min c 2.5"],
        false => &["c", "c", "max c -9", "max c 0"],
    };
    terms::fill(dice.pick(caps), &mut || free.clone())
}

fn conclude(head: Member, mut body: Body, value: Expr, tag: Expr) -> Body {
    if let Some(kind) = head.kind {
        let (value, tag) = contribute(kind, value, tag);
        body.head.push(value);
        body.tag = tag;
    }
    body
}
