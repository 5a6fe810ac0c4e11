use serde_json::json;

use super::*;

const RELU: &str = "h(1, 1).\nh(Y, sum[relu(G) * W]) :- h(X, G), link(X, Y, W).\n";
const PRODUCT: &str = "p(1, 1).\np(Y, max[P * W]) :- p(X, P), link(X, Y, W).\n";

#[test]
fn the_text_gives_each_verdict_with_its_assumptions() {
    Folder::new().with("p.dl", PRODUCT).run("check p.dl").prints(
        "\
p.dl:2: `p` is mra: only changes are passed on
  aggregate    max
  step         P * W
  assumes      W >= 0
  shape        proved
  commutative  proved
  associative  proved
  distributes  checked at load: proved where W >= 0
  start        proved
  any-order    proved

",
    );
}

#[test]
fn the_text_gives_both_sides_of_a_counterexample() {
    let output = Folder::new().with("p.dl", RELU).run("check p.dl").exits(0).says("p.dl:2:10");
    assert!(
        output
            .stdout
            .contains("G arriving as -1 and 1: summed first gives 0, one at a time gives 1")
    );
}

#[test]
fn the_json_has_verdicts_and_counterexamples() {
    let report = Folder::new().with("p.dl", RELU).run("check p.dl --format json").exits(0).json();
    let file = &report["files"][0];
    let recursion = &file["recursions"][0];
    assert_eq!(file["path"], "p.dl");
    assert_eq!([&recursion["relations"], &recursion["assumes"]], [&json!(["h"]), &json!([])]);
    let summary = ["aggregate", "step", "strategy"].map(|key| &recursion[key]);
    assert_eq!(summary, ["sum", "relu(G) * W", "naive"]);
    let refuted = &recursion["conditions"][3];
    assert_eq!([&refuted["name"], &refuted["result"]], ["distributes", "refuted"]);
    assert_eq!(refuted["counterexample"], json!({"G": [-1, 1], "W": 1}));
    assert_eq!(refuted["sides"], json!([0, 1]));
}

#[test]
fn a_folder_is_searched_and_one_error_does_not_hide_other_files() {
    let folder = Folder::new()
        .with("a/bad.dl", "p(1).\np(X).")
        .with("a/b/good.dl", PRODUCT)
        .with("a/x.txt", "?");
    let report = folder.run("check a sssp --format json").exits(1).json();
    let paths: Vec<_> =
        report["files"].as_array().unwrap().iter().map(|file| &file["path"]).collect();
    assert_eq!(paths, ["a/b/good.dl", "a/bad.dl", "sssp"]);
    let error = &report["files"][1]["diagnostics"][0];
    assert_eq!([&error["code"], &error["severity"]], ["unbound-variable", "error"]);
    assert_eq!([&error["line"], &error["column"]], [2, 3]);
}

#[test]
fn nothing_to_check_is_wrong_usage() {
    let folder = Folder::new().with("empty/x.txt", "");
    folder.run("check empty").fails(2).says("no .dl file");
    folder.run("check absent.dl").fails(2).says("absent.dl");
}

#[test]
fn warnings_and_naive_recursions_fail_only_on_request() {
    let folder = Folder::new().with("warned.dl", "p(X) :- e(X, Y).").with("naive.dl", RELU);
    folder.run("check warned.dl --require-incremental").exits(0);
    folder.run("check warned.dl --deny-warnings").exits(1).says("1 warning");
    folder.run("check naive.dl --deny-warnings").exits(0);
    folder.run("check naive.dl --require-incremental").exits(1).says("1 naive recursion");
}

#[test]
fn each_proof_is_written_to_a_file_of_its_own() {
    let folder = Folder::new().with("a/p.dl", PRODUCT).with("b/p.dl", PRODUCT);
    folder.run("check a b --emit-smt smt").exits(0);
    assert_eq!(folder.list("smt").len(), 8);
    for name in ["smt/p.p.distributes.smt2", "smt/p.p.distributes.2.smt2"] {
        let script = folder.read(name);
        assert!(script.contains("if W >= 0") && script.ends_with("(check-sat)\n"), "{script}");
    }
}
