//! Text that is no table, though it could be split like one.

use super::Sniffer;
use super::sample::Row;
use crate::formats::input::error::{FileResult, Finding};
use crate::formats::input::records::Delimiter;
use crate::formats::input::schema::Want;

const CONVERT: &str = "convert it to CSV, TSV or Parquet";

impl Sniffer<'_> {
    pub fn refuse_other_formats(&self) -> FileResult<()> {
        let (ending, rows) = (self.ending.as_str(), self.head.split(Delimiter::Spaces).rows);
        let Some(first) = rows.first() else { return Ok(()) };
        let start = first.cells.concat().to_ascii_lowercase();
        let starts = |openings: &[&str]| openings.iter().any(|one| start.starts_with(one));
        let is_list =
            start.starts_with('[') && start.ends_with([']', '[']) && start.matches(']').count() < 2;
        let wants_list = self.schema.columns.first().is_some_and(|it| it.want == Want::Spelt);
        let starts =
            |openings: &[&str]| starts(openings) && !(wants_list && start.starts_with('['));
        let is_list = is_list && !wants_list;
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
        } else if starts(&["@prefix", "@base"]) && start.contains('<') {
            "Turtle"
        } else if is_drawn(&rows) {
            "a table drawn with rules"
        } else if rows.iter().take(3).all(is_statement) {
            return self.check_triples(&rows);
        } else if let Some(kind) = self.neighbour_format(ending, &rows) {
            return Err(self.refusal(kind, "write one edge on each line"));
        } else {
            return Ok(());
        };
        Err(self.refusal(kind, CONVERT))
    }

    /// While no term has a space in it, N-Triples is a table of subject, predicate and object.
    fn check_triples(&self, rows: &[Row]) -> FileResult<()> {
        let is_table = |row: &Row| match &row.cells[..] {
            [_, _, _, stop] => stop == ".",
            [_, _, _, graph, stop] => stop == "." && graph.starts_with('<') && graph.ends_with('>'),
            _ => false,
        };
        let columns = &self.schema.columns;
        let has_numbers = columns.iter().any(|slot| slot.want.is_numeric());
        let takes_all = self.schema.required() > 2 && !has_numbers;
        let is_table = rows.iter().all(is_table);
        let is_picked = takes_all || self.options.select.is_some();
        if self.options.delimiter.is_some() || (is_table && is_picked) {
            return Ok(());
        }
        let mut help = CONVERT.to_owned();
        if is_table && (self.schema.required()..=columns.len()).contains(&2) {
            let select = self.schema.select([0, 2].into_iter());
            help += &format!("; or {select} reads each subject and object");
        }
        Err(Finding::new("this looks like N-Triples, which is not supported").help(help))
    }

    fn refusal(&self, kind: &str, remedy: &str) -> Finding {
        let text = self.schema.option("format=text");
        Finding::new(format!("this looks like {kind}, which is not supported"))
            .help(format!("{remedy}; if it is delimited text, set {text}"))
    }
}

/// A subject and a predicate as RDF writes them, and a full stop.
fn is_statement(row: &Row) -> bool {
    let is_iri = |cell: &str| cell.starts_with('<') && cell.ends_with('>');
    matches!(&row.cells[..], [subject, predicate, rest @ ..]
        if (is_iri(subject) || subject.starts_with("_:"))
            && is_iri(predicate)
            && rest.iter().any(|cell| cell.ends_with('.')))
}

/// As Markdown and the shells of databases print one: `---+---` near the top, and bars.
fn is_drawn(rows: &[Row]) -> bool {
    let mut top = rows.iter().take(3).map(|row| row.cells.concat());
    let is_rule = |line: String| line.contains("---") && line.chars().all(|c| "-+|:".contains(c));
    top.clone().filter(|line| line.contains('|')).count() > 1 && top.any(is_rule)
}
