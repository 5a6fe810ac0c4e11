//! Lowers a program, once its types are known, to one that has only words. So the proofs, the
//! rewrites and the kernels know nothing of dates, decimals, compounds or missing values.
//!
//! - A date, a timestamp or a decimal is an integer, and its arithmetic is that of integers.
//! - A missing value is one particular word, which is joined and grouped like any other. A test that
//!   it `is not null` stands wherever that must not happen.
//! - What is left of an expression becomes a [`Routine`].
//! - An aggregate that cannot work on the words becomes a general one.

mod bodies;
mod exprs;

use std::sync::Arc;

use crate::*;
use exprs::Lowering;

impl Program {
    /// The lowered program and its types; `None` if there is nothing to lower. Its relations and
    /// rules keep their ids.
    pub(crate) fn lowered(&self, types: &Types) -> Option<(Self, Types)> {
        if !self.is_rich && types.are_plain() {
            return None;
        }
        let mut program = Self { is_rich: false, ..self.clone() };
        for (id, relation) in program.relations.iter_mut().enumerate() {
            lower_aggregate(relation, types.contribution(id), has_optional_term(self, types, id));
            for (column, ty) in relation.columns.iter_mut().zip(types.values(id)) {
                let is_number = column.declared.is_some() && ty.word() < Type::Text;
                column.declared = is_number.then(|| ty.word().into());
                (column.default, column.pinned, column.holds) =
                    (None, Some(ty.word()), Some(ty.clone()));
            }
        }
        for (id, rule) in self.rules.iter().enumerate() {
            let each = rule.bodies.iter().enumerate().flat_map(|(index, body)| {
                let relations = [self, &program].map(|program| &program.relations[rule.relation]);
                bodies::lower(
                    body,
                    (rule.relation, relations),
                    types.value_variables(id, index),
                    types,
                )
            });
            program.rules[id].bodies = each.collect();
        }
        let recursions = program.strata.iter_mut().flat_map(|stratum| &mut stratum.recursion);
        for stop in recursions.flat_map(|recursion| &mut recursion.stops) {
            let ty = &types.values(stop.relation)[stop.column].data;
            if let &DataType::Decimal(places) = ty {
                stop.bound = in_units(stop.bound, decimal::unit(places) as f64);
            } else if *ty == DataType::Timestamp {
                stop.bound = in_units(stop.bound, 1e6);
            }
        }
        crate::analysis::finiteness::decide(&mut program);
        let types = Types::infer(&program, &|id, column| types.values(id)[column].word());
        Some((program, types.expect("lowering makes every conversion explicit")))
    }
}

/// The fewest units that are not below the bound, where 1 has so many.
fn in_units(bound: f64, per_one: f64) -> f64 {
    let near = (bound * per_one).round();
    if near / per_one < bound { near + 1.0 } else { near }
}

/// Whether a relation that keeps its keys can get a contribution with a missing term.
fn has_optional_term(program: &Program, types: &Types, id: RelationId) -> bool {
    let Some(Aggregate { column, .. }) = program.relations[id].aggregate else { return false };
    program.relations[id].keeps_keys()
        && program.sites_in(&[id]).into_iter().any(|(rule, index)| {
            let (body, variables) =
                (&program.rules[rule].bodies[index], types.value_variables(rule, index));
            body.counted.is_some_and(|counted| variables[counted].is_optional)
                || body.tag.iter().chain([&body.head[column]]).any(|it| it.is_optional(variables))
        })
}

/// `types` are those of the relation's columns, and of its tag.
fn lower_aggregate(relation: &mut Relation, types: &[ValueType], has_optional_term: bool) {
    let Some(Aggregate { kind, column }) = &mut relation.aggregate else { return };
    let (value, tag) = (&types[*column], &types[types.len() - 1]);
    relation.tag = Some(tag.clone());
    if let Some(Reduction::Own(own)) = &mut relation.reduction {
        let operand = ValueType { is_optional: false, ..value.clone() };
        let body = Lowering { variables: vec![operand.clone(); 2] }.word(&own.body, &operand);
        *own = Arc::new(OwnAggregate { body, ..OwnAggregate::clone(own) });
    }
    let is_beyond_words =
        value.word() == Type::Interned || (kind.is_extremum() && tag.word() == Type::Interned);
    let adds_up = kind.combine() == Some(Combine::Sum);
    if relation.reduction.is_none() && (is_beyond_words || (has_optional_term && !adds_up)) {
        relation.reduction = Some(Reduction::Like(*kind));
        *kind = AggregateKind::General { is_tagged: kind.is_tagged() };
    } else if has_optional_term && adds_up {
        *kind = AggregateKind::Sum;
    }
}
