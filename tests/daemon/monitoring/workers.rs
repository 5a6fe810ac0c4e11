//! A daemon in front of workers that serve their metrics.

use std::process::Command;

use crate::background::Background;
use crate::harness::{Client, Daemon};

pub struct Worker {
    pub metrics: Client,
    _process: Background,
}

/// Even a small recursion is shared out among them.
pub fn cluster(count: usize, arguments: &[&str]) -> (Daemon, Vec<Worker>) {
    let mut daemon = Daemon::prepare(&[&["--key", "key", "--small-rows", "0"], arguments].concat());
    let deltafix = |arguments: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_deltafix"));
        command.args(arguments.split(' ')).current_dir(&daemon.folder);
        command
    };
    assert!(deltafix("keygen key").output().unwrap().status.success());
    let start = |_| {
        let arguments = "worker -j 1 --key key --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0";
        let mut process = Background::start(&mut deltafix(arguments));
        let (address, url) = (process.says("listening on "), process.says("metrics are at "));
        (address, Worker { metrics: Client::of(url.replace("/metrics", "")), _process: process })
    };
    let (addresses, workers): (Vec<_>, _) = (0..count).map(start).unzip();
    daemon.arguments.extend(["--cluster".into(), addresses.join(",")]);
    (daemon.started(), workers)
}
