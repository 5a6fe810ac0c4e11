//! Missing values, the richer types and modules, through the routes.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::harness::Daemon;

const VIEW: &str = "/v1/views/v";
const CHANGES: &str = "/v1/views/v/changes";

#[test]
fn nulls_dates_and_arrays_go_in_and_come_out() {
    let program = ".decl t(on: date, tags: [string], n)
        out(On + 1, append(Tags, \"z\"), N * 2) :- t(On, Tags, N).";
    let rows = json!([["2024-02-28", ["a"], null], [null, [], 2]]);
    let request = json!({"program": program, "inputs": {"t": {"rows": rows}}});
    let expected = json!([[null, ["z"], 4], ["2024-02-29", ["a", "z"], null]]);
    let mut daemon = Daemon::start(&[]);
    assert_eq!(daemon.answer(&request, "out"), expected);

    daemon.put(VIEW, &request).is(200);
    assert_eq!(daemon.rows(VIEW, "out"), expected);
    let change = json!({"delete": {"t": [rows[1]]}, "insert": {"t": [["1999-12-31", ["b"], 1]]}});
    daemon.post(CHANGES, change).is(200);
    daemon.post(CHANGES, json!({"insert": {"t": [["soon", [], 1]]}})).fails(400, "soon");
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "out"), json!([["2000-01-01", ["b", "z"], 2], expected[1]]));
}

#[test]
fn a_view_takes_its_first_null_and_keeps_it_over_a_restart() {
    let mut daemon = Daemon::start(&[]);
    let program = "total(K, sum[V], count[K]) :- t(K, V).";
    daemon.put(VIEW, json!({"program": program, "inputs": {"t": {"rows": [[1, 2]]}}})).is(200);
    daemon.post(CHANGES, json!({"insert": {"t": [[1, null], [1, 5]]}})).is(200);
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "total"), json!([[1, 7, 3]]));
    let reply = daemon.post(CHANGES, json!({"delete": {"t": [[1, null]]}})).is(200);
    assert_eq!(reply["deleted"], 1);
    assert_eq!(daemon.rows(VIEW, "total"), json!([[1, 7, 2]]));
}

#[test]
fn a_view_goes_on_with_the_text_that_it_imported() {
    let mut daemon = Daemon::start(&[]);
    daemon.write("data/lib/scale.dl", ".function scale(X) = X * 10");
    let program = ".include \"lib/scale.dl\"\nout(scale(X)) :- t(X).";
    daemon.put(VIEW, json!({"program": program, "inputs": {"t": {"rows": [[1]]}}})).is(200);
    fs::remove_file(daemon.path("data/lib/scale.dl")).unwrap();
    daemon.restart();
    daemon.post(CHANGES, json!({"insert": {"t": [[2]]}})).is(200);
    assert_eq!(daemon.rows(VIEW, "out"), json!([[10], [20]]));
}

#[test]
fn an_import_from_outside_the_root_looks_like_one_that_is_missing() {
    let daemon = Daemon::start(&[]);
    daemon.write("secret.dl", "out(1).");
    daemon.write("data/inside.dl", "out(2).");
    daemon.write("data/relay.dl", ".include \"../secret.dl\"");
    symlink(daemon.path("secret.dl"), daemon.path("data/link.dl")).unwrap();
    let including = |path: &str| json!({"program": format!(".include {path:?}\n.output out")});
    assert_eq!(daemon.answer(including("inside.dl"), "out"), json!([[2]]));
    let absolute = daemon.path("secret.dl");
    for path in ["missing.dl", "../secret.dl", "link.dl", "relay.dl", absolute.to_str().unwrap()] {
        let request = including(path);
        for reply in [daemon.post("/v1/jobs", &request), daemon.put(VIEW, &request)] {
            let found = &reply.is(400)["diagnostics"][0];
            assert!(found["code"] == "import" && found.to_string().contains("no file"), "{found}");
        }
        let checked = daemon.post("/v1/check", &request).is(200);
        assert_eq!(checked["files"][0]["diagnostics"][0]["code"], "import");
    }
}
