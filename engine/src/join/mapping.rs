//! A body that gives one row for each of a large relation's, as `V / T` does for a single `T`.
//! Only the column that it computes is written. The others are shared with that relation.

use std::ops::Range;
use std::sync::Arc;

use super::Join;
use crate::plan::join_order::Step;
use crate::plan::{Batch, Test};
use crate::shards::Context;
use crate::storage::{Column, Relation, Rows, Word};

impl Join {
    /// The outputs, if the body is of that kind, they start with the large relation's key, and
    /// nothing fails.
    pub(super) fn as_mapping(
        &mut self,
        context: &Context,
        sources: &[Arc<Relation>],
        stage: i64,
    ) -> Option<Rows> {
        let large = sources.iter().position(|source| source.len > context.settings.grain)?;
        let (computed, rows) = (self.query.mapped(large)?, sources[large].rows());
        let are_others_single =
            sources.iter().enumerate().all(|(atom, source)| atom == large || source.len == 1);
        if !(are_others_single && rows.columns[0].is_rising()) {
            return None;
        }
        let steps = self.plan(sources).steps.clone();
        let keeps_all = |step: &Step| match step {
            Step::Match(lookup) => lookup.keys.is_empty() && lookup.intersected.is_empty(),
            Step::Bind { .. } => true,
            Step::Absent(_) | Step::Unnest(_) | Step::Test(_) => false,
        };
        steps.iter().all(keeps_all).then_some(())?;

        let query = &self.query;
        let compute = |some: Range<usize>, words: &mut [Word]| {
            context.monitor.check_cancelled();
            let mut batch = Batch::new(query.slots, some.len(), stage);
            for step in &steps {
                if let Step::Match(lookup) = step {
                    for &(column, slot) in &lookup.binds {
                        let column = &sources[lookup.atom].columns[lookup.order[column]];
                        batch.slots[slot] = match lookup.atom == large {
                            true => column.read_on(some.clone()),
                            false => vec![column.get(0); batch.len],
                        };
                    }
                } else if let &Step::Bind { test, side } = step {
                    let sides = &query.tests[test].sides;
                    batch.slots[sides[side].as_slot()?] =
                        sides[1 - side].over(&batch)?.into_owned();
                }
            }
            words.copy_from_slice(&query.outputs[computed].over(&batch)?);
            Some(())
        };
        let mut read =
            query.tests.iter().flat_map(Test::slots).chain(query.outputs[computed].slots());
        let column = Arc::new(if read.any(|slot| query.atoms[large].args.contains(&slot)) {
            Column::from_pieces(rows.len, &compute)?
        } else {
            let mut word = [0];
            compute(0..1, &mut word)?;
            Column::filled(word[0], rows.len)
        });
        let shared = (0..query.outputs.len()).map(|output| query.column_of(large, output));
        let columns = shared.map(|at| Arc::clone(at.map_or(&column, |at| &rows.columns[at])));
        Some(Rows { columns: columns.collect(), len: rows.len })
    }
}
