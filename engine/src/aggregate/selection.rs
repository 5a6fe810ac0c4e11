//! `least`, `greatest`, `pareto` and `.choice`: which of the rows that its rules give a relation keeps.

use std::cmp::Ordering;

use deltafix_checker::{Ranking, RelationId, Selection, Type, Value};

use super::key_table::KeyTable;
use crate::shards::Context;
use crate::storage::{Pool, Rows, RowsBuilder, Word};

/// The rows that have been kept so far. Rows that compete must be offered to the same one.
pub struct Selector<'a> {
    pool: &'a Pool,
    types: &'a [Type],
    kept: Kept<'a>,
}

enum Kept<'a> {
    /// For each list of columns, the values that it has taken.
    Chosen(Vec<KeyTable>, RowsBuilder),
    Best {
        ranking: Ranking,
        values: &'a [usize],
        keys: KeyTable,
        /// For each key, the values of its rows, one row after another. If they are ranked, the
        /// best comes first.
        rows: Vec<Vec<Word>>,
    },
}

impl<'a> Selector<'a> {
    /// `None` if the relation keeps all its rows.
    pub fn of(context: &'a Context, id: RelationId) -> Option<Self> {
        let types = context.types.columns(id);
        let kept = match context.program.relations[id].selection.as_ref()? {
            Selection::Choice(keys) => Kept::Chosen(
                keys.iter().cloned().map(KeyTable::new).collect(),
                RowsBuilder::new(types.len()),
            ),
            Selection::Best(ranking, values) => {
                let keys = KeyTable::new(context.key(id));
                Kept::Best { ranking: *ranking, values, keys, rows: Vec::new() }
            }
        };
        Some(Self { pool: &context.pool, types, kept })
    }

    /// Whether a row, once it is kept, stays.
    pub fn is_final(&self) -> bool {
        matches!(self.kept, Kept::Chosen(..))
    }

    /// How many keys have a row, if the rows are ranked.
    pub fn keys(&self) -> usize {
        if let Kept::Best { keys, .. } = &self.kept { keys.len() } else { 0 }
    }

    /// How many rows a key takes, where that is known; and else 1.
    pub fn rows_per_key(&self) -> usize {
        match self.kept {
            Kept::Best { ranking: Ranking::Least(count) | Ranking::Greatest(count), .. } => count,
            Kept::Best { .. } | Kept::Chosen(..) => 1,
        }
    }

    /// Takes sorted and distinct rows. Gives those that are new and are kept, in their order.
    pub fn offer(&mut self, offered: &Rows) -> Rows {
        let Self { pool, types, kept } = self;
        let accepted = match kept {
            Kept::Chosen(tables, _) => choose(tables, offered, (pool, types)),
            Kept::Best { ranking, values, keys, rows } => {
                let order = |at: usize, a: Word, b: Word| match types[values[at]] {
                    Type::Interned if a != b => pool.value(a).order(&pool.value(b)),
                    _ => a.cmp(&b),
                };
                let own = |row: usize, words: &mut Vec<Word>| {
                    words.clear();
                    words.extend(values.iter().map(|&column| offered.columns[column].get(row)));
                };
                let (mut accepted, mut words) = (Vec::new(), Vec::new());
                for row in 0..offered.len {
                    let key = keys.insert(offered, row);
                    rows.resize_with(keys.len(), Vec::new);
                    own(row, &mut words);
                    accepted.extend(
                        enter(*ranking, &mut rows[key], &words, &order).then_some((row, key)),
                    );
                }
                accepted.retain(|&(row, key)| {
                    own(row, &mut words);
                    rows[key].chunks_exact(words.len()).any(|other| other == words)
                });
                accepted.into_iter().map(|(row, _)| row).collect()
            }
        };
        let new = offered.select(&accepted);
        if let Kept::Chosen(_, rows) = kept {
            rows.append(new.clone());
        }
        new
    }

    /// All that are kept, in no order.
    pub fn into_rows(self) -> Vec<Rows> {
        let (values, keys, rows) = match self.kept {
            Kept::Chosen(_, mut rows) => return rows.take(),
            Kept::Best { values, keys, rows, .. } => (values, keys, rows),
        };
        let (mut all, mut row) = (RowsBuilder::new(self.types.len()), vec![0; self.types.len()]);
        for (key, own) in rows.iter().enumerate() {
            keys.fill(key, &mut row);
            for words in own.chunks_exact(values.len()) {
                values.iter().zip(words).for_each(|(&column, &word)| row[column] = word);
                all.push(row.iter().copied());
            }
        }
        all.take()
    }
}

/// The rows that take no value twice, where the lesser goes first.
fn choose(tables: &mut [KeyTable], rows: &Rows, (pool, types): (&Pool, &[Type])) -> Vec<usize> {
    let is_free =
        |tables: &[KeyTable], row: usize| tables.iter().all(|it| it.find(rows, row).is_none());
    let mut chosen: Vec<usize> = (0..rows.len).collect();
    if types.contains(&Type::Interned) {
        chosen.retain(|&row| is_free(tables, row));
        let value = |(word, ty): (Word, &Type)| match ty {
            Type::Interned => pool.value(word),
            Type::Int | Type::Float | Type::Text => Value::Int(word),
        };
        let whole = |row: usize| (Value::Tuple(rows.row(row).zip(types).map(value).collect()), row);
        let mut ranked: Vec<_> = chosen.into_iter().map(whole).collect();
        ranked.sort_by(|a, b| a.0.order(&b.0));
        chosen = ranked.into_iter().map(|(_, row)| row).collect();
    }
    chosen.retain(|&row| {
        let is_chosen = is_free(tables, row);
        tables.iter_mut().filter(|_| is_chosen).for_each(|table| _ = table.insert(rows, row));
        is_chosen
    });
    chosen.sort_unstable();
    chosen
}

/// Adds a row's values to those of its key, unless they are there or are beaten, and takes away
/// those that they beat. `order` compares two words at one position.
fn enter(
    ranking: Ranking,
    kept: &mut Vec<Word>,
    new: &[Word],
    order: &impl Fn(usize, Word, Word) -> Ordering,
) -> bool {
    let width = new.len();
    let each = |old: &[Word], at: usize| order(at, old[at], new[at]);
    let (count, better) = match ranking {
        Ranking::Least(count) => (count, Ordering::Less),
        Ranking::Greatest(count) => (count, Ordering::Greater),
        Ranking::Pareto => {
            if kept.chunks_exact(width).any(|old| (0..width).all(|at| each(old, at).is_le())) {
                return false;
            }
            let unbeaten =
                kept.chunks_exact(width).filter(|old| (0..width).any(|at| each(old, at).is_lt()));
            *kept = unbeaten.flatten().chain(new).copied().collect();
            return true;
        }
    };
    let row = |at: usize| &kept[at * width..][..width];
    let is_better =
        |at| (0..width).map(|column| each(row(at), column)).find(|it| it.is_ne()) == Some(better);
    let place = crate::storage::runs::partition_point(0..kept.len() / width, is_better);
    if place == count || (place * width < kept.len() && row(place) == new) {
        return false;
    }
    kept.splice(place * width..place * width, new.iter().copied());
    kept.truncate(count.saturating_mul(width));
    true
}
