//! `.include` and `.import`.

use super::*;

const NEAR: &str = ".include \"steps.dl\"\n.param hops = 1\n.output near
near(1, 0). near(Y, min[N + 1]) :- near(X, N), step(X, Y), N < hops.";

fn with_library(program: &str) -> Folder {
    Folder::new()
        .with("app/p.dl", program)
        .with("app/lib/near.dl", NEAR)
        .with("app/lib/steps.dl", "step(X, Y) :- link(X, Y).")
}

#[test]
fn two_imports_of_one_file_have_their_own_names_and_parameters() {
    let folder = with_library(
        ".import \"lib/near.dl\" as one(link = road)
        .import \"lib/near.dl\" as two(link = road, hops = 2)
        road(1, 2). road(2, 3). step(7).
        out(X, S) :- two::near(X, _), !one::near(X, _), step(S).",
    );
    folder.run("run app/p.dl").prints("3\t7\n");
    folder.run("run app/p.dl --workers 2").prints("3\t7\n");
}

#[test]
fn a_file_is_included_once_however_it_is_spelt() {
    let program = ".include \"a.dl\"\n.include \"./lib/../a.dl\"\nn(1). n(2).";
    let folder = with_library(program).with("app/a.dl", "total(sum[N]) :- n(N).");
    folder.run("run app/p.dl -o total").prints("3\n");
}

#[test]
fn a_bundled_program_takes_the_importers_relation_with_its_defaults() {
    let program = ".import sssp(edge = road, source = 2)\nroad(2, 3). road(3, 4).
        far(X) :- sssp::dist(X, D), D > 1.";
    Folder::new().with("p.dl", program).run("run p.dl").prints("4\n");
}

#[test]
fn a_mistake_in_a_module_is_shown_in_its_own_file() {
    let folder = with_library(".import \"lib/near.dl\"\nout(X) :- near::near(X, _).")
        .with("app/lib/steps.dl", "\nstep(X, Y) :- link(X, _).");
    folder.run("run app/p.dl").fails(1).says("app/lib/steps.dl:2:9");
    let sarif = folder.run("check app/p.dl --format sarif").json();
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "app/lib/steps.dl");
    assert_eq!(place["region"]["startLine"], 2);
}

#[test]
fn a_cycle_a_lost_file_and_a_wrong_name_are_shown_at_the_import() {
    let folder = with_library("")
        .with("a.dl", ".import \"b.dl\"\np(1).")
        .with("b.dl", "\n.import \"a.dl\"")
        .with("lost.dl", ".include \"gone.dl\"")
        .with("wrong.dl", ".import sssp(edges = e)\ne(1, 2).");
    folder.run("run a.dl").fails(1).says("b.dl:2:9").says("a.dl -> b.dl -> a.dl");
    folder.run("run lost.dl").fails(1).says("error[import]").says("lost.dl:1:10");
    folder.run("run wrong.dl").fails(1).says("did you mean `edge`?");
}

#[test]
fn an_importers_definitions_leave_a_modules_built_ins_alone() {
    let program = ".function abs(X) = 100\n.aggregate sum(A, B) = A * B\n.import \"l.dl\"
        out(X, abs(X)) :- l::total(X).";
    let module = "n(-3). n(4). total(sum[abs(N)]) :- n(N). twice(X, Y) :- Y = 2 * X.";
    Folder::new().with("p.dl", program).with("l.dl", module).run("run p.dl").prints("7\t100\n");
}

#[test]
fn a_missing_value_takes_the_default_of_a_modules_input() {
    let program = ".import sssp(edge = road)\nout(X, D) :- sssp::dist(X, D).";
    let folder = Folder::new().with("p.dl", program).with("road.csv", "1,2,\n2,3,5\n");
    folder.run("run p.dl -i road.csv").prints("1\t0\n2\t1\n3\t6\n");
}
