//! The programs of other families, on inputs in which some values are missing.

use super::terms::term;
use super::{forms, joins};
use crate::ast::*;
use crate::dice::Dice;

pub fn case(dice: &mut Dice) -> Case {
    let family = dice.weighted::<fn(&mut Dice) -> Case>(&[
        (5, super::flat),
        (4, super::min_or_max),
        (2, super::sum),
        (3, super::without_aggregates),
        (1, super::two_sided),
        (1, super::components),
        (1, super::other_aggregate),
        (1, super::monotone),
        (1, super::one_atom),
        (1, super::pivoted),
        (1, super::staged),
        (1, super::product),
        (1, super::cyclic_join),
        (2, super::path_query),
        (1, forms::all_values),
        (1, forms::closure),
        (1, forms::grammar),
        (1, joins::long),
        (1, joins::ranges),
    ]);
    let mut case = Case { sums_pairs: false, ..family(dice) };
    case.inputs.values_mut().for_each(|rows| punch(dice, rows, 0.4));
    let relations = case.strata.iter_mut().flat_map(|stratum| &mut stratum.relations);
    for body in relations.flat_map(|relation| &mut relation.rules).flat_map(|it| &mut it.bodies) {
        if dice.chance(0.25) {
            mind_the_gaps(dice, body);
        }
    }
    case
}

/// Each column gets gaps with this chance, unless it has the least integer, which the language
/// does not allow beside a missing value.
pub fn punch(dice: &mut Dice, rows: &mut Rows, chance: f64) {
    let arity = rows.first().map_or(0, Vec::len);
    let share = |at: usize| {
        let has_least = rows.iter().any(|row| row[at].is_identical(&Value::Int(i64::MIN)));
        if dice.chance(chance) && !has_least { dice.pick(&[0.1, 0.2, 0.4]) } else { 0.0 }
    };
    let shares = Vec::from_iter((0..arity).map(share));
    for mut row in std::mem::take(rows) {
        for (value, &share) in row.iter_mut().zip(&shares) {
            if dice.chance(share) {
                *value = Value::Missing;
            }
        }
        rows.insert(row);
    }
}

/// Tests a variable that an edge binds, or gives its weight a default.
fn mind_the_gaps(dice: &mut Dice, body: &mut Body) {
    let edges = body.atoms.iter().filter(|atom| atom.relation == "edge");
    let mut variables = Vec::from_iter(edges.flat_map(|atom| &atom.args).flat_map(Expr::variables));
    variables.retain(|name| *name != "_");
    if variables.contains(&"W") && dice.chance(0.6) {
        body.head.iter_mut().for_each(default_the_weight);
    } else if !variables.is_empty() {
        let test = dice.pick(&["is-null", "not-null", "not-null"]);
        body.tests.push(Expr::Call(test, vec![Expr::Variable(dice.pick(&variables))]));
    }
}

fn default_the_weight(expr: &mut Expr) {
    match expr {
        Expr::Variable("W") => *expr = term("coalesce W 0"),
        Expr::Call(_, operands) => operands.iter_mut().for_each(default_the_weight),
        Expr::Variable(_) | Expr::Constant(_) => {}
    }
}
