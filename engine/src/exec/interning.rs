//! Where values enter the pool, and where they leave it.

use std::sync::Arc;

use deltafix_checker::{DataType, Fault, RelationId, Type, Value, ValueType, parse_value, time};
use rayon::prelude::*;

use crate::base::{Error, InputError, Result};
use crate::formats::Table;
use crate::formats::input::error::show;
use crate::formats::input::schema::describe;
use crate::shards::Context;
use crate::storage::word::MISSING;
use crate::storage::{Column, Dictionary, Id, Pool, Relation, Rows, Tables, Word};

/// Gives the context a pool, and interns the inputs' columns that its rules hold so. A collective.
pub fn prepare<'a>(context: Context<'a>, tables: &mut Tables) -> Result<Context<'a>> {
    if !context.program.needs_pool() {
        return Ok(context);
    }
    let strings = match context.shards.is_alone() {
        true => Arc::clone(&context.dictionary),
        false => {
            let runs = context.shards.gather(context.dictionary.run().1.to_vec())?;
            Arc::new(Dictionary::from_sorted(runs.concat()))
        }
    };
    let context =
        Context { pool: Arc::new(Pool::new(Arc::clone(&strings))), has_pool: true, ..context };
    for id in 0..context.program.relations.len() {
        let Some(input) =
            tables.input(id).filter(|_| context.types.columns(id).contains(&Type::Interned))
        else {
            continue;
        };
        let columns = input.columns.iter().enumerate().map(|(at, column)| {
            match context.types.columns(id)[at] {
                Type::Interned => intern(&context, &strings, (id, at), column),
                Type::Int | Type::Float | Type::Text => Ok(Arc::clone(column)),
            }
        });
        let columns = context.shards.agree(columns.collect::<Result<Vec<_>>>())?;
        let by = input.placement().unwrap_or_default().to_vec();
        let rows =
            context.shards.relation(columns.len(), vec![Rows { columns, len: input.len }], &by)?;
        tables.set_input(id, rows);
    }
    Ok(context)
}

/// The words of a column of spellings, each replaced by that of its value.
fn intern(
    context: &Context,
    strings: &Dictionary,
    (id, at): (RelationId, usize),
    column: &Arc<Column>,
) -> Result<Arc<Column>> {
    let (relation, rows) = (
        &context.program.relations[id],
        Rows { columns: vec![Arc::clone(column)], len: column.len() },
    );
    let ty = &relation.columns[at].holds.as_ref().expect("the program has been lowered").data;
    let distinct = Relation::new(1, vec![rows.clone()]);
    let words = (0..distinct.len).into_par_iter().with_min_len(1024).map(|row| {
        let rank = Some(distinct.columns[0].get(row)).filter(|&rank| rank != MISSING);
        let Some(text) = rank.map(|rank| strings.string(rank)) else { return Ok(MISSING) };
        let value = match ty {
            DataType::Text => Some(Value::Text(text.into())),
            _ => parse_value(text, ty, &context.program.variants),
        };
        value.and_then(|value| context.pool.intern(value).ok()).ok_or_else(|| {
            let column = describe(&relation.name, relation.columns[at].name.as_deref(), at);
            let message = format!(
                "{column} needs a `{ty}` of at most {} MiB, but has {}",
                Value::MAX_BYTES >> 20,
                show(text)
            );
            Error::Input(Box::new(InputError {
                message,
                help: Some("mend the row or remove it".to_owned()),
            }))
        })
    });
    let words: Vec<Word> = words.collect::<Result<_>>()?;
    let places = distinct.look_up(&rows, |row| row as Id);
    Ok(Arc::new(Column::from_fn(rows.len, |row| words[places[row] as usize])))
}

/// Fails if a date of the table has left the calendar. Replaces each interned word by the rank of its
/// value among those that the column has on all shards, and sorts the rows by those. A collective.
pub fn present(context: &Context, id: RelationId, mut table: Table) -> Result<Table> {
    for at in 0..table.types.len() {
        if table.holds[at].data.is_time() {
            context.shards.agree(check_calendar(
                context,
                id,
                &table.rows.columns[at],
                &table.holds[at],
            ))?;
        }
        if table.types[at] != Type::Interned {
            continue;
        }
        let column = table.rows.project([at]);
        let own = Relation::new(1, vec![column.clone()]);
        let words = match context.shards.is_alone() {
            true => own,
            false => Relation::new(1, context.shards.gather(own.rows().clone())?),
        };
        let mut values: Vec<(u128, Value, Id)> = (0..words.len)
            .into_par_iter()
            .with_min_len(1024)
            .map(|row| {
                let value = context.pool.value(words.columns[0].get(row));
                (value.as_text().map_or(0, |text| Dictionary::prefix(text)), value, row as Id)
            })
            .collect();
        values.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.order(&b.1)));
        let mut ranks = vec![0; values.len()];
        values.iter().zip(0..).for_each(|(&(.., row), rank)| ranks[row as usize] = rank);
        table.rows.columns[at] = Arc::new(Column::narrow(words.look_up(&column, |row| ranks[row])));
        table.ranked[at] = values.into_iter().map(|(_, value, _)| value).collect();
    }
    if table.types.contains(&Type::Interned) {
        table.rows = Relation::new(table.types.len(), vec![table.rows]).rows().clone();
    }
    Ok(table)
}

fn check_calendar(
    context: &Context,
    id: RelationId,
    column: &Column,
    ty: &ValueType,
) -> Result<()> {
    let unit = if ty.data == DataType::Date { time::DAY } else { 1 };
    let words = (0..column.len())
        .map(|row| column.get(row))
        .filter(|&word| word != MISSING || !ty.is_optional);
    let mut ends = [words.clone().min(), words.max()].into_iter().flatten();
    let beyond = ends.find(|word| word.checked_mul(unit).and_then(time::civil).is_none());
    let Some((word, &rule)) = beyond.zip(context.program.relations[id].rules.last()) else {
        return Ok(());
    };
    let (span, shown) = (context.program.rules[rule].span, ty.data.from_units(word).to_text());
    Err(Error::arithmetic(context, rule, Fault::Calendar, span, shown.to_string()))
}
