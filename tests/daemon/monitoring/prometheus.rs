//! A real Prometheus, with the repository's configuration and rules.

use std::fs;
use std::io::{Seek, Write};
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{DASHBOARDS, shipped};
use crate::background::Background;
use crate::harness::{Client, eventually};

pub struct Prometheus {
    client: Client,
    started: f64,
    _server: Background,
    _folder: TempDir,
}

impl Prometheus {
    /// Returns once it has scraped each of these addresses, which are the only ones that it knows.
    pub fn scraping(daemon: &str, workers: &[String]) -> Self {
        let changes = [
            ("targets: [\"127.0.0.1:7878\"]", format!("targets: {}", json!([daemon]))),
            ("targets: []", format!("targets: {}", json!(workers))),
            ("scrape_interval: 5s", "scrape_interval: 500ms".into()),
            ("- alerts.yml", format!("- {}", json!(format!("{DASHBOARDS}/alerts.yml")))),
        ];
        let mut configuration = shipped("prometheus.yml");
        assert_eq!(configuration.matches("targets:").count(), 2);
        for (old, new) in changes {
            assert!(configuration.contains(old), "{old}");
            configuration = configuration.replace(old, &new);
        }
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("prometheus.yml"), configuration).unwrap();
        let mut command = Command::new("prometheus");
        command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
        command.arg("--web.listen-address=127.0.0.1:0").current_dir(&folder);
        let mut server = Background::start(&mut command);
        let port = server.says("TLS is disabled.\" http2=false address=127.0.0.1:");
        server.says("Server is ready ");
        let client = Client::of(format!("http://127.0.0.1:{port}"));
        let prometheus = Self { client, started: now(), _server: server, _folder: folder };
        let all_up = format!("sum(up) == {}", 1 + workers.len());
        eventually(|| prometheus.has_seen(&all_up).then_some(()));
        prometheus
    }

    /// Whether the query has had a finite value above 0, at some time since the start.
    pub fn has_seen(&self, query: &str) -> bool {
        let query: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let range = format!("start={}&end={}&step=0.25", self.started, now());
        let reply = self.get(&format!("query_range?query={query}&{range}"));
        let series = reply["result"].as_array().unwrap();
        let mut points = series.iter().flat_map(|one| one["values"].as_array().unwrap());
        points.any(|point| {
            point[1].as_str().unwrap().parse().is_ok_and(|x: f64| x.is_finite() && x > 0.0)
        })
    }

    pub fn get(&self, path: &str) -> Value {
        self.client.get(&format!("/api/v1/{path}")).is(200)["data"].take()
    }
}

/// Runs it in `dashboards/`. It must succeed.
#[track_caller]
pub fn promtool(arguments: &[&str], input: &str) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_bytes()).and_then(|()| file.rewind()).unwrap();
    let output =
        Command::new("promtool").args(arguments).current_dir(DASHBOARDS).stdin(file).output();
    let output = output.expect("`make test` installs promtool");
    let said = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&said));
}

fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64()
}
