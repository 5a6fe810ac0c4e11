//! Calls the binary.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use serde_json::Value as Json;

use crate::example::Example;
use crate::reference::Outputs;
use crate::value::parse_rows;

pub const MODES: [&str; 5] = ["auto", "naive", "sync", "async", "adaptive"];

pub struct Run {
    pub outputs: Outputs,
    /// What each recursion really ran as.
    pub strategies: Vec<String>,
}

pub fn deltafix() -> Command {
    Command::new(env!("CARGO_BIN_EXE_deltafix"))
}

/// The standard output of a command that must succeed.
pub fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn run(example: &Example, mode: &str) -> Run {
    let scratch = tempfile::tempdir().unwrap();
    let (results, stats) = (scratch.path().join("results"), scratch.path().join("stats.json"));
    let mut command = deltafix();
    command.args(["run", example.program, "--mode", mode, "-F"]).arg(example.folder());
    command.args(example.settings.split_whitespace().flat_map(|setting| ["-p", setting]));
    printed(command.arg("-D").arg(&results).arg("--stats").arg(&stats));

    let mut outputs = BTreeMap::new();
    for entry in fs::read_dir(results).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        outputs.insert(&*name.leak(), parse_rows(&fs::read_to_string(path).unwrap()));
    }
    let stats: Json = serde_json::from_slice(&fs::read(stats).unwrap()).unwrap();
    Run { outputs, strategies: strategies(&stats) }
}

/// The checker's report on one program.
pub fn check(program: &str) -> Json {
    let report = printed(deltafix().args(["check", program, "--format", "json"]));
    serde_json::from_str::<Json>(&report).unwrap()["files"][0].take()
}

pub fn strategies(report: &Json) -> Vec<String> {
    let recursions = report["recursions"].as_array().unwrap().iter();
    recursions.map(|recursion| recursion["strategy"].as_str().unwrap().to_owned()).collect()
}

pub fn condition<'a>(recursion: &'a Json, name: &str) -> Option<&'a Json> {
    recursion["conditions"].as_array()?.iter().find(|condition| condition["name"] == name)
}
