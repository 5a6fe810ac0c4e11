//! `--workers` leaves no process behind.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::process::{Process, eventually, parent_of};
use crate::scene::*;

fn at_work(scene: &Scene, line: &str) -> (Process, Vec<Pid>) {
    let mut run = scene.start(&format!("{line} --workers 2 {SPREAD} {SAVING}"));
    scene.await_checkpoint(&mut run);
    let children = run.children();
    assert_eq!(children.len(), 2);
    (run, children)
}

#[track_caller]
fn assert_gone(children: &[Pid]) {
    let gone = eventually(|| children.iter().all(|&pid| parent_of(pid).is_none()).then_some(()));
    assert!(gone.is_some(), "{children:?} were left behind");
}

#[test]
fn none_outlives_a_run_that_succeeds() {
    let scene = Scene::new();
    let (run, children) = at_work(&scene, LONG_MIN);
    run.ends().exits(0);
    assert!(children.iter().all(|&pid| parent_of(pid).is_none()));
}

#[test]
fn none_outlives_a_signal_even_if_it_is_stopped() {
    for (signal, status) in [(Signal::SIGINT, Some(130)), (Signal::SIGKILL, None)] {
        let scene = Scene::new();
        let (run, children) = at_work(&scene, LONG_MIN);
        kill(children[0], Signal::SIGSTOP).unwrap();
        run.signal(signal);
        let ended = run.ends();
        assert_eq!((ended.status, &*ended.stdout, &*ended.stderr), (status, "", ""));
        assert_gone(&children);
    }
}

#[test]
fn none_outlives_a_timeout() {
    let scene = Scene::new();
    let mut run = scene.start(&format!("{ENDLESS} --workers 2 --timeout 2"));
    let children = run.runs_until("workers", |run| Some(run.children()).filter(|c| c.len() == 2));
    run.ends().fails(3).says("time limit");
    assert_gone(&children);
}

#[test]
fn one_that_is_stopped_is_replaced() {
    let scene = Scene::new();
    let (run, children) = at_work(&scene, LONG_MIN);
    kill(children[1], Signal::SIGSTOP).unwrap();
    run.ends().prints(&scene.answer(LONG_MIN)).says("does not answer").says("with 2 workers");
    assert_gone(&children);
}
