//! One shard's part of a checkpoint. Its bytes are the version, as a little-endian `u32`, and then
//! the [`Part`] in postcard's encoding. Any change to the types here, to [`Snapshot`] or to what a
//! phase puts in one needs a new version and a way to read the old. If the pool has values, which
//! it has for no program of the first release, those follow.

use deltafix_checker::RelationId;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use crate::base::{Error, Result};
use crate::exec::Report;
use crate::storage::{Entries, Rows, Snapshot};

const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Part {
    pub fingerprint: Fingerprint,
    pub finished: Finished,
    pub snapshot: Option<Snapshot>,
    pub is_in_one_place: bool,
    /// The values of the pool that this shard answers for.
    #[serde(skip)]
    pub values: Entries,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Finished {
    /// How many strata are finished, in the order in which they are computed.
    pub strata: usize,
    pub reports: Vec<Report>,
    /// The finished relations that are still needed, are not empty, and cannot just be loaded.
    pub relations: Vec<(RelationId, Rows)>,
}

fn damaged() -> Error {
    Error::Checkpoint("the checkpoint is damaged".to_owned())
}

impl Part {
    pub fn encode(&self) -> Vec<u8> {
        let bytes = postcard::to_extend(self, VERSION.to_le_bytes().to_vec());
        let with_values = |bytes| {
            if self.values.is_empty() {
                Ok(bytes)
            } else {
                postcard::to_extend(&self.values, bytes)
            }
        };
        bytes.and_then(with_values).expect("it has known lengths")
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let (part, rest): (Self, _) = Self::take(bytes)?;
        let values = if rest.is_empty() {
            Vec::new()
        } else {
            postcard::from_bytes(rest).map_err(|_| damaged())?
        };
        Ok(Self { values, ..part })
    }

    /// Decodes `T`, which is a whole part or its first fields.
    pub(super) fn decode_start<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
        Ok(Self::take(bytes)?.0)
    }

    fn take<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8])> {
        let (version, bytes) = bytes.split_first_chunk().ok_or_else(damaged)?;
        match u32::from_le_bytes(*version) {
            VERSION => postcard::take_from_bytes(bytes).map_err(|_| damaged()),
            other => Err(Error::Checkpoint(format!(
                "the checkpoint's rows are in version {other}, and this deltafix reads up to {VERSION}"
            ))),
        }
    }

    /// A copy of the part without any rows.
    pub fn outline(&self) -> Self {
        let mut outline = self.clone();
        outline.all_rows().for_each(|rows| *rows = Rows::empty(rows.columns.len()));
        outline
    }

    /// Merges this shard's `own` parts into one. `outlines` has the outline of every shard's parts.
    pub fn join(outlines: Vec<Self>, mut own: Vec<Self>) -> Option<Self> {
        // Only the shard that was working has a snapshot, if the recursion was in one place.
        let mut whole = outlines.into_iter().max_by_key(|outline| outline.snapshot.is_some())?;
        whole.values = own.iter_mut().flat_map(|part| std::mem::take(&mut part.values)).collect();
        let mut each: Vec<_> = own.iter_mut().map(Self::all_rows).collect();
        for rows in whole.all_rows() {
            let parts: Vec<Rows> = each.iter_mut().filter_map(|one| one.next().cloned()).collect();
            // Rows that are only counted may have lost their columns on some shards.
            let arity = parts.iter().map(|part| part.columns.len()).min();
            *rows = Rows::concat(arity.unwrap_or(rows.columns.len()), parts);
        }
        Some(whole)
    }

    fn all_rows(&mut self) -> impl Iterator<Item = &mut Rows> {
        let finished = self.finished.relations.iter_mut().map(|(_, rows)| rows);
        finished.chain(self.snapshot.iter_mut().flat_map(|snapshot| &mut snapshot.relations))
    }
}
