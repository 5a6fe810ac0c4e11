//! Matrix Market and DIMACS: rows of numbers under a preamble that says how many there are.

use super::sample::Place;
use super::sample::Row;
use super::{Layout, Source, Survey};
use crate::input::error::{Finding, Found, show};
use crate::input::options::Kind;
use crate::input::records::{Delimiter, Dialect, Record, Records};

const DIALECT: Dialect = Dialect { delimiter: Delimiter::Spaces, is_plain: false };
const PROBLEMS: [&str; 8] = ["sp", "max", "min", "asn", "edge", "col", "tw", "cnf"];

impl Survey<'_> {
    pub(super) fn graph_format(&self) -> Option<Kind> {
        match self.banner() {
            Some(_) => Some(Kind::MatrixMarket),
            None => self.problem_line().map(|_| Kind::Dimacs),
        }
    }

    pub(super) fn matrix_market(&mut self) -> Found<Layout> {
        let banner = self.banner().ok_or(Finding::at(1, "the file lacks `%%MatrixMarket`"))?;
        let words: Vec<&str> = banner.split_whitespace().collect();
        let (field, symmetry) = match words[..] {
            [
                "matrix",
                "coordinate",
                field @ ("real" | "double" | "integer" | "pattern"),
                symmetry @ ("general" | "symmetric" | "skew-symmetric"),
            ] => (field, symmetry),
            _ => {
                let message = format!("a Matrix Market {} is not supported", show(banner.trim()));
                let help =
                    "`matrix coordinate` files are read, with real, integer or pattern entries";
                return Err(Finding::at(1, message).help(help));
            }
        };
        let sample = self.head.sample(DIALECT);
        let sizes = sample.rows.first().ok_or(Finding::new("the line of sizes is missing"))?;
        let count = last_count(&sizes.cells, 3)
            .ok_or(Finding::at(sizes.line, "expected the counts of rows, columns and entries"))?;

        let layout = self.entries(sizes, if field == "pattern" { 2 } else { 3 }, count)?;
        let mirrored = |source: &Source| match *source {
            Source::Field(index @ (0 | 1)) => Source::Field(1 - index),
            Source::Field(index) if symmetry == "skew-symmetric" => Source::Negated(index),
            other => other,
        };
        let mirror: Vec<_> = layout.sources.iter().map(mirrored).collect();
        Ok(Layout { mirror: Some(mirror).filter(|_| symmetry != "general"), ..layout })
    }

    pub(super) fn dimacs(&mut self) -> Found<Layout> {
        let problem = self.problem_line().ok_or(Finding::new("the file lacks a line `p sp …`"))?;
        match (problem.cells[1].as_str(), last_count(&problem.cells[2..], 2)) {
            ("sp", Some(count)) => {
                Ok(Layout { is_dimacs: true, ..self.entries(&problem, 3, count)? })
            }
            (other, _) => {
                let message = format!("the DIMACS problem `{other}` is not supported");
                Err(Finding::at(problem.line, message)
                    .help("shortest-path graphs, `p sp`, are read"))
            }
        }
    }

    fn entries(&mut self, above: &Row, width: usize, count: usize) -> Found<Layout> {
        let sources = self.sources(width, width, None)?;
        self.note_unread(width);
        Ok(Layout {
            reach: width,
            is_selected: self.options.select.is_some(),
            has_only_numbers: true,
            promised_rows: Some(count),
            ..Layout::of_sources(DIALECT, above.end, width, sources)
        })
    }

    /// What follows `%%MatrixMarket`, in lower case.
    fn banner(&self) -> Option<String> {
        let line = self.head.first_line().to_ascii_lowercase();
        Some(
            line.trim_start()
                .strip_prefix('%')?
                .trim_start_matches('%')
                .strip_prefix("matrixmarket")?
                .into(),
        )
    }

    /// The first line that is no comment, if it is like `p sp 3353 8870`.
    fn problem_line(&self) -> Option<Row> {
        let bytes = self.head.bytes;
        let mut records = Records::new(bytes, DIALECT, true);
        let mut start = Place::default();
        while records.read()? != Record::Row || &bytes[records.fields[0].range.clone()] == b"c" {
            start = Place { offset: records.at, lines: records.line };
        }
        let line = super::Head { bytes: &bytes[..records.at], is_whole: true, start };
        line.sample(DIALECT).rows.pop().filter(|row| match &row.cells[..] {
            [p, problem, counts @ ..] => {
                p == "p" && PROBLEMS.contains(&problem.as_str()) && last_count(counts, 2).is_some()
            }
            _ => false,
        })
    }
}

/// The last of the cells, if they are exactly `len` counts.
fn last_count(cells: &[String], len: usize) -> Option<usize> {
    let counts: Vec<usize> = cells.iter().map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
    counts.last().copied().filter(|_| counts.len() == len)
}
