//! Evaluates rule bodies, a batch of rows at a time. Every strategy stands on this.
//!
//! A body becomes a typed [`Query`], which is planned from the sizes of what it reads and run as
//! a pipeline into a sink. A [`Derivation`] gathers the bodies of one relation and aggregates.

mod arrange;
mod batch;
mod collect;
mod dense;
mod derivation;
mod execute;
mod factors;
mod fold;
mod join;
mod mapping;
mod plan;
mod product;
mod query;
mod sieve;
mod sparse;
mod term;

pub use arrange::Holding;
pub use batch::Batch;
pub use derivation::Derivation;
pub use execute::Sink;
pub use fold::Fold;
pub use join::Join;
pub use plan::{Plan, Profile};
pub use query::{Lowering, Query};
pub use term::{Failure, Term, Test};
