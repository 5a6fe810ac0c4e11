//! The keys of other shards that this shard's links lead to: its *ghosts*.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Result;
use crate::shards::mailbox::{decode, encode, garbled};
use crate::shards::{Peers, Shard, Shards};
use crate::storage::{Id, Keys, Relation, Rows, Word};

/// A key's id on the shard that has the entry, and a value.
pub type Entry = (Id, Word);

const ENTRY_BYTES: usize = 12;

pub struct Border<'a> {
    pub peers: &'a Peers,
    /// By id, as is the next. An id that is no key counts as this shard's.
    owners: Vec<Shard>,
    /// The id that a ghost has on its own shard.
    remote: Vec<Id>,
    /// Rising.
    pub ghosts: Vec<Id>,
}

impl<'a> Border<'a> {
    /// Numbers the keys in `parts`, among them the `targets` of links, and those of its own that
    /// other shards have as targets. `None` if they are too many on some shard.
    pub fn new(
        shards: &Shards<'a>,
        arity: usize,
        mut parts: Vec<Rows>,
        targets: Vec<Rows>,
    ) -> Result<Option<(Keys, Self)>> {
        let (by, own): (Vec<usize>, _) = ((0..arity).collect(), shards.own());
        let targets = Relation::new(arity, targets).rows().clone();
        let mut asked = shards.send_to_owners(vec![targets.clone()], &by)?;
        asked[own].clear();
        parts.extend(asked.iter().flatten().cloned());
        let keys = Keys::new(arity, parts);
        let (true, Some(keys)) = (shards.all(keys.is_some())?, keys) else { return Ok(None) };

        let answers = asked.iter().enumerate().flat_map(|(peer, parts)| {
            let ids = |part: &Rows| Rows { columns: vec![keys.ids(part).0], len: part.len };
            parts.iter().map(move |part| (peer, ids(part)))
        });
        let answers = shards.send_rows(answers)?.into_iter().map(|parts| Rows::concat(1, parts));
        let mut answers: Vec<_> =
            answers.map(|ids| ids.columns[0].slice(0..ids.len).into_iter()).collect();
        let mut border = Self {
            peers: shards.peers,
            owners: vec![own as Shard; keys.count()],
            remote: vec![0; keys.count()],
            ghosts: Vec::new(),
        };
        let owners = shards.partition.owners(&targets, &by, 0..targets.len);
        for (&id, owner) in keys.ids(&targets).iter().zip(owners) {
            if usize::from(owner) != own {
                let remote = answers[usize::from(owner)].next().ok_or_else(garbled)?;
                (border.owners[id as usize], border.remote[id as usize]) = (owner, remote as Id);
                border.ghosts.push(id);
            }
        }
        Ok(Some((keys, border)))
    }

    pub fn keys(&self) -> usize {
        self.owners.len()
    }

    #[inline(always)]
    pub fn owner(&self, key: Id) -> usize {
        self.owners[key as usize].into()
    }

    #[inline(always)]
    pub fn is_ghost(&self, key: Id) -> bool {
        self.owner(key) != self.peers.own()
    }

    /// Adds a ghost's entry to a batch for its shard.
    #[inline(always)]
    pub(super) fn pack(&self, (ghost, word): Entry, batch: &mut Vec<u8>) {
        batch.extend(self.remote[ghost as usize].to_le_bytes());
        batch.extend(word.to_le_bytes());
    }

    pub(super) fn unpack(&self, batch: &[u8], entries: &mut Vec<Entry>) -> Result<()> {
        let start = entries.len();
        entries.extend(batch.as_chunks::<ENTRY_BYTES>().0.iter().map(
            |&[a, b, c, d, word @ ..]| (Id::from_le_bytes([a, b, c, d]), Word::from_le_bytes(word)),
        ));
        let are_known = entries[start..].iter().all(|&(key, _)| (key as usize) < self.keys());
        are_known.then_some(()).ok_or_else(garbled)
    }

    /// The barrier of a round. Sends each ghost's entry to its shard, and `tag` to all. Returns the
    /// entries for this shard and the tags, both in the order of their senders, so that floats are
    /// summed in the same order in every round.
    pub fn swap<T: Serialize + DeserializeOwned>(
        &self,
        entries: impl Iterator<Item = Entry>,
        tag: T,
    ) -> Result<(Vec<Entry>, Vec<T>)> {
        let peers = self.peers;
        let mut batches = vec![Vec::new(); peers.count()];
        entries.for_each(|entry| self.pack(entry, &mut batches[self.owner(entry.0)]));
        let (tag_bytes, mut mailbox) = (encode(&tag), peers.mailbox());
        for (meter, batch) in mailbox.meters.iter_mut().zip(&mut batches) {
            if !batch.is_empty() {
                meter.batch(batch.len() / ENTRY_BYTES, Duration::ZERO);
            }
            batch.extend(&tag_bytes);
            batch.extend((tag_bytes.len() as u32).to_le_bytes());
        }
        drop(mailbox);

        let mut lists = vec![Vec::new(); peers.count()];
        let mut tags: Vec<Option<T>> = (0..peers.count()).map(|_| None).collect();
        let pieces = batches.into_iter().enumerate().filter(|&(to, _)| to != peers.own());
        peers.swap(pieces, |from, bytes| {
            let (bytes, &tag_len) = bytes.split_last_chunk().ok_or_else(garbled)?;
            let end = bytes.len().checked_sub(u32::from_le_bytes(tag_len) as usize);
            let (batch, tag) = bytes.split_at(end.ok_or_else(garbled)?);
            tags[from] = Some(decode(tag)?);
            self.unpack(batch, &mut lists[from])
        })?;
        tags[peers.own()] = Some(tag);
        Ok((lists.concat(), tags.into_iter().collect::<Option<_>>().ok_or_else(garbled)?))
    }
}
