//! A routine on values, as a function of words.

use std::sync::Arc;

use deltafix_checker::{Fault, Routine, RuleId, Span, Value};

use super::Failure;
use crate::shards::{BYTES_PER_ITERATION, Context};
use crate::storage::{Pool, Word};

#[derive(Debug)]
pub struct Call {
    pub routine: Arc<Routine>,
    pool: Arc<Pool>,
    /// The size of the pool at which it gives up.
    limit: usize,
    span: Span,
}

impl Call {
    pub fn new(context: &Context, rule: RuleId, routine: &Arc<Routine>, span: Span) -> Self {
        let recursion = context.dependencies.recursion_of(context.program.rules[rule].relation);
        let rounds = usize::try_from(context.settings.max_iterations).unwrap_or(usize::MAX);
        let room = match recursion.is_some_and(|recursion| !recursion.finite) {
            true => rounds.saturating_mul(BYTES_PER_ITERATION),
            false => usize::MAX,
        };
        let (routine, pool) = (Arc::clone(routine), Arc::clone(&context.pool));
        Self { routine, limit: pool.bytes().saturating_add(room), pool, span }
    }

    /// The word of the result. `scratch` is for the operands.
    pub fn apply(
        &self,
        words: impl Iterator<Item = Word>,
        scratch: &mut Vec<Value>,
    ) -> Result<Word, Box<Failure>> {
        let result =
            self.value(words, scratch).and_then(|it| self.pool.encode(it, &self.routine.result));
        result.map_err(|fault| self.failure(fault, scratch))
    }

    /// The distinct words of the elements, in order, for a routine that generates.
    pub fn elements(&self, words: impl Iterator<Item = Word>) -> Result<Vec<Word>, Box<Failure>> {
        let (scratch, ty) = (&mut Vec::new(), &self.routine.result);
        let each =
            |list: Value| list.parts().iter().map(|it| self.pool.encode(it.clone(), ty)).collect();
        let words: Result<Vec<Word>, Fault> = self.value(words, scratch).and_then(each);
        let mut words = words.map_err(|fault| self.failure(fault, scratch))?;
        words.sort_unstable();
        words.dedup();
        Ok(words)
    }

    fn value(
        &self,
        words: impl Iterator<Item = Word>,
        operands: &mut Vec<Value>,
    ) -> Result<Value, Fault> {
        operands.clear();
        operands
            .extend(words.zip(&self.routine.operands).map(|(word, ty)| self.pool.decode(word, ty)));
        match self.limit < usize::MAX && self.pool.bytes() > self.limit {
            true => Err(Fault::TooLarge),
            false => self.routine.apply(operands),
        }
    }

    fn failure(&self, fault: Fault, operands: &[Value]) -> Box<Failure> {
        Box::new(Failure { fault, op: None, operands: operands.to_vec(), span: self.span })
    }
}
