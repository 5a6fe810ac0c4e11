//! Computes a recursion some of its runs at a time. Its readers aggregate each batch, which is then
//! dropped, so memory follows their keys and not its rows.

use std::time::Instant;

use deltafix_checker::{Batching, Body};

use super::checkpoint::Checkpointer;
use super::placement;
use super::recursion::Ran;
use crate::aggregate::Fold;
use crate::base::{Algorithm, Result};
use crate::join::Derivation;
use crate::plan::FixpointPlan;
use crate::shards::{Context, Slice};
use crate::storage::{Relation, Rows, Tables};

/// A relation that reads the recursion, and its contributions so far.
struct Reader<'a> {
    context: &'a Context<'a>,
    derivation: Derivation,
    fold: Fold,
    parts: Vec<Rows>,
    /// The number of contributions at which to combine them again.
    limit: usize,
}

/// As [`placement::run`], and computes the readers too. If that takes several batches, the tables
/// have only the count of the recursion's rows. `contexts` are those of its stratum and the readers'.
pub fn run(
    contexts: &[Context],
    checkpointer: &Checkpointer,
    tables: &mut Tables,
    (plan, batching): (&FixpointPlan, &Batching),
) -> Result<(Ran, u64)> {
    let (context, id, Batching { pivots, readers: ids }) =
        (&contexts[0], plan.relations[0], batching);
    let base = Derivation::base(&context.untraced(), tables, id, None, &[id])?;
    let runs = Relation::new(pivots.len(), vec![base.project(pivots.iter().copied())]).len;
    let runs = context.shards.merge(runs, |a, b| a + b)? as f64;
    // Each batch lays out the edges again, so it must give several times as many rows.
    let read =
        plan.reads.iter().map(|&other| tables.get(other).total()).sum::<usize>() + base.total();
    let (grain, read) = (context.settings.grain as f64, read as f64);
    let (room, first) = (grain * grain / 4.0 + 4.0 * read, (grain / 32.0).max(2.0));
    drop(base);
    if runs <= first || runs * read <= room {
        let ran = placement::run(context, checkpointer, tables, plan)?;
        tables.settle(id);
        for (&reader, context) in ids.iter().zip(&contexts[1..]) {
            let started = Instant::now();
            tables.set(reader, Derivation::once(context, tables, reader, None, |_| true)?);
            context.recorder.stratum.worked(0, started.elapsed());
        }
        return Ok(ran);
    }

    context.recorder.stratum.ran(Algorithm::Batches);
    let reads_it = |body: &Body| body.joins_any(&[id]);
    let readers = ids.iter().zip(&contexts[1..]).map(|(&reader, context)| {
        let derivation = Derivation::new(context, tables, reader, &[], reads_it)?;
        Ok(Reader {
            context,
            derivation,
            fold: Fold::of(context, reader),
            parts: Vec::new(),
            limit: 0,
        })
    });
    let mut readers = readers.collect::<Result<Vec<_>>>()?;
    let mut slice =
        Slice { relation: id, pivots, part: 0.0..first / runs, notes: Default::default() };
    let (mut rows, mut all) = (0, Vec::new());
    while slice.part.start < 1.0 {
        let sliced = Context { slice: Some(&slice), checkpointer: None, ..context.clone() };
        all.push(placement::run(&sliced, checkpointer, tables, plan)?);
        rows += tables.get(id).total();
        readers.iter_mut().try_for_each(|reader| reader.take_batch(tables))?;
        tables.take(id);
        let done = slice.part.end;
        slice.part = done..done + (room / rows.max(1) as f64 * done).max(1.0 / runs);
    }

    for (Reader { context, parts, .. }, &reader) in readers.into_iter().zip(ids) {
        let (started, mut rest) = (
            Instant::now(),
            Derivation::new(context, tables, reader, &[], |body| !reads_it(body))?,
        );
        let others = rest.contributions(context, tables, None)?;
        tables.set(reader, rest.finish(context, [parts, others].concat())?);
        context.recorder.stratum.worked(0, started.elapsed());
    }
    tables.set(id, Relation::counted(rows));
    let updates = all.iter().map(|(_, updates)| updates).sum();
    let time = all.iter().map(|((report, _), _)| report.time).sum();
    let (report, algorithm) = placement::together(all.into_iter().map(|(ran, _)| ran).collect());
    Ok(((super::Report { time, ..report }, algorithm), updates))
}

impl Reader<'_> {
    fn take_batch(&mut self, tables: &Tables) -> Result {
        let started = Instant::now();
        let new = self.derivation.contributions(self.context, tables, None)?;
        self.parts.push(self.fold.compact(new));
        if self.parts.iter().map(|part| part.len).sum::<usize>() > self.limit {
            self.parts = vec![self.fold.compact(std::mem::take(&mut self.parts))];
            self.limit = 4 * self.parts[0].len;
        }
        self.context.recorder.stratum.worked(0, started.elapsed());
        // A failure on another shard comes with the next collective, which must be this reader's.
        self.context.shards.any(false).map(drop)
    }
}
