//! Program text, and positions in it.

use serde::{Deserialize, Serialize};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }
}

/// A program's text, and the query from outside it if there is one.
///
/// The query's offsets follow the program's, so one [`Span`] serves for both.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    name: String,
    text: String,
    query: Option<String>,
    is_utf8: bool,
    /// The offsets of the newlines in `text`.
    newlines: Vec<usize>,
}

/// A span, resolved to the text that holds it.
#[derive(Clone, Debug)]
pub struct Location<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub bytes: std::ops::Range<usize>,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Self { name: name.into(), newlines: newlines(&text), text, query: None, is_utf8: true }
    }

    /// A file's contents. Bytes that are not UTF-8 will be a syntax error.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Self {
        let is_utf8 = str::from_utf8(bytes).is_ok();
        Self { is_utf8, ..Self::new(name, &String::from_utf8_lossy(bytes)) }
    }

    /// The first bytes that were not UTF-8.
    pub(crate) fn undecoded(&self) -> Option<Span> {
        let start = self.text.find(char::REPLACEMENT_CHARACTER).filter(|_| !self.is_utf8)?;
        Some(Span::new(start, start + char::REPLACEMENT_CHARACTER.len_utf8()))
    }

    /// Adds an atom whose matching rows replace the program's own outputs.
    pub fn with_query(self, query: Option<String>) -> Self {
        Self { query, ..self }
    }

    pub fn has_query(&self) -> bool {
        self.query.is_some()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The query, and the offset of its first byte.
    pub fn query(&self) -> Option<(&str, usize)> {
        self.query.as_deref().map(|query| (query, self.text.len() + 1))
    }

    pub fn locate(&self, span: Span) -> Location<'_> {
        let (name, text, base, newlines) = match self.query() {
            Some((query, base)) if span.start >= base => ("--query", query, base, &newlines(query)),
            _ => (self.name.as_str(), self.text.as_str(), 0, &self.newlines),
        };
        let bytes = span.start - base..span.end - base;
        let before = &newlines[..newlines.partition_point(|&newline| newline < bytes.start)];
        let line_start = before.last().map_or(0, |newline| newline + 1);
        let column = text[line_start..bytes.start].chars().count() + 1;
        Location { name, text, bytes, line: before.len() + 1, column }
    }
}

fn newlines(text: &str) -> Vec<usize> {
    text.match_indices('\n').map(|(offset, _)| offset).collect()
}
