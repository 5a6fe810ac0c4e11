//! Writes an answer as sorted, tab-separated rows, formatted in parallel.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

const VERTICES_PER_BLOCK: u32 = 1 << 14;

pub trait Field {
    fn append_to(self, text: &mut Vec<u8>);
}

impl Field for u32 {
    fn append_to(self, text: &mut Vec<u8>) {
        text.extend_from_slice(itoa::Buffer::new().format(self).as_bytes());
    }
}

impl Field for f32 {
    fn append_to(self, text: &mut Vec<u8>) {
        text.extend_from_slice(ryu::Buffer::new().format(self).as_bytes());
    }
}

/// Writes a row for each vertex below `count` that has a value.
pub fn write<V: Field>(
    path: &Path,
    count: u32,
    value_of: impl Fn(u32) -> Option<V> + Sync,
) -> io::Result<()> {
    let format = |block: u32| {
        let first = block * VERTICES_PER_BLOCK;
        let mut text = Vec::new();
        for vertex in first..count.min(first + VERTICES_PER_BLOCK) {
            let Some(value) = value_of(vertex) else { continue };
            vertex.append_to(&mut text);
            text.push(b'\t');
            value.append_to(&mut text);
            text.push(b'\n');
        }
        text
    };
    let blocks: Vec<_> =
        (0..count.div_ceil(VERTICES_PER_BLOCK)).into_par_iter().map(format).collect();
    let mut file = File::create(path)?;
    blocks.iter().try_for_each(|text| file.write_all(text))
}
