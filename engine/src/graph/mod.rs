//! Edges between dense ids, and the classic algorithms on them.

mod balance;
pub mod bit_matrix;
mod components;
mod csr;
pub mod cycle;
pub mod matrix;
mod transpose;
pub mod traversal;
mod union_find;

pub use components::Components;
pub use csr::{Csr, Edges};
pub use union_find::UnionFind;
