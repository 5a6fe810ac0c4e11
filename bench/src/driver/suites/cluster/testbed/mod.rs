//! Workers on loopback, and the faults that make it stand for a worse network.

mod background;
mod relay;
mod worker;

use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use tempfile::TempDir;

use self::background::Background;
use self::worker::Worker;
use super::Options;
use crate::group::Group;
use crate::job::Job;

const DELAY: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, ValueEnum)]
pub enum Network {
    /// Nothing in the way
    Loopback,
    /// 5 ms each way between any two processes
    Delay,
    /// One worker runs a third of the time
    Slow,
}

impl Network {
    pub fn name(self) -> &'static str {
        match self {
            Self::Loopback => "loopback",
            Self::Delay => "5 ms delay",
            Self::Slow => "slow worker",
        }
    }
}

pub struct Testbed {
    /// Dropped before the workers: the id of a reaped worker must get no signal.
    faults: Vec<Background>,
    workers: Vec<Worker>,
    group: Group,
    network: Network,
    addresses: Vec<SocketAddr>,
    threads: usize,
    key: PathBuf,
    _scratch: TempDir,
}

impl Testbed {
    pub fn start(
        deltafix: &Path,
        options: &Options,
        network: Network,
        data_root: &Path,
    ) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let key = scratch.path().join("cluster.key");
        let made = Command::new(deltafix).arg("keygen").arg(&key).output()?;
        ensure!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr).trim_end());

        let mut testbed = Self {
            faults: Vec::new(),
            workers: Vec::new(),
            group: Group::new()?,
            network,
            addresses: Vec::new(),
            threads: options.worker_threads.into(),
            key,
            _scratch: scratch,
        };
        for _ in 0..options.workers {
            testbed.add_worker(deltafix, data_root)?;
        }
        Ok(testbed)
    }

    pub fn network(&self) -> Network {
        self.network
    }

    /// Makes the job run on these workers.
    pub fn direct(&self, job: Job) -> Job {
        let addresses = Vec::from_iter(self.addresses.iter().map(SocketAddr::to_string)).join(",");
        let job = job.options(["--cluster", &addresses, "--key"]).options([&self.key]);
        job.threads(self.threads).in_group(&self.group)
    }

    /// Fails if a fault gave out, since the job then ran on another network than the one named.
    pub fn stop(mut self) -> Result<()> {
        self.faults.drain(..).try_for_each(Background::stop)
    }

    fn add_worker(&mut self, deltafix: &Path, data_root: &Path) -> Result<()> {
        let mut command = Command::new(deltafix);
        command.args(["worker", "--listen", "127.0.0.1:0", "-j", &self.threads.to_string()]);
        command.arg("--key").arg(&self.key).arg("--data-root").arg(data_root);
        let (worker, mut address) = Worker::start(command.process_group(self.group.id()))?;
        match self.network {
            Network::Delay => {
                let (relay, front) = relay::start(address, DELAY)?;
                self.faults.push(relay);
                address = front;
            }
            Network::Slow if self.workers.is_empty() => self.faults.push(worker.slow_down()),
            Network::Slow | Network::Loopback => {}
        }
        self.workers.push(worker);
        self.addresses.push(address);
        Ok(())
    }
}
