//! Each recipe of `docs/cookbook.md` prints what the page shows.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::example::in_repository;
use crate::run::printed;

/// A block that is no console session is saved under the last name in backquotes before it.
fn follow(recipe: &str) {
    let (folder, parts) = (tempfile::tempdir().unwrap(), Vec::from_iter(recipe.split("```")));
    let binaries = Path::new(env!("CARGO_BIN_EXE_deltafix")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    assert!(recipe.contains("```console\n$ "), "{recipe}");
    for pair in parts.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if language != "console" {
            fs::write(folder.path().join(pair[0].rsplit('`').nth(1).unwrap()), block).unwrap();
            continue;
        }
        for step in block.split("$ ").skip(1) {
            let (line, shown) = step.split_once('\n').unwrap();
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("{line} 2>&1")]).env_remove("CLICOLOR_FORCE");
            let output = printed(shell.env("PATH", &path).current_dir(folder.path()));
            assert_eq!(output.trim_end(), shown.trim_end(), "{line}");
        }
    }
}

#[test]
fn each_recipe_prints_what_it_shows() {
    let page = fs::read_to_string(in_repository("docs/cookbook.md")).unwrap();
    let recipes = Vec::from_iter(page.split("\n## ").skip(1));
    assert!(recipes.len() >= 4);
    recipes.into_iter().for_each(follow);
}
