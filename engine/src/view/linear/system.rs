//! x = Ax + c, and how far x is from it while A and c change.

use super::tiles::{Link, SIDE, Tiles};
use crate::storage::Id;

/// Each list is indexed by key. A key that does not exist has zeros, and no links.
#[derive(Default)]
pub struct System {
    pub values: Vec<f64>,
    pub constants: Vec<f64>,
    pub tiles: Tiles,
    /// What the weights in the tiles are multiplied by, for each source.
    pub factors: Vec<f64>,
    /// The total of the absolute weights out of each key.
    pub passed_on: Vec<f64>,
    /// The same for the links that lead to no later stretch than the key's own.
    pub behind: Vec<f64>,
    /// How many keys a sweep takes at once: a block for each thread.
    pub stretch: usize,
    /// How many keys pass on `contraction` or more.
    pub expanding: usize,
    pub contraction: f64,
    /// Whether any weight or constant has been negative.
    pub has_negatives: bool,
    pub residue: Residue,
}

/// Ax + c − x.
#[derive(Default)]
pub struct Residue {
    /// The part that is known, for each key.
    pub amounts: Vec<f64>,
    /// The keys that may have any.
    pub keys: Vec<Id>,
    is_listed: Vec<bool>,
    /// A bound on the absolute total of the rest, rounding included.
    pub slack: f64,
}

impl Residue {
    #[inline]
    pub fn add(&mut self, key: Id, amount: f64) {
        self.amounts[key as usize] += amount;
        self.slack += 4.0 * f64::EPSILON * amount.abs().max(self.amounts[key as usize].abs());
        if !std::mem::replace(&mut self.is_listed[key as usize], true) {
            self.keys.push(key);
        }
    }

    /// Empties the known part.
    pub fn drain(&mut self) -> impl Iterator<Item = (Id, f64)> {
        self.keys.drain(..).map(|key| {
            self.is_listed[key as usize] = false;
            (key, std::mem::take(&mut self.amounts[key as usize]))
        })
    }
}

impl System {
    pub fn new(contraction: f64) -> Self {
        Self { contraction, stretch: SIDE * rayon::current_num_threads(), ..Self::default() }
    }

    pub fn grow(&mut self, keys: usize) {
        let Self { values, constants, factors, passed_on, behind, residue, .. } = self;
        for list in [values, constants, factors, passed_on, behind, &mut residue.amounts] {
            list.resize(keys, 0.0);
        }
        residue.is_listed.resize(keys, false);
        self.tiles.grow(keys);
    }

    #[inline]
    pub fn set_constant(&mut self, key: Id, constant: f64) {
        let gain = constant - std::mem::replace(&mut self.constants[key as usize], constant);
        self.has_negatives |= constant < 0.0;
        match gain.abs() <= 4.0 * f64::EPSILON * constant.abs() {
            true => self.residue.slack += gain.abs(),
            false => self.residue.add(key, gain),
        }
    }

    /// Multiplies x and c, which leaves x as good a solution. No residue may be known yet.
    pub fn scale(&mut self, factor: f64) {
        let mut size = 0.0;
        for (value, constant) in self.values.iter_mut().zip(&mut self.constants) {
            (*value, *constant) = (*value * factor, *constant * factor);
            size += value.abs() + constant.abs();
        }
        self.residue.slack = factor * self.residue.slack + f64::EPSILON * size;
    }

    /// For a key above all those that have links. The residue does not hear of them.
    pub fn append(&mut self, source: Id, mut links: Vec<Link>) {
        self.factor_out(source, &mut links);
        self.tiles.append(source, &links);
    }

    /// Cancels what a key has sent along its old links, and sends its value along these, which are
    /// sorted. Gives the old targets.
    pub fn relink(&mut self, source: Id, mut links: Vec<Link>) -> Vec<Id> {
        let sent = self.values[source as usize] * self.factors[source as usize];
        let old: Vec<Link> = self.tiles.out_of(source).collect();
        old.iter().for_each(|&(target, weight)| self.residue.add(target, -sent * weight));
        let value = self.values[source as usize];
        links.iter().for_each(|&(target, weight)| self.residue.add(target, value * weight));
        self.factor_out(source, &mut links);
        self.tiles.replace(source, &links);
        old.into_iter().map(|(target, _)| target).collect()
    }

    /// If the links all have one weight, makes that the factor and leaves them 1.
    fn factor_out(&mut self, source: Id, links: &mut [Link]) {
        let passed_on: f64 = links.iter().map(|link| link.1.abs()).sum();
        let old = std::mem::replace(&mut self.passed_on[source as usize], passed_on);
        let end = (source as usize / self.stretch + 1) * self.stretch;
        let behind = links.iter().take_while(|link| (link.0 as usize) < end);
        self.behind[source as usize] = behind.map(|link| link.1.abs()).sum();
        self.expanding += usize::from(passed_on >= self.contraction);
        self.expanding -= usize::from(old >= self.contraction);
        self.has_negatives |= links.iter().any(|link| link.1 < 0.0);
        let shared = links.first().map(|link| link.1).filter(|&w| links.iter().all(|l| l.1 == w));
        self.factors[source as usize] = shared.unwrap_or(1.0);
        links.iter_mut().filter(|_| shared.is_some()).for_each(|link| link.1 = 1.0);
    }
}
