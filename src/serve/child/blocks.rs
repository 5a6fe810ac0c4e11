//! Sends rows to the daemon in blocks of whole lines.

use std::io::{self, Write};

use super::line;
use crate::serve::problem::{Code, Problem};
use crate::serve::process::protocol::News;
use crate::serve::store::Block;

pub const BLOCK_BYTES: usize = 64 << 10;

struct Cutter<'a> {
    relation: &'a str,
    /// The rows that have been sent.
    sent: u64,
    pending: Vec<u8>,
}

/// `write` must write JSON rows.
pub fn send(
    relation: &str,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Problem> {
    let mut cutter = Cutter { relation, sent: 0, pending: Vec::new() };
    let written = write(&mut cutter).and_then(|()| cutter.flush());
    written.map_err(|error| Code::Internal.because(format!("cannot write `{relation}`: {error}")))
}

impl Write for Cutter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = BLOCK_BYTES.saturating_sub(self.pending.len());
        let end = bytes.iter().skip(room).position(|&byte| byte == b'\n').map(|at| room + at + 1);
        let taken = end.unwrap_or(bytes.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        if end.is_some() {
            self.flush()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        let bytes = std::mem::take(&mut self.pending);
        let count = bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;
        if count > 0 {
            let (relation, first) = (self.relation.to_owned(), self.sent);
            line::tell(&News::Block(Block { relation, first, count, bytes }));
            self.sent += count;
        }
        Ok(())
    }
}
