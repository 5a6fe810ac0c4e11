//! Recognises the steps for which the engine has a tight loop.
//!
//! But for [`Kernel::Linear`], a kernel gives the very bits that its step gives as written, and
//! fails where that fails. So `x + a + b` is not `x + c`.

use super::affine;
use crate::*;

/// F′ as a function of the recursive value `x`. Each `c` is free of `x`.
#[derive(Clone, Debug, PartialEq)]
pub enum Kernel {
    /// `x`
    Copy,
    /// `x + c`
    Add(Expr),
    /// `x * c`
    Scale(Expr),
    /// `x / c`
    Divide(Expr),
    /// `min(x, c)`
    AtMost(Expr),
    /// `max(x, c)`
    AtLeast(Expr),
    /// The term of a sum that is `x * c` over the reals, but is written with other operations.
    Linear(Expr),
    /// Anything else, and anything with a filter.
    General,
}

impl Kernel {
    pub(super) fn recognise(is_added: bool, term: &Expr, filters: &[Comparison], x: VarId) -> Self {
        let single = Self::single_operation(term, x);
        if !is_added {
            let kernel = single.or_else(|| Self::clamp(term, x));
            kernel.filter(|_| filters.is_empty()).unwrap_or(Self::General)
        } else if single == Some(Self::Copy) {
            Self::Scale(Expr::int(1, term.span))
        } else {
            // What distributes over a sum is linear.
            let scale = single.filter(|kernel| matches!(kernel, Self::Scale(_)));
            scale.unwrap_or_else(|| Self::Linear(affine::weight(term, x)))
        }
    }

    /// The kernel of a term that is `x`, or one operation on `x`, apart from adding 0 and scaling
    /// by 1.
    fn single_operation(term: &Expr, x: VarId) -> Option<Self> {
        if term.as_variable() == Some(x) {
            return Some(Self::Copy);
        }
        let ExprKind::Apply(op, operands) = &term.kind else { return None };
        let (inner, c) = match &operands[..] {
            [a, b] if !b.mentions(x) => (a, b),
            [a, b] if !a.mentions(x) && matches!(op, Op::Add | Op::Multiply) => (b, a),
            _ => return None,
        };
        let inner = Self::single_operation(inner, x)?;
        let number = c.constant().and_then(|value| value.as_float());
        let (identity, kernel) = if *op == Op::Add {
            (0.0, Self::Add(c.clone()))
        } else if *op == Op::Subtract {
            (0.0, Self::Add(Expr::apply(Op::Negate, [c.clone()], c.span)))
        } else if *op == Op::Multiply {
            (1.0, Self::Scale(c.clone()))
        } else if *op == Op::Divide {
            (1.0, Self::Divide(c.clone()))
        } else {
            return None;
        };
        if number == Some(identity) { Some(inner) } else { (inner == Self::Copy).then_some(kernel) }
    }

    /// The kernel of a term that holds `x` to one or more limits on the same side.
    fn clamp(term: &Expr, x: VarId) -> Option<Self> {
        let (op, [inner, limit]) = if let ExprKind::If(test, arms) = &term.kind {
            let mut ways = test.both_ways().into_iter();
            let (_, comparator, _) = ways.find(|(a, _, b)| **a == arms[0] && **b == arms[1])?;
            match comparator {
                Comparator::Less | Comparator::AtMost => (Op::Min, arms.each_ref()),
                Comparator::Greater | Comparator::AtLeast => (Op::Max, arms.each_ref()),
                Comparator::Equal | Comparator::NotEqual | Comparator::Is | Comparator::IsNot => {
                    return None;
                }
            }
        } else if let ExprKind::Apply(op @ (Op::Min | Op::Max), pair) = &term.kind {
            (*op, [&pair[0], &pair[1]])
        } else {
            return None;
        };
        let (inner, limit) = if limit.mentions(x) { (limit, inner) } else { (inner, limit) };
        if limit.mentions(x) {
            return None;
        }
        let limit = if inner.as_variable() == Some(x) {
            limit.clone()
        } else if let (Self::AtMost(other), Op::Min) | (Self::AtLeast(other), Op::Max) =
            (Self::clamp(inner, x)?, op)
        {
            Expr::apply(op, [other, limit.clone()], term.span)
        } else {
            return None;
        };
        Some(if op == Op::Min { Self::AtMost(limit) } else { Self::AtLeast(limit) })
    }

    pub fn coefficient(&self) -> Option<&Expr> {
        match self {
            Self::Add(c) | Self::Scale(c) | Self::Divide(c) | Self::Linear(c) => Some(c),
            Self::AtMost(c) | Self::AtLeast(c) => Some(c),
            Self::Copy | Self::General => None,
        }
    }

    pub fn formula(&self) -> &'static str {
        match self {
            Self::Copy => "x",
            Self::Add(_) => "x + c",
            Self::Scale(_) | Self::Linear(_) => "x * c",
            Self::Divide(_) => "x / c",
            Self::AtMost(_) => "min(x, c)",
            Self::AtLeast(_) => "max(x, c)",
            Self::General => "general",
        }
    }
}
