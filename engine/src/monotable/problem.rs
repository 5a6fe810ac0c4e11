//! One independent run of a recursion, and the way back from its ids to rows and messages.

use std::ops::{Deref, Range};
use std::sync::Arc;

use deltafix_checker::Body;

use super::groups::Groups;
use super::layout::Layout;
use crate::error::Setback;
use crate::rounds::Effort;
use crate::rules::Derivation;
use crate::storage::{Column, Id, Ids, Relation, Rows, Word};

pub struct Problem<'a> {
    pub layout: &'a Layout<'a>,
    /// Which value the pivots have.
    pub group: usize,
    pub first: Seeds<'a>,
    pub constant: Seeds<'a>,
}

pub struct Outcome {
    pub rows: Rows,
    pub effort: Effort,
    /// Why it kept to rounds, though any order was asked for.
    pub needed_rounds: Option<&'static str>,
}

/// Distinct keys, each with a value.
pub struct Seeds<'a> {
    pub ids: &'a [Id],
    values: &'a Column,
    first_row: usize,
}

impl<'a> Seeds<'a> {
    pub fn new((groups, ids): &'a (Groups, Ids), rows: Range<usize>) -> Self {
        let values = groups.rows.columns.last().expect("the value is the last column");
        Self { first_row: rows.start, ids: &ids[rows], values }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Id, Word)> {
        self.ids.iter().zip(self.first_row..).map(|(&id, row)| (id, self.values.get(row)))
    }
}

impl<'a> Deref for Problem<'a> {
    type Target = Layout<'a>;

    fn deref(&self) -> &Layout<'a> {
        self.layout
    }
}

impl Problem<'_> {
    /// The keys that all the others come from.
    pub fn roots(&self) -> impl Iterator<Item = usize> {
        self.first.ids.iter().chain(self.constant.ids).map(|&id| id as usize)
    }

    /// The rows of the relation that these keys have.
    pub fn rows(&self, ids: &[Id], value: impl Fn(usize) -> Word + Sync) -> Rows {
        let mut inner = self.keys.rows(ids);
        inner.columns.push(Arc::new(Column::from_fn(ids.len(), |row| value(ids[row] as usize))));
        self.layout.constant.0.complete(self.group, inner)
    }

    pub fn show_key(&self, id: Id) -> String {
        let value =
            self.context.program.relations[self.mra.relation].aggregate.map(|one| one.column);
        let row = self.rows(&[id], |_| 0);
        let key = row.row(0).enumerate().filter(|&(column, _)| Some(column) != value);
        self.context.show_key(self.mra.relation, key.map(|(_, word)| word))
    }

    /// Explains a fault in the round after this state, by running that round from the rules.
    pub fn blame(&self, state: Rows) -> Setback {
        let (id, mut tables) = (self.mra.relation, self.tables.clone());
        let state = Relation::new(state.columns.len(), vec![state]);
        tables.set_previous(id, Arc::clone(&state));
        tables.set(id, state);
        let repeats = |body: &Body| body.feeds.start().is_none();
        let stage = self.recursion.staging.as_ref().map(|_| 1);
        match Derivation::once(self.context, &tables, id, stage, repeats) {
            Err(error) => Setback::Failed(error),
            Ok(_) => self.decline("some of its values are at the edge of their range"),
        }
    }
}
