//! Aggregates in an array, where the key is one column of nearby words, or nothing at all.

use std::borrow::Cow;
use std::ops::ControlFlow;

use deltafix_checker::AggregateKind;

use super::{Fold, Sink};
use crate::storage::{Bounds, Rows, RowsBuilder, Word, word};

pub(super) struct Dense {
    fold: Fold,
    base: Word,
    present: Vec<bool>,
    /// Empty for a set.
    values: Vec<Word>,
    /// Contributions that would have made a partial sum overflow.
    spilled: RowsBuilder,
}

impl Dense {
    pub fn suits(fold: Fold) -> bool {
        fold.keys <= 1 && fold.width() > 0 && !fold.is_tagged()
    }

    /// Every key must lie within the bounds.
    pub fn new(fold: Fold, keys: Bounds) -> Self {
        let len = keys.span() as usize;
        let values = match fold.kind() {
            None => Vec::new(),
            Some(AggregateKind::Min) => vec![Word::MAX; len],
            Some(AggregateKind::Max) => vec![Word::MIN; len],
            Some(_) => vec![0; len],
        };
        let spilled = RowsBuilder::new(fold.width());
        Self { fold, base: keys.min, present: vec![false; len], values, spilled }
    }

    pub fn merge(mut self, mut other: Self) -> Self {
        other.spilled.take().into_iter().for_each(|part| self.spilled.append(part));
        other.each_batch(|columns, len| _ = self.accept(columns, len));
        self
    }

    pub fn finish(mut self) -> Vec<Rows> {
        let mut rows = RowsBuilder::new(self.fold.width());
        self.each_batch(|columns, len| rows.extend(columns, len));
        [rows.take(), self.spilled.take()].concat()
    }

    fn each_batch(&self, mut visit: impl FnMut(&[Cow<[Word]>], usize)) {
        const STRIDE: usize = 4096;
        for (index, present) in self.present.chunks(STRIDE).enumerate() {
            let places = (index * STRIDE..).zip(present).filter(|(_, present)| **present);
            let places: Vec<usize> = places.map(|(place, _)| place).collect();
            let keys = || places.iter().map(|&place| self.base + place as Word).collect();
            let values = || places.iter().map(|&place| self.values[place]).collect();
            let columns = [(self.fold.keys == 1).then(keys), self.fold.aggregate.map(|_| values())];
            visit(&columns.into_iter().flatten().collect::<Vec<_>>(), places.len());
        }
    }

    #[inline(always)]
    fn combine(&mut self, keys: &[Word], values: &[Word], g: impl Fn(Word, Word) -> Option<Word>) {
        for (&key, &value) in keys.iter().zip(values) {
            let cell = &mut self.values[(key - self.base) as usize];
            match g(*cell, value) {
                Some(combined) => *cell = combined,
                None => self.spilled.push([key, value].into_iter().skip(1 - self.fold.keys)),
            }
        }
    }
}

impl Sink for Dense {
    fn accept(&mut self, columns: &[Cow<[Word]>], len: usize) -> ControlFlow<()> {
        let no_keys = vec![self.base; if self.fold.keys == 0 { len } else { 0 }];
        let keys: &[Word] = if self.fold.keys == 0 { &no_keys } else { &columns[0] };
        keys.iter().for_each(|&key| self.present[(key - self.base) as usize] = true);
        let values = &columns[columns.len() - 1];
        match self.fold.kind() {
            None => {}
            Some(AggregateKind::Min) => self.combine(keys, values, |a, b| Some(a.min(b))),
            Some(AggregateKind::Max) => self.combine(keys, values, |a, b| Some(a.max(b))),
            Some(_) if self.fold.is_float => self.combine(keys, values, |a, b| {
                let sum = word::to_float(a) + word::to_float(b);
                (!sum.is_nan()).then(|| word::from_float(sum))
            }),
            Some(_) => self.combine(keys, values, Word::checked_add),
        }
        ControlFlow::Continue(())
    }
}
