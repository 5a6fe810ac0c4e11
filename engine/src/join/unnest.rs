//! `X in List`: pairs each row of a batch with each element of its list.

use super::pipeline::{Flow, Task};
use crate::plan::{Batch, Test};

impl Task<'_> {
    /// The test's left side is the slot that gets the elements.
    pub(super) fn unnest(&mut self, at: usize, test: &Test, batch: &Batch) -> Flow {
        let slot = test.sides[0].as_slot().expect("a plan binds only a slot");
        let (mut parents, mut words) = (Vec::new(), Vec::new());
        for row in 0..batch.len {
            let elements =
                self.row_by_row(at, &batch.only(row), |_| test.sides[1].elements(batch, row))?;
            words.extend(elements.into_iter().flatten().flatten());
            parents.resize(words.len(), row);
            if words.len() < Batch::CAPACITY && row + 1 < batch.len {
                continue;
            }
            for (parents, words) in
                parents.chunks(Batch::CAPACITY).zip(words.chunks(Batch::CAPACITY))
            {
                let mut next = Batch::new(batch.slots.len(), words.len(), batch.stage);
                for (to, from) in
                    next.slots.iter_mut().zip(&batch.slots).filter(|it| !it.1.is_empty())
                {
                    to.extend(parents.iter().map(|&parent| from[parent]));
                }
                next.slots[slot] = words.to_vec();
                self.run(at + 1, next)?;
            }
            parents.clear();
            words.clear();
        }
        Ok(())
    }
}
