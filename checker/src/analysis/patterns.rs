//! Binds what equations alone do not: the variables of a pattern, and `null`.
//!
//! `(A, [B | _]) = V` becomes a test of how `V` was built, and an equation for each of its parts.

use std::sync::Arc;

use super::safety;
use crate::*;

pub(super) fn bind(body: &mut Body) -> Checked<()> {
    let mut bound = safety::define(body);
    while name_element(body) || take_apart(body, &bound) || read_null(body, &bound) {
        bound = safety::define(body);
    }
    safety::bind(body)
}

/// Makes `(A, B) in List` two equations, as only a variable can stand for each element.
fn name_element(body: &mut Body) -> bool {
    let is_it = |test: &Comparison| test.right.generates() && test.left.as_variable().is_none();
    let Some(at) = body.comparisons.iter().position(is_it) else { return false };
    let element = Expr::variable(body.fresh(None), body.comparisons[at].left.span);
    let pattern = std::mem::replace(&mut body.comparisons[at].left, element.clone());
    body.comparisons.push(Comparison::equation(element, pattern));
    true
}

/// Replaces the first equation of a known value and a pattern that has an unbound variable.
fn take_apart(body: &mut Body, bound: &[bool]) -> bool {
    let is_known = |expr: &Expr| expr.variables().all(|variable| bound[variable]);
    let found = body.comparisons.iter().enumerate().find_map(|(at, test)| {
        test.both_ways().into_iter().find_map(|(pattern, comparator, value)| {
            let ExprKind::Call(Function::Build(constructor), parts) = &pattern.kind else {
                return None;
            };
            (comparator == Comparator::Equal && is_known(value) && !is_known(pattern))
                .then(|| (at, Arc::clone(constructor), parts.clone(), value.clone(), pattern.span))
        })
    });
    let Some((at, constructor, parts, mut value, span)) = found else { return false };
    body.comparisons.remove(at);
    if value.as_variable().is_none() {
        let whole = body.fresh(None);
        body.equate(whole, std::mem::replace(&mut value, Expr::variable(whole, span)));
    }
    let test = Expr::call(Function::Matches(Arc::clone(&constructor)), [value.clone()], span);
    body.comparisons.push(Comparison::equation(test, Expr::int(1, span)));
    for (part, position) in parts.into_iter().zip(0..) {
        let is_wildcard = |variable: VarId| !bound[variable] && body.variables[variable].uses == 1;
        if !part
            .as_variable()
            .is_some_and(|it| is_wildcard(it) && body.variables[it].name.is_none())
        {
            let function = Function::Part(Arc::clone(&constructor), position);
            let taken = Expr::call(function, [value.clone()], part.span);
            body.comparisons.push(Comparison::equation(part, taken));
        }
    }
    true
}

/// Puts the missing value in the place of `null`, if nothing binds that.
fn read_null(body: &mut Body, bound: &[bool]) -> bool {
    let is_null = |at: &VarId| !bound[*at] && body.variables[*at].show() == "null";
    let Some(null) = (0..bound.len()).find(is_null) else { return false };
    let span = body.variables[null].span;
    body.variables[null].name = None;
    body.edit_exprs(|expr| {
        expr.replace_parts(&|part| {
            (part.as_variable() == Some(null)).then(|| Expr::of(Value::Missing, part.span))
        })
    });
    if body.negations.iter().any(|atom| atom.args.contains(&null)) {
        body.equate(null, Expr::of(Value::Missing, span));
    }
    true
}
