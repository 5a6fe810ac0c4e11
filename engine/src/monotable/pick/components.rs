//! Where labels pass on unchanged and every link has its mirror image, each connected component
//! ends with its best label. Union-find needs no index and no queue for that.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use deltafix_checker::Kernel;
use rayon::prelude::*;

use super::Flip;
use crate::monotable::Solution;
use crate::monotable::adjacency::Links;
use crate::monotable::keys::{Id, Ids};
use crate::monotable::problem::Problem;
use crate::rounds::Effort;
use crate::storage::Word;

/// `None` if the recursion is not of this kind.
pub fn solve(problem: &Problem, links: &[Links], flip: Flip) -> Option<Solution> {
    let copies = problem.mra.steps.iter().all(|step| step.kernel == Kernel::Copy);
    (copies && problem.first.ids.is_empty()).then_some(())?;
    let same = |a: &Ids, b: &Ids| Arc::ptr_eq(&a.0, &b.0) || a[..] == b[..];
    let mirror = |a: &Links| {
        links.iter().position(|b| same(&a.sources, &b.targets) && same(&a.targets, &b.sources))
    };
    let mirrors: Vec<usize> = links.iter().map(mirror).collect::<Option<_>>()?;

    let started = Instant::now();
    let forest = Forest((0..problem.keys.count() as Id).map(AtomicU32::new).collect());
    let mut effort = Effort { rounds: 1, updates: 0 };
    for (_, links) in links.iter().enumerate().filter(|&(index, _)| index <= mirrors[index]) {
        let share = 4 * problem.context.settings.grain;
        let shares = links.sources.par_chunks(share).zip(links.targets.par_chunks(share));
        shares.for_each(|(a, b)| a.iter().zip(b).for_each(|(&a, &b)| forest.unite(a, b)));
        effort.updates += links.sources.len() as u64;
    }
    let roots = forest.into_roots();
    let mut best: Vec<Option<Word>> = vec![None; roots.len()];
    for (key, word) in problem.constant.iter() {
        let (best, rank) = (&mut best[roots[key as usize] as usize], flip.apply(word));
        *best = Some(best.map_or(rank, |best| best.min(rank)));
    }
    let time = started.elapsed();
    let rows = problem.relation(|key| best[roots[key] as usize].map(|rank| flip.apply(rank)));
    Some(Solution { rows, effort, needed_rounds: None, time })
}

/// Each key's parent, which is never greater than the key. A key that has stopped being a root
/// only ever moves to an ancestor, so threads need agree on nothing but the linking of roots.
struct Forest(Vec<AtomicU32>);

impl Forest {
    #[inline(always)]
    fn parent(&self, key: Id) -> Id {
        self.0[key as usize].load(Relaxed)
    }

    #[inline(always)]
    fn root(&self, mut key: Id) -> Id {
        loop {
            let parent = self.parent(key);
            let grandparent = self.parent(parent);
            if parent == grandparent {
                return parent;
            }
            self.0[key as usize].store(grandparent, Relaxed);
            key = grandparent;
        }
    }

    #[inline(always)]
    fn unite(&self, mut a: Id, mut b: Id) {
        while self.parent(a) != self.parent(b) {
            (a, b) = (self.root(a), self.root(b));
            let (low, high) = (a.min(b), a.max(b));
            if a == b || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }

    fn into_roots(self) -> Vec<Id> {
        let mut roots: Vec<Id> = self.0.into_iter().map(AtomicU32::into_inner).collect();
        for key in 0..roots.len() {
            roots[key] = roots[roots[key] as usize];
        }
        roots
    }
}
