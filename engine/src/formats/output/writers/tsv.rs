//! Tab-separated rows with no header.

use std::io::{self, Write};

use super::{Table, Writer};
use crate::formats::output::lines::{Lines, push_float};

pub struct Tsv;

impl Writer for Tsv {
    fn write(&self, table: &Table, out: &mut dyn Write) -> io::Result<()> {
        Lines::new(table, [b"", b"\t", b"\n"]).write(push_float, push_tsv, out)
    }
}

/// Adds a string as a field of TSV.
pub fn push_tsv(text: &str, out: &mut Vec<u8>) {
    if !text.bytes().fold(false, |any, byte| any | (byte <= b'\r') | (byte == b'\\')) {
        return out.extend_from_slice(text.as_bytes());
    }
    for byte in text.bytes() {
        match byte {
            b'\t' => out.extend_from_slice(b"\\t"),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\\' => out.extend_from_slice(b"\\\\"),
            _ => out.push(byte),
        }
    }
}
