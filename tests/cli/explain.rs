//! The plan that `explain` prints, and the trace behind `--analyze`, `--profile` and `--stats`.

use serde_json::json;

use super::*;

const RING: &str = "1 2 1\n2 3 1\n3 1 1\n";

fn json(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.run(line).exits(0).stdout).unwrap()
}

/// The candidates of one choice of the last stratum.
fn candidates(plan: &Value, of: &str) -> Vec<Value> {
    let choices = plan["strata"].as_array().unwrap().last().unwrap()["choices"].as_array().unwrap();
    let choice = choices.iter().find(|choice| choice["of"] == of);
    choice.map_or_else(Vec::new, |choice| choice["candidates"].as_array().unwrap().clone())
}

fn names(candidates: &[Value]) -> Vec<&str> {
    candidates.iter().map(|one| one["algorithm"].as_str().unwrap()).collect()
}

#[test]
fn the_plan_follows_the_mode_and_the_workers() {
    let folder = Folder::new();
    let plan = |flags: &str| json(&folder, &format!("explain cc --format json{flags}"));
    let (auto, spread) = (plan(""), plan(" --workers 3"));
    assert_eq!(names(&candidates(&auto, "order")), ["union-find", "best-first", "delta-rounds"]);
    assert_eq!(candidates(&auto, "order")[0]["when"], json!(["symmetric"]));
    assert!(candidates(&auto, "placement").is_empty());
    assert_eq!(names(&candidates(&plan(" --mode sync"), "order")), ["delta-rounds"]);
    assert_eq!(names(&candidates(&plan(" --mode naive"), "solver")), ["naive"]);
    assert_eq!(names(&candidates(&spread, "keys")), ["classes", "whole"]);
    assert_eq!(names(&candidates(&spread, "placement"))[..2], ["one-shard", "all-shards"]);
}

#[test]
fn analyze_shows_what_was_declined_and_why() {
    let folder = Folder::new()
        .with("p.dl", "c(X, min[X]) :- e(X, _, _). c(Y, min[L]) :- c(X, L), e(X, Y, _).")
        .with("ring.txt", RING)
        .with("lasso.txt", "1 2 1\n2 3 1\n3 2 1\n")
        .with("path.txt", "1 2 1\n2 3 1\n");
    let orders = |file: &str| {
        let trace = json(&folder, &format!("explain p.dl -i {file} --analyze --format json"));
        let each = candidates(&trace, "order").into_iter();
        each.map(|one| json!([one["ran"], one["declined"]])).collect::<Value>()
    };
    assert_eq!(orders("path.txt"), json!([[false, "symmetric"], [true, null], [false, null]]));
    assert_eq!(orders("ring.txt"), json!([[true, null], [false, null], [false, null]]));

    let text = folder.run("explain p.dl -i lasso.txt --analyze").exits(0).stdout;
    for expected in [
        "[declined: `symmetric` failed]",
        "best-first if settles  [ran]",
        "turned round",
        "3 rows in",
    ] {
        assert!(text.contains(expected), "no `{expected}` in:\n{text}");
    }
}

#[test]
fn a_relation_of_two_way_edges_gets_union_find() {
    let program = "link(X, Y) :- e(X, Y); e(Y, X).
        c(X, min[X]) :- link(X, _). c(Y, min[L]) :- c(X, L), link(X, Y). .output c";
    let folder = Folder::new().with("p.dl", program).with("e.txt", "3 1\n3 2\n5 4\n");
    let trace = json(&folder, "explain p.dl -i e.txt --analyze --format json");
    assert_eq!(candidates(&trace, "order")[0]["ran"], true);
    assert_eq!(folder.run("run p.dl -i e.txt").exits(0).stdout, "1\t1\n2\t1\n3\t1\n4\t4\n5\t4\n");
}

#[test]
fn a_product_of_two_graphs_is_a_solver_that_leaves_small_ones_to_a_monotable() {
    let program = "s(X, Y, sum[S]) :- e(X, _, _), Y = X, S = 1.0;
        s(P, Q, U), e(P, X, _), e(Q, Y, _), S = U / 2; {max[delta U] < 1e-6}. .output s";
    let folder = Folder::new().with("p.dl", program).with("ring.txt", RING);
    let plan = json(&folder, "explain p.dl -i ring.txt --format json");
    assert_eq!(names(&candidates(&plan, "solver")), ["kronecker", "monotable", "naive"]);
    let trace = json(&folder, "explain p.dl -i ring.txt --analyze --format json");
    let solvers = candidates(&trace, "solver");
    assert_eq!((&solvers[0]["declined"], &solvers[1]["ran"]), (&json!("costly"), &json!(true)));
}

#[test]
fn a_chain_multiplies_only_the_rows_that_its_first_atom_leads_to() {
    let program = "p(X, Y) :- base(X, Y); load(X, A), p(A, B), p(B, Y). .output p";
    let base: String = (1..1000).map(|x| format!("{x} {}\n", x + 1)).collect();
    let folder =
        Folder::new().with("p.dl", program).with("base.txt", &base).with("load.txt", "2000 7\n");
    folder.run("run p.dl -i base=base.txt -i load=load.txt --count --stats s.json").exits(0);
    let stats: Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    let recursion = &stats["recursions"][0];
    assert_eq!(
        (&recursion["algorithm"], &stats["rows"]["p"]),
        (&json!("bit-matrices"), &json!(1000))
    );
    assert!(recursion["updates"].as_u64().unwrap() < 10, "{recursion}");
}

#[test]
fn a_fallback_is_traced_to_its_guard_and_noted_with_its_row() {
    let folder = Folder::new()
        .with("p.dl", "p(1, 1). p(Y, max[V * W]) :- p(X, V), e(X, Y, W).")
        .with("e.txt", "1 2 3\n2 3 -1\n");
    for workers in ["", " --workers 2"] {
        let run = folder.run(&format!("explain p.dl -i e.txt --analyze --format json{workers}"));
        let trace: Value = serde_json::from_str(&run.exits(0).says("e(2, 3, -1)").stdout).unwrap();
        let solvers = candidates(&trace, "solver");
        assert_eq!(
            (&solvers[0]["declined"], &solvers[1]["ran"]),
            (&json!("assumptions"), &json!(true))
        );
        assert_eq!(trace["strata"][1]["algorithm"], "naive");
    }
}

#[test]
fn analyze_reads_a_pipe_once_and_needs_every_input() {
    let text = Folder::new().pipe(RING, "explain sssp -i - -p source=1 --analyze").exits(0).stdout;
    assert!(text.contains("best-first if settles  [ran]"), "{text}");
    Folder::new().run("explain sssp --analyze").fails(2).says("edge");
}

#[test]
fn each_rule_has_its_own_rows_on_one_machine_and_on_workers() {
    let program = "two(X, Z) :- e(X, Y, _), e(Y, Z, _).
        loop(X) :- e(X, X, _).
        r(X, Y) :- e(X, Y, _).
        r(X, Z) :- r(X, Y), e(Y, Z, _).
        fact(1). .output two, loop, r, fact";
    let folder = Folder::new().with("p.dl", program).with("ring.txt", RING);
    for workers in ["", " --workers 2"] {
        folder.run(&format!("run p.dl -i ring.txt --count --stats s.json{workers}")).exits(0);
        let stats: Value = serde_json::from_str(&folder.read("s.json")).unwrap();
        let mut rules = stats["rules"].as_array().unwrap().clone();
        rules.sort_by_key(|rule| rule["line"].as_u64());
        assert!(rules.iter().all(|rule| rule["seconds"].is_f64()), "{rules:?}");
        let rules: Value =
            rules.iter().map(|one| json!([one["line"], one["relation"], one["rows"]])).collect();
        assert_eq!(
            rules,
            json!([[1, "two", 3], [2, "loop", 0], [3, "r", 3], [4, "r", 9]]),
            "{workers}"
        );
        assert_eq!(stats["recursions"][0]["algorithm"], "search");
    }
}

/// The rows of each body of the last stratum.
fn rows_of_bodies(folder: &Folder, arguments: &str) -> Vec<u64> {
    let trace = json(folder, &format!("explain {arguments} --analyze --format json"));
    let bodies = trace["strata"].as_array().unwrap().last().unwrap()["bodies"].as_array().unwrap();
    bodies.iter().map(|body| body["rows"].as_u64().unwrap()).collect()
}

#[test]
fn a_body_of_components_has_a_row_for_each_edge_however_keys_are_merged() {
    let folder = Folder::new().with("ring.txt", RING);
    for workers in ["", " --workers 2 --small-rows 0"] {
        assert_eq!(rows_of_bodies(&folder, &format!("cc -i ring.txt{workers}")), [3, 3, 3]);
    }
}

#[test]
fn a_candidate_that_is_declined_leaves_no_rows() {
    let folder = Folder::new()
        .with("ring.txt", RING)
        .with("negative.txt", "1 2 -1\n2 3 2\n")
        .with("copy.dl", "c(X, X) :- e(X, _, _). c(Y, min[L]) :- c(X, L), e(X, Y, _).")
        .with("times.dl", "m(X, W) :- e(X, _, W). m(Y, max[V * W]) :- m(X, V), e(X, Y, W).");
    assert_eq!(rows_of_bodies(&folder, "copy.dl -i ring.txt --workers 2 --small-rows 0")[0], 3);
    assert_eq!(rows_of_bodies(&folder, "times.dl -i negative.txt")[0], 2);
}

#[test]
fn the_methods_of_semi_naive_rounds_and_of_a_body_without_atoms_are_planned() {
    let program = "k(X) :- X = 1 + 2.
        p(X, Y, min[W]) :- e(X, Y, W), k(_).
        p(X, Z, min[A + B]) :- p(X, Y, A), p(Y, Z, B).";
    let folder = Folder::new().with("p.dl", program).with("ring.txt", RING);
    let methods = |analyze: &str| -> Vec<Value> {
        let plan = json(&folder, &format!("explain p.dl -i ring.txt --format json{analyze}"));
        let strata = plan["strata"].as_array().unwrap().iter();
        let bodies = strata.flat_map(|stratum| stratum["bodies"].as_array().unwrap());
        bodies.map(|body| body["choices"][0]["candidates"][0]["algorithm"].clone()).collect()
    };
    let planned = methods("");
    assert!(planned.len() == 3 && planned.iter().all(Value::is_string), "{planned:?}");
    assert_eq!(planned, methods(" --analyze"));
}

#[test]
fn the_profile_lists_every_rule_by_falling_time_and_leaves_the_rows_alone() {
    let folder =
        Folder::new().with("p.dl", "a(X) :- e(X, _, _).\nb(count[X]) :- a(X).").with("e.txt", RING);
    let run = folder.run("run p.dl -i e.txt --profile").prints("3\n");
    let mut lines = run.stderr.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    assert_eq!(lines.next().unwrap(), ["seconds", "share", "rows", "line", "relation"]);
    let mut rules: Vec<_> = lines.collect();
    let share = |rule: &Vec<&str>| rule[1].trim_end_matches('%').parse::<u32>().unwrap();
    assert!(rules.is_sorted_by(|a, b| share(a) >= share(b)), "{rules:?}");
    rules.sort_by_key(|rule| rule[3]);
    assert_eq!([&rules[0][2..], &rules[1][2..]], [["3", "1", "a"], ["3", "2", "b"]]);
}

#[test]
fn explain_names_the_rewrites_and_prints_the_rules_that_result() {
    let folder = Folder::new().with("p.dl", "r(X, Y) :- e(X, Y); r(X, Z), e(Z, Y). ?- r(1, Y).");
    let plan = json(&folder, "explain p.dl --format json");
    assert_eq!(plan["rewrites"], json!(["magic-sets"]));
    let rule = plan["rewritten"][0].as_str().unwrap();
    let text = folder.run("explain p.dl").exits(0).stdout;
    assert!(text.starts_with(&format!("Rewritten by magic-sets\n   {rule}\n")), "{text}");
    assert_eq!(json(&folder, "explain p.dl --format json --no-rewrite")["rewritten"], json!([]));
}

#[test]
fn the_manual_has_an_entry_for_each_algorithm_and_guard() {
    use deltafix_engine::{Algorithm, Guard};

    let manual = include_str!("../../docs/plans.md");
    let algorithms = Algorithm::ALL.iter().map(|one| one.name());
    for name in algorithms.chain(Guard::ALL.iter().map(|one| one.name())) {
        assert!(manual.contains(&format!("`{name}`")), "no entry for `{name}`");
    }
}
