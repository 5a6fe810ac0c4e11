//! The forms of a result.

use std::path::Path;

use deltafix_engine::Format;

use crate::reading::*;

const AWKWARD: &str = r#"from,to,w
"a	b","c
d\",1
=1+1,"say ""hi"", ok",1e-7
-5,"",0.1
"#;

#[test]
fn tsv_escapes_what_would_break_a_row() {
    let rows = ["-5||0.1", "=1+1|say \"hi\", ok|1e-7", r"a\tb|c\nd\\|1.0"];
    read(TRIPLES, AWKWARD).with("delimiter", ",").gives(&rows);
}

#[test]
fn csv_quotes_text_and_guards_formulas() {
    let table = read(TRIPLES, AWKWARD).table();
    let text = "-5,\"\",0.1\n'=1+1,\"say \"\"hi\"\", ok\",1e-7\n\"a\tb\",\"c\nd\\\",1.0\n";
    assert_eq!(written(&table, Format::Csv), text);
    assert_eq!(written(&table, Format::ExactCsv), text.replace('\'', ""));
}

#[test]
fn json_lines_are_arrays_unless_the_columns_have_names() {
    let text = "1,\"a\"\"\"\n";
    assert_eq!(written(&read(PAIRS, text).table(), Format::JsonLines), "[1,\"a\\\"\"]\n");
    let named = read(&format!(".decl out(id, label)\n{PAIRS}"), text).table();
    assert_eq!(written(&named, Format::JsonLines), "{\"id\":1,\"label\":\"a\\\"\"}\n");
    assert_eq!(written(&named, Format::Csv), "id,label\n1,\"a\"\"\"\n");
}

#[test]
fn a_large_table_is_written_in_order() {
    let text = chain(150_001, "\t", "\n");
    assert!(written(&read(PAIRS, &text).run(4096).0.unwrap(), Format::Tsv) == text);
}

#[test]
fn top_gives_the_greatest_first_and_ties_in_order() {
    let table = read(PAIRS, "1 -2.5\n2 7\n3 0.5\n4 7\n5 0.5\n").table();
    let top = |count| written(&table.top(count), Format::Csv);
    assert_eq!(top(0), "");
    assert_eq!(top(3), "2,7.0\n4,7.0\n3,0.5\n");
    assert_eq!(top(usize::MAX), "2,7.0\n4,7.0\n3,0.5\n5,0.5\n1,-2.5\n");
}

#[test]
fn a_path_picks_its_format_by_its_ending() {
    let of = |path| Format::of_path(Path::new(path));
    assert_eq!(of("a.CSV"), Some(Format::Csv));
    assert_eq!(of("a.ndjson"), Some(Format::JsonLines));
    assert_eq!(of("csv"), Some(Format::Tsv));
    assert_eq!([of("a.parquet"), of("a.csv.gz")], [Some(Format::Parquet), None]);
}
