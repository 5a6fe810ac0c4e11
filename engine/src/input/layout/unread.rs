//! Text that is no table, though it could be split like one.

use super::Survey;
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
        } else {
            return Ok(());
        };
        let text = self.schema.option("format=text");
        Err(Finding::new(format!("this looks like {kind}, which is not supported")).help(format!(
            "convert it to CSV, TSV or Parquet; if it is delimited text, set {text}"
        )))
    }
}
