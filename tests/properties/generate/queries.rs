//! Queries on the cases of the other families. Their constants come from rows that the reference
//! finds, so that most have an answer.

use super::terms::term;
use super::views::{self, Source};
use crate::ast::*;
use crate::dice::Dice;
use crate::reference::{self, Reading};
use crate::trial::Family;

pub fn on_anything(dice: &mut Dice) -> Case {
    let family = dice.weighted::<Family>(&[
        (3, super::min_or_max),
        (3, super::sum),
        (1, super::other_aggregate),
        (4, super::without_aggregates),
        (3, super::monotone),
        (2, super::pivoted),
        (3, super::staged),
        (1, super::product),
        (1, super::paths::case),
        (1, super::flat),
    ]);
    with_queries(dice, family, 0.5)
}

pub fn on_paths(dice: &mut Dice) -> Case {
    with_queries(dice, super::paths::case, 0.1)
}

fn with_queries(dice: &mut Dice, family: Family, chance_of_a_view: f64) -> Case {
    let (mut case, mut tables) = loop {
        let case = family(dice);
        let tables = meaning(&case);
        let is_small = case.inputs["node"].len() <= 20;
        if is_small && (tables.get("r").is_some_and(|r| !r.is_empty()) || dice.chance(0.1)) {
            break (case, tables);
        }
    };
    let mut asked = "r";
    if let Some(mut source) = source(dice, &case, &tables) {
        let nodes: Vec<_> = case.inputs["node"].iter().map(|row| row[0].clone()).collect();
        for name in ["v", "w"] {
            if dice.chance(chance_of_a_view) {
                let (view, above) = views::view(dice, name, &source, &nodes);
                case.strata.push(view);
                (source, asked) = (above, name);
            }
        }
    }
    if asked != "r" {
        tables = meaning(&case);
    }

    let names: Vec<_> = case.relations().map(|(_, relation)| relation.name).collect();
    for _ in 0..dice.weighted(&[(6, 1), (3, 2), (1, 3)]) {
        let name = if dice.chance(0.8) { asked } else { dice.pick(&names) };
        let query = query(dice, &case, name, &tables);
        case.queries.push(query);
    }
    // An answer that a stop clause leaves open is judged with the help of its whole stratum.
    let has_stop = case.strata.iter().any(|stratum| stratum.stop.is_some());
    case.hidden = names.into_iter().filter(|_| has_stop || dice.chance(0.95)).collect();
    let may_be_fed = |(stratum, relation): &(&Stratum, &Relation)| {
        let facts = relation.rules.iter().filter(|rule| rule.is_facts()).count();
        stratum.counter.is_none() && facts == 1 && relation.rules.len() > 1
    };
    let fed = case.relations().filter(may_be_fed).map(|(_, relation)| relation.name);
    case.fed = fed.filter(|_| dice.chance(0.5)).collect();
    case
}

/// Empty if the case has no answer.
fn meaning(case: &Case) -> Tables {
    reference::evaluate(case, Reading { patience: 100, ..Reading::PLAIN })
        .tables
        .unwrap_or_default()
}

/// `r`, if it has a column of nodes. What a stop clause leaves open would reach a view too.
fn source(dice: &mut Dice, case: &Case, tables: &Tables) -> Option<Source> {
    let ((stratum, relation), rows) = (case.find("r"), tables.get("r")?);
    let (first, value) = (rows.first()?, stratum.value_column(relation));
    let is_text = |value: &Value| matches!(value, Value::Text(_));
    let node = &case.inputs["node"].first()?[0];
    let holds_nodes = |&column: &usize| {
        ![value, stratum.kept_counter()].contains(&Some(column))
            && is_text(&first[column]) == is_text(node)
            && !first[column].is_float()
    };
    let mut nodes: Vec<_> = (0..first.len()).filter(holds_nodes).collect();
    dice.shuffle(&mut nodes);
    let (nodes, value) =
        ([*nodes.first()?, *nodes.last()?], value.filter(|&v| !is_text(&first[v])));
    stratum.stop.is_none().then_some(Source { name: "r", arity: first.len(), nodes, value })
}

fn query(dice: &mut Dice, case: &Case, name: Name, tables: &Tables) -> Atom {
    let (stratum, relation) = case.find(name);
    let arity = relation.rules[0].bodies[0].head.len() + stratum.kept_counter().iter().count();
    let value = stratum.value_column(relation);
    let rows: Vec<_> = tables.get(name).into_iter().flatten().collect();
    let mut args: Vec<_> = ["A", "B", "C", "D", "E"].map(term)[..arity].to_vec();
    if rows.is_empty() {
        let column = dice.below(arity);
        if !matches!(case.inputs["node"].first().map(|row| &row[0]), Some(Value::Text(_))) {
            args[column] = if Some(column) == value { term("_") } else { term("1") };
        }
        return Atom { relation: name, args };
    }

    let mut row = dice.pick(&rows);
    let keys: Vec<_> = (0..arity).filter(|&column| Some(column) != value).collect();
    let sure = (!keys.is_empty() && dice.chance(0.85)).then(|| dice.pick(&keys));
    let is_text = |value: &Value| matches!(value, Value::Text(_));
    for column in 0..arity {
        if dice.chance(0.1) {
            row = dice.pick(&rows);
        }
        let is_exact = !row[column].is_float() || (row[column].float() * 4.0).fract() == 0.0;
        let is_open = Some(column) == value && (stratum.stop.is_some() || row[column].is_float());
        let twin = keys
            .iter()
            .find(|&&other| other < column && is_text(&row[other]) == is_text(&row[column]));
        args[column] = match (dice.below(10), twin) {
            _ if is_open || !is_exact => continue,
            (roll, _) if roll < 2 || sure == Some(column) => match row[column] {
                Value::Int(small @ -99..=99) if dice.chance(0.05) => {
                    Expr::Constant(Value::Float(small as f64 + dice.pick(&[0.0, 0.0, 0.5])))
                }
                _ => Expr::Constant(row[column].clone()),
            },
            (2, Some(&twin)) => args[twin].clone(),
            (3, _) => term("_"),
            _ => continue,
        };
    }
    Atom { relation: name, args }
}
