//! Paths can be grown at either end, or by joining two paths. Only growing them away from the end
//! that a query names makes that query one search, so the rule is turned round to do that.

use super::binding::Binding;
use crate::*;

/// An atom of the recursive body, as a piece of a path.
struct Leg {
    ends: [VarId; 2],
    value: Option<Expr>,
}

/// A relation of paths, as the rule that makes a path of one edge describes it.
struct Paths<'a> {
    id: RelationId,
    aggregate: Option<Aggregate>,
    /// The columns of its two ends.
    columns: [usize; 2],
    exit: &'a Body,
}

pub(super) fn orient(program: &mut Program, query: RelationId) {
    let query = &program.rules[program.relations[query].rules[0]].bodies[0];
    let (binding, atom) = (Binding::new(query, None), &query.atoms[0]);
    if let Some((rule, index, body)) =
        turned(program, atom.relation, |column| binding.knows(atom.args[column]))
    {
        program.rules[rule].bodies[index] = body;
    }
}

/// The recursive body's place, and what to put there.
fn turned(
    program: &Program,
    id: RelationId,
    is_known: impl Fn(usize) -> bool,
) -> Option<(RuleId, usize, Body)> {
    let relation = &program.relations[id];
    let stratum = program.strata.iter().find(|stratum| stratum.relations == [id])?;
    let recursion = stratum.recursion.as_ref()?;
    (recursion.staging.is_none() && recursion.stops.is_empty() && relation.input.is_none())
        .then_some(())?;
    let bodies = relation.rules.iter().flat_map(|&rule| {
        program.rules[rule].bodies.iter().enumerate().map(move |(index, body)| (rule, index, body))
    });
    let mut bodies: Vec<_> = bodies.collect();
    bodies.sort_by_key(|(.., body)| body.atoms.len());
    let [(exit_rule, _, exit), (rule, index, step)] = bodies[..] else { return None };
    let is_bare = |body: &Body| body.negations.is_empty() && body.comparisons.is_empty();
    let ([edge], [first, second]) = (&exit.atoms[..], &step.atoms[..]) else { return None };
    (is_bare(exit) && is_bare(step) && edge.relation != id).then_some(())?;

    let aggregate = relation.aggregate;
    let keys = (0..relation.columns.len())
        .filter(|&column| aggregate.is_none_or(|one| one.column != column));
    let columns: [usize; 2] = keys.collect::<Vec<_>>().try_into().ok()?;
    let paths = Paths { id, aggregate, columns, exit };
    let mut legs = [(first, paths.leg(first)?), (second, paths.leg(second)?)];
    let [from, to] = columns.map(|column| step.head[column].as_variable());
    legs.sort_by_key(|(_, leg)| Some(leg.ends[0]) != from);
    let [(first, a), (second, b)] = &legs;
    let shared = first.args.iter().filter(|arg| second.args.contains(arg)).count();
    ([Some(a.ends[0]), Some(b.ends[1])] == [from, to] && a.ends[1] == b.ends[0] && shared == 1)
        .then_some(())?;

    let is_linear = first.relation != second.relation;
    let all_aggregate = [exit_rule, rule].iter().all(|&rule| program.rules[rule].aggregates);
    let joins = match aggregate {
        None => step.definitions.is_empty().then_some(None)?,
        Some(Aggregate { kind, column }) => {
            let term = value_of(step, column)?;
            let ExprKind::Apply(op, operands) = &term.kind else { return None };
            let [x, y] = [a.value.clone()?, b.value.clone()?];
            (operands[..] == [x.clone(), y.clone()] || operands[..] == [y, x]).then_some(())?;
            // The operation must be associative, and distribute over the aggregate whatever the data.
            match (kind, op) {
                (AggregateKind::Min | AggregateKind::Max, Op::Add | Op::Min | Op::Max) => {
                    Some((*op, column))
                }
                (AggregateKind::Sum, Op::Multiply) if is_linear && all_aggregate => {
                    Some((*op, column))
                }
                _ => return None,
            }
        }
    };
    let is_anchored =
        |end: usize| is_linear && legs[end].0.relation == id && is_known(columns[end]);
    let anchor = (0..2)
        .find(|&end| is_known(columns[end]))
        .filter(|_| !is_anchored(0) && !is_anchored(1))?;
    Some((rule, index, paths.growing_from(anchor, joins, step)?))
}

impl Paths<'_> {
    fn leg(&self, atom: &Atom) -> Option<Leg> {
        if atom.relation == self.id {
            let value = self.aggregate.map(|one| Expr::variable(atom.args[one.column], atom.span));
            return Some(Leg { ends: self.columns.map(|column| atom.args[column]), value });
        }
        let edge = Some(&self.exit.atoms[0]).filter(|edge| edge.relation == atom.relation)?;
        let renamed =
            |variable: VarId| Some(atom.args[edge.args.iter().position(|&arg| arg == variable)?]);
        let [from, to] = self.columns.map(|column| renamed(self.exit.head[column].as_variable()?));
        let value = match self.aggregate {
            Some(one) => Some(value_of(self.exit, one.column)?),
            None => self.exit.definitions.is_empty().then_some(None)?,
        };
        let value =
            value.map(|value| value.substitute(&|v| Some(Expr::variable(renamed(v)?, atom.span))));
        Some(Leg { ends: [from?, to?], value }).filter(|_| from != to)
    }

    /// The exit's body, with a path put before its edge if `anchor` is 0, or else after it.
    fn growing_from(&self, anchor: usize, joins: Option<(Op, usize)>, step: &Body) -> Option<Body> {
        let (mut body, span) = (Body { span: step.span, ..self.exit.clone() }, step.span);
        let mut args: Vec<VarId> = (body.variables.len()..).take(body.head.len()).collect();
        let names = args.iter().map(|_| Variable { name: None, span, uses: 0 });
        body.variables.extend(names);
        let column = self.columns[anchor];
        args[self.columns[1 - anchor]] = body.head[column].as_variable()?;
        body.head[column] = Expr::variable(args[column], span);
        if let Some((op, value)) = joins {
            body.variables[args[value]].name = Some("Rest".to_owned());
            let rest = Expr::variable(args[value], span);
            body.head[value] =
                Expr::apply(op, [rest, body.head[value].clone()], step.head[value].span);
        }
        let written = step.atoms.iter().find(|atom| atom.relation == self.id)?;
        body.atoms.push(Atom { args, ..written.clone() });
        Some(body)
    }
}

/// The head's term, if the body has no equation but one that names it.
fn value_of(body: &Body, column: usize) -> Option<&Expr> {
    match &body.definitions[..] {
        [] => Some(&body.head[column]),
        [(name, expr)] => Some(expr).filter(|_| body.head[column].as_variable() == Some(*name)),
        _ => None,
    }
}
