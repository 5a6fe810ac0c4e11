//! The links of all the steps of a sum, with their weights.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::number::Number;
use crate::context::Context;
use crate::monotable::Fault;
use crate::monotable::adjacency::{Adjacency, Links};
use crate::monotable::formula::Formula;
use crate::monotable::layout::Layout;
use crate::storage::{Cell, Column, Ids, Rows, with_cells, word};

pub struct Matrix<N> {
    pub outgoing: Adjacency,
    /// The weight of the links out of each key, where they all have the same. Otherwise each
    /// link has its weight as its payload.
    pub factors: Option<Vec<N>>,
    /// Made when a pull first needs it.
    incoming: OnceLock<(Adjacency, Duration)>,
}

impl<N: Number> Matrix<N> {
    pub fn new(layout: &Layout, steps: Vec<Links>) -> Result<Self, Fault> {
        let keys = layout.keys.count();
        let (is_alone, mut shared) = (steps.len() == 1, None);
        let weighted = steps.into_iter().zip(&layout.formulas).map(|(links, formula)| {
            let Links { sources, targets, payload, by_source } = links;
            let weights = match by_source {
                None => Some(weights::<N>(formula, &payload)?),
                Some((ids, inputs)) => {
                    let (weights, mut factors) =
                        (weights::<N>(formula, &inputs)?, vec![N::default(); keys]);
                    ids.iter().enumerate().for_each(|(row, &id)| {
                        factors[id as usize] = N::from_word(weights.get(row))
                    });
                    let spread = || {
                        Column::from_fn(sources.len(), |link| {
                            factors[sources[link] as usize].word()
                        })
                    };
                    let weights = (!is_alone).then(spread).map(Arc::new);
                    shared = Some(factors).filter(|_| is_alone);
                    weights
                }
            };
            Ok(Rows {
                columns: [sources.0, targets.0].into_iter().chain(weights).collect(),
                len: payload.len,
            })
        });
        let parts: Vec<Rows> = weighted.collect::<Result<_, _>>()?;
        let mut payload = Rows::concat(parts[0].columns.len(), parts);
        let [sources, targets] = [(); 2].map(|()| Ids(payload.columns.remove(0)));
        let outgoing = Adjacency::new(keys, Links { sources, targets, payload, by_source: None });
        Ok(Self { outgoing, factors: shared, incoming: OnceLock::new() })
    }

    /// Its "targets" are the sources.
    pub fn incoming(&self) -> &Adjacency {
        let (incoming, _) = self.incoming.get_or_init(|| {
            let started = Instant::now();
            (self.outgoing.reversed(), started.elapsed())
        });
        incoming
    }

    pub fn indexing_time(&self) -> Duration {
        self.incoming.get().map_or(Duration::ZERO, |(_, time)| *time)
    }

    /// The keys that each task pulls into.
    pub fn shares(&self, context: &Context) -> Vec<Range<usize>> {
        let is_shared = context.is_worth_sharing(self.outgoing.targets.len() / 4);
        self.incoming().shares(if is_shared { 4 * rayon::current_num_threads() } else { 1 })
    }

    pub fn is_non_negative(&self) -> bool {
        match &self.factors {
            Some(factors) => factors.iter().all(|&factor| factor >= N::default()),
            // A word has the sign of its number.
            None => self.outgoing.payload[0].bounds().min >= 0,
        }
    }

    /// What a key's value is multiplied by before a sweep [gathers](Self::gather) it.
    #[inline(always)]
    pub fn factor(&self, key: usize) -> f64 {
        self.factors.as_ref().map_or(1.0, |factors| factors[key].float())
    }

    /// The sum over the links into a key. `sent` has the bits of each value times its factor.
    #[inline(always)]
    pub fn gather(&self, key: usize, sent: &[AtomicU64]) -> f64 {
        let incoming = self.incoming();
        let links = incoming.links(key);
        let sources = incoming.targets[links.clone()].iter();
        let terms = sources.map(|&source| f64::from_bits(sent[source as usize].load(Relaxed)));
        match &self.factors {
            Some(_) => terms.sum(),
            None => with_cells!(incoming.payload[0], weights => {
                terms.zip(&weights[links]).map(|(x, w)| x * word::to_float(Cell::word(*w))).sum()
            }),
        }
    }

    /// The target and the weight of each link out of a key.
    #[inline(always)]
    pub fn out_of(&self, key: usize) -> impl Iterator<Item = (usize, N)> {
        let (links, targets) = (self.outgoing.links(key), &self.outgoing.targets[..]);
        links.map(move |link| {
            let weight = match &self.factors {
                Some(factors) => factors[key],
                None => N::from_word(self.outgoing.payload[0].get(link)),
            };
            (targets[link] as usize, weight)
        })
    }
}

fn weights<N: Number>(formula: &Formula, inputs: &Rows) -> Result<Arc<Column>, Fault> {
    let weights = formula.coefficients(inputs)?.expect("the kernel of a sum has a coefficient");
    let ends = [weights.bounds().min, weights.bounds().max];
    let is_finite = inputs.len == 0 || ends.into_iter().all(|end| N::from_word(end).is_finite());
    if is_finite { Ok(weights) } else { Err(Fault) }
}
