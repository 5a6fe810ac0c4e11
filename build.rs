//! Bundles each `programs/NAME.dl` into the binary.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=programs");
    let mut bundled = Vec::new();
    for entry in fs::read_dir("programs").into_iter().flatten() {
        let entry = entry?;
        if let Some(name) = entry.file_name().to_str().and_then(|file| file.strip_suffix(".dl")) {
            bundled.push((name.to_owned(), fs::read_to_string(entry.path())?));
        }
    }
    bundled.sort();
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("bundled.rs"), format!("&{bundled:?}"))?)
}
