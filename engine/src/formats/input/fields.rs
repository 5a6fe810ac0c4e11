//! The fields of a column that is declared a date, a timestamp, a decimal, or a value with parts.

use deltafix_checker::decimal::{self, Excess};
use deltafix_checker::{DataType, Value, parse_value, time};
use serde::{Deserialize, Serialize};

use super::contents::Contents;
use super::error::show;
use super::number::{self, Decimal};
use super::schema::{ColumnSpec, Schema, Want};
use crate::base::InputError;
use crate::storage::{Column, Word};

/// What a column's dates show about whether their day or their month comes first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DateOrder {
    /// The least field that can only have its day first, its month first, or either.
    day_first: Option<String>,
    month_first: Option<String>,
    either: Option<String>,
}

impl DateOrder {
    pub fn merge(&mut self, other: Self) {
        let least =
            |own: &mut Option<String>, other| *own = own.take().into_iter().chain(other).min();
        least(&mut self.day_first, other.day_first);
        least(&mut self.month_first, other.month_first);
        least(&mut self.either, other.either);
    }
}

/// The word of a date or a timestamp. If that depends on the order, it is for the day first, and the
/// word for the month first follows.
pub fn moment(
    field: &str,
    spec: &ColumnSpec,
    seen: &mut DateOrder,
) -> Option<(Word, Option<Word>)> {
    let reading = time::read(field)?;
    let word = |moment: i64| match spec.ty {
        DataType::Date => (moment % time::DAY == 0).then_some(moment / time::DAY),
        _ => Some(moment),
    };
    let (witness, moment, other) =
        match (spec.is_month_first, reading.day_first, reading.month_first) {
            (Some(false), moment, _) | (Some(true), _, moment) => {
                return Some((word(moment?)?, None));
            }
            (None, one, other) if one == other || (reading.is_dotted && one.is_some()) => {
                return Some((word(one?)?, None));
            }
            (None, Some(one), Some(other)) => (&mut seen.either, one, Some(word(other)?)),
            (None, Some(one), None) => (&mut seen.day_first, one, None),
            (None, None, other) => (&mut seen.month_first, other?, None),
        };
    witness.get_or_insert_with(|| field.to_owned());
    Some((word(moment)?, other))
}

/// The units of a decimal, which may have the file's mark and its thousands grouped.
pub fn units(field: &str, places: u8, mark: Decimal) -> Option<Word> {
    let point = if matches!(mark, Decimal::Comma | Decimal::GroupedComma) { ',' } else { '.' };
    if mark == Decimal::Point || !number::is_number(field, mark) {
        return decimal::parse(field.trim(), places, Excess::Refuse).filter(|_| point == '.');
    }
    let kept =
        field.chars().filter(|&it| it == point || it.is_ascii_alphanumeric() || "+-".contains(it));
    decimal::parse(&kept.collect::<String>().replace(',', "."), places, Excess::Refuse)
}

/// A big integer, a tuple, a list or a compound.
pub fn spelt(field: &str, spec: &ColumnSpec) -> Option<Value> {
    parse_value(
        field,
        if spec.want == Want::Spelt { &spec.ty } else { &DataType::Unknown },
        &spec.variants,
    )
}

/// What a column of this kind needs, and what to do about a field that is not that.
pub fn advice(spec: &ColumnSpec) -> (String, &'static str) {
    let help = match spec.ty {
        DataType::Date => {
            "write it like `2024-03-01`, with four digits for the year; if it has a time of day, \
             declare the column `timestamp`"
        }
        DataType::Timestamp => {
            "write it like `2024-03-01 09:30:00`, with `Z` or `+01:00` for a zone; for seconds since \
             1970, declare the column `int`, and cast it with `timestamp(N)`"
        }
        DataType::Decimal(_) => {
            "write it like `-1234.5`, in at most 18 digits; if it has more places, declare them"
        }
        DataType::BigInt => "write it in digits",
        _ => "write it as a program would, with strings in quotes and no part missing",
    };
    (format!("a `{}`", spec.ty), help)
}

/// Gives the dates that can be read in two ways the order that the others have.
pub fn settle_dates(schema: &Schema, contents: &mut Contents) -> Result<(), Box<InputError>> {
    for at in 0..schema.arity() {
        let DateOrder { day_first, month_first, either } = contents.evidence(at).dates.clone();
        let problem = match (day_first, month_first, either) {
            (Some(day), Some(month), _) => {
                format!("has the day first in {}, but the month in {}", show(&day), show(&month))
            }
            (None, None, Some(field)) => {
                format!("has {}, whose day may come first or second", show(&field))
            }
            (_, month_first, _) => {
                let chunks = contents.pieces.iter_mut().map(|piece| &mut piece.chunks[at]);
                for chunk in
                    chunks.filter(|chunk| month_first.is_some() && !chunk.month_first.is_empty())
                {
                    let mut words = chunk.column.slice(0..chunk.column.len());
                    chunk.month_first.iter().for_each(|&(row, word)| words[row] = word);
                    chunk.column = Column::wide(words);
                }
                continue;
            }
        };
        let [dmy, mdy] = ["dates=dmy", "dates=mdy"].map(|setting| schema.option(setting));
        let (message, help) =
            (format!("{} {problem}", schema.describe(at)), format!("set {dmy} or {mdy}"));
        return Err(Box::new(InputError { message, help: Some(help) }));
    }
    Ok(())
}
