//! Passes a residue on from key to key, the greatest first, for as long as it stays local.

use super::system::System;
use crate::storage::Id;

/// What a push pays for each tile that it searches and for each link, in the links of a sweep.
const SEARCH_COST: usize = 128;
const LINK_COST: usize = 8;

impl System {
    /// Brings the known residue down to `allowed` in all, and then forgets it. Gives the keys whose
    /// values moved, some twice; or `None`, if that would take more than `work`.
    pub fn push(&mut self, allowed: f64, mut work: usize) -> Option<Vec<Id>> {
        let mut moved = Vec::new();
        loop {
            let amounts = self.residue.keys.iter().map(|&key| self.residue.amounts[key as usize]);
            let (total, squares) =
                amounts.fold((0.0, 0.0), |(sum, squares), r| (sum + r.abs(), squares + r * r));
            if total <= allowed {
                self.residue.slack += total;
                self.residue.drain().for_each(drop);
                return Some(moved);
            }
            // A quarter of the amount at which the typical part of the residue lies.
            let least = squares / total / 4.0;
            let is_due = |key: &Id| self.residue.amounts[*key as usize].abs() >= least;
            let due: Vec<Id> = self.residue.keys.iter().copied().filter(is_due).collect();
            let searches = self.tiles.searches(*due.first()?) * due.len();
            work =
                work.checked_sub(SEARCH_COST * searches + LINK_COST * self.residue.keys.len())?;
            for &key in &due {
                let amount = std::mem::take(&mut self.residue.amounts[key as usize]);
                self.values[key as usize] += amount;
                self.residue.slack += 2.0 * f64::EPSILON * self.values[key as usize].abs();
                let sent = amount * self.factors[key as usize];
                for (target, weight) in self.tiles.out_of(key) {
                    self.residue.add(target, sent * weight);
                    work = work.saturating_sub(LINK_COST);
                }
            }
            moved.extend(due);
        }
    }
}
