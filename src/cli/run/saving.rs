//! `--checkpoint` and `--checkpoint-every`.

use std::path::PathBuf;
use std::time::Duration;

use deltafix::Checkpoints;
use deltafix::report::Failure;

use super::limits::seconds;

#[derive(clap::Args)]
pub struct Saving {
    /// Save progress in DIR; the same command resumes from it
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// The time from one checkpoint to the next
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint")]
    #[arg(default_value = "60")]
    checkpoint_every: Duration,
}

impl Saving {
    pub fn open(&self) -> Result<Option<Checkpoints>, Failure> {
        let open = |folder| Checkpoints::open(folder, self.checkpoint_every);
        Ok(self.checkpoint.as_deref().map(open).transpose()?)
    }
}
