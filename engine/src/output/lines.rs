//! One row as a line of text.

use deltafix_checker::{Type, Value};

use super::{Format, Table};
use crate::storage::word;

pub struct Lines<'a> {
    table: &'a Table,
    format: Format,
    /// What stands before each field.
    openings: Vec<Vec<u8>>,
    ending: &'static [u8],
}

impl<'a> Lines<'a> {
    /// `None` for a format that has no lines.
    pub fn new(table: &'a Table, format: Format) -> Option<Self> {
        let names = table.names().filter(|_| format == Format::JsonLines);
        let (first, between, ending): (&[u8], &[u8], &[u8]) = match format {
            Format::Tsv => (b"", b"\t", b"\n"),
            Format::Parquet => return None,
            Format::Csv | Format::ExactCsv => (b"", b",", b"\n"),
            Format::JsonLines | Format::JsonRows if table.types.is_empty() => (b"", b"", b"[]\n"),
            Format::JsonLines if names.is_some() => (b"{", b",", b"}\n"),
            Format::JsonLines | Format::JsonRows => (b"[", b",", b"]\n"),
        };
        let opening = |column: usize| {
            let mut opening = if column == 0 { first } else { between }.to_vec();
            if let Some(names) = &names {
                push_json(names[column], &mut opening);
                opening.push(b':');
            }
            opening
        };
        Some(Self {
            table,
            format,
            openings: (0..table.types.len()).map(opening).collect(),
            ending,
        })
    }

    /// Only CSV has one, and only if the columns have names.
    pub fn header(&self) -> Vec<u8> {
        let names =
            self.table.names().filter(|_| matches!(self.format, Format::Csv | Format::ExactCsv));
        names.map_or_else(Vec::new, |names| (names.join(",") + "\n").into_bytes())
    }

    pub fn push(&self, row: usize, out: &mut Vec<u8>) {
        let Table { rows, types, dictionary, .. } = self.table;
        for ((word, ty), opening) in rows.row(row).zip(types).zip(&self.openings) {
            out.extend_from_slice(opening);
            match (ty, self.format) {
                (Type::Int, _) => {
                    out.extend_from_slice(itoa::Buffer::new().format(word).as_bytes())
                }
                (Type::Float, _) => self.push_float(word::to_float(word), out),
                (Type::Text, Format::Tsv) => push_tsv(dictionary.string(word), out),
                (Type::Text, Format::Csv) => push_csv(dictionary.string(word), true, out),
                (Type::Text, Format::ExactCsv) => push_csv(dictionary.string(word), false, out),
                (Type::Text, _) => push_json(dictionary.string(word), out),
            }
        }
        out.extend_from_slice(self.ending);
    }

    fn push_float(&self, number: f64, out: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        match self.format {
            Format::JsonLines | Format::JsonRows if !number.is_finite() => {
                push_json(digits.format(number), out)
            }
            _ => out.extend_from_slice(digits.format(number).as_bytes()),
        }
    }
}

/// Adds a string as a field of TSV.
pub fn push_tsv(text: &str, out: &mut Vec<u8>) {
    for byte in text.bytes() {
        match byte {
            b'\t' => out.extend_from_slice(b"\\t"),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\\' => out.extend_from_slice(b"\\\\"),
            _ => out.push(byte),
        }
    }
}

/// Also quotes what a reader could take for padding, a comment or another delimiter.
fn push_csv(text: &str, guards: bool, out: &mut Vec<u8>) {
    let is_formula = text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@'])
            && Value::guess_number(text).is_none();
    let is_quoted = text.is_empty()
        || text.contains([',', ';', '\t', '"', '\n', '\r'])
        || text.starts_with([' ', '#', '%', '\u{feff}'])
        || text.ends_with(' ');
    out.extend(is_quoted.then_some(b'"'));
    out.extend((guards && is_formula).then_some(b'\''));
    for byte in text.bytes() {
        out.extend((byte == b'"').then_some(byte));
        out.push(byte);
    }
    out.extend(is_quoted.then_some(b'"'));
}

fn push_json(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect("writing a string to memory cannot fail");
}
