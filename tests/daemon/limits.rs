//! One bad job harms nothing else.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::harness::{Daemon, eventually};
use crate::processes::signal_children;
use crate::work::*;

#[track_caller]
fn failure(daemon: &Daemon, request: Value, code: &str) -> String {
    let job = daemon.reaches(&daemon.submit(request), "failed");
    assert_eq!(job["code"], code, "{job:#}");
    job["error"].as_str().unwrap().to_owned()
}

#[test]
fn a_job_that_passes_a_limit_fails_alone() {
    let daemon = Daemon::start(&UNBOUNDED);
    let bystander = daemon.submit(endless());
    failure(&daemon, with(endless(), "timeout", 0.2), "time-limit");
    failure(&daemon, with(greedy(), "memory_limit", "150M"), "memory-limit");
    assert!(failure(&daemon, with(endless(), "max_iterations", 7), "diverges").contains(" 7 "));
    assert_eq!(daemon.answer(roads(), "dist"), distances());
    daemon.reaches(&bystander, "running");
}

#[test]
fn a_job_gets_no_more_than_the_daemon_allows() {
    let daemon = Daemon::start(&["--memory-limit", "200M", "--max-iterations", "9"]);
    let error = failure(&daemon, with(greedy(), "memory_limit", "1T"), "memory-limit");
    assert!(error.contains("200.00 MiB"), "{error}");
    assert!(failure(&daemon, with(endless(), "max_iterations", 99), "diverges").contains(" 9 "));
    let daemon = Daemon::start(&[&UNBOUNDED[..], &["--timeout", "0.3"]].concat());
    assert!(failure(&daemon, with(endless(), "timeout", 1e300), "time-limit").contains("0.3 s"));
}

#[test]
fn a_job_whose_process_dies_fails_and_the_next_runs() {
    let daemon = Daemon::start(&UNBOUNDED);
    let path = daemon.submit(endless());
    eventually(|| daemon.get(&path).is(200)["progress"]["round"].as_u64());
    signal_children(daemon.id(), Signal::SIGKILL);
    assert_eq!(daemon.reaches(&path, "failed")["code"], "crashed");
    assert_eq!(daemon.answer(roads(), "dist"), distances());
}

#[test]
fn what_is_nested_too_deeply_is_refused() {
    let daemon = Daemon::start(&[]);
    let nested = |open: &str, close: &str| open.repeat(100_000) + "1" + &close.repeat(100_000);
    let program = format!("p({}).", nested("-(", ")"));
    assert_eq!(daemon.post("/v1/jobs", json!({"program": program})).is(400)["code"], "program");
    let request = echo(json!("ROWS")).to_string().replace("\"ROWS\"", &nested("[", "]"));
    daemon.post("/v1/jobs", request).fails(400, "needs a number");
    let rows =
        json!({"program": ".decl t(l: [int])\n.output t", "inputs": {"t": {"rows": "ROWS"}}});
    let request = rows.to_string().replace("\"ROWS\"", &nested("[", "]"));
    daemon.post("/v1/jobs", request).fails(400, "needs a `[int]`");
}

#[test]
fn an_oversized_body_is_refused_however_it_is_sent() {
    let daemon = Daemon::start(&["--max-body", "1K"]);
    let padded = |size: usize| format!("{:size$}", roads().to_string());
    daemon.post("/v1/jobs", padded(1024)).is(202);
    daemon.post("/v1/jobs", padded(1025)).fails(413, "larger than 1.00 KiB");
    daemon.put("/v1/views/v", " ".repeat(8 << 20)).fails(413, "larger");
    let chunked = ureq::SendBody::from_owned_reader(std::io::Cursor::new(padded(9000)));
    daemon.send("POST", "/v1/check", &[], chunked).unwrap().fails(413, "larger");
}
