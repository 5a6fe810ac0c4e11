//! Runs a proved recursion on arrays.
//!
//! Each recursive body is joined once, into *links* from key to key, and keys become dense ids.
//! What is left is X⁰ = `first` and Xᵏ⁺¹ = G(`constant`, F′(Xᵏ)), which [`pick`] solves for `min`
//! and `max`, and [`sum`] for sums. Columns of the key that pass through unchanged, the *pivots*,
//! split it into independent runs. Whatever the data does not allow is declined, and then runs
//! in naive rounds.

mod adjacency;
mod assumptions;
mod by_source;
pub mod closure;
mod formula;
mod groups;
mod layout;
mod links;
mod pick;
mod problem;
mod reach;
mod route;
mod sum;
mod transpose;

use std::sync::Arc;
use std::time::Duration;

use deltafix_checker::{Combine, Mra, Recursion};

use crate::context::Context;
use crate::error::{Attempt, Setback};
use crate::rounds::Effort;
use crate::storage::Relation;
use crate::tables::Tables;
use layout::Layout;
pub use route::{Route, pivots};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The state after each round is that of naive evaluation.
    Rounds,
    /// Wherever the data allows it.
    Any,
}

pub struct Solution {
    pub rows: Arc<Relation>,
    pub effort: Effort,
    /// Why it kept to rounds, though any order was asked for.
    pub needed_rounds: Option<&'static str>,
    /// Without the time for links and indexes.
    pub time: Duration,
}

/// An operation had no result, or one that a table cannot hold.
#[derive(Clone, Copy, Debug)]
struct Fault;

pub fn solve(
    context: &Context,
    tables: &Tables,
    mra: &Mra,
    recursion: &Recursion,
    order: Order,
) -> Attempt<Solution> {
    let (layout, links) = Layout::new(context, tables, mra, recursion, order)?;
    match mra.combine {
        Combine::Min | Combine::Max => pick::solve(&layout, links, order),
        Combine::Sum => sum::solve(&layout, links, order),
    }
}

/// Whether the recursion is known to end on this data. It may also be found not to.
pub fn is_finite(
    context: &Context,
    tables: &Tables,
    mra: &Mra,
    recursion: &Recursion,
    order: Order,
) -> Attempt<bool> {
    let (layout, links) = Layout::new(context, tables, mra, recursion, order)?;
    match mra.combine {
        Combine::Min | Combine::Max => pick::solve(&layout, links, order).map(|_| true),
        Combine::Sum => Ok(sum::is_acyclic(&layout, links)),
    }
}
