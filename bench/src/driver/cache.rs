//! Generated input files, kept between runs. A file's name must say all that decides its rows.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};

/// Writes the lines to `path`, unless it exists. The file gets its name only once it is whole, so
/// an interrupted run leaves no short input.
pub fn fill<L: Iterator<Item = String>>(path: &Path, lines: impl FnOnce() -> L) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    eprintln!("writing {}", path.display());
    let attempt = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let partial = path.with_extension("partial");
        let mut file = BufWriter::new(fs::File::create(&partial)?);
        lines().try_for_each(|line| writeln!(file, "{line}"))?;
        // Syncing now keeps the write-back out of the timed runs.
        file.into_inner()?.sync_all()?;
        fs::rename(partial, path)
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}
