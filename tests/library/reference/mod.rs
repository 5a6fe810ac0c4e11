//! Plain implementations of the programs, which share nothing with the engine.
//!
//! Where it can, each takes another way than its program: elimination for a fixpoint, a search of
//! all paths for the best, finite differences for a gradient.

pub mod communities;
mod graph;
pub mod hierarchies;
pub mod learning;
pub mod networks;
pub mod paths;
pub mod routes;
pub mod social;
pub mod walks;

use std::collections::BTreeMap;

use crate::value::{Rows, Value};

pub type Outputs = BTreeMap<&'static str, Rows>;

fn rows<const N: usize>(rows: impl IntoIterator<Item = [Value; N]>) -> Rows {
    rows.into_iter().map(Vec::from).collect()
}

fn only<const N: usize>(name: &'static str, all: impl IntoIterator<Item = [Value; N]>) -> Outputs {
    Outputs::from([(name, rows(all))])
}
