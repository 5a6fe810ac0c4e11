//! F′ and its coefficient, evaluated on the inputs that links carry.

use std::sync::Arc;

use deltafix_checker::{Step, Type, VarId};
use rayon::prelude::*;

use super::Fault;
use crate::context::Context;
use crate::rules::{Batch, Lowering, Term, Test};
use crate::storage::{Column, Rows, Word};

pub struct Formula {
    slots: usize,
    value: VarId,
    /// The slot of each input column.
    inputs: Vec<VarId>,
    filters: Vec<Test>,
    term: Term,
    coefficient: Option<Term>,
}

impl Formula {
    /// `ty` is that of the recursive value.
    pub fn new(context: &Context, step: &Step, ty: Type) -> Self {
        let lowering = Lowering::new(context, step.rule, step.body);
        let mut filters: Vec<Test> = step.filters.iter().map(|test| lowering.test(test)).collect();
        filters.sort_by_key(|test| test.sides.iter().any(Term::may_fail));
        Self {
            slots: step.rest.variables.len(),
            value: step.value,
            inputs: step.inputs(),
            filters,
            term: lowering.term(&step.term, ty),
            coefficient: step.kernel.coefficient().map(|expr| lowering.term(expr, ty)),
        }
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

    /// Sends each value along its link. Visits those that the filters let through, with the result.
    pub fn apply(
        &self,
        inputs: &[Arc<Column>],
        links: &[usize],
        values: Vec<Word>,
        mut visit: impl FnMut(usize, Word),
    ) -> Result<(), Fault> {
        let mut batch = self.batch(inputs, links.len(), |column| column.gather(links));
        batch.slots[self.value] = values;
        batch.slots.push(links.iter().map(|&link| link as Word).collect());
        for filter in &self.filters {
            let row_by_row = || (0..batch.len).map(|row| filter.at(&batch, row)).collect();
            let keep: Result<Vec<bool>, _> = filter.over(&batch).map_or_else(row_by_row, Ok);
            batch.retain(&keep.map_err(|_| Fault)?);
        }
        let results = self.term.column(&batch).map_err(|_| Fault)?;
        let links = &batch.slots[self.slots];
        links.iter().zip(&*results).for_each(|(&link, &result)| visit(link as usize, result));
        Ok(())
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
