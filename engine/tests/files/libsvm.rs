//! LIBSVM.

use crate::reading::*;

const SAMPLES: &str = "out(R, C, V, L) :- edge(R, C, V, L).";

#[test]
fn each_pair_gives_a_row_with_its_sample_and_label() {
    let text = "# a comment\n+1 1:0.5 3:1 \r\n\n-1 qid:7 2:-2e1 # why\n";
    read(SAMPLES, text).gives(&["1|1|0.5|1", "1|3|1.0|1", "2|2|-20.0|-1"]).is_quiet();
}

#[test]
fn samples_are_numbered_through_all_blocks() {
    let text: String = (1..=300).map(|sample| format!("{sample} 1:2 5:3\r")).collect();
    let rows = (1..=300).flat_map(|n| [format!("{n}|1|2|{n}"), format!("{n}|5|3|{n}")]);
    let rows: Vec<String> = rows.collect();
    read(SAMPLES, text).gives(&rows.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn a_sample_with_no_pair_is_kept_as_a_zero() {
    read(SAMPLES, "1 2:3\n0\n1 4:5\n").gives(&["1|2|3|1", "2|1|0|0", "3|4|5|1"]);
}

#[test]
fn a_malformed_sample_is_an_error_with_its_line() {
    let start = "1 1:1 2:2 3:3\n";
    read(SAMPLES, format!("{start}1 2:x\n")).fails(&[":2:", "`2:x`"]);
    read(SAMPLES, format!("{start}1 2:1 2:4\n")).fails(&[":2:", "two values"]);
    read(SAMPLES, format!("{start}1,2 2:1\n")).fails(&[":2:", "label"]);
}
