//! Why a [`Job`](crate::Job) cannot be set up, or gives no result.

use deltafix_checker::{Diagnostic, suggest};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The program is wrong. There is at least one diagnostic.
    #[error("{}", .0.iter().map(|one| one.message.as_str()).collect::<Vec<_>>().join("; "))]
    Program(Vec<Diagnostic>),
    /// The caller named something that the program does not have.
    #[error("no {kind} `{name}`")]
    Unknown { kind: &'static str, name: String, help: String },
    /// An output depends on this input, and it was given no rows.
    #[error("nothing gives the rows of the input `{0}`")]
    MissingInput(String),
    #[doc(hidden)]
    #[error("two outputs are called `{0}`; give each query a rule of its own")]
    SameName(String),
    #[error(transparent)]
    Run(#[from] deltafix_engine::Error),
    /// A worker, the network or a checkpoint is at fault.
    #[error(transparent)]
    Cluster(deltafix_net::Error),
}

impl From<deltafix_net::Error> for Error {
    fn from(error: deltafix_net::Error) -> Self {
        match error {
            deltafix_net::Error::Job(error) => Self::Run(error),
            other => Self::Cluster(other),
        }
    }
}

impl Error {
    pub(crate) fn unknown<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::Unknown { kind, name: name.to_owned(), help: suggest(name, known) }
    }
}
