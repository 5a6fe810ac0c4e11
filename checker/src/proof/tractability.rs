//! What is not put to the solver: steps on which it would not stop, or its proof would not do.

use super::Step;
use crate::builtins::{Domain, Model};
use crate::*;

/// Z3 overruns its time limit on polynomials of high degree, and on the axioms that tie many
/// uninterpreted applications together pair by pair.
const MAX_DEGREE: u32 = 24;
const MAX_UNINTERPRETED: usize = 16;

/// Why the step cannot be proved, if that is plain from its form.
pub(super) fn objection(kind: AggregateKind, step: &Step) -> Option<&'static str> {
    // A sum's deltas are no values of the relation: a test or a fault on one says nothing of the
    // value, even where the algebra works out.
    if kind.combine() == Some(Combine::Sum) {
        if !step.filters.is_empty() {
            return Some("a comparison on a sum cannot be tested on its deltas");
        }
        if step.term.parts().any(|part| may_fault_on(part, step.value)) {
            return Some("the step is not defined for every value of the sum");
        }
    }
    (!is_tractable(step.exprs())).then_some("the step is too large for Z3")
}

pub(super) fn is_tractable<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> bool {
    let exprs: Vec<_> = exprs.into_iter().collect();
    let parts = exprs.iter().flat_map(|expr| expr.parts());
    parts.filter(|part| is_uninterpreted(part)).count() <= MAX_UNINTERPRETED
        && exprs.into_iter().all(|expr| degree(expr) <= MAX_DEGREE)
}

fn may_fault_on(expr: &Expr, value: VarId) -> bool {
    let ExprKind::Apply(op, operands) = &expr.kind else {
        return matches!(expr.kind, ExprKind::Call(..)) && expr.mentions(value);
    };
    match op.builtin().domain {
        Domain::Total => false,
        Domain::NonZeroDivisor => operands[1].mentions(value),
        Domain::NotNegative | Domain::RealPower | Domain::Unit => expr.mentions(value),
    }
}

fn is_uninterpreted(expr: &Expr) -> bool {
    let ExprKind::Apply(op, _) = expr.kind else { return matches!(expr.kind, ExprKind::Call(..)) };
    match op.builtin().model {
        Model::Exact(_) | Model::Rounded(_) => false,
        Model::Rising(_) | Model::Quotient | Model::Modulus | Model::Power | Model::Bounded(_) => {
            expr.constant().is_none()
        }
    }
}

/// An upper bound on the degree of the expression as a polynomial.
fn degree(expr: &Expr) -> u32 {
    let degrees = expr.children().into_iter().map(degree);
    match &expr.kind {
        ExprKind::Constant(_) | ExprKind::Parameter(_) => 0,
        ExprKind::Variable(_) | ExprKind::Stage => 1,
        ExprKind::Apply(Op::Multiply | Op::Divide, _) => degrees.fold(0, u32::saturating_add),
        ExprKind::Apply(Op::Pow, pair) => {
            let power = pair[1].constant().and_then(|power| power.as_float());
            let power = power.map_or(1, |power| power.clamp(1.0, 8.0) as u32);
            degrees.max().unwrap_or(0).saturating_mul(power)
        }
        ExprKind::Apply(..) | ExprKind::Call(..) | ExprKind::If(..) => degrees.max().unwrap_or(0),
    }
}
