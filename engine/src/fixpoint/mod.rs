//! The solvers of recursions, one to a file or folder, and what they share.

pub mod bit_matrices;
mod by_source;
pub mod deltas;
pub mod edges;
mod endless;
pub mod feedback;
pub mod groups;
pub mod k_best;
pub mod kronecker;
pub mod monotable;
mod naive;
pub mod rounds;
pub mod same_generation;
pub mod search;
pub mod semi_naive;
mod staged;

pub use naive::naive;
pub use staged::{stages, store_last_stage};
