//! Typed expressions over words, for one row or for a whole batch.

use std::borrow::Cow;
use std::sync::Arc;

use deltafix_checker::{Comparator, Fault, Op, RuleId, Span, Type, Value, whole};

use super::Batch;
use super::call::Call;
use crate::base::Error;
use crate::base::processor::with_avx2;
use crate::shards::Context;
use crate::storage::{Word, word};

/// A variable's place in a batch.
pub type Slot = usize;

#[derive(Clone, Debug)]
pub enum Term {
    Constant(Word),
    Slot(Slot),
    Stage,
    /// Converts an int to a float.
    Widen(Box<Term>),
    /// An operation, the type of its operands, the operands, and its place in the source.
    Apply(Op, Type, Vec<Term>, Span),
    Call(Arc<Call>, Vec<Term>),
    If(Box<Test>, Box<[Term; 2]>),
}

/// A comparison of two terms of the same type.
#[derive(Clone, Debug)]
pub struct Test {
    pub comparator: Comparator,
    pub sides: [Term; 2],
}

/// An operation that has no result, with its operands.
#[derive(Clone, Debug)]
pub struct Failure {
    pub fault: Fault,
    /// `None` for a routine.
    pub op: Option<Op>,
    pub operands: Vec<Value>,
    pub span: Span,
}

impl Term {
    pub fn as_slot(&self) -> Option<Slot> {
        match *self {
            Self::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    /// The slots that the term reads, with repeats.
    pub fn slots(&self) -> Vec<Slot> {
        match self {
            Self::Constant(_) | Self::Stage => Vec::new(),
            Self::Slot(slot) => vec![*slot],
            Self::Widen(inner) => inner.slots(),
            Self::Apply(_, _, operands, _) | Self::Call(_, operands) => {
                operands.iter().flat_map(Self::slots).collect()
            }
            Self::If(test, arms) => {
                test.sides.iter().chain(&**arms).flat_map(Self::slots).collect()
            }
        }
    }

    /// Whether the term is an operation on constants and the stage alone, so the same in every row.
    fn is_uniform(&self) -> bool {
        match self {
            Self::Apply(_, _, operands, _) | Self::Call(_, operands) => {
                operands.iter().all(|one| matches!(one, Self::Constant(_) | Self::Stage))
            }
            _ => false,
        }
    }

    pub fn reads_stage(&self) -> bool {
        match self {
            Self::Constant(_) | Self::Slot(_) => false,
            Self::Stage => true,
            Self::Widen(inner) => inner.reads_stage(),
            Self::Apply(_, _, operands, _) | Self::Call(_, operands) => {
                operands.iter().any(Self::reads_stage)
            }
            Self::If(test, arms) => test.sides.iter().chain(&**arms).any(Self::reads_stage),
        }
    }

    pub fn may_fail(&self) -> bool {
        match self {
            Self::Constant(_) | Self::Slot(_) | Self::Stage => false,
            Self::Widen(inner) => inner.may_fail(),
            Self::Call(call, _) => !call.routine.is_total(),
            Self::Apply(..) | Self::If(..) => true,
        }
    }

    /// Whether it stands for each element of a list in turn. It is then the right side of an equation.
    pub fn generates(&self) -> bool {
        matches!(self, Self::Call(call, _) if call.routine.generates)
    }

    /// The distinct words of a term that generates, in order.
    pub fn elements(&self, batch: &Batch, row: usize) -> Result<Vec<Word>, Box<Failure>> {
        let Self::Call(call, operands) = self else { unreachable!("only a call generates") };
        call.elements(Self::all_at(operands, batch, row)?.into_iter())
    }

    fn all_at(terms: &[Self], batch: &Batch, row: usize) -> Result<Vec<Word>, Box<Failure>> {
        terms.iter().map(|term| term.at(batch, row)).collect()
    }

    pub fn at(&self, batch: &Batch, row: usize) -> Result<Word, Box<Failure>> {
        match self {
            Self::Constant(word) => Ok(*word),
            Self::Slot(slot) => Ok(batch.slots[*slot][row]),
            Self::Stage => Ok(batch.stage),
            Self::Widen(inner) => inner.at(batch, row).map(word::widen),
            Self::If(test, arms) => arms[usize::from(!test.at(batch, row)?)].at(batch, row),
            Self::Call(call, operands) => {
                call.apply(Self::all_at(operands, batch, row)?.into_iter())
            }
            &Self::Apply(op, ty, ref operands, span) => {
                let a = operands[0].at(batch, row)?;
                let b = operands.get(1).map_or(Ok(a), |second| second.at(batch, row))?;
                apply(op, ty, a, b).map_err(|fault| {
                    let value = |word: &Word| match ty {
                        Type::Float => Value::Float(word::to_float(*word)),
                        _ => Value::Int(*word),
                    };
                    let operands = [a, b][..operands.len()].iter().map(value).collect();
                    Box::new(Failure { fault, op: Some(op), operands, span })
                })
            }
        }
    }

    /// The value for every row. `None` asks the caller to go row by row: an operation failed,
    /// though perhaps only in a branch that is not chosen.
    pub fn over<'a>(&self, batch: &'a Batch) -> Option<Cow<'a, [Word]>> {
        Some(Cow::Owned(match self {
            Self::Slot(slot) => return Some(Cow::Borrowed(&batch.slots[*slot])),
            Self::Constant(word) => vec![*word; batch.len],
            Self::Stage => vec![batch.stage; batch.len],
            Self::Widen(inner) => inner.over(batch)?.iter().copied().map(word::widen).collect(),
            Self::If(test, arms) => {
                let (then, otherwise) = (arms[0].over(batch)?, arms[1].over(batch)?);
                let choices = test.over(batch)?.into_iter().zip(then.iter().zip(&*otherwise));
                choices.map(|(holds, (&a, &b))| if holds { a } else { b }).collect()
            }
            Self::Call(..) if self.generates() => return None,
            Self::Apply(..) | Self::Call(..) if batch.len > 1 && self.is_uniform() => {
                vec![self.at(batch, 0).ok()?; batch.len]
            }
            Self::Call(call, operands) => {
                let columns =
                    operands.iter().map(|it| it.over(batch)).collect::<Option<Vec<_>>>()?;
                call.apply_to_all(&columns, batch.len)?
            }
            Self::Apply(op, ty, operands, _) => {
                let a = operands[0].over(batch)?;
                match operands.get(1) {
                    Some(second) => apply_to_all(*op, *ty, &a, &second.over(batch)?)?,
                    None => apply_to_all(*op, *ty, &a, &a)?,
                }
            }
        }))
    }

    /// The value for every row, or the first failure.
    pub fn column<'a>(&self, batch: &'a Batch) -> Result<Cow<'a, [Word]>, Box<Failure>> {
        self.over(batch).map_or_else(|| (0..batch.len).map(|row| self.at(batch, row)).collect(), Ok)
    }
}

impl Test {
    pub fn may_fail(&self) -> bool {
        self.sides.iter().any(Term::may_fail)
    }

    pub fn slots(&self) -> Vec<Slot> {
        self.sides.iter().flat_map(Term::slots).collect()
    }

    pub fn at(&self, batch: &Batch, row: usize) -> Result<bool, Box<Failure>> {
        let [left, right] = &self.sides;
        if right.generates() {
            return Ok(right.elements(batch, row)?.binary_search(&left.at(batch, row)?).is_ok());
        }
        Ok(self.comparator.accepts(left.at(batch, row)?.cmp(&right.at(batch, row)?)))
    }

    /// Whether the test holds in each row. `None` asks to go row by row, as in [`Term::over`].
    pub fn over(&self, batch: &Batch) -> Option<Vec<bool>> {
        let (left, right) = (self.sides[0].over(batch)?, self.sides[1].over(batch)?);
        let [less, equal, greater] = [-1, 0, 1].map(|sign| self.comparator.accepts(sign.cmp(&0)));
        let pairs = left.iter().zip(&*right);
        let mut holds = vec![false; left.len()];
        with_avx2(
            #[inline(always)]
            || {
                for (holds, (a, b)) in holds.iter_mut().zip(pairs) {
                    *holds = (less & (a < b)) | (equal & (a == b)) | (greater & (a > b));
                }
            },
        );
        Some(holds)
    }
}

#[inline(always)]
fn apply(op: Op, ty: Type, a: Word, b: Word) -> Result<Word, Fault> {
    if ty != Type::Float || matches!(op, Op::Min | Op::Max) {
        return op.on_ints(a, b);
    }
    let result = op.on_floats(word::to_float(a), word::to_float(b))?;
    if op.result_type(ty) == Type::Int { whole(result) } else { Ok(word::from_float(result)) }
}

fn apply_to_all(op: Op, ty: Type, a: &[Word], b: &[Word]) -> Option<Vec<Word>> {
    #[inline(always)]
    fn each(op: Op, ty: Type, a: &[Word], b: &[Word]) -> Option<Vec<Word>> {
        // A plain loop: an iterator's would be compiled once for all operations, not for each.
        let (mut results, mut failed) = (vec![0; a.len()], false);
        for (to, (&a, &b)) in results.iter_mut().zip(a.iter().zip(b)) {
            let result = apply(op, ty, a, b);
            failed |= result.is_err();
            *to = result.unwrap_or(0);
        }
        Some(results).filter(|_| !failed)
    }
    /// As `each`, with no branch, for a float operation that fails exactly where `op` gives NaN.
    #[inline(always)]
    fn floats(a: &[Word], b: &[Word], op: impl Fn(f64, f64) -> f64) -> Option<Vec<Word>> {
        let (mut results, mut failed) = (vec![0; a.len()], 0);
        for (to, (&a, &b)) in results.iter_mut().zip(a.iter().zip(b)) {
            let result = op(word::to_float(a), word::to_float(b));
            failed |= u64::from(result.is_nan());
            *to = word::from_float(result);
        }
        Some(results).filter(|_| failed == 0)
    }
    // Spelling out the common cases lets each compile to a loop of its own.
    with_avx2(
        #[inline(always)]
        || match (op, ty) {
            (Op::Min, _) => each(Op::Min, Type::Int, a, b),
            (Op::Max, _) => each(Op::Max, Type::Int, a, b),
            (Op::Add, Type::Int) => each(Op::Add, Type::Int, a, b),
            (Op::Subtract, Type::Int) => each(Op::Subtract, Type::Int, a, b),
            (Op::Multiply, Type::Int) => each(Op::Multiply, Type::Int, a, b),
            (Op::Remainder, Type::Int) => each(Op::Remainder, Type::Int, a, b),
            (Op::Add, Type::Float) => floats(a, b, |a, b| a + b),
            (Op::Subtract, Type::Float) => floats(a, b, |a, b| a - b),
            (Op::Multiply, Type::Float) => floats(a, b, |a, b| a * b),
            (Op::Divide, Type::Float) => {
                floats(a, b, |a, b| a / if b == 0.0 { f64::NAN } else { b })
            }
            _ => each(op, ty, a, b),
        },
    )
}

impl Error {
    pub(crate) fn failed(context: &Context, rule: RuleId, failure: &Failure) -> Self {
        const LONGEST: usize = 80;
        let shown = |value: &Value| {
            let whole = value.to_string();
            let end = whole.char_indices().nth(LONGEST).map(|(end, _)| end);
            end.map_or_else(|| whole.clone(), |end| format!("{}…", &whole[..end]))
        };
        let operands: Vec<_> = failure.operands.iter().map(shown).collect();
        let shown = match (failure.op.map(Op::name), &operands[..]) {
            (Some(name), [a, b]) if !name.starts_with(char::is_alphabetic) => {
                format!("{a} {name} {b}")
            }
            (Some(name), _) => format!("{name}({})", operands.join(", ")),
            (None, []) => "whatever the data".to_owned(),
            (None, _) => format!("for {}", operands.join(", ")),
        };
        Self::arithmetic(context, rule, failure.fault, failure.span, shown)
    }
}
