//! A process that does the daemon's work, one task after another. It may be killed at any moment,
//! so it keeps nothing: all that it finds goes to the daemon.

mod blocks;
mod check;
mod job;
mod line;
mod root;
mod setup;
mod view;

use std::time::Duration;

use deltafix::cluster::Cluster;
use deltafix::report::Failure;
use deltafix_net::{forget_peak, peak_memory_bytes};
use serde_json::Value;

use super::Options;
use super::problem::Problem;
use super::process::protocol::{News, Order, Task};
use crate::cli::files;
use crate::cli::threads::meanwhile;
use root::Root;

const MEMORY_INTERVAL: Duration = Duration::from_millis(10);

struct Child<'a> {
    options: &'a Options,
    root: Root,
    cluster: Option<Cluster>,
    view: Option<view::Kept>,
    /// Those that have come of a snapshot.
    pieces: Vec<u8>,
}

pub fn serve(options: &Options) -> Result<(), Failure> {
    settle_in();
    let cluster = options.placement.cluster(options.evaluation.threads)?;
    let mut child =
        Child { options, root: Root::new(options)?, cluster, view: None, pieces: Vec::new() };
    for order in line::orders() {
        forget_peak();
        let limit = order.memory_limit;
        let watch = || {
            if peak_memory_bytes() > limit {
                end(Err(Problem::memory_limit(limit)));
                files::exit(0);
            }
        };
        let answer = meanwhile(MEMORY_INTERVAL, watch, || child.perform(order));
        watch();
        end(answer);
    }
    Ok(())
}

impl Child<'_> {
    fn perform(&mut self, Order { task, memory_limit }: Order) -> Result<Value, Problem> {
        match task {
            Task::Check { body } => check::report(&body),
            Task::Vet { request } => self.vet(&request),
            Task::Run { request, checkpoints } => self.run(&request, &checkpoints, memory_limit),
            Task::Build { request } => self.build(&request),
            Task::Piece(bytes) => {
                self.pieces.extend(bytes);
                Ok(Value::Null)
            }
            Task::Restore { request } => self.restore(&request),
            Task::Change { body } => self.kept().change(&body),
            Task::Read { relation, rows } => self.kept().read(&relation, rows),
            Task::Snapshot => Ok(self.kept().snapshot()),
        }
    }
}

/// None of this is needed, so none of it can fail.
fn settle_in() {
    #[cfg(target_os = "linux")]
    {
        let _ = nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL);
        let _ = std::fs::write("/proc/self/comm", "deltafix-child");
        // If memory runs out after all, the kernel is to kill this and not the daemon.
        let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    }
    // A panic on one thread could leave the others waiting for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        files::exit(101)
    }));
}

fn end(answer: Result<Value, Problem>) {
    let answer = answer.map(|json| json.to_string());
    line::tell(&News::Ended { answer, peak_memory_bytes: peak_memory_bytes() });
}
