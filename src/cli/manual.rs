//! `deltafix completions` and `deltafix man`

use std::path::PathBuf;

use clap::Command;
use clap_complete::Shell;
use deltafix::report::Failure;

use super::files::{self, Destination};

#[derive(clap::Args)]
pub struct Completions {
    shell: Shell,
}

#[derive(clap::Args)]
pub struct Pages {
    /// Gets deltafix.1, and a page for each command
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Completions {
    pub fn print(&self, mut command: Command) -> Result<(), Failure> {
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "deltafix", &mut script);
        Destination::Stdout.write(|out| out.write_all(&script))
    }
}

impl Pages {
    pub fn write(&self, command: Command) -> Result<(), Failure> {
        files::create_folder(&self.folder)?;
        clap_mangen::generate_to(command, &self.folder)
            .map_err(|error| Failure::io("write to", self.folder.display(), &error))
    }
}
