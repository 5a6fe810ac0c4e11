//! Where labels pass on unchanged and every link has its mirror image, each connected component
//! ends with its best label. Union-find needs no index and no queue for that.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use deltafix_checker::Kernel;
use rayon::prelude::*;

use super::Flip;
use crate::monotable::adjacency::Links;
use crate::monotable::layout::Layout;
use crate::monotable::problem::{Outcome, Problem};
use crate::rounds::Effort;
use crate::storage::Word;
use crate::storage::{Id, Ids};

/// One of each pair of mirror images. `None` if the recursion is not of this kind.
pub fn one_way<'a>(layout: &Layout, links: &'a [Links]) -> Option<Vec<&'a Links>> {
    let copies = layout.mra.steps.iter().all(|step| step.kernel == Kernel::Copy);
    (copies && layout.first.1.is_empty() && layout.runs() == 1).then_some(())?;
    let same = |a: &Ids, b: &Ids| Arc::ptr_eq(&a.0, &b.0) || a[..] == b[..];
    let mirror = |a: &Links| {
        links.iter().position(|b| same(&a.sources, &b.targets) && same(&a.targets, &b.sources))
    };
    let mirrors: Vec<usize> = links.iter().map(mirror).collect::<Option<_>>()?;
    Some(
        (0..links.len())
            .filter(|&index| index <= mirrors[index])
            .map(|index| &links[index])
            .collect(),
    )
}

pub fn solve(problem: &Problem, one_way: &[&Links], flip: Flip) -> Outcome {
    let forest = Forest((0..problem.keys.count() as Id).map(AtomicU32::new).collect());
    let mut effort = Effort { rounds: 1, updates: 0 };
    for links in one_way {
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
    let label = |key: usize| best[roots[key] as usize];
    let ids: Vec<Id> =
        (0..roots.len() as Id).filter(|&key| label(key as usize).is_some()).collect();
    let rows = problem.rows(&ids, |key| flip.apply(label(key).unwrap_or_default()));
    Outcome { rows, effort, needed_rounds: None }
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
