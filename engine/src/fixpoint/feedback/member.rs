//! One relation of a recursion, cut down to one row for each key.

use std::collections::BTreeSet;
use std::sync::Arc;

use deltafix_checker::{Aggregate, RelationId, Type};

use crate::shards::Context;
use crate::storage::{Relation, Rows, Word, word};

pub struct Member {
    pub id: RelationId,
    pub aggregate: Option<Aggregate>,
    /// The columns whose values are only copied, never computed round after round.
    pub key: Vec<usize>,
    /// The key's columns, and then the others.
    order: Vec<usize>,
    /// The types of the columns in `order`.
    types: Vec<Type>,
    /// The last row of each key, with its columns in `order`.
    rows: Arc<Relation>,
    /// How many rows each key had.
    pub counts: Vec<usize>,
}

impl Member {
    /// `growing` are the columns of the recursion that are no part of a key.
    pub fn new(
        context: &Context,
        (id, state): (RelationId, &Arc<Relation>),
        growing: &BTreeSet<(RelationId, usize)>,
    ) -> Self {
        let (key, others): (Vec<_>, Vec<_>) =
            (0..state.columns.len()).partition(|&column| !growing.contains(&(id, column)));
        let order = [&key[..], &others].concat();
        let sorted = state.index(&order);
        let (lasts, counts): (Vec<_>, _) =
            sorted.runs(key.len()).map(|run| (run.end - 1, run.len())).unzip();
        let types = order.iter().map(|&column| context.types.columns(id)[column]).collect();
        let rows = Relation::from_sorted(sorted.select(&lasts));
        Self {
            id,
            aggregate: context.program.relations[id].aggregate,
            key,
            order,
            types,
            rows,
            counts,
        }
    }

    /// The rows as the rules read them, plus one for each of `keys`, with 1 for its numbers.
    pub fn with_keys(&self, keys: Vec<Rows>) -> Arc<Relation> {
        let ones = self.types[self.key.len()..].iter().map(|ty| match ty {
            Type::Int => 1,
            Type::Float => word::from_float(1.0),
            Type::Text | Type::Interned => 0,
        });
        let filled = keys.into_iter().map(|keys| {
            let columns: Vec<_> = ones.clone().map(|one| vec![one; keys.len]).collect();
            keys.beside(&Rows::new(&columns, keys.len))
        });
        let parts = filled.chain([self.rows.rows().clone()]);
        let columns = 0..self.order.len();
        let parts = parts.map(|rows| rows.project(columns.clone().map(|at| self.place(at))));
        Relation::new(self.order.len(), parts.collect())
    }

    /// The row of a key.
    pub fn find(&self, key: &[Word]) -> Option<usize> {
        self.rows.find(key.iter().copied()).next()
    }

    /// The aggregated value of a row.
    pub fn value(&self, row: usize) -> Option<f64> {
        let place = self.place(self.aggregate?.column);
        Some(number(self.rows.columns[place].get(row), self.types[place]))
    }

    /// The values of a row's key.
    pub fn show(&self, context: &Context, row: usize) -> Vec<String> {
        let key = self.rows.row(row).zip(&self.types).take(self.key.len());
        key.map(|(word, &ty)| context.dictionary.value(word, ty).to_string()).collect()
    }

    fn place(&self, column: usize) -> usize {
        self.order.iter().take_while(|&&other| other != column).count()
    }
}

/// A word as a float. A string is its rank, and a huge float is clamped so that it can be squared.
pub fn number(word: Word, ty: Type) -> f64 {
    let room = f64::MAX.sqrt();
    if ty == Type::Float { word::to_float(word).clamp(-room, room) } else { word as f64 }
}
