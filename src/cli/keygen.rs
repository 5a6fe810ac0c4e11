//! `deltafix keygen`

use std::path::PathBuf;

use deltafix::cluster::Key;
use deltafix::report::Failure;

#[derive(clap::Args)]
pub struct Options {
    /// A new file, which only you will be able to read
    file: PathBuf,
}

pub fn keygen(options: &Options) -> Result<(), Failure> {
    Ok(Key::generate()?.write(&options.file)?)
}
