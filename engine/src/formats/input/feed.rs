//! Reads all the parts of one input, shared out among the shards.

use std::collections::BTreeMap;

use super::blocks::Share;
use super::contents::Contents;
use super::summary::FileSummary;
use super::{Origin, Request, fields, file, gaps, precedent, remarks};
use crate::base::{Note, Result};
use crate::shards::Job;

/// The shard that alone has the part, if one does, and the part's place among the parts.
type PartId = (Option<usize>, usize);

/// Every shard must call this. `are_own` is as [`Feed::is_own`](super::Feed::is_own).
pub fn read(job: &Job, request: &Request, parts: &[Origin], are_own: bool) -> Result<Contents> {
    let Request { schema, options, .. } = request;
    let (shard, shards) = (job.peers.own(), job.peers.count());
    let is_many = !are_own
        && shards > 1
        && parts.len() >= 4 * shards
        && parts.iter().all(precedent::can_reopen);
    let is_scattered = |index: usize| matches!(parts[index], Origin::Scattered { .. });
    let share = |index: usize, may_seek: bool| match are_own || shards == 1 || is_scattered(index) {
        true => Some(Share::ALL),
        // Whole files spare each shard from unpacking all of every one.
        false if is_many => (index % shards == shard).then_some(Share::ALL),
        false => Some(Share { shard, shards, may_seek }),
    };
    if parts.len() > 1 {
        let own = parts.iter().enumerate().filter(|&(index, _)| share(index, true).is_some());
        let found = precedent::scout(own, request).zip(options.first_header.get());
        if is_many {
            let first = job.peers.gather(found)?.into_iter().flatten().min_by_key(|found| found.0);
            options.first_header.replace(first.map(|(_, precedent)| precedent));
        }
    }
    let mut contents = Contents::new(schema.arity());
    let (mut summaries, mut pending) = (BTreeMap::<PartId, FileSummary>::new(), BTreeMap::new());
    let (mut unread, mut may_seek): (Vec<usize>, _) = ((0..parts.len()).collect(), true);
    loop {
        let mut own = Vec::new();
        for (index, share) in unread.iter().filter_map(|&at| Some((at, share(at, may_seek)?))) {
            let (summary, pieces) = file::parse(job, request, &parts[index], share, &mut contents);
            let has_failed = summary.blocks.iter().any(|(_, block)| block.is_err());
            let id = (are_own.then_some(shard), index);
            own.push((id, summary));
            pending.insert(id, pieces);
            if has_failed && shards == 1 && !is_scattered(index) {
                break;
            }
        }
        for (id, summary) in job.peers.gather(own)?.into_iter().flatten() {
            match summaries.get_mut(&id) {
                Some(known) => known.merge(summary),
                None => _ = summaries.insert(id, summary),
            }
        }
        unread =
            summaries.iter().filter(|(_, one)| one.is_misaligned).map(|(id, _)| id.1).collect();
        if unread.is_empty() {
            break;
        }
        summaries.retain(|_, summary| !summary.is_misaligned);
        may_seek = false;
    }

    let mut notes = Vec::new();
    let settled = summaries.into_iter().try_for_each(|(id, mut summary)| {
        let own = pending.remove(&id).unwrap_or_default();
        let settled = summary.settle(schema, own, &mut contents);
        notes.extend(summary.notes.into_iter().map(|note| (summary.name.clone(), note)));
        settled.map_err(|mut finding| {
            let advice = finding.help.as_mut().filter(|help| help.contains("--input-option"));
            if let Some(help) = advice.filter(|_| parts.len() > 1 && !are_own) {
                *help += &format!("; an option holds for all the parts of `{}`", schema.name);
            }
            finding.in_file(&summary.name)
        })
    });
    let tell = |note| job.monitor.note(Note::Input(note));
    remarks::summarize(notes).into_iter().for_each(tell);
    settled?;
    contents.pool_evidence(job.peers)?;
    contents.review(schema)?.into_iter().for_each(tell);
    gaps::settle(schema, &mut contents).into_iter().for_each(tell);
    fields::settle_dates(schema, &mut contents)?;
    Ok(contents)
}
