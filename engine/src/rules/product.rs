//! Runs a join with a sum of floats on top as a sparse matrix times a vector.
//!
//! Whenever something fails or is not finite, this gives up, and the join itself finds out why.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use deltafix_checker::AggregateKind;
use rayon::prelude::*;

use super::factors::Factors;
use super::{Fold, Join};
use crate::Technique;
use crate::context::Context;
use crate::storage::{Cell, Column, Id, Ids, Keys, Relation, Rows, Word, with_cells, word};

pub(super) struct Product {
    vector: Join,
    filter: Option<Join>,
    /// The atoms of the whole query that `vector` reads, after `numbered_sources`.
    vector_atoms: Vec<usize>,
    numbered_sources: Arc<Relation>,
    keys: Keys,
    /// For each link.
    sources: Ids,
    targets: Ids,
    weights: Option<Arc<Column>>,
    /// The sources that the last vector had, and the keys that those reach.
    reached: Option<(Vec<bool>, Vec<Id>, Rows)>,
}

impl Product {
    pub fn suits(fold: Fold) -> bool {
        fold.kind() == Some(AggregateKind::Sum) && fold.is_float
    }

    /// `None` if the join has no such form, or would gain nothing by it.
    pub fn new(
        context: &Context,
        join: &Join,
        sources: &[Arc<Relation>],
        fold: Fold,
    ) -> Option<Self> {
        let Factors { matrix, source_width, vector, filter, matrix_atoms, vector_atoms } =
            Factors::of(&join.query, &join.lasting)?;
        let read: Vec<_> = matrix_atoms.iter().map(|&atom| Arc::clone(&sources[atom])).collect();
        let width = matrix.outputs.len();
        let mut matrix = Join::new(matrix, |_| false);
        matrix.plan(&read).is_complete.then_some(())?;
        let room = AtomicUsize::new(4 * read.iter().map(|relation| relation.len).sum::<usize>());
        let links = Rows::concat(width, matrix.all_within(context, &read, 0, &room).ok()??);

        let key_end = source_width + fold.keys;
        let (from, to) = (links.project(0..source_width), links.project(source_width..key_end));
        let source_keys = Keys::new(source_width, vec![from.clone()])?;
        (2 * source_keys.count() <= links.len).then_some(())?;
        let keys = Keys::new(fold.keys, vec![to.clone()])?;
        let mut numbered = source_keys.rows(&(0..source_keys.count() as Id).collect::<Vec<_>>());
        numbered.columns.push(Arc::new(Column::from_fn(numbered.len, |id| id as Word)));
        let lasts = |atom: usize| atom == 0 || join.lasting[vector_atoms[atom - 1]];
        Some(Self {
            vector: Join::new(vector, lasts),
            filter: filter.map(|filter| Join::new(filter, |_| false)),
            numbered_sources: Relation::from_sorted(numbered),
            sources: source_keys.ids(&from),
            targets: keys.ids(&to),
            weights: links.columns.get(key_end).cloned(),
            reached: None,
            vector_atoms,
            keys,
        })
    }

    pub fn links(&self) -> usize {
        self.sources.len()
    }

    /// The contributions. `None` also if the vector is so sparse that the join does less work.
    pub fn evaluate(
        &mut self,
        context: &Context,
        sources: &[Arc<Relation>],
        stage: i64,
    ) -> Option<Vec<Rows>> {
        let changing = self.vector_atoms.iter().map(|&atom| &sources[atom]);
        let read: Vec<_> = [&self.numbered_sources].into_iter().chain(changing).cloned().collect();
        let room = AtomicUsize::new(self.links());
        let parts = self.vector.all_within(context, &read, stage, &room).ok()??;
        let count = self.numbered_sources.len;
        (16 * parts.iter().map(|part| part.len).sum::<usize>() >= count).then_some(())?;
        let (mut vector, mut exists) = (vec![0.0; count], vec![false; count]);
        for part in &parts {
            let (sources, values) =
                (Ids(Arc::clone(&part.columns[0])), part.columns[1].slice(0..part.len));
            scatter(&mut vector, &sources, values.into_iter().map(word::to_float));
            sources.iter().for_each(|&source| exists[source as usize] = true);
        }

        let totals = self.multiply(context, &vector);
        totals.iter().all(|total| total.is_finite()).then_some(())?;
        self.reached.take_if(|(before, ..)| *before != exists);
        let (_, ids, keys) = self.reached.get_or_insert_with(|| {
            let mut is_reached = vec![false; totals.len()];
            for (&source, &target) in self.sources.iter().zip(&*self.targets) {
                is_reached[target as usize] |= exists[source as usize];
            }
            let ids: Vec<Id> =
                (0..totals.len() as Id).filter(|&id| is_reached[id as usize]).collect();
            let keys = self.keys.rows(&ids);
            (exists, ids, keys)
        });
        let mut rows = keys.clone();
        let values = Column::from_fn(ids.len(), |row| word::from_float(totals[ids[row] as usize]));
        rows.columns.push(Arc::new(values));
        context.monitor.uses(Technique::Product, true);
        context.monitor.uses(Technique::FilteredProduct, self.filter.is_some());
        let Some(filter) = &mut self.filter else { return Some(vec![rows]) };
        let room = AtomicUsize::new(rows.len);
        filter.all_within(context, &[Relation::from_sorted(rows)], stage, &room).ok()?
    }

    /// Each task has fixed links and totals of its own, so the result is the same every time.
    fn multiply(&self, context: &Context, vector: &[f64]) -> Vec<f64> {
        let (links, keys) = (self.links(), self.keys.count());
        let threads =
            if context.is_worth_sharing(links / 4) { rayon::current_num_threads() } else { 1 };
        let tasks = threads.min(links / keys.max(1)).max(1);
        let task = |task: usize| {
            let share = links * task / tasks..links * (task + 1) / tasks;
            let mut totals = vec![0.0; keys];
            let values = self.sources[share.clone()].iter().map(|&source| vector[source as usize]);
            let targets = &self.targets[share.clone()];
            match &self.weights {
                Some(weights) => with_cells!(weights, cells => {
                    let terms = values.zip(&cells[share]).map(|(x, weight)| x * word::to_float(weight.word()));
                    scatter(&mut totals, targets, terms);
                }),
                None => scatter(&mut totals, targets, values),
            }
            totals
        };
        let shares: Vec<Vec<f64>> = (0..tasks).into_par_iter().map(task).collect();
        let sum = shares.into_iter().reduce(|mut sum, share| {
            sum.iter_mut().zip(share).for_each(|(sum, term)| *sum += term);
            sum
        });
        sum.unwrap_or_default()
    }
}

#[inline(always)]
fn scatter(totals: &mut [f64], targets: &[Id], terms: impl Iterator<Item = f64>) {
    targets.iter().zip(terms).for_each(|(&target, term)| totals[target as usize] += term);
}
