//! Reads inputs and writes outputs.

mod context;
pub mod input;
mod output;

pub use input::{
    Database, Feed, FileWatch, Origin, Scatterer, check_folder, copy_stream, list_parts, load,
    load_whole,
};
pub use output::{Format, Scalar, Table, join_slices, push_tsv};
