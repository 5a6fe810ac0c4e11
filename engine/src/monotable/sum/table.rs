//! The MonoTable of a sum, and its rounds: a push while few keys are active, a pull when many are.

use std::ops::Range;

use rayon::prelude::*;

use super::matrix::Matrix;
use super::number::Number;
use crate::change::Change;
use crate::monotable::Fault;
use crate::monotable::problem::{Problem, Seeds};
use crate::rounds::Effort;
use crate::storage::Id;
use crate::storage::{Rows, split};

/// A push costs about this many times what a pull does, for each link.
const PUSH_COST: usize = 8;

/// A value for each key; 0 where the key does not exist.
#[derive(Clone)]
pub struct Values<N> {
    pub numbers: Vec<N>,
    pub exists: Vec<bool>,
}

impl<N: Number> Values<N> {
    fn none(keys: usize) -> Self {
        Self { numbers: vec![N::default(); keys], exists: vec![false; keys] }
    }

    fn of(seeds: &Seeds, keys: usize) -> Self {
        let mut values = Self::none(keys);
        for (key, word) in seeds.iter() {
            (values.numbers[key as usize], values.exists[key as usize]) =
                (N::from_word(word), true);
        }
        values
    }

    #[inline(always)]
    pub fn get(&self, key: usize) -> Option<N> {
        self.exists[key].then(|| self.numbers[key])
    }
}

pub struct Table<'a, N> {
    pub problem: &'a Problem<'a>,
    pub matrix: &'a Matrix<N>,
    pub constant: Values<N>,
    pub accumulation: Values<N>,
    /// What a round gathers. Between pushes it is empty.
    pub intermediate: Values<N>,
    /// What the last round changed, if that is little enough to push.
    deltas: Option<Vec<(Id, N)>>,
    /// Whether no key can vanish. Known after the first round, as is the next.
    pub keeps_keys: bool,
    /// Whether the first delta and all the weights are non-negative.
    pub only_grows: bool,
    /// Whether the last round left the set of keys as it was, so that all later ones will.
    has_all_keys: bool,
    pub effort: Effort,
}

impl<'a, N: Number> Table<'a, N> {
    pub fn new(problem: &'a Problem<'a>, matrix: &'a Matrix<N>) -> Self {
        let keys = problem.keys.count();
        Self {
            problem,
            matrix,
            constant: Values::of(&problem.constant, keys),
            accumulation: Values::of(&problem.first, keys),
            intermediate: Values::none(keys),
            deltas: None,
            keeps_keys: false,
            only_grows: false,
            has_all_keys: false,
            effort: Effort::default(),
        }
    }

    pub fn would_push(&self) -> bool {
        self.deltas.is_some()
    }

    /// After a fault the accumulation is as it was.
    pub fn round(&mut self) -> Result<Change, Fault> {
        if let Some(deltas) = self.deltas.take() {
            return self.push(&deltas);
        }
        let is_first = self.effort.rounds == 0;
        let change = if is_first && self.problem.first.ids.is_empty() {
            self.intermediate.clone_from(&self.constant);
            let mut change = Change::default();
            let keys = 0..self.constant.exists.len();
            keys.for_each(|key| N::record(&mut change, None, self.constant.get(key)));
            change
        } else {
            self.pull()?
        };
        let (old, new) = (&self.accumulation, &self.intermediate);
        if is_first {
            self.keeps_keys = old.exists.iter().zip(&new.exists).all(|(old, new)| old <= new);
            self.only_grows = old.numbers.iter().zip(&new.numbers).all(|(old, new)| old <= new)
                && self.matrix.is_non_negative();
        }
        self.has_all_keys = self.has_all_keys || old.exists == new.exists;
        // Deltas of floats that cancel would leave their rounding behind; a pull starts afresh.
        let may_push = self.keeps_keys && (self.only_grows || !N::IS_FLOAT);
        if may_push && PUSH_COST * change.unsettled <= old.exists.len() {
            let changed = (0..old.exists.len()).filter(|&key| old.get(key) != new.get(key));
            let deltas =
                changed.map(|key| Some((key as Id, new.numbers[key].minus(old.numbers[key])?)));
            self.deltas = deltas.collect::<Option<Vec<_>>>().filter(|deltas| self.are_few(deltas));
        }
        std::mem::swap(&mut self.accumulation, &mut self.intermediate);
        if self.deltas.is_some() {
            self.intermediate = Values::none(self.constant.exists.len());
        }
        Ok(change)
    }

    pub fn rows(&self) -> Rows {
        let Values { numbers, exists } = &self.accumulation;
        let ids: Vec<Id> = (0..exists.len() as Id).filter(|&key| exists[key as usize]).collect();
        self.problem.rows(&ids, |key| numbers[key].word())
    }

    fn are_few(&self, deltas: &[(Id, N)]) -> bool {
        let outgoing = &self.matrix.outgoing;
        let work: usize =
            deltas.iter().map(|&(key, _)| 1 + outgoing.links(key as usize).len()).sum();
        PUSH_COST * work <= outgoing.targets.len() + outgoing.keys()
    }

    fn push(&mut self, deltas: &[(Id, N)]) -> Result<Change, Fault> {
        let Values { numbers: gathered, exists: is_touched } = &mut self.intermediate;
        let mut touched = Vec::new();
        for &(key, delta) in deltas {
            for (target, weight) in self.matrix.out_of(key as usize) {
                let sum = weight.times(delta).and_then(|term| gathered[target].plus(term));
                gathered[target] = sum.ok_or(Fault)?;
                if !std::mem::replace(&mut is_touched[target], true) {
                    touched.push(target);
                }
                self.effort.updates += 1;
            }
        }
        let totals = touched.iter().map(|&key| self.accumulation.numbers[key].plus(gathered[key]));
        let totals: Vec<N> = totals.collect::<Option<_>>().ok_or(Fault)?;

        let (mut change, mut deltas) = (Change::default(), Vec::new());
        for (key, total) in touched.into_iter().zip(totals) {
            let (old, delta) = (self.accumulation.get(key), std::mem::take(&mut gathered[key]));
            is_touched[key] = false;
            N::record(&mut change, old, Some(total));
            if old.is_none() || delta != N::default() {
                deltas.push((key as Id, delta));
            }
            (self.accumulation.numbers[key], self.accumulation.exists[key]) = (total, true);
        }
        self.deltas = Some(deltas).filter(|deltas| self.are_few(deltas));
        Ok(change)
    }

    /// Computes the intermediate afresh from the accumulation.
    fn pull(&mut self) -> Result<Change, Fault> {
        let Self { matrix, constant, accumulation, keeps_keys, has_all_keys, .. } = self;
        let (accumulation, next) = (&*accumulation, &mut self.intermediate);
        let incoming = matrix.incoming();
        let sources: &[Id] = &incoming.targets;
        let scaled = matrix.factors.as_ref().map(|factors| {
            let products = factors.iter().zip(&accumulation.numbers).map(|(a, &x)| a.times(x));
            products.collect::<Option<Vec<N>>>().ok_or(Fault)
        });
        let scaled = scaled.transpose()?;
        let total = |key: usize| {
            let (links, start) = (incoming.links(key), constant.numbers[key]);
            match &scaled {
                Some(scaled) => sources[links]
                    .iter()
                    .try_fold(start, |sum, &from| sum.plus(scaled[from as usize])),
                None => links.into_iter().try_fold(start, |sum, link| {
                    let weight = N::from_word(incoming.payload[0].get(link));
                    sum.plus(weight.times(accumulation.numbers[sources[link] as usize])?)
                }),
            }
        };
        let exists = |key: usize| match accumulation.exists[key] {
            existed if *has_all_keys || (existed && *keeps_keys) => existed,
            _ => {
                let mut from = sources[incoming.links(key)].iter();
                constant.exists[key] || from.any(|&source| accumulation.exists[source as usize])
            }
        };

        let shares = matrix.shares(self.problem.context);
        let lengths = || shares.iter().map(Range::len);
        let places = split(&mut next.numbers, lengths()).into_par_iter();
        let places = places.zip(split(&mut next.exists, lengths())).zip(&shares);
        let changes = places.map(|((numbers, existence), keys)| {
            let mut change = Change::default();
            for (index, key) in keys.clone().enumerate() {
                (numbers[index], existence[index]) = (total(key).ok_or(Fault)?, exists(key));
                N::record(
                    &mut change,
                    accumulation.get(key),
                    existence[index].then(|| numbers[index]),
                );
            }
            Ok(change)
        });
        let changes: Vec<Change> = changes.collect::<Result<_, _>>()?;
        self.effort.updates += sources.len() as u64;
        Ok(changes.into_iter().fold(Change::default(), Change::merge))
    }
}
