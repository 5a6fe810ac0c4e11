//! How a command ends badly: what it says, and its exit status.

use std::fmt::Display;

use deltafix::{Diagnostic, Error, Source};
use deltafix_engine as engine;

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
            Error::Run(other) => Self::new(Status::Wrong, other),
        }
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
