//! Bundles the programs, their modules and example inputs, and the daemon's page into the binary.

use std::fmt::Debug;
use std::path::Path;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let programs = files("programs", ".dl")?;
    let examples = programs.iter().map(|(name, _)| {
        Ok(format!("&{:?}", files(&format!("programs/examples/{name}"), ".tsv")?))
    });
    let examples = examples.collect::<Result<Vec<_>>>()?.join(", ");
    write("examples.rs", format_args!("[{examples}]"))?;
    write("bundled.rs", programs)?;
    write("modules.rs", files("programs/modules", ".dl")?)?;
    write("released.rs", released()?)?;
    write("scripts.rs", files("src/serve/page/scripts", ".js")?)?;
    write("styles.rs", files("src/serve/page/styles", ".css")?)
}

/// The name, the release and the text of each program in `programs/released`. Oldest first.
fn released() -> Result<Vec<(String, String, String)>> {
    let mut all = Vec::new();
    for entry in fs::read_dir("programs/released")? {
        let release = entry?.file_name().to_string_lossy().into_owned();
        let programs = files(&format!("programs/released/{release}"), ".dl")?;
        all.extend(programs.into_iter().map(|(name, text)| (name, release.clone(), text)));
    }
    all.sort_by_cached_key(|(name, release, _)| {
        (release.split('.').map(|part| part.parse::<u32>().ok()).collect::<Vec<_>>(), name.clone())
    });
    Ok(all)
}

/// The name without the ending, and the text, of each file that has it. Sorted.
fn files(folder: &str, ending: &str) -> Result<Vec<(String, String)>> {
    println!("cargo::rerun-if-changed={folder}");
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let entry = entry?;
        if let Some(name) = entry.file_name().to_str().and_then(|file| file.strip_suffix(ending)) {
            found.push((name.to_owned(), fs::read_to_string(entry.path())?));
        }
    }
    found.sort();
    Ok(found)
}

/// A list's debug form is also its Rust.
fn write(file: &str, list: impl Debug) -> Result<()> {
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join(file), format!("&{list:?}"))?)
}
