//! How a command ends badly: what it says, and its exit status.

use std::fmt::Display;

use deltafix::{Diagnostic, Error, Source};
use deltafix_engine as engine;
use deltafix_net as net;
use indicatif::HumanBytes;

use super::{files, terminal};

#[derive(Clone, Copy, Debug)]
pub enum Status {
    /// The program or the data is wrong, or a file cannot be read or written.
    Wrong = 1,
    Usage = 2,
    /// No convergence, or a limit was reached.
    Limit = 3,
}

#[derive(Debug)]
pub struct Failure {
    status: Status,
    /// Ready to print.
    text: String,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, text: terminal::error(&message.to_string()) }
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(Status::Usage, message)
    }

    /// "cannot `action` `what`: `cause`"
    pub fn io(action: &str, what: impl Display, cause: &std::io::Error) -> Self {
        let cause = cause.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(Status::Wrong, format!("cannot {action} {what}: {cause}"))
    }

    pub fn of_job(source: &Source, error: Error) -> Self {
        let shown = |status, diagnostics: &[Diagnostic]| Self {
            status,
            text: terminal::diagnostics(source, diagnostics).trim_end().to_owned(),
        };
        match error {
            Error::Program(diagnostics) => shown(Status::Wrong, &diagnostics),
            Error::Unknown { ref help, .. } => Self::usage(&error).help(help),
            Error::MissingInput(ref name) => {
                Self::usage(&error).help(format!("name a file: `-i {name}=PATH`"))
            }
            Error::Run(engine::Error::Input(error)) => {
                error.help.iter().fold(Self::new(Status::Wrong, &error.message), Self::help)
            }
            Error::Run(engine::Error::Type(cause) | engine::Error::Arithmetic(_, cause)) => {
                shown(Status::Wrong, &[*cause])
            }
            Error::Run(engine::Error::Endless(cause)) => shown(Status::Limit, &[*cause]),
            Error::Run(engine::Error::Checkpoint(cause)) => Self::new(Status::Wrong, cause)
                .help("give `--checkpoint` another folder, or empty this one to start afresh"),
            Error::Run(other) => Self::new(Status::Wrong, other),
            Error::Cluster(error) => error.into(),
        }
    }

    /// `what` was reached, and `option` raises it.
    pub fn limit(what: impl Display, option: &str) -> Self {
        Self::new(Status::Limit, what)
            .help(format!("nothing was written; raise `{option}` to let it finish"))
    }

    pub fn help(self, help: impl Display) -> Self {
        Self { text: format!("{}\n{}", self.text, terminal::help(&help.to_string())), ..self }
    }

    pub fn exit(self) -> ! {
        terminal::end_progress();
        terminal::say(&self.text);
        files::exit(self.status as i32)
    }
}

impl From<net::Error> for Failure {
    fn from(error: net::Error) -> Self {
        match &error {
            net::Error::Io { action, what, cause } => Self::io(action, what, cause),
            net::Error::MemoryLimit { address, limit } => {
                let limit = HumanBytes(*limit);
                let what =
                    format!("the memory limit of {limit} was reached by the worker at {address}");
                Self::limit(what, "--memory-limit")
            }
            _ => error.help().into_iter().fold(Self::new(Status::Wrong, &error), Self::help),
        }
    }
}
