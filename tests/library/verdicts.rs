//! What the checker says of the programs, and that the engine acts on it.

use crate::example::{self, Example};
use crate::run::{MODES, check, condition, run, strategies};

/// Those that PowerLog's first table lists as passing.
const INCREMENTAL: [&str; 12] = [
    "adsorption",
    "apsp",
    "belief_propagation",
    "cc",
    "katz",
    "lca",
    "pagerank",
    "part_cost",
    "path_count",
    "simrank",
    "sssp",
    "viterbi",
];

#[test]
fn the_twelve_incremental_programs_are_proved_mra_and_run_so() {
    for program in INCREMENTAL {
        let proved = strategies(&check(program));
        assert_eq!(proved[0], "mra", "{program}");
        assert!(proved.iter().all(|strategy| strategy != "naive"), "{program}");
        for mode in MODES.into_iter().filter(|&mode| mode != "naive") {
            let ran = run(&Example { program, settings: "" }, mode).strategies;
            assert_eq!(ran, proved, "{program} in {mode} mode");
        }
    }
}

#[test]
fn gcn_and_commnet_are_refuted_by_counterexamples_that_hold() {
    let relu = |z: f64| z.max(0.0);
    for (program, activate) in [("gcn", relu as fn(f64) -> f64), ("commnet", f64::tanh)] {
        let report = check(program);
        assert_eq!(strategies(&report), ["naive"]);
        let distributes = condition(&report["recursions"][0], "distributes").unwrap();
        assert_eq!(distributes["result"], "refuted");

        let values = &distributes["counterexample"];
        let [x, y] = [0, 1].map(|index| values["Z"][index].as_f64().unwrap());
        let gap = activate(x + y) - (activate(x) + activate(y));
        assert!((gap * values["W"].as_f64().unwrap()).abs() > 1e-6, "{program}: {values}");
    }
}

#[test]
fn no_example_falls_back_from_its_verdict() {
    for program in &example::programs() {
        let ran = run(&Example { program, settings: "" }, "auto").strategies;
        // The rewrite `strong-components` leaves no recursion to run.
        let proved = if program == "scc" { Vec::new() } else { strategies(&check(program)) };
        assert_eq!(ran, proved, "{program}");
    }
}

#[test]
fn no_program_draws_a_warning() {
    for program in example::programs() {
        for diagnostic in check(&program)["diagnostics"].as_array().unwrap() {
            assert_eq!(diagnostic["severity"], "note", "{program}: {diagnostic}");
        }
    }
}
