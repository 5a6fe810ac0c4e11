//! Writes a table as a file.

use crate::ast::{Row, Rows, Value};

/// Tab-separated. A missing value takes each of its spellings in turn.
pub fn file(rows: &Rows) -> String {
    let line = |(index, row): (usize, &Row)| {
        let field = |(column, value): (usize, &Value)| match value {
            // A line of empty fields would be a blank line.
            Value::Missing
                if column > 0 && !is_textual(rows, column) && index.is_multiple_of(2) =>
            {
                "".into()
            }
            Value::Missing => ["NULL", "NA", "\\N"][index % 3].into(),
            other => other.field(),
        };
        Vec::from_iter(row.iter().enumerate().map(field)).join("\t") + "\n"
    };
    rows.iter().enumerate().map(line).collect()
}

/// The options that [`file`] needs. A declared number or date is missing without any.
pub fn options(rows: &Rows, is_declared: bool) -> Vec<(String, String)> {
    let cells = || rows.iter().flat_map(|row| row.iter().enumerate());
    let mut gaps = cells().filter(|(_, value)| value.is_missing());
    let mut options = Vec::new();
    if is_declared || gaps.clone().next().is_some() {
        options.push(("header", "false"));
    }
    if gaps.any(|(column, _)| !is_declared || is_textual(rows, column)) {
        options.push(("missing", "|NULL|NA|\\N"));
    }
    options.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
}

/// False only if the column is seen to hold numbers or times.
fn is_textual(rows: &Rows, column: usize) -> bool {
    use Value::*;
    let mut values = rows.iter().map(|row| &row[column]);
    !values.any(|it| matches!(it, Int(_) | Float(_) | Cents(_) | Big(_) | Date(_) | Timestamp(_)))
}
