//! The inputs of a view as bytes: the version in 4 and a checksum of the rest in 8, little-endian,
//! and then the strings and each input's name and [`Supply`] in postcard's encoding. Any change to
//! that needs a new version and a way to read the old.

use deltafix_checker::{Program, RelationId};
use xxhash_rust::xxh3::xxh3_64;

use super::{Given, Supply};
use crate::storage::Dictionary;
use crate::{Error, Result};

const VERSION: u32 = 1;

impl Given {
    pub fn encode(self, program: &Program) -> Vec<u8> {
        let named = self.supplies.iter().map(|(id, supply)| (&program.relations[*id].name, supply));
        let contents = (self.dictionary.run().1, named.collect::<Vec<_>>());
        let mut bytes = postcard::to_extend(&contents, vec![0; 12]).expect("it has known lengths");
        let checksum = xxh3_64(&bytes[12..]);
        bytes[..4].copy_from_slice(&VERSION.to_le_bytes());
        bytes[4..12].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    /// It must have each of these inputs.
    pub fn decode(bytes: &[u8], program: &Program, inputs: &[RelationId]) -> Result<Self> {
        let unusable = |why: &str| Error::Checkpoint(format!("the snapshot of the view {why}"));
        let damaged = || unusable("is damaged");
        let (version, rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            return Err(unusable(&format!(
                "has version {version}, which this release cannot read"
            )));
        }
        let contents = rest.split_first_chunk().and_then(|(checksum, rest)| {
            (u64::from_le_bytes(*checksum) == xxh3_64(rest)).then_some(())?;
            postcard::from_bytes::<(Vec<Box<str>>, Vec<(String, Supply)>)>(rest).ok()
        });
        let (strings, mut named) = contents.ok_or_else(damaged)?;
        let supplies = inputs.iter().map(|&id| {
            let relation = &program.relations[id];
            let fits = |(name, supply): &(String, Supply)| {
                *name == relation.name && supply.types.len() == relation.columns.len()
            };
            let missing = || unusable(&format!("has no rows that fit `{}`", relation.name));
            Ok((id, named.swap_remove(named.iter().position(fits).ok_or_else(missing)?).1))
        });
        let supplies = supplies.collect::<Result<_>>()?;
        Ok(Self { dictionary: Dictionary::from_sorted(strings), supplies })
    }
}
