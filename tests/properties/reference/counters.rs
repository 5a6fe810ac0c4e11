//! Recursions that a case gives as unstaged, but whose last column counts their rounds. The
//! language takes them as staged, so they end at a stage that repeats the one before.

use crate::ast::*;

/// Whether the last column starts at 0 and rises by 1 in each step, and nothing else reads it.
pub fn counts_its_rounds(stratum: &Stratum) -> bool {
    let counts = |body: &Body| {
        let mut inside = body.atoms.iter().filter(|atom| stratum.defines(atom.relation));
        let args = body.atoms.iter().chain(&body.negations).flat_map(|atom| &atom.args);
        let uses = args.chain(&body.head).chain(&body.tests).flat_map(Expr::variables);
        match (body.head.last(), inside.next().and_then(|atom| atom.args.last()), inside.next()) {
            (Some(Expr::Constant(Value::Int(0))), None, None) => true,
            (Some(Expr::Call("+", sides)), Some(Expr::Variable("V")), None) => {
                matches!(sides[..], [Expr::Variable("V"), Expr::Constant(Value::Int(1))])
                    && uses.filter(|name| *name == "V").count() == 2
            }
            _ => false,
        }
    };
    stratum.relations.iter().all(|relation| relation.aggregate.is_none())
        && stratum.bodies().all(counts)
}

/// Whether each relation has the same rows at this count as at the one before.
pub fn repeats(stratum: &Stratum, tables: &Tables, count: i64) -> bool {
    stratum.relations.iter().all(|relation| {
        let [before, now] = [count - 1, count].map(|count| {
            let rows = tables[relation.name].iter().filter_map(|row| row.split_last());
            Vec::from_iter(rows.filter(|(last, _)| **last == Value::Int(count)).map(|it| it.1))
        });
        before == now
    })
}
