//! The list that `deltafix programs` prints, and the table in `docs/programs.md`.
//!
//! With `REWRITE_DOCS=1`, the table is rewritten rather than compared.

use std::{env, fs};

use crate::example::{self, directives, in_repository};
use crate::headings::headings;
use crate::run::{check, condition, deltafix, printed};

const HEADER: &str = "\
| Program | What it does | Inputs | Parameters | Outputs | Verdicts |
|---|---|---|---|---|---|
";

#[test]
fn every_program_is_listed_with_its_summary() {
    let list = printed(deltafix().arg("programs"));
    let lines = list.lines().map(|line| line.split_once(' ').unwrap());
    let listed: Vec<_> = lines.map(|(name, text)| (name.into(), text.trim().into())).collect();
    let files = example::programs().into_iter().map(|name| (name.clone(), summary(&name)));
    assert_eq!(listed, files.collect::<Vec<(String, String)>>());
}

#[test]
fn every_program_is_bundled_as_it_is_written() {
    for program in example::programs() {
        assert_eq!(printed(deltafix().args(["programs", &program])), example::source(&program));
    }
}

#[test]
fn a_module_is_printed_by_its_name() {
    let text = printed(deltafix().args(["programs", "linear_model"]));
    assert_eq!(text, example::source("modules/linear_model"));
}

#[test]
fn the_manual_has_a_true_row_for_every_program() {
    let path = in_repository("docs/programs.md");
    let page = fs::read_to_string(&path).unwrap();
    let (before, rest) = page.split_once(HEADER).expect("the page has the table");
    let (written, after) = rest.split_once("\n\n").expect("a blank line ends the table");
    let rows: Vec<_> = example::programs().iter().map(|program| row(program)).collect();
    if env::var_os("REWRITE_DOCS").is_some() {
        return fs::write(path, format!("{before}{HEADER}{}\n\n{after}", rows.join("\n"))).unwrap();
    }
    let advice = "run `REWRITE_DOCS=1 cargo test --test library`";
    for (written, row) in written.lines().zip(&rows) {
        assert_eq!(written, row, "{advice}");
    }
    assert_eq!(written.lines().count(), rows.len(), "{advice}");
}

fn summary(program: &str) -> String {
    directives(program, "//").swap_remove(0)
}

fn row(program: &str) -> String {
    let code = |texts: Vec<String>| {
        texts.iter().map(|text| format!("`{text}`")).collect::<Vec<_>>().join(", ")
    };
    let outputs = headings(program).into_iter();
    let outputs: Vec<_> =
        outputs.map(|(name, all)| format!("{name}({})", all.join(", "))).collect();
    let mut inputs = directives(program, ".decl");
    inputs.retain(|declaration| !outputs.contains(declaration));
    let cells = [
        format!("[{program}](../programs/{program}.dl)"),
        summary(program),
        code(inputs.iter().map(|text| without_types(text)).collect()),
        code(directives(program, ".param").iter().map(|text| text.replace(' ', "")).collect()),
        code(outputs),
        verdicts(program),
    ];
    format!("| {} |", cells.join(" | "))
}

fn without_types(declaration: &str) -> String {
    declaration.replace(": int", "").replace(": float", "").replace(" = ", "=")
}

fn verdicts(program: &str) -> String {
    let report = check(program);
    let verdicts = report["recursions"].as_array().unwrap().iter().map(|recursion| {
        let is_refuted =
            condition(recursion, "distributes").is_some_and(|law| law["result"] == "refuted");
        let remark = if is_refuted { " (does not distribute)" } else { "" };
        format!("`{}`{remark}", recursion["strategy"].as_str().unwrap())
    });
    let verdicts: Vec<_> = verdicts.collect();
    if verdicts.is_empty() { "no recursion".into() } else { verdicts.join(", ") }
}
