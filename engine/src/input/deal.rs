//! Deals the blocks of a file to shards that cannot read it themselves.
//!
//! Each shard gets a frame with the file's opening, and then a frame for each of its blocks. A
//! block's frame is its text, its number in 8 bytes, and a byte that is 1 if the text is instead
//! why the file could not be read.

use std::io;

use deltafix_checker::{Type, Types};

use super::error::{Finding, Found};
use super::supply::Opening;
use super::{Feed, Frames, Origin, block_size, describe};
use crate::{Error, Job, Result};

/// Cuts one part of a feed into frames, for the shards' [`Origin::Dealt`]. What is wrong with the
/// file is for the shards to report; this fails only if `send` does, or the options are wrong.
pub fn deal(
    job: &Job,
    feed: &Feed,
    part: &Origin,
    shards: usize,
    send: &mut dyn FnMut(usize, Vec<u8>) -> io::Result<()>,
) -> Result<()> {
    let before = Types::infer(job.program, &|_, _| Type::Int).map_err(Error::Type)?;
    let (schema, options) = describe(job.program, &before, feed)?;
    let mut send = |to, frame| send(to, frame).map_err(|error| Error::Broken(error.to_string()));

    let mut notes = Vec::new();
    let opened = Opening::read(part, &schema, &options, &mut notes);
    let opening = opened.as_ref().map(|(opening, _)| opening);
    let frame = postcard::to_stdvec(&(opening, &notes)).expect("an opening has known lengths");
    (0..shards).try_for_each(|shard| send(shard, frame.clone()))?;
    let Ok((opening, mut blocks)) = opened else { return Ok(()) };
    let Ok(layout) = opening.layout(part, &schema, &options, &mut notes) else { return Ok(()) };

    blocks.skip(layout.start.offset);
    let mut frame = Vec::new();
    while let Some((number, cut)) = blocks.next(layout.dialect, block_size(job), &mut frame) {
        let is_failure = cut.map_err(|error| frame = Finding::from(error).message.into()).is_err();
        frame.extend((number as u64).to_le_bytes());
        frame.push(is_failure.into());
        send(number % shards, std::mem::take(&mut frame))?;
    }
    Ok(())
}

pub(super) fn opening(frames: &Frames, notes: &mut Vec<Finding>) -> Found<Opening> {
    let frame = frames()?.ok_or_else(garbled)?;
    let (opening, own): (_, Vec<Finding>) = postcard::from_bytes(&frame).or(Err(garbled()))?;
    notes.extend(own);
    opening
}

pub(super) fn block(frames: &Frames, block: &mut Vec<u8>) -> Option<(u64, Found<()>)> {
    *block = match frames().transpose()? {
        Ok(frame) => frame,
        Err(error) => return Some((0, Err(error.into()))),
    };
    let Some(&[number @ .., is_failure]) = block.last_chunk::<9>() else {
        return Some((0, Err(garbled())));
    };
    block.truncate(block.len() - 9);
    let failure = (is_failure == 1).then(|| Finding::new(String::from_utf8_lossy(block)));
    Some((u64::from_le_bytes(number), failure.map_or(Ok(()), Err)))
}

/// A shard that stopped reading would hold up the dealer, and with it the other shards.
pub(super) fn discard(frames: &Frames) {
    while let Ok(Some(_)) = frames() {}
}

fn garbled() -> Finding {
    Finding::new("the coordinator sent a frame that makes no sense")
}
