//! F′ and its coefficient, evaluated on the inputs that edges carry.

use std::sync::Arc;

use deltafix_checker::{Op, Step, Type, VarId};
use rayon::prelude::*;

use super::Fault;
use crate::plan::factors::peel;
use crate::plan::{Batch, Lowering, Term, Test};
use crate::shards::Context;
use crate::storage::{Column, Rows, Word, word};

pub struct Formula {
    slots: usize,
    value: VarId,
    /// The slot of each input column.
    inputs: Vec<VarId>,
    pub filters: Vec<Test>,
    pub term: Term,
    coefficient: Option<Term>,
    /// The term again, if it only multiplies and divides a float by constants and inputs.
    scalings: Option<Vec<(Op, Operand)>>,
}

enum Operand {
    Constant(f64),
    /// The position of an input.
    Float(usize),
    Int(usize),
}

fn scalings(term: &Term, value: VarId, inputs: &[VarId]) -> Option<Vec<(Op, Operand)>> {
    let (first, factors) = peel(term.clone(), &|part| !part.slots().contains(&value));
    let input = |term: &Term| inputs.iter().position(|&slot| Some(slot) == term.as_slot());
    let operand = |term: &Term| match term {
        Term::Constant(word) => Some(Operand::Constant(word::to_float(*word))),
        Term::Widen(inner) => input(inner).map(Operand::Int),
        _ => input(term).map(Operand::Float),
    };
    (first.as_slot() == Some(value) && !factors.is_empty()).then_some(())?;
    factors.iter().map(|(op, factor)| Some((*op, operand(factor)?))).collect()
}

impl Formula {
    /// The formula of one step. `ty` is the type of the recursive value.
    pub fn new(context: &Context, step: &Step, ty: Type) -> Self {
        let lowering = Lowering::new(context, step.rule, step.body);
        let mut filters: Vec<Test> = step.filters.iter().map(|test| lowering.test(test)).collect();
        filters.sort_by_key(Test::may_fail);
        let (term, inputs) = (lowering.term(&step.term, ty), step.inputs());
        Self {
            scalings: scalings(&term, step.value, &inputs),
            slots: step.rest.variables.len(),
            value: step.value,
            inputs,
            filters,
            term,
            coefficient: step.kernel.coefficient().map(|expr| lowering.term(expr, ty)),
        }
    }

    /// What an edge of a sum multiplies the value at its source by.
    pub fn weight(&self) -> Term {
        self.coefficient.clone().expect("a sum has a coefficient")
    }

    /// The kernel's `c` for each row of inputs; `None` if it has no `c`.
    pub fn coefficients(&self, inputs: &Rows) -> Result<Option<Arc<Column>>, Fault> {
        let Some(term) = &self.coefficient else { return Ok(None) };
        if let Some(input) = self.inputs.iter().position(|&slot| Some(slot) == term.as_slot()) {
            return Ok(Some(Arc::clone(&inputs.columns[input])));
        }
        const PIECE: usize = 8 * Batch::CAPACITY;
        let piece = |index: usize| {
            let rows = index * PIECE..inputs.len.min((index + 1) * PIECE);
            let batch =
                self.batch(&inputs.columns, rows.len(), |column| column.slice(rows.clone()));
            term.column(&batch).map(|words| Column::new(&words)).map_err(|_| Fault)
        };
        let pieces = (0..inputs.len.div_ceil(PIECE)).into_par_iter().map(piece);
        let pieces = pieces.collect::<Result<Vec<_>, _>>()?;
        Ok(Some(Arc::new(Column::concat(&pieces.iter().collect::<Vec<_>>()))))
    }

    /// Sends each value along its edge. Visits each edge that passes the filters, with its result.
    pub fn apply(
        &self,
        inputs: &[Arc<Column>],
        edges: &[usize],
        values: Vec<Word>,
        mut visit: impl FnMut(usize, Word),
    ) -> Result<(), Fault> {
        let mut batch = self.batch(inputs, edges.len(), |column| column.gather(edges));
        batch.slots[self.value] = values;
        batch.slots.push(edges.iter().map(|&edge| edge as Word).collect());
        for filter in &self.filters {
            let row_by_row = || (0..batch.len).map(|row| filter.at(&batch, row)).collect();
            let keep: Result<Vec<bool>, _> = filter.over(&batch).map_or_else(row_by_row, Ok);
            batch.retain(&keep.map_err(|_| Fault)?);
        }
        let results = self.term.column(&batch).map_err(|_| Fault)?;
        let edges = &batch.slots[self.slots];
        edges.iter().zip(&*results).for_each(|(&edge, &result)| visit(edge as usize, result));
        Ok(())
    }

    /// A batch of one row, for [`at`](Self::at).
    pub fn one_row(&self) -> Batch {
        let mut batch = Batch::new(self.slots, 1, 0);
        batch.slots.fill(vec![0]);
        batch
    }

    /// The term for one value and one row of inputs, whatever the filters say.
    #[inline]
    pub fn at(
        &self,
        scratch: &mut Batch,
        (inputs, row): (&[Arc<Column>], usize),
        value: Word,
    ) -> Result<Word, Fault> {
        for (&slot, column) in self.inputs.iter().zip(inputs) {
            scratch.slots[slot][0] = column.get(row);
        }
        scratch.slots[self.value][0] = value;
        self.term.at(scratch, 0).map_err(|_| Fault)
    }

    /// As [`at`](Self::at) with no interpreter. `None` for other terms, and if no finite number
    /// comes of it.
    #[inline]
    pub fn scaled(&self, (inputs, row): (&[Arc<Column>], usize), value: Word) -> Option<Word> {
        let scale = |number: f64, (op, operand): &(Op, Operand)| {
            let factor = match *operand {
                Operand::Constant(factor) => factor,
                Operand::Float(input) => word::to_float(inputs[input].get(row)),
                Operand::Int(input) => inputs[input].get(row) as f64,
            };
            if *op == Op::Multiply { number * factor } else { number / factor }
        };
        let number = self.scalings.as_ref()?.iter().fold(word::to_float(value), scale);
        number.is_finite().then(|| word::from_float(number))
    }

    /// As [`at`](Self::at), but `None` if a filter drops the value or the term has no result.
    #[inline]
    pub fn arrival(
        &self,
        scratch: &mut Batch,
        inputs: (&[Arc<Column>], usize),
        value: Word,
    ) -> Option<Word> {
        let term = self.at(scratch, inputs, value).ok()?;
        self.filters.iter().all(|test| test.at(scratch, 0).unwrap_or(false)).then_some(term)
    }

    /// The greatest absolute float that the term adds or subtracts. Its rounding can outweigh a
    /// much smaller result.
    pub fn largest_float(&self, inputs: &[Arc<Column>], edge: usize, value: Word) -> f64 {
        fn within(term: &Term, row: &Batch) -> f64 {
            match term {
                Term::Constant(_)
                | Term::Slot(_)
                | Term::Stage
                | Term::Widen(_)
                | Term::Call(..) => 0.0,
                Term::If(test, arms) => {
                    test.at(row, 0).map_or(0.0, |holds| within(&arms[usize::from(!holds)], row))
                }
                Term::Apply(op, ty, operands, _) => {
                    let rounds = *ty == Type::Float && matches!(op, Op::Add | Op::Subtract);
                    let own = operands.iter().filter(|_| rounds).flat_map(|one| one.at(row, 0));
                    let own = own.map(|word| word::to_float(word).abs());
                    own.chain(operands.iter().map(|one| within(one, row))).fold(0.0, f64::max)
                }
            }
        }
        let mut row = self.batch(inputs, 1, |column| vec![column.get(edge)]);
        row.slots[self.value] = vec![value];
        within(&self.term, &row)
    }

    fn batch(
        &self,
        inputs: &[Arc<Column>],
        len: usize,
        read: impl Fn(&Column) -> Vec<Word>,
    ) -> Batch {
        let mut batch = Batch::new(self.slots, len, 0);
        self.inputs.iter().zip(inputs).for_each(|(&slot, column)| batch.slots[slot] = read(column));
        batch
    }
}
