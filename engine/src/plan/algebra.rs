//! Takes queries and terms apart, so that a join can be aggregated a piece at a time.

use deltafix_checker::{Combine, Comparator, Op, Span, Type};

use super::{Query, Slot, Term, Test};
use crate::storage::word;

/// A term of more slots and constants than this is not copied to where its name is used.
const LONGEST_COPIED: usize = 16;

/// A term as `outer` of an aggregate of `inner`.
pub struct Nested {
    pub inner: Term,
    /// The other way round from the whole term's, if the outer part turns the order round.
    pub combine: Combine,
    pub is_float: bool,
    pub outer: Term,
}

impl Query {
    /// The query of just these atoms, which are in order, and these tests.
    pub fn part(&self, atoms: &[usize], tests: &[usize], outputs: Vec<Term>) -> Self {
        Self {
            atoms: atoms.iter().map(|&atom| self.atoms[atom].clone()).collect(),
            positive: atoms.iter().filter(|&&atom| atom < self.positive).count(),
            tests: tests.iter().map(|&test| self.tests[test].clone()).collect(),
            outputs,
            ..self.clone()
        }
    }

    /// The query with each term in place of the slot that only names it.
    pub fn written_out(&self) -> Self {
        let mut query = self.clone();
        while let Some((index, slot, value)) = query.named_term() {
            query.tests.remove(index);
            let terms =
                query.tests.iter_mut().flat_map(|test| &mut test.sides).chain(&mut query.outputs);
            terms.for_each(|term| term.substitute(slot, &value));
        }
        query
    }

    fn named_term(&self) -> Option<(usize, Slot, Term)> {
        equations(&self.tests).find_map(|(index, slot, value)| {
            let is_free = self.atoms.iter().all(|atom| !atom.args.contains(&slot))
                && !value.slots().contains(&slot);
            // An equation that nothing uses may still have a fault to report.
            let is_kept =
                value.may_fail() && self.uses().filter(|&other| other == slot).count() == 1;
            (is_free && !is_kept && value.size() <= LONGEST_COPIED)
                .then(|| (index, slot, value.clone()))
        })
    }
}

/// Each way to read a test as giving a slot a value, with the test's position.
pub(super) fn equations(tests: &[Test]) -> impl Iterator<Item = (usize, Slot, &Term)> {
    let equal = tests.iter().enumerate().filter(|(_, test)| test.comparator == Comparator::Equal);
    equal.flat_map(|(index, Test { sides: [left, right], .. })| {
        [(left, right), (right, left)]
            .into_iter()
            .filter_map(move |(a, b)| Some((index, a.as_slot().filter(|_| !b.generates())?, b)))
    })
}

impl Term {
    fn substitute(&mut self, slot: Slot, value: &Self) {
        match self {
            Self::Slot(own) if *own == slot => *self = value.clone(),
            Self::Slot(_) | Self::Constant(_) | Self::Stage => {}
            Self::Widen(inner) => inner.substitute(slot, value),
            Self::Apply(_, _, operands, _) | Self::Call(_, operands) => {
                operands.iter_mut().for_each(|one| one.substitute(slot, value))
            }
            Self::If(test, arms) => {
                test.sides.iter_mut().chain(&mut **arms).for_each(|one| one.substitute(slot, value))
            }
        }
    }

    /// The number of its slots and constants.
    fn size(&self) -> usize {
        match self {
            Self::Slot(_) | Self::Constant(_) | Self::Stage => 1,
            Self::Widen(inner) => inner.size(),
            Self::Apply(_, _, operands, _) | Self::Call(_, operands) => {
                operands.iter().map(Self::size).sum()
            }
            Self::If(test, arms) => test.sides.iter().chain(&**arms).map(Self::size).sum(),
        }
    }

    /// Whether the term never falls, or else never rises, as its only use of the slot rises. `None`
    /// if its form does not show either. Each operation is monotone by itself, so in floats too.
    pub fn rises_with(&self, slot: Slot) -> Option<bool> {
        let has = |term: &Self| term.slots().contains(&slot);
        match self {
            Self::Slot(own) => (*own == slot).then_some(true),
            Self::Widen(inner) => inner.rises_with(slot),
            Self::Apply(op, _, operands, _) => {
                let at = operands
                    .iter()
                    .position(has)
                    .filter(|&at| !operands[at + 1..].iter().any(has))?;
                Some(rises(*op, operands, at)? == operands[at].rises_with(slot)?)
            }
            Self::Constant(_) | Self::Stage | Self::Call(..) | Self::If(..) => None,
        }
    }

    /// Splits the term of an aggregate so that the part which `is_inner` accepts can be aggregated
    /// first, with its result in the slot `hole`. A sum with no such part counts the matches. `None`
    /// for a `min` or `max` that has none.
    ///
    /// The operations of a `min` or `max` on floats are not regrouped.
    pub fn nested(
        &self,
        (combine, is_float): (Combine, bool),
        hole: Slot,
        is_inner: &dyn Fn(&Self) -> bool,
    ) -> Option<Nested> {
        self.take((combine, is_float), hole, is_inner).or_else(|| {
            let (one, ty) =
                if is_float { (word::from_float(1.0), Type::Float) } else { (1, Type::Int) };
            let outer = match *self {
                Self::Constant(word) if word == one => Self::Slot(hole),
                _ => Self::Apply(
                    Op::Multiply,
                    ty,
                    vec![self.clone(), Self::Slot(hole)],
                    Span::default(),
                ),
            };
            (combine == Combine::Sum).then_some(Nested {
                inner: Self::Constant(one),
                combine,
                is_float,
                outer,
            })
        })
    }

    fn take(
        &self,
        (combine, is_float): (Combine, bool),
        hole: Slot,
        is_inner: &dyn Fn(&Self) -> bool,
    ) -> Option<Nested> {
        if is_inner(self) {
            return Some(Nested {
                inner: self.clone(),
                combine,
                is_float,
                outer: Self::Slot(hole),
            });
        }
        let &Self::Apply(op, ty, ref operands, span) = self else { return None };
        let is_associative = match combine {
            Combine::Sum => op == Op::Multiply,
            Combine::Min | Combine::Max => {
                matches!((op, ty), (Op::Add, Type::Int) | (Op::Min | Op::Max, _))
            }
        };
        let apply = |a, b| Self::Apply(op, ty, vec![a, b], span);
        let (inner, outer): (Vec<_>, Vec<_>) =
            self.operands_of(op).into_iter().cloned().partition(|part| is_inner(part));
        if let Some(inner) = inner.into_iter().reduce(apply).filter(|_| is_associative) {
            return Some(Nested {
                inner,
                combine,
                is_float,
                outer: outer.into_iter().fold(Self::Slot(hole), apply),
            });
        }
        (0..operands.len()).find_map(|at| {
            let combine = match (combine, rises(op, operands, at)) {
                (Combine::Sum, _) => {
                    matches!((op, at), (Op::Multiply | Op::Negate, _) | (Op::Divide, 0))
                        .then_some(combine)?
                }
                (Combine::Min, Some(false)) => Combine::Max,
                (Combine::Max, Some(false)) => Combine::Min,
                (_, rises) => rises.map(|_| combine)?,
            };
            let nested = operands[at].take((combine, ty == Type::Float), hole, is_inner)?;
            let mut operands = operands.clone();
            operands[at] = nested.outer;
            Some(Nested { outer: Self::Apply(op, ty, operands, span), ..nested })
        })
    }

    /// The operands of a run of this operation, however it is bracketed.
    fn operands_of(&self, op: Op) -> Vec<&Self> {
        match self {
            Self::Apply(own, _, operands, _) if *own == op => {
                operands.iter().flat_map(|one| one.operands_of(op)).collect()
            }
            _ => vec![self],
        }
    }
}

/// Whether an operation never falls, or else never rises, with its operand at this position.
fn rises(op: Op, operands: &[Term], at: usize) -> Option<bool> {
    match (op, at, operands.get(1 - at)) {
        (Op::Add | Op::Min | Op::Max | Op::Floor | Op::Ceil | Op::Round, ..)
        | (Op::Subtract, 0, _) => Some(true),
        (Op::Subtract | Op::Negate, ..) => Some(false),
        (Op::Multiply, _, Some(factor)) | (Op::Divide | Op::Div, 0, Some(factor)) => {
            // The word of a float has the float's sign.
            let Term::Constant(word) = factor else { return None };
            Some(*word > 0).filter(|_| *word != 0)
        }
        _ => None,
    }
}
