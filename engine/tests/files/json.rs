//! JSON rows.

use deltafix_engine::Format;

use crate::reading::*;

fn json(program: &str, text: &str) -> Reading {
    read(program, text).with("format", "json-rows")
}

#[test]
fn what_is_written_as_json_rows_reads_back_the_same() {
    let text = "[\"\",-9223372036854775808,0.1]\n[\"# \\t\\n\\u0001\\\"\",0,1e-7]\n\
                [\"12\",9223372036854775807,2.0]\n";
    let reading = json(".decl out(a, b, c)\nout(X, Y, W) :- edge(X, Y, W).", text);
    assert_eq!(written(&reading.table(), Format::JsonRows), text);
    reading.is_quiet();
}

#[test]
fn digits_in_quotes_are_text_unless_the_column_must_hold_numbers() {
    json(NAMES, "[\"9\"]\n[\"10\"]\n").gives(&["10", "9"]).is_quiet();
    json("out(X + 0) :- edge(X).", "[\"9\"]\n[\"10\"]\n").gives(&["9", "10"]);
}

#[test]
fn each_row_takes_its_own_defaults_and_extra_values_are_noted() {
    json(WEIGHTED, "[1,2]\n\n[2,3,5,0]\n").gives(&["1|2|1", "2|3|5"]).notes(":3: ignored");
}

#[test]
fn a_row_that_does_not_fit_is_an_error_with_its_line() {
    for (row, cause) in [
        ("[1]", "has 1 value"),
        ("[1,true]", "`true`"),
        ("[1,2,\"x\"]", "needs a number"),
        ("[1,\"\\u0000\"]", "zero byte"),
        ("{}", "a JSON array"),
    ] {
        json(WEIGHTED, &format!("[1,2]\n{row}\n")).fails(&[":2:", cause]);
    }
}
