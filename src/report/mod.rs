//! What users are told, for the command, the daemon and the Python package alike. Nothing is
//! printed here.

mod failure;
mod findings;
pub mod json;
pub mod sarif;
pub mod text;

pub use failure::{Failure, Status};
pub use findings::Findings;
