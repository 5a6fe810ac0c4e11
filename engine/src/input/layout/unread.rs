//! Text that is no table, though it could be split like one.

use super::Survey;
use super::sample::{Row, is_any_number};
use crate::input::error::{Finding, Found};
use crate::input::records::Delimiter;

impl Survey<'_> {
    pub(super) fn refuse_other_formats(&self, ending: &str) -> Found<()> {
        let rows = self.head.split(Delimiter::Spaces).rows;
        let Some(first) = rows.first() else { return Ok(()) };
        let start = first.cells.concat().to_ascii_lowercase();
        let starts = |openings: &[&str]| openings.iter().any(|one| start.starts_with(one));
        let is_list =
            start.starts_with('[') && start.ends_with([']', '[']) && start.matches(']').count() < 2;
        let kind = if starts(&["{\"", "[{", "[["]) && !matches!(ending, "tsv" | "csv")
            || start == "{"
            || is_list && (start.contains(',') || start == "[")
            || matches!(ending, "json" | "jsonl" | "ndjson")
        {
            "JSON"
        } else if starts(&["<?xml", "<!doctype", "<html", "<graphml", "<gexf"]) {
            "XML or HTML"
        } else if starts(&["*vertices", "*network"]) {
            "Pajek"
        } else if start == "graph[" || ending == "gml" {
            "GML"
        } else if starts(&["digraph", "graph", "strict"]) && start.ends_with('{') {
            "Graphviz"
        } else if starts(&["@relation"]) {
            "ARFF"
        } else if rows.iter().all(is_libsvm) && rows.iter().any(|row| row.width() > 2) {
            "LIBSVM"
        } else {
            return Ok(());
        };
        let text = self.schema.option("format=text");
        Err(Finding::new(format!("this looks like {kind}, which is not supported"))
            .help(format!("convert it to CSV or TSV; if it is delimited text, set {text}")))
    }
}

/// A label, then `column:value` pairs. `09:30` is a time of day.
fn is_libsvm(row: &Row) -> bool {
    let is_pair = |cell: &String| {
        cell.split_once(':').is_some_and(|(column, value)| {
            let is_padded = column.len() > 1 && column.starts_with('0');
            (column == "qid" || column.parse::<u64>().is_ok()) && !is_padded && is_any_number(value)
        })
    };
    let mut pairs = row.cells[1..].iter().take_while(|cell| !cell.starts_with('#'));
    row.cells[0].split(',').all(is_any_number)
        && pairs.all(is_pair)
        && row.cells.get(1).is_none_or(|cell| !cell.starts_with('#'))
}
