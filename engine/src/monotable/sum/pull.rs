//! A round in which each key sums over the links into it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::matrix::Matrix;
use super::number::Number;
use super::table::Table;
use super::values::Values;
use crate::change::Change;
use crate::monotable::Fault;
use crate::monotable::adjacency::Adjacency;
use crate::shards::flow::{Batch, Border};
use crate::storage::{Id, split};

struct Pull<'a, N> {
    incoming: &'a Adjacency,
    sources: &'a [Id],
    from: &'a Values<N>,
    /// Each value times its factor, if there are factors.
    scaled: Option<Vec<N>>,
}

impl<N: Number> Table<'_, N> {
    /// Computes the intermediate afresh from the accumulation. The inner error may be this shard's
    /// alone. A collective.
    pub(super) fn pull(&mut self) -> crate::Result<Result<Change, Fault>> {
        let Self { problem, matrix, constant, accumulation, keeps_keys, has_all_keys, .. } = self;
        let (next, grain) = (&mut self.intermediate, problem.context.settings.grain);
        let pull = Pull::new(matrix, accumulation);
        let totals = problem.border.as_ref().map(|border| match &pull {
            Ok(pull) => pull.send_to_peers(border, *has_all_keys, grain),
            Err(Fault) => border.swap(std::iter::empty(), ()).map(|_| Err(Fault)),
        });
        let (Ok(totals), Ok(pull)) = (totals.transpose()?.transpose(), pull) else {
            return Ok(Err(Fault));
        };
        self.effort.updates += pull.sources.len() as u64;

        let exists = |key: usize| match pull.from.exists[key] {
            existed if *has_all_keys || (existed && *keeps_keys) => existed,
            _ => constant.exists[key] || pull.is_fed(key),
        };
        let shares = matrix.shares(problem.context);
        let lengths = || shares.iter().map(Range::len);
        let places = split(&mut next.numbers, lengths()).into_par_iter();
        let places = places.zip(split(&mut next.exists, lengths())).zip(&shares);
        let changes = places.map(|((numbers, existence), keys)| {
            let mut change = Change::default();
            for (index, key) in keys.clone().enumerate() {
                numbers[index] = pull.total(key, constant.numbers[key]).ok_or(Fault)?;
                existence[index] = exists(key);
                let new = existence[index].then(|| numbers[index]);
                N::record(&mut change, pull.from.get(key), new);
            }
            Ok(change)
        });
        let Ok(changes) = changes.collect::<Result<Vec<Change>, Fault>>() else {
            return Ok(Err(Fault));
        };
        let Some(totals) = totals else {
            return Ok(Ok(changes.into_iter().fold(Change::default(), Change::merge)));
        };
        let added = totals.iter().flat_map(Batch::entries).try_for_each(|e| next.add(e).map(drop));
        Ok(added.map(|()| self.compare()))
    }
}

impl<'a, N: Number> Pull<'a, N> {
    fn new(matrix: &'a Matrix<N>, from: &'a Values<N>) -> Result<Self, Fault> {
        let scaled = matrix.factors.as_ref().map(|factors| {
            let products = factors.iter().zip(&from.numbers).map(|(a, &x)| a.times(x));
            products.collect::<Option<Vec<N>>>().ok_or(Fault)
        });
        let incoming = &matrix.incoming().links;
        Ok(Self { incoming, sources: &incoming.targets, from, scaled: scaled.transpose()? })
    }

    #[inline(always)]
    fn total(&self, key: usize, start: N) -> Option<N> {
        let links = self.incoming.links(key);
        match &self.scaled {
            Some(scaled) => self.sources[links]
                .iter()
                .try_fold(start, |sum, &source| sum.plus(scaled[source as usize])),
            None => links.into_iter().try_fold(start, |sum, link| {
                let weight = N::from_word(self.incoming.payload[0].get(link));
                sum.plus(weight.times(self.from.numbers[self.sources[link] as usize])?)
            }),
        }
    }

    fn is_fed(&self, key: usize) -> bool {
        let mut sources = self.sources[self.incoming.links(key)].iter();
        sources.any(|&source| self.from.exists[source as usize])
    }

    /// Sends the total of each ghost, and gives those that the peers have sent.
    fn send_to_peers(
        &self,
        border: &Border,
        has_all_keys: bool,
        grain: usize,
    ) -> crate::Result<Result<Vec<Batch>, Fault>> {
        let has_failed = AtomicBool::new(false);
        let entries_of = |ghosts: Range<usize>| {
            let entries = ghosts.filter_map(|ghost| {
                let Some(total) = self.total(ghost, N::default()) else {
                    has_failed.store(true, Relaxed);
                    return None;
                };
                let is_news = total != N::default() || (!has_all_keys && self.is_fed(ghost));
                is_news.then(|| (ghost as Id, total.word()))
            });
            entries.collect::<Vec<_>>()
        };
        let (ghosts, stride) = (border.ghosts(), 4 * grain * rayon::current_num_threads());
        let entries = ghosts.clone().step_by(stride).flat_map(|first| {
            let end = ghosts.end.min(first + stride);
            let shares = (first..end).into_par_iter().step_by(grain);
            shares.map(|start| entries_of(start..end.min(start + grain))).collect::<Vec<_>>()
        });
        let (batches, _) = border.swap(entries.flatten(), ())?;
        Ok(if has_failed.into_inner() { Err(Fault) } else { Ok(batches) })
    }
}
