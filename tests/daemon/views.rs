//! Views, through their routes. That maintenance gives the right rows is tested in the engine.

use std::io::Write;
use std::net::TcpStream;
use std::thread;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::harness::{Daemon, TOKEN, eventually};
use crate::processes::{children, signal_children};
use crate::state::count;
use crate::work::*;

const VIEW: &str = "/v1/views/roads";
const CHANGES: &str = "/v1/views/roads/changes";

fn with_roads(arguments: &[&str]) -> Daemon {
    let daemon = Daemon::start(arguments);
    let view = daemon.put(VIEW, roads()).is(200);
    assert_eq!((&view["version"], &view["rows"]), (&json!(0), &json!({"dist": 3})));
    daemon
}

fn closure() -> Value {
    json!({"delete": {"edge": [[2, 3, 4]]}})
}

fn detour() -> Value {
    json!([[1, 0], [2, 5], [3, 20]])
}

#[test]
fn a_view_follows_its_changes_until_it_is_deleted() {
    let mut daemon = with_roads(&[]);
    assert_eq!(daemon.rows(VIEW, "dist"), distances());
    let reply = daemon.post(CHANGES, closure()).is(200);
    assert_eq!([&reply["version"], &reply["deleted"], &reply["inserted"]], [1, 1, 0]);
    assert_eq!(daemon.rows(VIEW, "dist"), detour());
    let both = json!({"insert": {"edge": [[1, 2, 5], [3, 4]]}, "delete": {"edge": [[1, 2, 5]]}});
    daemon.post(CHANGES, both).is(200);
    assert_eq!(daemon.tsv(&format!("{VIEW}/relations/dist")), "1\t0\n2\t5\n3\t20\n4\t21\n");
    let view = daemon.get(VIEW).is(200);
    assert_eq!((&view["version"], &view["rows"]), (&json!(2), &json!({"dist": 4})));
    assert_eq!(daemon.get("/v1/views").is(200)["views"], json!([view]));
    daemon.get(&format!("{VIEW}/relations/dst")).fails(404, "no relation `dst`");

    daemon.delete(VIEW).is(200);
    daemon.post(CHANGES, closure()).fails(404, "no view");
    eventually(|| children(daemon.id()).is_empty().then_some(()));
    daemon.restart();
    daemon.get(VIEW).fails(404, "no view");
    assert_eq!(["blocks", "changes", "heads"].map(|table| count(&daemon, table)), [0; 3]);
}

#[test]
fn the_reply_says_how_the_change_was_made() {
    let daemon = with_roads(&[]);
    assert_eq!(daemon.post(CHANGES, closure()).is(200)["maintenance"], "incremental");
    let stages = "at(0, 1). at(I + 1, Y) :- at(I, X), edge(X, Y, _), !at(I, Y), I < 2.";
    daemon.put(VIEW, with(roads(), "program", stages)).is(200);
    let reply = daemon.post(CHANGES, json!({"delete": {"edge": [[1, 3, 20]]}})).is(200);
    assert!(reply["maintenance"] == "recomputed" && reply["reason"].is_string(), "{reply}");
    assert_eq!(daemon.rows(VIEW, "at"), json!([[0, 1], [1, 2], [2, 3]]));
}

#[test]
fn a_refused_change_leaves_no_trace() {
    let mut daemon = with_roads(&[]);
    for (insert, status, cause) in [
        (json!({"edge": [[2, 1, -6]]}), 422, "negative cycle"),
        (json!({"edge": [[3, 4, 1], [9]]}), 400, "edge"),
        (json!({"edge": [[3, 4, true]]}), 400, "not a number, a string, an array or null"),
        (json!({"edge": [[3, 4, "far"]]}), 400, "far"),
        (json!({"edge": [[3, 4, 1]], "road": [[1, 2]]}), 400, "no input `road`"),
    ] {
        daemon.post(CHANGES, with(closure(), "insert", insert)).fails(status, cause);
        assert_eq!(daemon.rows(VIEW, "dist"), distances());
    }
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "dist"), distances());
    assert_eq!(daemon.get(VIEW).is(200)["version"], 0);
}

#[test]
fn a_change_that_passes_a_limit_is_refused_and_the_view_comes_back() {
    let daemon = Daemon::start(&[]);
    let mut request = with(greedy(), "memory_limit", "150M");
    let many = std::mem::replace(&mut request["inputs"]["n"]["rows"], json!([[1]]));
    daemon.put(VIEW, request).is(200);
    daemon.post(CHANGES, json!({"insert": {"n": many}})).fails(422, "memory limit");
    assert_eq!(daemon.rows(VIEW, "all"), json!([[1, 1, 1]]));
    assert_eq!(daemon.post(CHANGES, json!({"insert": {"n": [[2]]}})).is(200)["rows"]["all"], 8);
}

#[test]
fn a_put_replaces_the_view_only_if_it_succeeds() {
    let mut daemon = with_roads(&[&UNBOUNDED[..], &["--max-views", "1"]].concat());
    daemon.post(CHANGES, closure()).is(200);
    assert_eq!(
        daemon.put(VIEW, json!({"program": "p("})).is(400)["diagnostics"][0]["code"],
        "syntax"
    );
    daemon.put(VIEW, with(endless(), "timeout", 0.2)).fails(422, "time limit");
    daemon.put("/v1/views/other", roads()).fails(409, "no room");
    daemon.put("/v1/views/a%2Fb", roads()).fails(400, "cannot be called");
    assert_eq!(daemon.rows(VIEW, "dist"), detour());
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "dist"), detour());

    daemon.put(VIEW, roads()).is(200);
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "dist"), distances());
}

#[test]
fn a_put_stops_when_its_client_hangs_up() {
    let daemon = Daemon::start(&UNBOUNDED);
    let mut stream = TcpStream::connect(daemon.url.strip_prefix("http://").unwrap()).unwrap();
    let body = endless().to_string();
    let head = format!("Authorization: Bearer {TOKEN}\r\nContent-Length: {}", body.len());
    write!(stream, "PUT {VIEW} HTTP/1.1\r\nHost: localhost\r\n{head}\r\n\r\n{body}").unwrap();
    eventually(|| children(daemon.id()).pop());
    drop(stream);
    eventually(|| children(daemon.id()).is_empty().then_some(()));
    daemon.get(VIEW).fails(404, "no view");
}

#[test]
fn a_view_outlives_its_file_and_its_process() {
    let mut daemon = Daemon::start(&[]);
    daemon.write("data/g.txt", "1 2 5\n2 3 4\n1 3 20\n");
    daemon.put(VIEW, with(roads(), "inputs", json!({"edge": {"path": "g.txt"}}))).is(200);
    daemon.write("data/g.txt", "1 9 9\n");
    signal_children(daemon.id(), Signal::SIGKILL);
    daemon.post(CHANGES, closure()).is(200);
    std::fs::remove_dir_all(daemon.data_root()).unwrap();
    signal_children(daemon.id(), Signal::SIGKILL);
    assert_eq!(daemon.rows(VIEW, "dist"), detour());
    assert!(daemon.refuses().1.contains("cannot use the data root data"));
    std::fs::create_dir(daemon.data_root()).unwrap();
    daemon.restart();
    eventually(|| (daemon.get(VIEW).is(200)["state"] == "ready").then_some(()));
    assert_eq!(daemon.rows(VIEW, "dist"), detour());
}

#[test]
fn a_view_that_cannot_be_restored_says_so_and_is_kept() {
    let mut daemon = with_roads(&[]);
    daemon.arguments.extend(["--memory-limit".into(), "1K".into()]);
    daemon.restart();
    daemon.post(CHANGES, closure()).fails(503, "cannot restore the view: the memory limit");
    eventually(|| (daemon.get(VIEW).is(200)["state"] == "failed").then_some(()));
    daemon.arguments.truncate(daemon.arguments.len() - 2);
    daemon.restart();
    assert_eq!(daemon.rows(VIEW, "dist"), distances());
}

#[test]
fn readers_see_whole_changes_while_the_log_is_compacted() {
    const WIDTH: u64 = 200;
    const LAST: u64 = 100;
    let rows = |version: u64| (0..WIDTH).map(|key| json!([key, version])).collect::<Value>();
    let mut daemon = Daemon::start(&[]);
    daemon.put(VIEW, echo(rows(0))).is(200);
    thread::scope(|scope| {
        scope.spawn(|| {
            eventually(|| {
                let page = daemon.get(&format!("{VIEW}/relations/out")).is(200);
                assert_eq!(page["rows"], rows(page["version"].as_u64().unwrap()));
                (page["version"] == LAST).then_some(())
            })
        });
        for to in 1..=LAST {
            let change = json!({"delete": {"edge": rows(to - 1)}, "insert": {"edge": rows(to)}});
            assert_eq!(daemon.post(CHANGES, change).is(200)["version"], to);
            assert_eq!(daemon.rows(VIEW, "out"), rows(to));
        }
    });
    daemon.restart();
    assert!(count(&daemon, "changes") < LAST / 4 && count(&daemon, "blocks") == 1);
    assert_eq!(daemon.rows(VIEW, "out"), rows(LAST));
}

#[test]
fn changes_from_many_clients_all_count() {
    let daemon = Daemon::start(&[]);
    daemon.put(VIEW, echo(json!([]))).is(200);
    thread::scope(|scope| {
        for client in 0..8 {
            let daemon = &daemon;
            let insert = move |n| daemon.post(CHANGES, json!({"insert": {"edge": [[client, n]]}}));
            scope.spawn(move || (0..10).for_each(|n| _ = insert(n).is(200)));
        }
    });
    let view = daemon.get(VIEW).is(200);
    assert_eq!([&view["version"], &view["rows"]["out"]], [80, 80]);
}
