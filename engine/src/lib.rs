//! From a checked program and its input files to rows. No sockets are opened here.
//!
//! 1. [`load`] reads the inputs and settles the column types: a [`Database`].
//! 2. [`evaluate`] computes the strata in order, each by its verdict: an [`Answer`].
//! 3. Each [`Table`] of the answer can be written out.
//!
//! All of it runs on the caller's rayon pool.

mod change;
mod context;
mod cycle;
mod error;
mod evaluate;
mod explain;
mod input;
mod monitor;
mod monotable;
mod output;
mod recursion;
mod rounds;
mod rules;
mod settings;
mod storage;
mod tables;

pub use error::{Error, Result};
pub use evaluate::{Answer, Job, Report, evaluate};
pub use explain::explain;
pub use input::{Database, Feed, InputError, Origin, load};
pub use monitor::{Monitor, Note, Progress, Technique};
pub use output::{Format, Table};
pub use settings::{Mode, Settings};
