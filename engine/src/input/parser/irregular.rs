//! What the parser says of a row that is not like the others.

use deltafix_checker::counted;

use super::{Parser, Row};
use crate::input::error::{Finding, Found, show};
use crate::input::layout::{Layout, Source};
use crate::input::number::{self, Decimal};
use crate::input::records::{Delimiter, Dialect};
use crate::input::remarks::{Oddity, Remarks};
use crate::input::schema::Want;

impl Parser<'_> {
    pub(super) fn check_width(&self, row: Row, remarks: &mut Remarks) -> Found<()> {
        let Layout { width, reach, is_selected, .. } = *self.layout;
        let is_extra = |&index: &usize| !row.fields[index].is_empty();
        let Some(extra) = (width.max(reach)..row.fields.len()).find(is_extra) else {
            return Ok(());
        };
        let counts = || {
            format!("the row has {}, but others have {width}", counted(row.fields.len(), "field"))
        };
        let is_text = |index| !number::is_number(row.raw(index), self.layout.decimal);
        // A delimiter inside a value would have shifted the fields that are read.
        let may_be_shifted = match self.layout.dialect.delimiter {
            Delimiter::TAB => false,
            Delimiter::Spaces => (0..reach).any(is_text),
            Delimiter::Mark(_) => true,
        };
        if !is_selected && !row.raw(extra).starts_with('#') {
            let select = self.schema.select(0..reach);
            if reach < self.schema.arity() {
                let column = self.schema.describe(reach);
                return Err(Finding::at(row.line, counts()).help(format!(
                    "give {column} in every row or in none; {select} gives all rows its default"
                )));
            } else if may_be_shifted {
                return Err(Finding::at(row.line, counts()).help(format!(
                    "quote a value that holds the delimiter; {select} ignores the other fields"
                )));
            }
        }
        remarks.add(Oddity::LongRow, row.line);
        Ok(())
    }

    #[inline]
    pub(super) fn remark_on(
        &self,
        row: Row,
        next_line: u64,
        sources: &[Source],
        remarks: &mut Remarks,
    ) {
        let Dialect { delimiter, is_plain } = self.layout.dialect;
        let mut read = sources.iter().filter_map(|source| source.field());
        if next_line > row.line + 1 && delimiter.is_blank() {
            remarks.add(Oddity::QuotedLineEnd, row.line);
        } else if !is_plain && matches!(row.raw(0), "Total" | "TOTAL" | "Grand Total") {
            remarks.add(Oddity::Total, row.line);
        } else if !is_plain && read.any(|index| row.fields[index].is_empty()) {
            remarks.add(Oddity::EmptyField, row.line);
        }
    }

    /// Such as `#rust,#go`, but not `# from,to`.
    pub(super) fn is_like_row(&self, row: Row) -> bool {
        row.fields.len() == self.layout.width
            && row.raw(0)[row.raw(0).len().min(1)..].starts_with(char::is_alphanumeric)
    }

    pub(super) fn short(&self, row: Row) -> Finding {
        let (found, needed) = (counted(row.fields.len(), "field"), self.layout.reach);
        let name = &self.schema.name;
        let delimiter = self.layout.dialect.delimiter.name();
        Finding::at(row.line, format!("the row has {found}, but `{name}` needs {needed}"))
            .help(format!("complete the row or remove it; the file's delimiter is `{delimiter}`"))
    }

    pub(super) fn misquoted(&self, line: u64, message: &str) -> Finding {
        let plain = self.schema.option("format=facts");
        Finding::at(line, message).help(format!(
            "inside quotes, a quote is written twice; with {plain} and a `delimiter`, it is data"
        ))
    }

    pub(super) fn misfit(&self, column: usize, field: &str, line: u64) -> Finding {
        let (want, decimal) = (self.schema.columns[column].want, self.layout.decimal);
        let needed = if want == Want::Int { "an integer" } else { "a number" };
        let found = if field.is_empty() { "an empty field".into() } else { show(field) };
        let message = format!("{} needs {needed}, but has {found}", self.schema.describe(column));
        let (other, name) = match decimal {
            Decimal::Point => (Decimal::Comma, "comma"),
            Decimal::Comma => (Decimal::Point, "point"),
        };
        let help = if number::is_number(field, decimal) {
            match want {
                Want::Int => "an `int` is whole and has 64 bits; declare the column `float`".into(),
                _ => "`inf`, and digits with a leading zero or too many for an integer, are text \
                      unless `.decl` gives the column a type"
                    .into(),
            }
        } else if number::is_number(field, other) {
            let option = self.schema.option(&format!("decimal={name}"));
            format!("{option} reads decimal {name}s; thousands are never grouped")
        } else if field.parse::<f64>().is_ok() {
            "a float cannot be NaN, nor beyond 1.8e308; mend the row or remove it".into()
        } else {
            let select = self.schema.option("select=…");
            format!("write numbers like `-1234.5`; if this is the wrong column, set {select}")
        };
        Finding::at(line, message).help(help)
    }
}
