//! A `deltafix worker` that the driver started.

use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process};

use super::background::Background;

const RUNNING: Duration = Duration::from_millis(10);
const STOPPED: Duration = Duration::from_millis(20);

pub struct Worker(Child);

impl Worker {
    /// Waits until the worker says where it listens. What it says later goes to standard error.
    pub fn start(command: &mut Command) -> Result<(Self, SocketAddr)> {
        let child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut worker = Self(child.spawn().context("cannot start a worker")?);
        let mut stderr = BufReader::new(worker.0.stderr.take().context("the worker has no pipe")?);
        let address = announced(&mut stderr)?;
        thread::spawn(move || io::copy(&mut stderr, &mut io::stderr()));
        Ok((worker, address))
    }

    /// Stops and continues the worker in turn, until the result is dropped.
    pub fn slow_down(&self) -> Background {
        let pid = Pid::from_child(&self.0);
        Background::repeat(move || {
            for (signal, time) in [(Signal::STOP, STOPPED), (Signal::CONT, RUNNING)] {
                kill_process(pid, signal).context("cannot signal the slow worker")?;
                thread::sleep(time);
            }
            Ok(())
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn announced(stderr: impl BufRead) -> Result<SocketAddr> {
    let mut said = Vec::new();
    for line in stderr.lines() {
        let line = line?;
        if let Some(address) = line.strip_prefix("listening on ") {
            return address.parse().with_context(|| format!("no address in `{line}`"));
        }
        said.push(line);
    }
    bail!("a worker ended before it listened: {}", said.join("\n"))
}
