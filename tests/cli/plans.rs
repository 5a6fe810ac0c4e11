//! The plans that keep work small. Work is counted in updates, never timed.

use super::*;

/// A path from 0 to 300, with edges of length 2.
fn on_a_path(program: &str) -> Folder {
    let edges: String = (0..300).map(|from| format!("{from} {} 2\n", from + 1)).collect();
    Folder::new().with("p.dl", program).with("path.txt", edges)
}

fn updates(folder: &Folder) -> u64 {
    let stats: Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
    stats["recursions"].as_array().unwrap().iter().map(|one| one["updates"].as_u64().unwrap()).sum()
}

#[test]
fn a_query_on_paths_is_one_search_however_they_are_written() {
    for step in ["p(X, Z, A), e(Z, Y, B)", "e(X, Z, A), p(Z, Y, B)", "p(X, Z, A), p(Z, Y, B)"] {
        let folder = on_a_path(&format!("p(X, Y, min[D]) :- e(X, Y, D); {step}, D = A + B."));
        for (query, rows) in [("p(7,Y,D)", 293), ("p(X,290,D)", 290), ("p(7,290,566)", 1)] {
            let line = format!("run p.dl -i path.txt --query {query} --count --stats stats.json");
            folder.run(&line).prints(&format!("p\t{rows}\n"));
            assert!(updates(&folder) < 1000, "{step}, {query}: {}", updates(&folder));
        }
    }
}

#[test]
fn a_query_reaches_through_later_rules_and_keeps_groups_whole() {
    let folder = on_a_path(
        "r(X, Y) :- e(X, Y, _); r(X, Z), e(Z, Y, _).
         odd(X, count[Y]) :- r(X, Y), !r(X, Y + 1); r(X, Y), Y % 2 = 1.",
    );
    folder.run("run p.dl -i path.txt --query odd(290,N) --stats stats.json").prints("290\t6\n");
    assert!(updates(&folder) < 20);
}

#[test]
fn a_counted_closure_has_the_rows_of_a_printed_one() {
    let folder = on_a_path("r(X, Y) :- e(X, Y, _); e(X, Z, _), r(Z, Y).");
    folder.run("run p.dl -i path.txt --count").prints("r\t45150\n");
    folder.run("run p.dl -i path.txt --count -o r=r.tsv").prints("r\t45150\n");
    assert_eq!(folder.read("r.tsv").lines().count(), 45150);
}

#[test]
fn every_stage_that_a_rule_reads_is_kept() {
    let program = "
        w(0, 0). w(I + 1, Y) :- w(I, X), e(X, Y, _), I < 9.
        wanted(2). wanted(5). last(max[I]) :- w(I, _).
        out(\"fixed\", X) :- w(3, X).
        out(\"listed\", X) :- wanted(I), w(I, X).
        out(\"newest\", X) :- last(I), w(I, X).
        out(\"tested\", X) :- w(I, X), I % 7 = 0.
        out(\"unless\", 0) :- !w(4, 4).";
    let rows = "fixed\t3\nlisted\t2\nlisted\t5\nnewest\t9\ntested\t0\ntested\t7\n";
    on_a_path(program).run("run p.dl -i path.txt").prints(rows);
}

#[test]
fn explain_shows_sizes_pivots_and_intersections() {
    let edges: String = (0..400).map(|n| format!("{} {}\n", n / 20, n % 20)).collect();
    let folder = Folder::new().with("full.txt", edges).with(
        "p.dl",
        "t(X, Y, Z) :- e(X, Z), e(Y, Z), e(X, Y).
         r(X, Y) :- e(X, Y); r(X, Z), e(Z, Y).
         some(Y) :- e(X, Y), few(X). few(3). few(4).",
    );
    let plan = folder.run("explain p.dl -i full.txt").exits(0).stdout;
    for expected in ["intersect", "size 400", "pivots on key column 1", "scan few(X): size 2"] {
        assert!(plan.contains(expected), "no `{expected}` in:\n{plan}");
    }
}

#[test]
fn queries_on_both_ends_and_on_other_starts_are_one_search_each() {
    for rules in [
        "r(X, X) :- e(X, _, _). r(X, Y) :- r(X, Z), e(Z, Y, _).",
        "r(X, X) :- e(X, _, _). r(X, Y) :- e(X, Z, _), r(Z, Y).",
        "r(X, X) :- e(X, _, _). r(X, Y) :- e(X, Y, _); r(X, Z), r(Z, Y).",
    ] {
        let folder = on_a_path(&format!("{rules} ?- r(7, Y). ?- r(X, 290)."));
        let from_7 = if rules.contains("e(X, Z, _)") { 293 } else { 294 };
        folder
            .run("run p.dl -i path.txt --count --stats stats.json")
            .prints(&format!("r\t{from_7}\nr\t291\n"));
        assert!(updates(&folder) < 2000, "{rules}: {}", updates(&folder));
    }
}

#[test]
fn a_closure_that_joins_paths_finds_each_about_once() {
    let folder = on_a_path("r(X, Y) :- e(X, Y, _); r(X, Z), r(Z, Y).");
    folder.run("run p.dl -i path.txt --count --stats stats.json").prints("r\t45150\n");
    assert!(updates(&folder) < 50_000);
}

#[test]
fn a_query_does_not_make_a_stop_clause_hold_sooner() {
    let program = "
        e(1, 2, 1.0). e(2, 3, 1000000.0). e(7, 8, 1.0). e(8, 9, 1.0). e(9, 10, 1.0).
        r(1, 0.00048828125). r(7, 1.0).
        r(Y, sum[abs(V) * W]) :- r(X, V), e(X, Y, W); {sum[delta V] < 0.001}.";
    Folder::new().with("p.dl", program).run("run p.dl --query r(3,V)").prints("3\t488.28125\n");
}

#[test]
fn a_column_computed_for_each_of_many_rows_is_right_and_fails_where_one_row_does() {
    let rows = 0..70_000;
    let pairs: String = rows.clone().map(|key| format!("{key} {}\n", key % 7 + 1)).collect();
    let run = |head: &str| {
        let program = format!("most(max[V]) :- e(_, V). {head} :- e(K, V), most(M). .output r");
        Folder::new().with("p.dl", program).with("e.txt", &pairs).run("run p.dl -i e.txt")
    };
    let lines = |line: fn(i64) -> String| rows.clone().map(line).collect::<String>();

    run("r(K, M - V, V)")
        .prints(&lines(|key| format!("{key}\t{}\t{}\n", 6 - key % 7, key % 7 + 1)));
    run("r(K, 1 / (M + 1))").prints(&lines(|key| format!("{key}\t0.125\n")));
    run("r(sum[H]) :- half(_, H). half(K, V / 2)").prints("140000.0\n");
    run("r(K, V / (K - 69999))").fails(1).says("division by zero");
}
