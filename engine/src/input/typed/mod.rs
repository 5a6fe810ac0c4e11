//! Tables whose columns have types of their own: Parquet files, and Arrow batches in memory.
//!
//! Nothing is guessed here. A *group* of rows takes the place of a block of text, and a row's
//! number that of a line.

mod cells;
mod parquet;

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::Fields;

use super::account::Tally;
use super::error::{Finding, Found};
use super::file::{Outcome, Share};
use super::interner::Interner;
use super::layout::Layout;
use super::options::Options;
use super::schema::Schema;
use super::supply::Portion;
use super::{Frames, deal};
use crate::Monitor;
use crate::monitor::lock;
use parquet::Parquet;
pub use parquet::{MAGIC, Storage};

const BATCH_ROWS: usize = 1 << 15;

/// Its batches have the columns of the relation, in order, but for those that take defaults.
pub enum Typed<'a> {
    Parquet(Parquet, Vec<usize>),
    Memory(Vec<RecordBatch>),
    Dealt(&'a Frames),
}

type Visit<'a> = &'a mut dyn FnMut(RecordBatch) -> Found<()>;

/// The groups that are still to be read.
pub type Groups = Mutex<std::iter::StepBy<std::ops::Range<usize>>>;

impl Typed<'_> {
    pub fn parquet(
        storage: Storage,
        input: (&Schema, &Options),
        notes: &mut Vec<Finding>,
    ) -> Found<Self> {
        let file = Parquet::open(storage)?;
        let fields =
            if file.is_empty() { Vec::new() } else { choose(file.fields(), input, notes)? };
        Ok(Self::Parquet(file, fields))
    }

    pub fn memory(
        batches: &[RecordBatch],
        input: (&Schema, &Options),
        notes: &mut Vec<Finding>,
    ) -> Found<Self> {
        let mut batches = batches.iter().filter(|batch| batch.num_rows() > 0).peekable();
        let Some(first) = batches.peek() else { return Ok(Self::Memory(Vec::new())) };
        let (fields, mut slices) = (choose(first.schema_ref().fields(), input, notes)?, Vec::new());
        for batch in batches {
            let (batch, rows) = (batch.project(&fields).map_err(unreadable)?, batch.num_rows());
            let slice = |start| batch.slice(start, BATCH_ROWS.min(rows - start));
            slices.extend((0..rows).step_by(BATCH_ROWS).map(slice));
        }
        Ok(Self::Memory(slices))
    }

    pub fn groups(&self, Portion { shard, shards, .. }: Portion) -> Groups {
        Mutex::new((shard..self.count()).step_by(shards))
    }

    /// One thread's part. A failure stops only the groups after it.
    pub fn work(&self, groups: &Groups, schema: &Schema, monitor: &Monitor) -> Share {
        let (mut interner, mut outcomes) = (Interner::default(), Vec::new());
        let mut frame = Vec::new();
        while let Some((number, cut)) = self.next(groups, &mut frame) {
            monitor.obey();
            let (mut tally, mut blocks): Outcome = (Tally::default(), Vec::new());
            let visit = &mut |batch: RecordBatch| {
                blocks.push(cells::parse(&batch, schema, tally.lines, &mut interner)?);
                tally.rows += batch.num_rows();
                tally.lines = tally.rows as u64;
                Ok(())
            };
            let read = cut.and_then(|()| self.read(number as usize, &frame, visit));
            if read.is_err() {
                self.stop(groups);
            }
            outcomes.push((number, read.map(|()| (tally, blocks))));
        }
        (outcomes, interner.into_strings())
    }

    /// Visits each batch in order, as the bytes that [`Typed::Dealt`] reads.
    pub fn each_frame(&self, send: &mut dyn FnMut(Vec<u8>) -> Found<()>) -> Found<()> {
        let visit = &mut |batch: RecordBatch| {
            let encode = || {
                let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
                writer.write(&batch)?;
                writer.into_inner()
            };
            send(encode().map_err(unreadable)?)
        };
        (0..self.count()).try_for_each(|group| self.read(group, &[], visit))
    }

    fn count(&self) -> usize {
        match self {
            Self::Parquet(file, _) => file.groups(),
            Self::Memory(batches) => batches.len(),
            Self::Dealt(_) => usize::MAX,
        }
    }

    fn next(&self, groups: &Groups, frame: &mut Vec<u8>) -> Option<(u64, Found<()>)> {
        let mut groups = lock(groups);
        let number = groups.next()?;
        let Self::Dealt(frames) = self else { return Some((number as u64, Ok(()))) };
        deal::block(frames, frame).or_else(|| {
            *groups = (0..0).step_by(1);
            None
        })
    }

    fn stop(&self, groups: &Groups) {
        let mut groups = lock(groups);
        if let (Self::Dealt(frames), Some(_)) = (self, groups.next()) {
            deal::discard(frames);
        }
        *groups = (0..0).step_by(1);
    }

    fn read(&self, group: usize, frame: &[u8], visit: Visit) -> Found<()> {
        match self {
            Self::Parquet(file, fields) => file.read(group, fields, visit),
            Self::Memory(batches) => visit(batches[group].clone()),
            Self::Dealt(_) => StreamReader::try_new(frame, None)
                .map_err(unreadable)?
                .try_for_each(|batch| visit(batch.map_err(unreadable)?)),
        }
    }
}

/// The fields that the relation's columns take.
fn choose(
    fields: &Fields,
    (schema, options): (&Schema, &Options),
    notes: &mut Vec<Finding>,
) -> Found<Vec<usize>> {
    // pandas stores its row labels last, where they could be taken for a weight.
    let is_label = |name: &String| name.starts_with("__index_level_") && options.select.is_none();
    let mut names: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();
    while names.pop_if(|name| is_label(name)).is_some() {}
    Layout::fields_named(names, schema, options, notes)
}

fn unreadable(cause: impl std::fmt::Display) -> Finding {
    Finding::new(format!("the table cannot be read: {cause}"))
}
