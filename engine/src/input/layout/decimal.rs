//! Whether a file writes two and a half as `2.5` or as `2,5`.

use super::sample::{Row, cells, has_decimal_comma, is_any_number};
use super::{Source, Survey};
use crate::input::error::{Finding, Found, show};
use crate::input::number::Decimal;
use crate::input::records::{Delimiter, Dialect};
use crate::input::schema::Want;

impl Survey<'_> {
    pub(super) fn decimal(
        &mut self,
        dialect: Dialect,
        rows: &[Row],
        sources: &[Source],
    ) -> Found<Decimal> {
        if let Some(known) = self.options.decimal.or(dialect.is_plain.then_some(Decimal::Point)) {
            return Ok(known);
        }
        let columns = sources.iter().zip(&self.schema.columns).filter_map(|(source, slot)| {
            let field = source.field().filter(|_| slot.want != Want::Text)?;
            let numbers = cells(rows, field).filter(|cell| is_any_number(cell)).count();
            (slot.want.is_numeric() || numbers * 2 > rows.len()).then_some(field)
        });
        let columns: Vec<usize> = columns.collect();
        let numbers = rows.iter().flat_map(|row| {
            columns.iter().filter_map(move |&at| Some((row.line, at, row.cells.get(at)?.as_str())))
        });
        let numbers = numbers.filter(|(.., cell)| is_any_number(cell));
        let mut commas = numbers.clone().filter(|(.., cell)| has_decimal_comma(cell));
        let mut points = numbers.filter(|(.., cell)| cell.contains('.'));
        // Semicolons are the delimiter of countries that write a decimal comma.
        let expects_comma = dialect.delimiter == Delimiter::SEMICOLON;

        match (commas.clone().next(), points.clone().next()) {
            (Some((line, _, comma)), Some((.., point))) => Err(self.torn_decimal(
                line,
                format!("the file has both {} and {}", show(comma), show(point)),
            )),
            (Some((line, _, comma)), None) => {
                if !expects_comma && commas.all(|(.., cell)| may_be_thousands(cell, ',')) {
                    return Err(self.two_readings(line, comma));
                }
                let message = format!("read {} and the like with a decimal comma", show(comma));
                self.notes.push(Finding::at(line, message));
                Ok(Decimal::Comma)
            }
            (None, Some((line, column, point)))
                if expects_comma
                    && points.all(|(.., cell)| may_be_thousands(cell, '.'))
                    && cells(rows, column).any(|cell| !cell.contains('.')) =>
            {
                Err(self.two_readings(line, point))
            }
            (None, _) => Ok(Decimal::Point),
        }
    }

    fn two_readings(&self, line: u64, cell: &str) -> Finding {
        self.torn_decimal(line, format!("{} may be a fraction, or thousands", show(cell)))
    }

    fn torn_decimal(&self, line: u64, message: String) -> Finding {
        let [point, comma] = ["decimal=point", "decimal=comma"].map(|one| self.schema.option(one));
        Finding::at(line, message).help(format!(
            "name the decimal mark with {point} or {comma}; a number with grouped thousands is text"
        ))
    }
}

fn may_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(first, second)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && second.len() == 3
            && second.bytes().all(|byte| byte.is_ascii_digit())
    })
}
