//! Evaluates rule bodies, a batch of rows at a time. Every strategy stands on this.
//!
//! A body becomes a typed [`Query`](crate::plan::Query), which is planned from the sizes of what it reads and run as
//! a pipeline into a sink. A [`Derivation`] gathers the bodies of one relation and aggregates.

mod collect;
mod derivation;
mod elimination;
mod leapfrog;
mod magnitude;
mod mapping;
mod pipeline;
pub mod probe;
mod product;
mod ranges;
mod repartition;
mod run;
mod unnest;

pub use collect::Collector;
pub use derivation::Derivation;
pub use repartition::Holding;
pub use run::Join;
