use super::*;

#[test]
fn a_slip_on_the_command_line_is_status_2_with_a_hint() {
    let folder = Folder::new().with("two.dl", "p(X) :- a(X), b(X).");
    for (line, hint) in [
        ("run dist.dl", "`-i edge=PATH`"),
        ("run dist.dl -i egde=edges.txt", "did you mean `edge`?"),
        ("run dist.dl -i dist=edges.txt", "`.input dist`"),
        ("run two.dl -i edges.txt", "`-i a=edges.txt`"),
        ("run dist.dl -i edges.txt -p sorce=2", "did you mean `source`?"),
        ("run dist.dl -i edges.txt -p source", "NAME=VALUE"),
        ("run dist.dl -i edges.txt -o dits", "did you mean `dist`?"),
        ("run dist.dl -i edges.txt -o out.tsv", "name the relation"),
        ("run dist.dl -i edges.txt --input-option edge.heder=true", "did you mean `header`?"),
        ("run dist.dl -i edges.txt --input-option header=true", "NAME.KEY=VALUE"),
        ("run pagernak -i edges.txt", "did you mean `pagerank`?"),
        ("run dits.dl -i edges.txt", "did you mean `dist.dl`?"),
        ("run dist.dl --mode fast", "adaptive"),
        ("run dist.dl -j 0", "--threads"),
        ("run dist.dl --timeout 0", "positive"),
        ("run dist.dl --memory-limit lots", "500M"),
        ("chek dist.dl", "check"),
    ] {
        folder.run(line).fails(2).says(hint);
    }
}

#[test]
fn a_bad_program_is_shown_with_its_line_an_underline_and_help() {
    let output = Folder::new().with("p.dl", "p(1).\nq(X, Y) :- p(X).\n").run("run p.dl").fails(1);
    let expected = "\
error[unbound-variable]: nothing binds `Y`
 --> p.dl:2:6
  |
2 | q(X, Y) :- p(X).
  |      ^
  |
  = help: bind it with a positive atom or an equation
";
    assert_eq!(output.stderr, expected);
}

#[test]
fn a_warning_does_not_stop_a_run() {
    let folder = Folder::new().with("p.dl", "e(1, 2). p(X) :- e(X, Y).");
    folder.run("run p.dl").prints("1\n").says("warning[single-use-variable]");
}

#[test]
fn a_misspelt_relation_is_pointed_at_before_its_rows_are_asked_for() {
    let folder = Folder::new().with("p.dl", DISTANCES.replace("dist(X", "dsit(X"));
    folder.run("run p.dl -i edge=edges.txt").fails(2).says("did you mean `dist`?");
}

#[test]
fn a_source_that_is_in_no_row_gets_a_warning() {
    let folder = Folder::new().with("names.txt", "Oslo Rome 5\n");
    for place in ["-j 1", "--workers 2 --small-rows 0"] {
        let run = |rest: &str| folder.run(&format!("run dist.dl {place} -i {rest}")).exits(0);
        run("edges.txt -p source=7").says("`source` is `7`, which is in no row of `edge`");
        run("names.txt -p source=oslo").says("warning[absent-parameter]");
        assert_eq!(
            run("edges.txt -p source=3").stderr + &run("names.txt -p source=Oslo").stderr,
            ""
        );
    }
}

#[test]
fn a_program_runs_in_whatever_encoding_it_was_saved() {
    let text = "// Städte\r\np(\"Köln\").\rq(X) :- p(X).";
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let files: [(Vec<u8>, &str); 5] = [
        (marked.clone().into(), ""),
        (wide(&marked, u16::to_le_bytes), ""),
        (wide(&marked, u16::to_be_bytes), ""),
        (wide(text, u16::to_le_bytes), "read as UTF-16LE"),
        (text.chars().map(|letter| letter as u8).collect(), "read as windows-1252"),
    ];
    for (bytes, note) in files {
        let output = Folder::new().with("p.dl", bytes).run("run p.dl").prints("Köln\n").says(note);
        assert_eq!(output.stderr.is_empty(), note.is_empty());
    }
}

#[test]
fn a_bad_file_is_status_1_with_its_name_and_line() {
    let folder =
        Folder::new().with("short.txt", "1 2 5\n2 3 4\n3\n").with("text.txt", "1 2 5\n2 3 far\n");
    folder.run("run dist.dl -i short.txt").fails(1).says("short.txt:3");
    folder.run("run dist.dl -i text.txt").fails(1).says("text.txt:2").says("far");
    folder.run("run dist.dl -i absent.txt").fails(1).says("absent.txt");
}

#[test]
fn an_arithmetic_fault_names_the_rule_and_the_values() {
    let folder = Folder::new().with("p.dl", "n(4000000000). r2. p(X * X) :- n(X).");
    folder.run("run p.dl").fails(1).says("overflow in rule r2").says("4000000000 * 4000000000");
}

#[test]
fn no_text_of_the_users_can_drive_the_terminal() {
    let escape = "\u{1b}]0;x\u{7}\u{9b}";
    let folder = Folder::new()
        .with("p.dl", format!("p(X) :- q(\"{escape}\")."))
        .with(&format!("{escape}.dl"), "p(1, 1). p(Y, min[-D]) :- p(Y, D).")
        .with("e.txt", format!("1 2 5\n2 3 {escape}\n"));
    for line in
        ["run p.dl", "check .", "run dist.dl -i e.txt", "run dist.dl -p @=1", "run @", "run --@"]
    {
        // Without colour every escape is stripped, which would hide a fault.
        let mut command = folder.command(&line.replace('@', escape));
        let output = Output::from(
            command.env_remove("NO_COLOR").env("CLICOLOR_FORCE", "1").output().unwrap(),
        );
        let shown = output.stdout + &output.stderr;
        assert!(shown.contains("error"), "{line}");
        assert!(!shown.contains("\u{1b}]") && !shown.contains(['\u{7}', '\u{9b}']), "{shown:?}");
    }
}

#[test]
fn no_color_turns_colour_off() {
    let folder = Folder::new();
    let is_coloured = |no_color: &str| {
        let mut command = folder.command("run dist.dl");
        command.env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color);
        command.output().unwrap().stderr.contains(&0x1b)
    };
    assert_eq!([is_coloured(""), is_coloured("1")], [true, false]);
}
