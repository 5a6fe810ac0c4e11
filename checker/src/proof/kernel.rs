//! Recognises F′ by its algebra, however it is spelled, so that the engine can run a tight loop.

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
    /// `min(x, c)`
    AtMost(Expr),
    /// `max(x, c)`
    AtLeast(Expr),
    /// Anything else, and anything with a filter.
    General,
}

impl Kernel {
    pub(super) fn recognise(
        kind: AggregateKind,
        term: &Expr,
        filters: &[Comparison],
        x: VarId,
    ) -> Self {
        if !kind.picks() {
            // What distributes over a sum is linear, so its value at 1 is its coefficient.
            let at_one = || term.substitute(&|v| (v == x).then(|| Expr::int(1, term.span)));
            let line = Line::of(term, x).filter(|line| line.offset.is_none());
            return Self::Scale(line.and_then(|line| line.slope).unwrap_or_else(at_one));
        }
        match Line::of(term, x) {
            _ if !filters.is_empty() => Self::General,
            Some(Line { slope: Some(slope), offset }) => match (is_one(&slope), offset) {
                (true, None) => Self::Copy,
                (true, Some(offset)) => Self::Add(offset),
                (false, None) => Self::Scale(slope),
                (false, Some(_)) => Self::General,
            },
            _ => Self::clamp(term, x).unwrap_or(Self::General),
        }
    }

    fn clamp(term: &Expr, x: VarId) -> Option<Self> {
        let (op, operands) = match &term.kind {
            ExprKind::Apply(op @ (Op::Min | Op::Max), pair) => (*op, [&pair[0], &pair[1]]),
            ExprKind::If(test, arms) => {
                let mut ways = test.both_ways().into_iter();
                let (_, comparator, _) = ways.find(|(a, _, b)| **a == arms[0] && **b == arms[1])?;
                match comparator {
                    Comparator::Less | Comparator::AtMost => (Op::Min, arms.each_ref()),
                    Comparator::Greater | Comparator::AtLeast => (Op::Max, arms.each_ref()),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let [inner, limit] = operands;
        let (inner, limit) = if limit.mentions(x) { (limit, inner) } else { (inner, limit) };
        let limit = match (inner.as_variable() == Some(x), op) {
            _ if limit.mentions(x) => return None,
            (true, _) => limit.clone(),
            (false, _) => match (Self::clamp(inner, x)?, op) {
                (Self::AtMost(other), Op::Min) | (Self::AtLeast(other), Op::Max) => {
                    Expr::apply(op, [other, limit.clone()], term.span)
                }
                _ => return None,
            },
        };
        Some(if op == Op::Min { Self::AtMost(limit) } else { Self::AtLeast(limit) })
    }

    pub fn coefficient(&self) -> Option<&Expr> {
        match self {
            Self::Add(c) | Self::Scale(c) | Self::AtMost(c) | Self::AtLeast(c) => Some(c),
            Self::Copy | Self::General => None,
        }
    }

    pub fn formula(&self) -> &'static str {
        match self {
            Self::Copy => "x",
            Self::Add(_) => "x + c",
            Self::Scale(_) => "x * c",
            Self::AtMost(_) => "min(x, c)",
            Self::AtLeast(_) => "max(x, c)",
            Self::General => "general",
        }
    }
}

/// The `a` of a term that is `a * x + b`.
pub(crate) fn slope(term: &Expr, x: VarId) -> Option<Expr> {
    Line::of(term, x)?.slope
}

/// `slope * x + offset`, where a part that is absent is zero.
struct Line {
    slope: Option<Expr>,
    offset: Option<Expr>,
}

impl Line {
    fn of(expr: &Expr, x: VarId) -> Option<Self> {
        if !expr.mentions(x) {
            return Some(Self { slope: None, offset: Some(expr.clone()) });
        }
        if expr.as_variable() == Some(x) {
            return Some(Self { slope: Some(Expr::int(1, expr.span)), offset: None });
        }
        let ExprKind::Apply(op, operands) = &expr.kind else { return None };
        let apply = |op: Op, operands: &[Expr]| fold(op, operands, expr.span);
        match (*op, &operands[..]) {
            (Op::Negate, [a]) => Some(Self::of(a, x)?.map(|part| apply(Op::Negate, &[part]))),
            (Op::Add | Op::Subtract, [a, b]) => {
                let (a, b) = (Self::of(a, x)?, Self::of(b, x)?);
                let join = |a: Option<Expr>, b: Option<Expr>| match (a, b) {
                    (Some(a), Some(b)) => Some(apply(*op, &[a, b])),
                    (None, Some(b)) if *op == Op::Subtract => Some(apply(Op::Negate, &[b])),
                    (a, b) => a.or(b),
                };
                Some(Self { slope: join(a.slope, b.slope), offset: join(a.offset, b.offset) })
            }
            (Op::Multiply | Op::Divide, [a, b]) if !b.mentions(x) => {
                Some(Self::of(a, x)?.map(|part| apply(*op, &[part, b.clone()])))
            }
            (Op::Multiply, [a, b]) if !a.mentions(x) => {
                Some(Self::of(b, x)?.map(|part| apply(*op, &[a.clone(), part])))
            }
            _ => None,
        }
    }

    fn map(self, change: impl Fn(Expr) -> Expr) -> Self {
        Self { slope: self.slope.map(&change), offset: self.offset.map(&change) }
    }
}

/// Drops factors of 1 and works out sums of literals, as in `2 * x - x`.
fn fold(op: Op, operands: &[Expr], span: Span) -> Expr {
    let is_literal = |expr: &Expr| matches!(expr.kind, ExprKind::Constant(_));
    let whole = Expr::apply(op, operands, span);
    match (op, operands) {
        (Op::Multiply, [one, other] | [other, one]) if one.as_int() == Some(1) => other.clone(),
        _ => match whole.constant().filter(|_| operands.iter().all(is_literal)) {
            Some(value) => Expr { kind: ExprKind::Constant(value), span },
            None => whole,
        },
    }
}

fn is_one(expr: &Expr) -> bool {
    expr.constant().and_then(|value| value.as_float()) == Some(1.0)
}
