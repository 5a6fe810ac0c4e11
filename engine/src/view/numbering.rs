//! The keys of a recursion as dense ids. An id stays its key's, whether or not that has a row.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use rayon::prelude::*;

use super::live::{Row, Splice};
use super::probe::Found;
use crate::storage::{Column, Id, Relation, Rows, Word};

pub struct Numbering {
    /// The keys that there were at first. An id is a row of this.
    first: Arc<Relation>,
    later: IndexSet<Row, RandomState>,
}

impl Numbering {
    /// The keys are sorted and distinct.
    pub fn new(keys: Rows) -> Self {
        Self { first: Relation::from_sorted(keys), later: IndexSet::default() }
    }

    pub fn len(&self) -> usize {
        self.first.len + self.later.len()
    }

    /// Whether so many keys have come that most ids may be of keys that have gone.
    pub fn is_stale(&self, grain: usize) -> bool {
        self.later.len() > self.first.len + grain
    }

    #[inline]
    pub fn id(&self, key: &[Word]) -> Option<Id> {
        let first = self.first.find(key.iter().copied()).next();
        first.or_else(|| Some(self.first.len + self.later.get_index_of(key)?)).map(|id| id as Id)
    }

    #[inline]
    pub fn intern(&mut self, key: &[Word]) -> Id {
        self.id(key)
            .unwrap_or_else(|| (self.first.len + self.later.insert_full(key.into()).0) as Id)
    }

    /// The ids of sorted keys, which are the first columns of the rows.
    pub fn intern_all(&mut self, rows: &Rows) -> Vec<Id> {
        let keys = rows.project(0..self.first.columns.len());
        let first = |row| self.first.find(keys.row(row)).next().map_or(Id::MAX, |id| id as Id);
        let mut ids: Vec<Id> =
            (0..rows.len).into_par_iter().with_min_len(1 << 14).map(first).collect();
        for (row, id) in ids.iter_mut().enumerate().filter(|(_, id)| **id == Id::MAX) {
            *id = self.intern(&keys.row(row).collect::<Row>());
        }
        ids
    }

    pub fn key(&self, id: Id) -> Vec<Word> {
        match (id as usize).checked_sub(self.first.len) {
            Some(later) => self.later[later].to_vec(),
            None => self.first.row(id as usize).collect(),
        }
    }

    /// The keys that exist, in order, and then a column of their values.
    pub fn rows(
        &self,
        exists: impl Fn(usize) -> bool,
        value: impl Fn(usize) -> Word + Sync,
    ) -> Rows {
        let (mut first, mut later) = (self.first.rows().clone(), Found::default());
        first.columns.push(Arc::new(Column::from_fn(first.len, &value)));
        for (key, id) in self.later.iter().zip(first.len..).filter(|&(_, id)| exists(id)) {
            later.push(key.iter().copied().chain([value(id)]));
        }
        let later = Relation::new(first.columns.len(), vec![later.to_columns(first.columns.len())]);
        Splice::new(&first, (0..first.len).filter(|&id| !exists(id)), &later).rows()
    }
}
