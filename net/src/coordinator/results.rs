//! What comes back from the workers. Rows wait in temporary files until every shard has sent its
//! own, so a worker that dies leaves no half of a result.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Duration;

use deltafix_engine::{Partitioning, Report, Traffic};
use quinn::Connection;
use tokio::runtime::Handle;

use super::attempt::Plan;
use super::spool::temporary_file;
use super::supply::Halt;
use crate::Error;
use crate::checkpoint::Series;
use crate::protocol::{Parcel, Summary};
use crate::transport::{Fault, Incoming};

const PIECE_BYTES: u64 = 256 << 10;

/// The result of a job on a cluster. Its times are those of the last epoch.
#[derive(Debug)]
pub struct Gathered {
    pub outputs: Vec<Output>,
    pub recursions: Vec<Report>,
    /// How keys were shared out.
    pub partition: Option<Partitioning>,
    /// The time for the proofs, which overlaps with loading.
    pub checking: Duration,
    pub loading: Duration,
    pub prepare: Duration,
    pub writing: Duration,
    pub recoveries: u32,
    /// Those of the last epoch, by shard.
    pub workers: Vec<Usage>,
}

/// One output, as text in the format that was wished for.
#[derive(Debug)]
pub struct Output {
    pub name: String,
    /// Its rows, before any top was taken.
    pub total: usize,
    slices: Vec<Slice>,
}

#[derive(Debug)]
pub struct Usage {
    pub address: String,
    pub peak_memory_bytes: u64,
    pub peers: Vec<Traffic>,
}

/// One shard's text of one output.
#[derive(Debug)]
pub struct Slice {
    file: Arc<File>,
    bytes: Range<u64>,
}

impl Output {
    /// Writes nothing for one that was only counted.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut piece = Vec::new();
        for Slice { file, bytes } in &self.slices {
            for start in bytes.clone().step_by(PIECE_BYTES as usize) {
                piece.resize(PIECE_BYTES.min(bytes.end - start) as usize, 0);
                file.read_exact_at(&mut piece, start)?;
                out.write_all(&piece)?;
            }
        }
        Ok(())
    }
}

impl Gathered {
    /// `shards` has each worker's address, summary and slices, and is not empty.
    pub(super) fn new(plan: &Plan, epoch: u32, shards: Vec<(String, Summary, Vec<Slice>)>) -> Self {
        let longest = |time: fn(&Summary) -> Duration| {
            shards.iter().map(|(_, summary, _)| time(summary)).max().unwrap_or_default()
        };
        let first = &shards[0].1;
        let names = plan.order.program.names(&plan.order.task.outputs);
        let output =
            |(name, &total): (&str, _)| Output { name: name.into(), total, slices: vec![] };
        let mut gathered = Self {
            outputs: names.into_iter().zip(&first.totals).map(output).collect(),
            recursions: first.recursions.clone(),
            partition: first.partition,
            checking: plan.proofs.1,
            loading: first.loading,
            prepare: first.prepare,
            writing: longest(|summary| summary.writing),
            recoveries: epoch,
            workers: Vec::new(),
        };
        for (address, Summary { peak_memory_bytes, traffic, .. }, slices) in shards {
            let outputs = gathered.outputs.iter_mut().zip(&plan.wishes.formats);
            let written = outputs.filter(|(_, format)| format.is_some());
            written.zip(slices).for_each(|((output, _), slice)| output.slices.push(slice));
            gathered.workers.push(Usage { address, peak_memory_bytes, peers: traffic });
        }
        gathered
    }
}

/// Stores one worker's parcels until it has no more.
pub fn collect(
    runtime: &Handle,
    connection: &Connection,
    shard: usize,
    series: Option<&Series>,
) -> Result<Vec<Slice>, Halt> {
    let mut parcels = Incoming(runtime.block_on(connection.accept_uni()).map_err(Fault::from)?);
    let mut slices: Vec<Slice> = Vec::new();
    loop {
        match (runtime.block_on(parcels.value()), series) {
            (Ok(Parcel::Checkpoint { number }), Some(series)) => {
                series
                    .save(number, shard, |draft| store(runtime, &mut parcels, |p| draft.write(p)))?
            }
            (Ok(Parcel::Checkpoint { .. }), None) => {
                return Err(Fault::Malformed("no checkpoint was asked for".into()).into());
            }
            (Ok(Parcel::Rows), _) => {
                let (file, start) = match slices.last() {
                    Some(last) => (Arc::clone(&last.file), last.bytes.end),
                    None => (Arc::new(temporary_file()?), 0),
                };
                let mut bytes = start..start;
                store(runtime, &mut parcels, |piece| {
                    bytes.end += piece.len() as u64;
                    (&*file).write_all(piece).map_err(Error::io("keep", "rows in a temporary file"))
                })?;
                slices.push(Slice { file, bytes });
            }
            (Err(Fault::Finished), _) => return Ok(slices),
            (Err(fault), _) => return Err(fault.into()),
        }
    }
}

/// Hands the next message to `write` in pieces.
fn store(
    runtime: &Handle,
    parcels: &mut Incoming,
    mut write: impl FnMut(&[u8]) -> crate::Result<()>,
) -> Result<(), Halt> {
    let (mut piece, mut goes_on) = (Vec::new(), true);
    while goes_on {
        goes_on = runtime.block_on(parcels.piece(&mut piece))?;
        write(&piece)?;
    }
    Ok(())
}
