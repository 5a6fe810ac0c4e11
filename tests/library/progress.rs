//! What a job tells of itself, on one machine and on workers.

use std::fmt::Write;
use std::time::Duration;

use deltafix::cluster::{Cluster, Wishes};
use deltafix::{Checkpoints, Job, Mode, Origin, Progress, Source};
use deltafix_engine::Report;

use crate::example::source;
use crate::run::deltafix;

const VERTICES: u64 = 2000;

fn job(program: &str, mode: Mode, edges: impl Iterator<Item = (u64, u64)>) -> Job {
    let mut text = String::new();
    edges.for_each(|(from, to)| writeln!(text, "{from} {to}").unwrap());
    let mut job = Job::new(Source::new(program, &source(program)), &[]).unwrap();
    let origin = Origin::Bytes { name: "edges".into(), bytes: text.as_bytes().into() };
    job.add_input("edge", origin).unwrap();
    // So that so small a recursion is shared out, and stays so.
    (job.settings.mode, job.settings.small_rows) = (mode, 0);
    job
}

fn tangle() -> impl Iterator<Item = (u64, u64)> {
    (0..VERTICES).flat_map(|from| [from + 1, from / 3, from * from].map(|to| (from, to % VERTICES)))
}

fn two_workers() -> Cluster {
    let command = || {
        let mut command = deltafix();
        command.args(["worker", "--child", "-j", "1"]);
        command
    };
    Cluster::of_children(2, command).unwrap()
}

fn assert_tells_the_whole_run(progress: &Progress, recursions: &[Report]) {
    let Progress { curve, updates, active_keys, .. } = progress;
    assert_eq!(*updates, recursions.iter().map(|report| report.updates).sum::<u64>());
    assert!((5..=256).contains(&curve.len()), "{curve:?}");
    assert!(curve.is_sorted_by(|a, b| a.seconds <= b.seconds && a.updates <= b.updates));
    assert!(curve.iter().any(|at| at.active_keys > 0 && (1..*updates).contains(&at.updates)));
    let last = curve[curve.len() - 1];
    assert_eq!((last.updates, last.active_keys, *active_keys), (*updates, 0, 0));
}

#[test]
fn a_short_job_leaves_its_curve_in_every_mode() {
    for program in ["sssp", "pagerank"] {
        for mode in Mode::ALL {
            let job = job(program, mode, tangle());
            let recursions = job.run().unwrap().answer.recursions;
            assert_tells_the_whole_run(&job.progress(), &recursions);
        }
    }
}

#[test]
fn the_curve_of_many_rounds_is_bounded() {
    let job = job("sssp", Mode::Sync, (1..50_000).map(|from| (from, from + 1)));
    let recursions = job.run().unwrap().answer.recursions;
    assert_tells_the_whole_run(&job.progress(), &recursions);
}

#[test]
fn workers_in_rounds_count_each_active_key_once() {
    let most_active = |job: &Job| job.progress().curve.iter().map(|at| at.active_keys).max();
    let [alone, shared] = [(); 2].map(|()| job("pagerank", Mode::Sync, tangle()));
    alone.run().unwrap();
    let gathered = shared.run_on(&two_workers(), &Wishes::default(), None).unwrap();
    assert_tells_the_whole_run(&shared.progress(), &gathered.recursions);
    assert_eq!([&alone, &shared].map(most_active), [Some(VERTICES); 2]);
}

#[test]
fn each_worker_tells_its_memory_and_its_traffic() {
    let job = job("pagerank", Mode::Adaptive, tangle());
    let gathered = job.run_on(&two_workers(), &Wishes::default(), None).unwrap();
    let Progress { workers, .. } = job.progress();
    assert_eq!(workers.len(), 2);
    for (live, last) in workers.iter().zip(&gathered.workers) {
        assert!(live.address == last.address && live.memory_bytes > 0);
        assert_eq!(live.peers[0].bytes_sent, last.peers[0].bytes_sent);
        assert_eq!(live.peers[0].beta.last().unwrap().1, last.peers[0].beta.last().unwrap().1);
    }
}

#[test]
fn checkpoints_are_counted() {
    for cluster in [None, Some(two_workers())] {
        let (job, folder) = (job("sssp", Mode::Sync, tangle()), tempfile::tempdir().unwrap());
        let checkpoints = Checkpoints::open(folder.path(), Duration::ZERO).unwrap();
        match &cluster {
            Some(cluster) => job.run_on(cluster, &Wishes::default(), Some(&checkpoints)).map(drop),
            None => job.run_saving(&checkpoints).map(drop),
        }
        .unwrap();
        assert!(job.progress().checkpoints > 1);
    }
}
