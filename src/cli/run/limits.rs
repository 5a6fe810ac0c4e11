//! `--timeout` and `--memory-limit`. A thread looks at both, and ends the process at either.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use deltafix::Job;
use deltafix::report::Failure;
use deltafix_net::{default_memory_limit, peak_memory_bytes};

use crate::cli::terminal;

const INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, clap::Args)]
pub struct Limits {
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Give up above this much resident memory, such as 500M or 8G, in any one process
    /// [default: 85% of what the machine or the container has]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
}

pub struct Watchdog {
    watch: Arc<Watch>,
    /// The thread ends when this is dropped.
    sender: Sender<()>,
    thread: JoinHandle<()>,
}

struct Watch {
    limits: Limits,
    started: Instant,
    job: OnceLock<Arc<Job>>,
}

impl Watchdog {
    pub fn start(mut limits: Limits, started: Instant) -> Self {
        limits.memory_limit = limits.memory_limit.or_else(default_memory_limit);
        let watch = Arc::new(Watch { limits, started, job: OnceLock::new() });
        let ((sender, receiver), shared) = (mpsc::channel(), Arc::clone(&watch));
        let thread = thread::spawn(move || {
            while receiver.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                shared.test().unwrap_or_else(|failure| terminal::fail(&failure));
            }
        });
        Self { watch, sender, thread }
    }

    /// Lets it say which relation took the memory.
    pub fn follow(&self, job: Job) -> Arc<Job> {
        Arc::clone(self.watch.job.get_or_init(|| Arc::new(job)))
    }

    /// Tests the limits for the last time.
    pub fn stop(self) -> Result<(), Failure> {
        drop(self.sender);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.watch.test()
    }
}

impl Watch {
    fn test(&self) -> Result<(), Failure> {
        match (self.limits.timeout, self.limits.memory_limit) {
            (Some(limit), _) if self.started.elapsed() > limit => {
                Err(Failure::time_limit(limit, "--timeout"))
            }
            (_, Some(limit)) if peak_memory_bytes() > limit => {
                let activity = self.job.get().map(|job| job.progress().activity);
                Err(Failure::memory_limit(limit, &activity.unwrap_or_default(), "--memory-limit"))
            }
            _ => Ok(()),
        }
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let duration = seconds.map(|s| Duration::try_from_secs_f64(s).unwrap_or(Duration::MAX));
    duration.ok_or("expected a positive number of seconds")
}

/// Bytes, or a number of K, M, G or T, each 1024 of the one before. `B` or `iB` may follow.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let bytes = number.trim().parse::<f64>().ok().zip(power);
    let bytes = bytes.map(|(number, power)| (number * 1024f64.powi(power as i32)) as u64);
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a size such as 500M or 8G")
}
