use super::*;

#[test]
fn each_listed_program_prints_as_a_file_that_is_clean_and_proved() {
    let list = Folder::new().run("programs").exits(0).stdout;
    let names: Vec<_> = list.lines().map(|line| line.split_once(' ').unwrap().0).collect();
    assert!(["cc", "pagerank", "sssp"].iter().all(|name| names.contains(name)), "{list}");
    for name in names {
        let text = Folder::new().run(&format!("programs {name}")).exits(0).stdout;
        assert!(list.contains(text.lines().next().unwrap().strip_prefix("// ").unwrap()));
        Folder::new().with("p.dl", text).run("check p.dl --deny-warnings").exits(0);
    }
    Folder::new().run("programs ssp").fails(2).says("did you mean `sssp`?");
}

#[test]
fn the_bundled_programs_give_the_known_answers() {
    let folder = Folder::new().with("pairs.txt", "2 1\n2 3\n9 8\n").with("one.txt", "1 2\n");
    folder.run("run sssp -i edges.txt").prints(FROM_1);
    folder.run("run sssp -i pairs.txt -p source=2").prints("1\t1\n2\t0\n3\t1\n");
    folder.run("run cc -i pairs.txt").prints("1\t1\n2\t1\n3\t1\n8\t8\n9\t8\n");
    folder.run("run pagerank -i one.txt -p damping=0.5").prints("1\t0.4\n2\t0.6\n");
}

#[test]
fn a_file_hides_a_bundled_program_but_a_folder_does_not() {
    let folder = Folder::new().with("cc", "p(7).").with("sssp/x.txt", "");
    folder.run("run cc").prints("7\n");
    folder.run("run sssp -i edges.txt").prints(FROM_1);
}

#[test]
fn explain_gives_the_plan_for_the_parameters_and_reads_no_data() {
    let folder = Folder::new()
        .with("p.dl", format!(".param k = 1{}", DISTANCES.replace("D + W", "k * D + W")));
    let plan = folder.run("explain p.dl --query dist(3,D)").exits(0).stdout;
    assert!(["mra", "x + c", "edge(X, Y, W)"].iter().all(|part| plan.contains(part)), "{plan}");
    assert!(folder.run("explain p.dl -p k=-1").exits(0).stdout.contains("naive"));
    folder.run("explain p.dl -p j=1").fails(2).says("no parameter `j`");
}
