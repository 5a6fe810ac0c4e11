//! A sum of floats whose links contract: x = Ax + c has one solution, and any start leads to it.
//!
//! A change cancels the old contributions and adds the new, which leaves a *residue*. That is
//! pushed on while it is local, and swept away once it is not. Which keys exist is no matter of
//! arithmetic, and is left to a [`Forest`].

mod pushes;
mod sweeps;
mod system;
mod tiles;

use deltafix_checker::Stop;

use super::forest::Forest;
use super::groups::Groups;
use super::keyed::Keyed;
use super::links::parts;
use super::obstacle::{Budget, Kept, Obstacle};
use super::probe::Found;
use super::store::Store;
use crate::context::Context;
use crate::storage::{Id, Relation, Word, word};
use system::System;
use tiles::Link;

const EXPANDS: Obstacle = Obstacle::Unfit("its links are not seen to contract");

/// The share of the stop clause's bound that the pushes of one change may leave behind.
const LEFT_BY_PUSHES: f64 = 1.0 / 32.0;

pub struct Linear {
    pub forest: Forest,
    rows: Keyed,
    /// The starting stage. It is forgotten in the limit, unless it brings keys of its own.
    start: Option<Groups>,
    stops: Vec<Stop>,
    system: System,
    /// For each key, whether the seeds have it.
    is_seed: Vec<bool>,
}

impl Linear {
    pub fn new(
        context: &Context,
        store: &Store,
        (rows, forest, start): (Keyed, Forest, Option<Groups>),
        stops: &[Stop],
        budget: &mut Budget,
    ) -> Kept<Self> {
        // Links that contract more slowly might take a fresh run past its limit.
        let contraction = (-60.0 / context.settings.max_iterations as f64).exp().min(1.0 - 1e-9);
        let (system, stops) = (System::new(contraction), stops.to_vec());
        let mut linear = Self { forest, rows, start, stops, system, is_seed: vec![] };
        linear.grow();
        linear.take_all_seeds(store)?;
        let stored = rows.rows(store);
        for id in 0..stored.len {
            linear.system.values[id] = finite(stored.columns[rows.width].get(id))?;
            let links = linear.links(store, id as Id, budget)?;
            linear.system.append(id as Id, links);
        }
        linear.system.residue.drain().for_each(drop);
        linear.system.residue.slack = f64::INFINITY;
        linear.check_start(store, None)?;
        if linear.system.contracts() { Ok(linear) } else { Err(EXPANDS) }
    }

    pub fn update(
        &mut self,
        context: &Context,
        store: &mut Store,
        budget: &mut Budget,
    ) -> Kept<()> {
        self.forest.seeds.update(context, store)?;
        self.start.iter_mut().try_for_each(|start| start.update(context, store))?;
        let (seeded, is_scaled) = match self.forest.seeds.rows.touched(store) {
            Some(keys) => (self.take_seeds(store, &keys)?, false),
            None => (self.take_all_seeds(store)?, true),
        };
        let (sources, mut pairs) = (self.forest.links.touched(store, budget)?, Found::default());
        if sources.len() == 0 && seeded.is_empty() && !is_scaled {
            return self.check_start(store, Some(&[]));
        }
        for key in sources.distinct() {
            if let Some(source) = self.forest.keys.id(key).filter(|&id| self.forest.has(id)) {
                for target in self.relink(store, source, budget)? {
                    pairs.push(key.iter().copied().chain(self.forest.keys.key(target)));
                }
            }
        }
        let touched = self.forest.update(store, &pairs.distinct(), &seeded, budget)?;
        let turned = touched.into_iter().filter(|&(id, existed)| existed != self.forest.has(id));
        let turned: Vec<Id> = turned.map(|(id, _)| id).collect();
        turned.iter().try_for_each(|&id| self.relink(store, id, budget).map(drop))?;
        self.check_start(store, Some(&turned))?;
        let System { values, residue, .. } = &mut self.system;
        for &id in residue.keys.iter().chain(&turned).filter(|&&id| !self.forest.has(id)) {
            (values[id as usize], residue.amounts[id as usize]) = (0.0, 0.0);
        }

        let moved = self.settle(context)?.filter(|_| !is_scaled);
        self.publish(store, moved.map(|moved| [moved, turned].concat()));
        Ok(())
    }

    /// Gives the keys whose values moved; `None` if all may have.
    fn settle(&mut self, context: &Context) -> Kept<Option<Vec<Id>>> {
        let bound = self.stops.iter().map(|stop| stop.bound).reduce(f64::min).unwrap_or(0.0);
        let work = 256 * context.settings.grain + self.system.tiles.len() / 8;
        let pushed = (bound > 0.0).then(|| self.system.push(LEFT_BY_PUSHES * bound, work));
        let moved = pushed.flatten().filter(|_| self.system.residue.slack < bound);
        if moved.is_none() {
            self.system.sweep(&self.stops)?;
        }
        if self.system.contracts() { Ok(moved) } else { Err(EXPANDS) }
    }

    fn publish(&self, store: &mut Store, moved: Option<Vec<Id>>) {
        let Self { forest, rows, system, .. } = self;
        let value = |id: usize| word::from_float(system.values[id]);
        let moved = moved.map(|moved| moved.into_iter().collect::<foldhash::HashSet<_>>());
        if let Some(moved) = moved.filter(|moved| moved.len() <= store[rows.live].few()) {
            for id in moved {
                rows.put(store, &forest.keys.key(id), forest.has(id).then(|| value(id as usize)));
            }
            return;
        }
        let mut all = forest.keys.rows(|id| forest.has(id as Id), value);
        let column = rows.column.expect("a sum has a value");
        all.columns[column..].rotate_right(1);
        store[rows.live].assign(&match column == rows.width {
            true => Relation::from_sorted(all),
            false => Relation::new(rows.width + 1, vec![all]),
        });
    }

    /// Takes a key's links afresh. Gives the targets that it has gained or lost.
    fn relink(&mut self, store: &Store, source: Id, budget: &mut Budget) -> Kept<Vec<Id>> {
        self.grow();
        let links = self.links(store, source, budget)?;
        let new: Vec<Id> = links.iter().map(|link| link.0).collect();
        let old = self.system.relink(source, links);
        budget.spend(old.len() + 4 * self.system.tiles.searches(source))?;
        let only = |these: &[Id], others: &[Id]| -> Vec<Id> {
            these.iter().copied().filter(|id| others.binary_search(id).is_err()).collect()
        };
        Ok([only(&old, &new), only(&new, &old)].concat())
    }

    /// Sorted.
    fn links(&mut self, store: &Store, source: Id, budget: &mut Budget) -> Kept<Vec<Link>> {
        if !self.forest.has(source) {
            return Ok(Vec::new());
        }
        let Forest { keys, links, .. } = &mut self.forest;
        let found = links.out_of(store, (keys.key(source), 0), budget)?;
        let links = found.rows().map(parts).map(|(key, w)| Ok((keys.intern(key), finite(w)?)));
        let mut links = links.collect::<Kept<Vec<Link>>>()?;
        links.sort_by_key(|link| link.0);
        self.grow();
        Ok(links)
    }

    fn take_seeds(&mut self, store: &Store, keys: &[Vec<Word>]) -> Kept<Vec<Id>> {
        let each = keys.iter().map(|key| {
            let (id, seed) = (self.forest.keys.intern(key), self.forest.seeds.rows.get(store, key));
            self.grow();
            self.is_seed[id as usize] = seed.is_some();
            self.system.set_constant(id, seed.map_or(Ok(0.0), finite)?);
            Ok(id)
        });
        each.collect()
    }

    /// Gives the keys that have become seeds, or ceased to be.
    fn take_all_seeds(&mut self, store: &Store) -> Kept<Vec<Id>> {
        let seeds = self.forest.seeds.rows.rows(store);
        let (ids, constants) =
            (self.forest.keys.intern_all(&seeds), &seeds.columns[self.rows.width]);
        self.grow();
        // Where all of them change, as 1 / N does, they mostly do so in proportion.
        let ratio = |row: usize| {
            word::to_float(constants.get(row)) / self.system.constants[ids[row] as usize]
        };
        if let Some(ratio) = (0..ids.len().min(16)).map(ratio).find(|r| (0.5..2.0).contains(r)) {
            self.system.scale(ratio);
        }
        let mut is_seed = vec![false; self.is_seed.len()];
        for (row, &id) in ids.iter().enumerate() {
            is_seed[id as usize] = true;
            self.system.set_constant(id, finite(constants.get(row))?);
        }
        let pairs = self.is_seed.iter().zip(&is_seed).zip(0..);
        let turned: Vec<Id> =
            pairs.filter(|((old, new), _)| old != new).map(|(_, id)| id).collect();
        let lost = turned.iter().filter(|&&id| !is_seed[id as usize]);
        lost.for_each(|&id| self.system.set_constant(id, 0.0));
        self.is_seed = is_seed;
        Ok(turned)
    }

    /// `turned` are the keys that have come or gone; with `None`, every key is looked at.
    fn check_start(&self, store: &Store, turned: Option<&[Id]>) -> Kept<()> {
        let Some(start) = self.start.as_ref().map(|start| start.rows) else { return Ok(()) };
        let check = |key: Vec<Word>| match start.get(store, &key) {
            None => Ok(()),
            Some(value) if self.forest.keys.id(&key).is_some_and(|id| self.forest.has(id)) => {
                finite(value).map(drop)
            }
            Some(_) => Err(Obstacle::Unfit("its starting stage has keys of its own")),
        };
        match turned.zip(start.touched(store)) {
            Some((turned, keys)) => {
                turned.iter().map(|&id| self.forest.keys.key(id)).chain(keys).try_for_each(check)
            }
            None => {
                let keys = start.rows(store).project(0..start.width);
                (0..keys.len).try_for_each(|row| check(keys.row(row).collect()))
            }
        }
    }

    fn grow(&mut self) {
        self.system.grow(self.forest.keys.len());
        self.is_seed.resize(self.forest.keys.len(), false);
    }
}

fn finite(word: Word) -> Kept<f64> {
    Some(word::to_float(word)).filter(|number| number.is_finite()).ok_or(Obstacle::INFINITE)
}
