//! Completions and man pages.

use super::*;

#[test]
fn bash_completes_an_option() {
    let folder = Folder::new();
    let script = folder.run("completions bash").exits(0).stdout
        + "COMP_WORDS=(deltafix run --exa); COMP_CWORD=2; _deltafix deltafix --exa run; echo $COMPREPLY";
    Command::new("bash").write_stdin(script).assert().success().stdout("--exact-csv\n");
    folder.run("completions cmd").fails(2).says("zsh");
}

#[test]
fn each_command_has_a_man_page_with_its_examples() {
    let folder = Folder::new();
    folder.run("man man1").prints("");
    assert!(folder.read("man1/deltafix.1").contains("deltafix\\-check(1)"));
    assert!(folder.read("man1/deltafix-run.1").contains("deltafix run pagerank"));
}
