//! `--timeout` and `--memory-limit`. A thread looks at both, and ends the process at either.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use deltafix_net::peak_memory_bytes;
use indicatif::HumanBytes;

use crate::cli::failure::Failure;

const INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, clap::Args)]
pub struct Limits {
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Give up above this much resident memory, such as 500M or 8G, in any one process
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
}

pub struct Watchdog {
    limits: Limits,
    started: Instant,
    /// The thread ends when the sender is dropped.
    watching: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Watchdog {
    pub fn start(limits: Limits, started: Instant) -> Self {
        let watching = (limits.timeout.is_some() || limits.memory_limit.is_some()).then(|| {
            let (sender, receiver) = mpsc::channel();
            let watch = move || {
                while receiver.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    limits.test(started).unwrap_or_else(|failure| failure.exit());
                }
            };
            (sender, thread::spawn(watch))
        });
        Self { limits, started, watching }
    }

    /// Tests the limits for the last time.
    pub fn stop(self) -> Result<(), Failure> {
        if let Some((sender, thread)) = self.watching {
            drop(sender);
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.limits.test(self.started)
    }
}

impl Limits {
    fn test(self, started: Instant) -> Result<(), Failure> {
        let (message, option) = match (self.timeout, self.memory_limit) {
            (Some(timeout), _) if started.elapsed() > timeout => {
                (format!("the time limit of {} s was reached", timeout.as_secs_f64()), "--timeout")
            }
            (_, Some(limit)) if peak_memory_bytes() > limit => {
                (format!("the memory limit of {} was reached", HumanBytes(limit)), "--memory-limit")
            }
            _ => return Ok(()),
        };
        Err(Failure::limit(message, option))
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
