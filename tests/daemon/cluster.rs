//! A daemon in front of workers.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use deltafix::cluster::Key;
use serde_json::json;

use crate::harness::{Daemon, eventually};
use crate::processes::{children, have_ended};
use crate::rows::awkward;
use crate::work::*;

struct Worker {
    process: Child,
    address: String,
}

impl Worker {
    fn start(daemon: &Daemon) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_deltafix"));
        command.args(["worker", "--listen", "127.0.0.1:0", "--key", "data/key"]);
        let mut process =
            command.current_dir(&daemon.folder).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self { address: line.trim().strip_prefix("listening on ").unwrap().into(), process }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

#[test]
fn workers_of_its_own_read_files_and_rows_and_end_with_their_job() {
    let daemon =
        Daemon::start(&[&UNBOUNDED[..], &["--workers", "2", "--small-rows", "0"]].concat());
    daemon.write("data/g.txt", "1 2 5\n2 3 4\n1 3 20\n");
    let path = daemon.submit(with(roads(), "inputs", json!({"edge": {"path": "g.txt"}})));
    let workers = daemon.reaches(&path, "done")["stats"]["workers"].take();
    assert!(workers[1]["bytes_sent"].as_u64() > Some(0), "{workers}");
    assert_eq!(daemon.rows(&path, "dist"), distances());
    for rows in awkward() {
        assert_eq!(daemon.answer(echo(rows.clone()), "out"), rows);
    }
    daemon.put("/v1/views/v", roads()).is(200);
    assert_eq!(daemon.rows("/v1/views/v", "dist"), distances());

    let path = daemon.submit(endless());
    let workers = eventually(|| {
        let workers: Vec<_> = children(daemon.id()).into_iter().flat_map(children).collect();
        (workers.len() == 2).then_some(workers)
    });
    daemon.delete(&path).is(200);
    eventually(|| have_ended(&workers).then_some(()));
}

#[test]
fn running_workers_serve_its_jobs_and_their_key_is_no_input() {
    let mut daemon = Daemon::prepare(&["--data-root", "data", "--key", "data/key", "--cluster"]);
    Key::generate().unwrap().write(&daemon.path("data/key")).unwrap();
    let workers = [(); 2].map(|()| Worker::start(&daemon));
    daemon.arguments.push(format!("{},{}", workers[0].address, workers[1].address));
    daemon.restart();
    assert_eq!(daemon.run(roads())["stats"]["workers"][1]["address"], workers[1].address);
    daemon.write("data/g.txt", "1 2\n");
    assert_eq!(daemon.answer(reading("g.txt"), "out"), json!([[1, 2]]));
    daemon.post("/v1/jobs", reading("key")).fails(400, "no file");

    daemon.write("data/key", Key::generate().unwrap().to_text());
    daemon.restart();
    assert_eq!(daemon.reaches(&daemon.submit(roads()), "failed")["code"], "cluster");
}
