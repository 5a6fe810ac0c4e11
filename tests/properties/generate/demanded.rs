//! Asks for only some rows of a selection, a witness, a fold, a choice or a computed value. The
//! constants may be pushed into the rules only where that keeps their meaning.

use super::{best, folds, growing, rounds, stratum, typed};
use crate::ast::*;
use crate::dice::Dice;
use crate::reference::{self, Reading};

const COLUMNS: [Name; 4] = ["A", "B", "C", "D"];

pub fn case(dice: &mut Dice) -> Case {
    let families = [
        best::selection,
        best::witness,
        folds::case,
        rounds::choice,
        growing::case,
        typed::expressions,
        typed::summaries,
    ];
    loop {
        let mut case = dice.pick(&families)(dice);
        let Some(args) = arguments(dice, &case) else { continue };
        case.hidden = case.relations().map(|(_, relation)| relation.name).collect();
        let atom = Atom { relation: "r", args };
        if case.is_exact() && dice.chance(0.5) {
            case.types.insert("wanted", vec![Type::Other; atom.args.len()]);
            let body = Body { head: atom.args.clone(), atoms: vec![atom], ..Body::default() };
            case.strata.push(stratum("wanted", None, vec![body]));
        } else {
            case.queries.push(atom);
        }
        return case;
    }
}

/// Variables, and in one column an integer or a string that some row of `r` has there.
fn arguments(dice: &mut Dice, case: &Case) -> Option<Vec<Expr>> {
    let rows = Vec::from_iter(reference::evaluate(case, Reading::PLAIN).tables?.remove("r")?);
    rows.first().filter(|row| (1..=COLUMNS.len()).contains(&row.len()))?;
    let row = dice.pick(&rows);
    let at = dice.below(row.len());
    let mut args = Vec::from_iter(COLUMNS[..row.len()].iter().copied().map(Expr::Variable));
    args[at] = Expr::Constant(row[at].clone());
    matches!(row[at], Value::Int(_) | Value::Text(_)).then_some(args)
}
