//! Rows go in and come out as they are.

use serde_json::{Value, json};

use crate::harness::Daemon;
use crate::work::*;

/// Each is sorted.
pub fn awkward() -> [Value; 7] {
    [
        json!([]),
        json!([["source", "target"], ["x", "y"]]),
        json!([["007", "1e3"], ["10", "1.50"], ["9", "inf"]]),
        json!([["", " "], ["\t\n\r\\", "\"\u{1}"], ["# no comment", "=1+1,é😀"]]),
        json!([[i64::MIN, 0], [i64::MAX, (1i64 << 53) + 1]]),
        json!([[-2.5, 5e-324], [2.0, f64::MAX]]),
        json!([["1", 1], ["2", 2]]),
    ]
}

#[test]
fn inline_rows_come_back_unchanged() {
    let daemon = Daemon::start(&[]);
    for rows in awkward() {
        assert_eq!(daemon.answer(format!("{:#}", echo(rows.clone())), "out"), rows);
    }
    let huge = echo(json!([[1, "N"]])).to_string().replace("\"N\"", "123456789012345678901234567");
    assert_eq!(daemon.answer(huge, "out"), json!([[1, "123456789012345678901234567"]]));
}

#[test]
fn a_views_rows_are_unchanged_by_a_change_and_a_restart() {
    let mut daemon = Daemon::start(&[]);
    let all = || awkward().into_iter().enumerate();
    for (index, rows) in all() {
        daemon.put(&format!("/v1/views/made{index}"), echo(rows.clone())).is(200);
        daemon.put(&format!("/v1/views/changed{index}"), echo(json!([]))).is(200);
        let change = json!({"insert": {"edge": rows}});
        daemon.post(&format!("/v1/views/changed{index}/changes"), change).is(200);
    }
    daemon.restart();
    for (index, rows) in all() {
        assert_eq!(daemon.rows(&format!("/v1/views/made{index}"), "out"), rows);
        assert_eq!(daemon.rows(&format!("/v1/views/changed{index}"), "out"), rows);
    }
}

#[test]
fn infinities_are_strings_and_a_row_is_an_array_whatever_its_columns() {
    let daemon = Daemon::start(&[]);
    let program = ".decl x(value: float)\n.decl out(value)\nout(V) :- x(V).\nsome() :- x(_).";
    let rows = json!([["-inf"], [0.5], ["inf"]]);
    let path = daemon.submit(json!({"program": program, "inputs": {"x": {"rows": rows}}}));
    daemon.reaches(&path, "done");
    assert_eq!((daemon.rows(&path, "out"), daemon.rows(&path, "some")), (rows, json!([[]])));
    assert_eq!(daemon.tsv(&format!("{path}/relations/out")), "-inf\n0.5\ninf\n");
}

#[test]
fn tsv_is_given_to_those_who_prefer_it() {
    let daemon = Daemon::start(&[]);
    let path = daemon.submit(echo(json!([["a\tb\n\\", 1.0], ["\"é\"", 1e-7]])));
    daemon.reaches(&path, "done");
    let out = format!("{path}/relations/out");
    assert_eq!(daemon.tsv(&out), "\"é\"\t1e-7\na\\tb\\n\\\\\t1.0\n");
    let rather_json = [("accept", "text/tab-separated-values;q=0.5, application/json")];
    assert_eq!(daemon.send("GET", &out, &rather_json, ()).unwrap().is(200)["total"], 2);
    daemon.get(&format!("{path}/relations/otu")).fails(404, "no output `otu`");
}

#[test]
fn any_page_of_a_large_result_is_the_right_one() {
    const SIDE: u64 = 800;
    const TOTAL: u64 = SIDE * SIDE;
    let daemon = Daemon::start(&[]);
    let inputs = json!({"n": {"rows": (0..SIDE).map(|n| json!([n])).collect::<Value>()}});
    let request = json!({"program": "pair(X, Y) :- n(X), n(Y).", "inputs": inputs});
    let job = daemon.submit(&request);
    daemon.put("/v1/views/v", &request).is(200);
    daemon.reaches(&job, "done");
    let all: String = (0..TOTAL).map(|n| format!("{}\t{}\n", n / SIDE, n % SIDE)).collect();
    for owner in [job.as_str(), "/v1/views/v"] {
        assert!(daemon.tsv(&format!("{owner}/relations/pair")) == all);
        let ends = [(TOTAL - 1, 5), (TOTAL, 1), (TOTAL - 2, u64::MAX), (u64::MAX, u64::MAX)];
        for (offset, limit) in [(0, 0), (0, 1), (123_456, 30_000)].into_iter().chain(ends) {
            let page = format!("{owner}/relations/pair?offset={offset}&limit={limit}");
            let page = daemon.get(&page).is(200);
            let rows = (offset..TOTAL).take(limit as usize).map(|n| json!([n / SIDE, n % SIDE]));
            assert!(page["rows"] == rows.collect::<Value>(), "{owner} {offset} {limit}");
            assert_eq!(page["total"], TOTAL);
        }
        daemon.get(&format!("{owner}/relations/pair?limit=-1")).fails(400, "limit");
    }
}
