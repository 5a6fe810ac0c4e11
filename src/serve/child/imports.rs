//! A view goes on with the files that its program imported when it was made. Their texts stand before
//! its snapshot: [`MARK`], and then in postcard's encoding what each reference led to.

use deltafix::Source;

use crate::serve::problem::{Code, Problem};

/// No snapshot of the engine starts so.
const MARK: &[u8] = b"imports 1\n";

pub fn join(source: &Source, snapshot: Vec<u8>) -> Vec<u8> {
    if source.modules().next().is_none() {
        return snapshot;
    }
    let start = postcard::to_extend(&source.stored(), MARK.to_vec()).expect("it has known lengths");
    [start, snapshot].concat()
}

/// The program, if it has imports, and the engine's snapshot.
pub fn split(bytes: &[u8]) -> Result<(Option<Source>, &[u8]), Problem> {
    let Some(bytes) = bytes.strip_prefix(MARK) else { return Ok((None, bytes)) };
    let damaged = || Code::Internal.because("the snapshot of the view is damaged");
    let (stored, snapshot) = postcard::take_from_bytes(bytes).map_err(|_| damaged())?;
    Ok((Some(Source::from_stored(stored).ok_or_else(damaged)?), snapshot))
}
