//! The links of all the steps of a sum, with their weights.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::number::Number;
use crate::context::Context;
use crate::monotable::Fault;
use crate::monotable::adjacency::{Adjacency, Links};
use crate::monotable::formula::Formula;
use crate::monotable::layout::Layout;
use crate::storage::{Cell, Column, Rows, with_cells};
use crate::storage::{Id, Ids};

pub struct Matrix<N> {
    pub outgoing: Adjacency,
    /// The weight of the links out of each key, where they all have the same. Otherwise each
    /// link has its weight as its payload.
    pub factors: Option<Vec<N>>,
    /// What `incoming` is made from, when a pull first needs it.
    reversed: Mutex<Option<Links>>,
    incoming: OnceLock<(Adjacency, Duration)>,
}

impl<N: Number> Matrix<N> {
    pub fn new(layout: &Layout, mut steps: Vec<Links>) -> Result<Self, Fault> {
        let keys = layout.keys.count();
        let mut factors = None;
        if let [links] = &mut steps[..] {
            *links = links.clone().sorted();
            factors = by_source(&layout.formulas[0], links, keys)?;
        }
        let weighted = steps.into_iter().zip(&layout.formulas).map(|(links, formula)| {
            let weights = factors.is_none().then(|| weights::<N>(formula, &links.payload));
            let columns =
                [links.sources.0, links.targets.0].into_iter().chain(weights.transpose()?);
            Ok(Rows { columns: columns.collect(), len: links.payload.len })
        });
        let arity = 2 + usize::from(factors.is_none());
        let mut payload = Rows::concat(arity, weighted.collect::<Result<_, _>>()?);
        let [sources, targets] = [(); 2].map(|()| Ids(payload.columns.remove(0)));
        let links = Links { sources, targets, payload }.sorted();
        let reversed = Mutex::new(Some(links.clone().reversed()));
        Ok(Self {
            outgoing: Adjacency::new(keys, links),
            factors,
            reversed,
            incoming: OnceLock::new(),
        })
    }

    /// Its "targets" are the sources.
    pub fn incoming(&self) -> &Adjacency {
        let (incoming, _) = self.incoming.get_or_init(|| {
            let started = Instant::now();
            let links = self.reversed.lock().unwrap_or_else(PoisonError::into_inner).take();
            let incoming =
                Adjacency::new(self.outgoing.keys(), links.expect("it is made only once"));
            (incoming, started.elapsed())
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

/// The weight for each source, if the inputs depend on nothing else. The links are sorted.
fn by_source<N: Number>(
    formula: &Formula,
    links: &Links,
    keys: usize,
) -> Result<Option<Vec<N>>, Fault> {
    fn follows<C: Cell>(sources: &[Id], inputs: &[C]) -> bool {
        const PIECE: usize = 1 << 14;
        (0..sources.len().div_ceil(PIECE)).into_par_iter().all(|piece| {
            let rows = piece * PIECE..sources.len().min((piece + 1) * PIECE + 1);
            let pairs = sources[rows.clone()].windows(2).zip(inputs[rows].windows(2));
            pairs.fold(true, |so_far, (s, i)| so_far & ((s[0] != s[1]) | (i[0] == i[1])))
        })
    }
    let sources: &[Id] = &links.sources;
    if !links
        .payload
        .columns
        .iter()
        .all(|input| with_cells!(input, cells => follows(sources, cells)))
    {
        return Ok(None);
    }
    let mut some_link = vec![usize::MAX; keys];
    sources.iter().enumerate().for_each(|(link, &source)| some_link[source as usize] = link);
    some_link.retain(|&link| link != usize::MAX);
    let weights = weights::<N>(formula, &links.payload.select(&some_link))?;
    let mut factors = vec![N::default(); keys];
    for (row, &link) in some_link.iter().enumerate() {
        factors[sources[link] as usize] = N::from_word(weights.get(row));
    }
    Ok(Some(factors))
}
