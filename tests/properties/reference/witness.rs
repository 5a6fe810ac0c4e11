//! Fills in the `with` columns of a stratum whose keys and values are final.

use super::rules::Deriver;
use super::{Failure, Failures};
use crate::ast::*;

/// The same rules, with a missing value as every witness.
pub fn left_out(stratum: &Stratum) -> Stratum {
    let mut stratum = stratum.clone();
    for relation in &mut stratum.relations {
        let columns = relation.witnesses();
        for body in relation.rules.iter_mut().flat_map(|rule| &mut rule.bodies) {
            columns.iter().for_each(|&at| body.head[at] = Expr::Constant(Value::Missing));
        }
        relation.further.clear();
    }
    stratum
}

/// `tables` hold the result of [`left_out`]. Round n gives a witness to the rows that are n steps
/// deep, from those that already have one.
pub fn fill(stratum: &Stratum, deriver: &mut Deriver, tables: &mut Tables) -> Result<(), Failures> {
    let empty = |relation: &Relation| tables.insert(relation.name, Rows::new()).unwrap_or_default();
    let mut waiting: Vec<Rows> = stratum.relations.iter().map(empty).collect();
    while waiting.iter().any(|rows| !rows.is_empty()) {
        let old = tables.clone();
        for (relation, waiting) in stratum.relations.iter().zip(&mut waiting) {
            let rows = deriver.contributions(relation, 0, |_| Some(&old));
            for row in Rows::from_iter(rows.into_iter().map(|(row, _)| row)) {
                let mut bare = row.clone();
                relation.witnesses().into_iter().for_each(|at| bare[at] = Value::Missing);
                if waiting.remove(&bare) {
                    tables.entry(relation.name).or_default().insert(row);
                }
            }
        }
        if *tables == old {
            return Err([Failure::Unfounded].into());
        }
    }
    Ok(())
}
