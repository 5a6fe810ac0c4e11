use super::*;

#[test]
fn the_only_input_needs_no_name() {
    let folder = Folder::new();
    folder.run("run dist.dl -i edge=edges.txt").prints(FROM_1);
    assert_eq!(folder.run("run dist.dl -i edges.txt").prints(FROM_1).stderr, "");
}

#[test]
fn a_path_may_hold_an_equals_sign() {
    Folder::new()
        .with("year=2020/e.txt", EDGES)
        .run("run dist.dl -i year=2020/e.txt")
        .prints(FROM_1);
}

#[test]
fn an_input_may_come_in_parts() {
    let folder = Folder::new().with("parts/a.txt", "1 2 5\n").with("parts/b.txt", "2 3 4\n");
    folder.run("run dist.dl -i parts/a.txt -i edge=parts/b.txt").prints(FROM_1);
    folder.run("run dist.dl -i parts").prints(FROM_1);
}

#[test]
fn a_dash_is_standard_input() {
    let folder = Folder::new();
    folder.pipe(EDGES, "run dist.dl -i -").prints(FROM_1);
    folder.run("run dist.dl -i - -i edge=-").fails(2).says("only once");
}

#[test]
fn a_folder_of_facts_gives_each_input_by_name() {
    let folder = Folder::new().with("in/edge.txt", EDGES).with("in/edges.txt", "1 9 9\n");
    folder.run("run dist.dl -F in").prints(FROM_1);
    folder.run("run dist.dl -F in -i in/edges.txt").prints("1\t0\n9\t9\n");
    folder.run("run dist.dl -F .").fails(2).says("edge.*");
    folder.with("in/edge.csv", "").run("run dist.dl -F in").fails(2).says("edge.csv, edge.txt");
}

#[test]
fn a_program_may_name_its_file() {
    let program = format!("{DISTANCES}.input edge(filename=\"roads.txt\")");
    let folder = Folder::new().with("p/p.dl", program).with("p/roads.txt", "1 7 7\n");
    folder.run("run p/p.dl").prints("1\t0\n7\t7\n");
    folder.run("run p/p.dl -i edges.txt").prints(FROM_1);
    folder.with("in/roads.txt", EDGES).run("run p/p.dl -F in").prints(FROM_1);
}

#[test]
fn an_option_on_the_command_line_overrides_the_programs() {
    let folder = Folder::new().with("p.dl", "p(X) :- e(X).\n.input e(select=1)");
    folder.run("run p.dl -i edges.txt").prints("1\n2\n");
    folder.run("run p.dl -i edges.txt --input-option e.select=3").prints("4\n5\n20\n");
}

#[test]
fn an_input_that_no_output_needs_may_be_left_out() {
    Folder::new().with("p.dl", "a(1). b(X) :- e(X).").run("run p.dl -o a").prints("1\n");
}

#[test]
fn a_parameter_takes_the_type_of_the_column_that_it_meets() {
    let folder = Folder::new().with("names.txt", "7 8 2\n8 b 1\nb 7 1\n");
    folder.run("run dist.dl -i edges.txt -p source=2").prints("2\t0\n3\t4\n");
    folder.run("run dist.dl -i names.txt -p source=7").prints("7\t0\n8\t2\nb\t3\n");
}

#[test]
fn a_guess_about_a_file_is_a_note() {
    let folder = Folder::new().with("e.csv", "src,dst,weight\n1,2,5\n2,3,4\n");
    folder.run("run dist.dl -i e.csv").prints(FROM_1).says("header");
}
