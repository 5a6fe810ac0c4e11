//! A Parquet file, whose row groups several threads may read at once.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_schema::Fields;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

use super::{BATCH_ROWS, Visit};
use crate::input::error::{Finding, Found};

/// The last byte opens the first page, or the footer; text that starts with `PAR1` lacks it.
pub const MAGIC: &[u8] = b"PAR1\x15";

pub struct Parquet {
    storage: Storage,
    metadata: ArrowReaderMetadata,
}

/// The crate's own reader of a `File` moves an offset that all threads share.
#[derive(Clone)]
pub enum Storage {
    /// With its size.
    File(Arc<File>, u64),
    Memory(Bytes),
}

pub struct Cursor(Storage, u64);

impl Parquet {
    pub fn open(storage: Storage) -> Found<Self> {
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = guarded(|| ArrowReaderMetadata::load(&storage, options))?;
        Ok(Self { storage, metadata })
    }

    pub fn fields(&self) -> &Fields {
        self.metadata.schema().fields()
    }

    pub fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    pub fn is_empty(&self) -> bool {
        (0..self.groups()).all(|group| self.rows(group) == 0)
    }

    /// The batches have these fields, in this order.
    pub fn read(&self, group: usize, fields: &[usize], visit: Visit) -> Found<()> {
        let mut stored = fields.to_vec();
        stored.sort_unstable();
        stored.dedup();
        let order: Vec<usize> =
            fields.iter().map(|field| stored.partition_point(|other| other < field)).collect();
        let Self { storage, metadata } = self;
        let mut batches = guarded(|| {
            ParquetRecordBatchReaderBuilder::new_with_metadata(storage.clone(), metadata.clone())
                .with_projection(ProjectionMask::roots(metadata.parquet_schema(), stored))
                .with_row_groups(vec![group])
                .with_batch_size(BATCH_ROWS)
                .build()
        })?;
        let mut rows = 0;
        while let Some(batch) =
            guarded(|| batches.next().map(|one| one?.project(&order)).transpose())?
        {
            rows += batch.num_rows() as i64;
            visit(batch)?;
        }
        match self.rows(group) {
            promised if promised == rows => Ok(()),
            promised => Err(damaged(&format!("a group announces {promised} rows, but has {rows}"))),
        }
    }

    fn rows(&self, group: usize) -> i64 {
        self.metadata.metadata().row_group(group).num_rows()
    }
}

/// The crate panics on some damaged files.
fn guarded<T, E: ToString>(read: impl FnOnce() -> std::result::Result<T, E>) -> Found<T> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(result) => result.map_err(|cause| damaged(&cause.to_string())),
        Err(_) => Err(damaged("its parts do not fit together")),
    }
}

fn damaged(cause: &str) -> Finding {
    if cause.contains("Disabled feature") {
        return Finding::new("the Parquet file is compressed in a way that is not supported")
            .help("write it with Snappy, zstd, gzip or LZ4");
    }
    let cause = cause.rsplit("rror: ").next().unwrap_or(cause);
    Finding::new(format!("the Parquet file is truncated or damaged: {cause}"))
}

impl Length for Storage {
    fn len(&self) -> u64 {
        match self {
            Self::File(_, size) => *size,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }
}

impl ChunkReader for Storage {
    type T = BufReader<Cursor>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(BufReader::new(Cursor(self.clone(), start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if length as u64 > self.len().saturating_sub(start) {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let mut bytes = vec![0; length];
        Cursor(self.clone(), start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.0 {
            Storage::File(file, _) => file.read_at(buffer, self.1)?,
            Storage::Memory(bytes) => {
                bytes.get(self.1 as usize..).unwrap_or_default().read(buffer)?
            }
        };
        self.1 += count as u64;
        Ok(count)
    }
}
