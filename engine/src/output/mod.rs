//! A result, and the forms in which it is written.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use deltafix_checker::{Type, Value};

use crate::storage::{Dictionary, Rows};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Tsv,
    Csv,
    JsonLines,
}

impl Format {
    /// The format that a file's ending asks for; `None` if it is one that cannot be written.
    pub fn of_path(path: &Path) -> Option<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        match ending.as_str() {
            "csv" => Some(Self::Csv),
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            "parquet" | "arrow" | "feather" | "xlsx" | "xls" | "gz" | "zst" | "bz2" | "xz"
            | "zip" => None,
            _ => Some(Self::Tsv),
        }
    }
}

/// The rows of one output, sorted.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    /// As declared.
    pub(crate) names: Vec<Option<String>>,
    pub(crate) types: Vec<Type>,
    pub(crate) rows: Rows,
    pub(crate) dictionary: Arc<Dictionary>,
}

impl Table {
    pub fn len(&self) -> usize {
        self.rows.len
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len == 0
    }

    pub fn values(&self) -> impl Iterator<Item = Vec<Value>> {
        (0..self.len()).map(|row| {
            let typed = self.rows.row(row).zip(&self.types);
            typed.map(|(word, &ty)| self.dictionary.value(word, ty)).collect()
        })
    }

    /// The rows with the greatest last column, greatest first.
    pub fn top(&self, count: usize) -> Self {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&row| std::cmp::Reverse(self.rows.row(row).last()));
        order.truncate(count);
        Self { rows: self.rows.select(&order), ..self.clone() }
    }

    pub fn write(&self, _format: Format, out: &mut dyn Write) -> io::Result<()> {
        self.values().try_for_each(|row| {
            let fields = row.iter().map(|value| match value {
                Value::Text(text) => text.to_string(),
                number => number.to_string(),
            });
            writeln!(out, "{}", fields.collect::<Vec<_>>().join("\t"))
        })
    }
}
