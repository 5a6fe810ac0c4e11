//! Whether a file writes two and a half as `2.5` or as `2,5`, and whether it groups thousands.

use super::sample::{Row, cells, has_both_marks, has_decimal_comma, is_amount, is_any_number};
use super::{ColumnSource, Sniffer, names};
use crate::formats::input::error::{FileResult, Finding, show};
use crate::formats::input::number::{Decimal, is_number};
use crate::formats::input::records::{Delimiter, Dialect};
use crate::formats::input::schema::Want;

const MARKS: [Decimal; 2] = [Decimal::Point, Decimal::Comma];

/// A cell of the sample in a column that seems to hold numbers.
#[derive(Clone, Copy)]
struct Amount<'a> {
    line: u64,
    field: usize,
    want: Want,
    text: &'a str,
}

impl Sniffer<'_> {
    /// The mark, and for each column whether its thousands may be grouped. They may once the mark
    /// is known: from the option, or from a grouped number that only one mark can read.
    pub(super) fn decimal(
        &mut self,
        dialect: Dialect,
        rows: &[Row],
        sources: &[ColumnSource],
    ) -> FileResult<(Decimal, Vec<bool>)> {
        let amounts = self.amounts(rows, sources);
        let known = match self.options.decimal {
            Some(told) => Some(told),
            None if dialect.is_plain => return Ok((Decimal::Point, vec![false; sources.len()])),
            None => self.mark_of_groups(&amounts),
        };
        let Some(mark) = known else {
            return Ok((self.guess_mark(dialect, &amounts)?, vec![false; sources.len()]));
        };
        let is_grouped: Vec<bool> = (0..sources.len())
            .map(|at| self.is_grouped((at, sources[at]), &amounts, mark))
            .collect();
        if self.options.decimal.is_some() {
            self.note_groups(sources, &is_grouped, &amounts, mark);
        }
        Ok((mark, is_grouped))
    }

    /// Whether the column must hold numbers, or plainly holds amounts. One of nothing but `1.100`
    /// and the like may well hold codes, and the ends of an edge are names.
    fn is_grouped(
        &self,
        (column, source): (usize, ColumnSource),
        all: &[Amount],
        mark: Decimal,
    ) -> bool {
        let own = all.iter().filter(|one| Some(one.field) == source.field());
        let is_plain = |one: &Amount| is_number(one.text, mark) || has_both_marks(one.text);
        let is_fraction = |one: &Amount| is_plain(one) && one.text.contains(['.', ',']);
        let slot = &self.schema.columns[column];
        let is_end = (column < 2 && self.schema.are_alike(0, 1))
            || slot.name.as_deref().is_some_and(names::suggests_end);
        let has_no_codes = !all.iter().any(is_fraction)
            && own.clone().next().is_some()
            && !own.clone().any(|one| one.text.contains('.'));
        slot.want.is_numeric()
            || own.clone().any(is_fraction)
            || (!is_end && (has_no_codes || own.clone().any(is_plain)))
    }

    /// Says what becomes of the first cell that looks grouped, in each column where that is a guess.
    fn note_groups(
        &mut self,
        sources: &[ColumnSource],
        is_grouped: &[bool],
        all: &[Amount],
        mark: Decimal,
    ) {
        for (column, source) in sources.iter().enumerate() {
            let mut own = all.iter().filter(|one| Some(one.field) == source.field());
            let found =
                own.find(|one| !is_number(one.text, mark) && is_number(one.text, mark.grouped()));
            let Some(amount) = found.filter(|_| self.schema.columns[column].want == Want::Any)
            else {
                continue;
            };
            let (text, name) = (show(amount.text), self.schema.describe(column));
            let (reading, remedy) = match is_grouped[column] {
                true => ("grouped thousands", "`string` to keep them as they are"),
                false => ("text", "`int` if they are grouped thousands"),
            };
            let message = format!("read {text} and the like as {reading}; declare {name} {remedy}");
            self.notes.push(Finding::at(amount.line, message));
        }
    }

    fn amounts<'r>(&self, rows: &'r [Row], sources: &[ColumnSource]) -> Vec<Amount<'r>> {
        let columns = sources.iter().zip(&self.schema.columns).filter_map(|(source, slot)| {
            let field = source
                .field()
                .filter(|_| !matches!(slot.want, Want::Text | Want::Time | Want::Spelt))?;
            let numbers = cells(rows, field).filter(|cell| is_amount(cell)).count();
            (slot.want.is_numeric() || numbers * 2 > rows.len()).then_some((field, slot.want))
        });
        let columns: Vec<_> = columns.collect();
        let all = rows.iter().flat_map(|row| {
            columns.iter().filter_map(|&(field, want)| {
                Some(Amount { line: row.line, field, want, text: row.cells.get(field)? })
            })
        });
        all.filter(|amount| is_amount(amount.text)).collect()
    }

    /// The only mark that reads all the amounts, if one of them is grouped beyond doubt.
    fn mark_of_groups(&mut self, amounts: &[Amount]) -> Option<Decimal> {
        let grouped = amounts.iter().find(|Amount { want, text, .. }| {
            has_both_marks(text) || (want.is_numeric() && !is_any_number(text))
        })?;
        let mark = match marks_for(amounts)[..] {
            [mark] => mark,
            // Spaces or apostrophes group whole numbers in the same way under either mark.
            [mark, _] if !amounts.iter().any(|amount| amount.text.contains(['.', ','])) => mark,
            _ => return None,
        };
        let message = format!("read {} and the like as grouped thousands", show(grouped.text));
        self.notes.push(Finding::at(grouped.line, message));
        Some(mark)
    }

    fn guess_mark(&mut self, dialect: Dialect, amounts: &[Amount]) -> FileResult<Decimal> {
        let numbers = amounts.iter().filter(|amount| is_any_number(amount.text));
        let mut commas = numbers.clone().filter(|amount| has_decimal_comma(amount.text));
        let mut points = numbers.filter(|amount| amount.text.contains('.'));
        // Semicolons are the delimiter of countries that write a decimal comma.
        let expects_comma = dialect.delimiter == Delimiter::SEMICOLON;
        let torn = |amount: &Amount| {
            let message = format!("{} may be a fraction, or thousands", show(amount.text));
            self.torn_decimal(amount.line, message, amounts)
        };

        match (commas.clone().next(), points.clone().next()) {
            (Some(comma), Some(point)) => {
                let (one, other) = (show(comma.text), show(point.text));
                let message = format!("the file has both {one} and {other}");
                Err(self.torn_decimal(comma.line, message, amounts))
            }
            (Some(comma), None) => {
                if !expects_comma
                    && commas.all(|amount| is_number(amount.text, Decimal::GroupedPoint))
                {
                    return Err(torn(comma));
                }
                let message =
                    format!("read {} and the like with a decimal comma", show(comma.text));
                self.notes.push(Finding::at(comma.line, message));
                Ok(Decimal::Comma)
            }
            (None, Some(point))
                if expects_comma
                    && points.all(|amount| is_number(amount.text, Decimal::GroupedComma))
                    && amounts
                        .iter()
                        .any(|one| one.field == point.field && !one.text.contains('.')) =>
            {
                Err(torn(point))
            }
            (None, _) => Ok(Decimal::Point),
        }
    }

    fn torn_decimal(&self, line: u64, message: String, amounts: &[Amount]) -> Finding {
        let offer = |mark: Decimal| {
            let example = if mark == Decimal::Point { "1,234.5" } else { "1.234,5" };
            format!("{} reads numbers like `{example}`", self.schema.option(mark.setting()))
        };
        let mut offers: Vec<String> = marks_for(amounts).into_iter().map(offer).collect();
        if offers.is_empty() {
            // A column that need not hold numbers is text under the mark that is not its own.
            let needed: Vec<_> =
                amounts.iter().filter(|one| one.want.is_numeric()).copied().collect();
            let as_text = |mark| format!("{}, and other columns as text", offer(mark));
            let option = self.schema.option("decimal=…");
            offers.push(format!("write one decimal mark throughout, and name it with {option}"));
            offers.extend(marks_for(&needed).into_iter().map(as_text));
        }
        Finding::at(line, message).help(offers.join("; "))
    }
}

/// The decimal marks under which all the amounts are numbers.
fn marks_for(amounts: &[Amount]) -> Vec<Decimal> {
    let reads_all = |mark: &Decimal| amounts.iter().all(|one| is_number(one.text, mark.grouped()));
    MARKS.into_iter().filter(reads_all).collect()
}
