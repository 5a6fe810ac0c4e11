//! One relation from its rules, by trying every row for every atom.

use std::collections::{BTreeMap, BTreeSet};

use super::arithmetic::{Bindings, Rounding, evaluate, is_float, lookup};
use super::{Failures, aggregate};
use crate::ast::*;

pub struct Deriver {
    pub rounding: Rounding,
    /// The columns that a float can reach.
    pub floats: BTreeSet<(Name, usize)>,
    /// Those met since it was last emptied. What faults gives no row.
    pub faults: Failures,
}

impl Deriver {
    /// Widens the stratum's columns until nothing more flows in.
    pub fn infer_types(&mut self, stratum: &Stratum) {
        let known = self.floats.len();
        for relation in &stratum.relations {
            for body in relation.rules.iter().flat_map(|rule| &rule.bodies) {
                for (column, expr) in body.head.iter().enumerate() {
                    let averages = relation.aggregate == Some((Aggregate::Average, column));
                    if averages || is_float(expr, &|name| self.holds_float(body, name)) {
                        self.floats.insert((relation.name, column));
                    }
                }
            }
        }
        if self.floats.len() > known {
            self.infer_types(stratum);
        }
    }

    fn holds_float(&self, body: &Body, name: Name) -> bool {
        body.atoms.iter().any(|atom| {
            let column =
                atom.args.iter().position(|a| matches!(a, Expr::Variable(v) if *v == name));
            column.is_some_and(|column| self.floats.contains(&(atom.relation, column)))
        })
    }

    /// `reads` gives the tables that a body reads, or `None` if it gives nothing this time.
    pub fn derive<'a>(
        &mut self,
        relation: &Relation,
        stage: i64,
        reads: impl Fn(&Body) -> Option<&'a Tables>,
    ) -> Rows {
        let mut contributions = Vec::new();
        for rule in &relation.rules {
            let mut found = Vec::new();
            for (body, tables) in rule.bodies.iter().filter_map(|b| Some((b, reads(b)?))) {
                let mut bindings = vec![("I", Value::Int(stage - 1))];
                satisfy(&body.atoms, tables, &mut bindings, &mut |bindings| {
                    found.extend(self.conclude(relation.name, body, tables, bindings));
                });
            }
            if rule.is_plain {
                found.sort();
                found.dedup();
            }
            contributions.extend(found);
        }

        let Some((kind, column)) = relation.aggregate else {
            return contributions.into_iter().map(|(row, _)| row).collect();
        };
        let mut by_key: BTreeMap<Row, Vec<_>> = BTreeMap::new();
        for (mut row, tag) in contributions {
            let value = row.remove(column);
            by_key.entry(row).or_default().push((tag, value));
        }
        let rows = by_key.into_iter().filter_map(|(mut row, contributions)| {
            let value = aggregate::combine(kind, contributions, self.rounding);
            row.insert(column, value.map_err(|fault| self.faults.insert(fault)).ok()?);
            Some(row)
        });
        rows.collect()
    }

    /// The head row and the tag. A fault counts only if no other literal rules the bindings out.
    fn conclude(
        &mut self,
        relation: Name,
        body: &Body,
        tables: &Tables,
        bindings: &mut Bindings,
    ) -> Option<(Row, Value)> {
        let mut is_negated = false;
        for negation in body.negations.chunks(1) {
            satisfy(negation, tables, bindings, &mut |_| is_negated = true);
        }
        let mut faults = Failures::new();
        let mut value_of = |expr| {
            evaluate(expr, bindings, self.rounding).map_err(|found| faults.extend(found)).ok()
        };
        if is_negated || body.tests.iter().any(|test| value_of(test) == Some(Value::Int(0))) {
            return None;
        }
        let tag = body.tag.as_ref().map_or(Some(Value::Int(0)), &mut value_of);
        let row: Vec<_> = body.head.iter().map(value_of).collect();
        if !faults.is_empty() {
            self.faults.extend(faults);
            return None;
        }
        let row = row.into_iter().flatten().enumerate();
        let row = row.map(|(at, value)| value.widen_if(self.floats.contains(&(relation, at))));
        Some((row.collect(), tag?))
    }
}

pub fn matching(query: &Atom, rows: &Rows) -> Rows {
    let matches = |row: &&Row| {
        let mut bindings = Bindings::new();
        query.args.iter().zip(*row).all(|(arg, value)| unify(arg, value, &mut bindings))
    };
    rows.iter().filter(matches).cloned().collect()
}

/// Calls `visit` once for each way to satisfy the atoms.
fn satisfy(
    atoms: &[Atom],
    tables: &Tables,
    bindings: &mut Bindings,
    visit: &mut dyn FnMut(&mut Bindings),
) {
    let Some((atom, rest)) = atoms.split_first() else { return visit(bindings) };
    let bound = bindings.len();
    let prefix: Row = atom.args.iter().map_while(|arg| known(arg, bindings)).collect();
    let rows = tables[atom.relation].range(prefix.clone()..);
    for row in rows.take_while(|row| row.starts_with(&prefix)) {
        if atom.args.iter().zip(row).all(|(arg, value)| unify(arg, value, bindings)) {
            satisfy(rest, tables, bindings, visit);
        }
        bindings.truncate(bound);
    }
}

fn known(arg: &Expr, bindings: &Bindings) -> Option<Value> {
    match arg {
        Expr::Variable(name) => lookup(bindings, name).cloned(),
        _ => Some(evaluate(arg, bindings, Rounding::Nearest).expect("an argument cannot fault")),
    }
}

fn unify(arg: &Expr, value: &Value, bindings: &mut Bindings) -> bool {
    match (known(arg, bindings), arg) {
        (Some(known), _) => return known == *value,
        (None, Expr::Variable(name)) if *name != "_" => bindings.push((name, value.clone())),
        (None, _) => {}
    }
    true
}
