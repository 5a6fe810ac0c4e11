use std::io::Write;
use std::process::Stdio;

use super::*;

/// Bounded, so that only a limit or a signal ends it.
const COUNTING: &str = "n(0). n(I + 1) :- n(I), I < 1000000000000.";
/// Its rows fit in no memory.
const BIG: &str = "d(0). d(I + 1) :- d(I), I < 3000. big(A, B, C) :- d(A), d(B), d(C).";

#[test]
fn a_recursion_that_does_not_end_is_status_3() {
    let folder =
        Folder::new().with("p.dl", "n(0). n(I + 2) :- n(I).").with("e.txt", "1 2 1\n2 1 -2\n");
    folder.run("run p.dl --max-iterations 50").fails(3).says("50 iterations");
    folder.run("run dist.dl -i e.txt").fails(3).says("cycle");
}

#[test]
fn a_timeout_is_status_3_and_writes_nothing() {
    let folder = Folder::new().with("p.dl", COUNTING);
    folder.run("run p.dl --timeout 0.2 -D out").fails(3).says("time limit");
    assert!(folder.list("out").is_empty());
}

#[test]
fn a_memory_limit_is_status_3_and_names_the_relation() {
    let folder = Folder::new().with("p.dl", BIG);
    for place in ["", " --workers 2"] {
        let output = folder.run(&format!("run p.dl --memory-limit 200M{place}")).fails(3);
        output.says("memory limit of 200.00 MiB").says("while computing `big`");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_the_address_space_gives_the_answer_or_a_refusal_and_never_a_crash() {
    let folder = Folder::new().with("p.dl", BIG).with("out/.keep", "");
    let within = |mebibytes: usize, line: &str| {
        let script = format!("ulimit -v {}; exec \"$0\" {line}", mebibytes << 10);
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_deltafix")]).current_dir(folder.path());
        Output::from(command.output().unwrap())
    };
    within(400, "run p.dl -D out").fails(3).says("out of memory").says("ulimit -v");
    within(400, "run p.dl -D out --workers 1").fails(1).says("out of memory");
    assert_eq!(folder.list("out"), [".keep"]);
    within(400, "run dist.dl -i edges.txt -j 64").fails(3).says("`-j`");
    within(400, "run dist.dl -i edges.txt").prints(FROM_1);
    // In less, the system cannot even load the program.
    let can_start = |&mebibytes: &usize| within(mebibytes, "--version").status == Some(0);
    for mebibytes in (60..300).step_by(8).filter(can_start) {
        let output = within(mebibytes, "run dist.dl -i edges.txt");
        match output.status {
            Some(0) => output.prints(FROM_1),
            _ => output.fails(3).says("ulimit -v"),
        };
    }
}

#[test]
fn a_program_without_end_is_not_read_to_its_end() {
    Folder::new().run("check /dev/zero --format json").exits(1).says("1 error");
}

#[test]
fn a_row_without_end_is_not_read_to_its_end_from_standard_input() {
    let folder = Folder::new();
    for place in ["", " --workers 2"] {
        let mut command = folder.command(&format!("run dist.dl -i -{place}"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut pipe, mebibyte) = (child.stdin.take().unwrap(), vec![b'7'; 1 << 20]);
        assert!((0..300).any(|_| pipe.write_all(&mebibyte).is_err()), "all of it was taken");
        let output = Output::from(child.wait_with_output().unwrap()).fails(1);
        output.says("standard input:1: the row is longer than 64 MiB");
    }
}

#[test]
fn limits_that_are_not_reached_change_nothing() {
    Folder::new()
        .run("run dist.dl -i edges.txt --timeout 600 --memory-limit 1.5GiB")
        .prints(FROM_1);
}

#[test]
fn an_interrupt_is_status_130_and_removes_the_drafts() {
    let folder = Folder::new().with("out/.keep", "");
    let mut child = folder.blocked_after_drafting("-o d=out/d.tsv");
    assert_eq!(folder.list("out").len(), 2);
    Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).assert().success();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.list("out"), [".keep"]);
}

#[test]
fn the_deepest_expression_fits_the_stack() {
    let deep = |name: &str| format!("{name}{}", " + 1".repeat(198));
    let (a, b, c) = (deep("D"), deep("A"), deep("B"));
    let program = format!("d(1, 0). d(2, min[{c}]) :- d(1, D), A = {a}, B = {b}.");
    let folder = Folder::new().with("p.dl", program);
    for mode in ["auto", "naive"] {
        folder.run(&format!("run p.dl --mode {mode}")).prints("1\t0\n2\t594\n");
    }
}

#[test]
fn a_counter_that_passes_the_last_integer_is_an_overflow() {
    let program = "p(9223372036854775806, 1). p(I + 1, X + 1) :- p(I, X).";
    Folder::new().with("p.dl", program).run("run p.dl").fails(1).says("overflow");
}

#[test]
fn a_negative_cycle_is_named_in_mutual_and_non_linear_recursions() {
    for rules in [
        "p(X, Y, min[D]) :- e(X, Y, D); p(X, Z, A), p(Z, Y, B), D = A + B.",
        "a(1, 0). a(Y, min[D + W]) :- b(X, D), e(X, Y, W). b(Y, min[D + W]) :- a(X, D), e(X, Y, W).",
    ] {
        for (weight, mode) in [("-3", "auto"), ("-3", "naive"), ("-2.5", "auto")] {
            let program = format!("e(1, 2, 1). e(2, 3, {weight}). e(3, 1, 1). {rules}");
            let output =
                Folder::new().with("p.dl", program).run(&format!("run p.dl --mode {mode}"));
            output.fails(3).says("negative cycle").says(" -> ");
        }
    }
}
