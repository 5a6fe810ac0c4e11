//! Relations as sorted columns of words.

mod coding;
mod column;
mod dictionary;
mod directory;
mod encoding;
mod keys;
mod relation;
mod rows;
pub mod runs;
mod seen;
mod sort;
mod variety;
pub mod word;

pub(crate) use column::with_cells;
pub use column::{Bounds, Cell, Cells, Column, split};
pub use dictionary::Dictionary;
pub use keys::{Id, Ids, Keys};
pub use relation::{Relation, Spread};
pub use rows::{Rows, RowsBuilder};
pub use runs::{shares, starts};
pub use seen::Seen;
pub use sort::{Repeats, sort};
pub use word::Word;
