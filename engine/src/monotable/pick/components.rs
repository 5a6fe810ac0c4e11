//! Where labels pass on unchanged and every link has its mirror image, each connected component
//! ends with its best label. Union-find needs no index and no queue for that.

use std::sync::Arc;

use super::Flip;
use crate::monotable::adjacency::Links;
use crate::monotable::forest::Forest;
use crate::monotable::layout::{Layout, only_copies};
use crate::monotable::problem::{Outcome, Problem};
use crate::monotable::reach;
use crate::rounds::Effort;
use crate::storage::{Ids, Word};

/// One of each pair of mirror images. `None` if the recursion is not of this kind.
pub fn one_way<'a>(layout: &Layout, links: &'a [Links]) -> Option<Vec<&'a Links>> {
    (only_copies(layout.mra) && layout.first.1.is_empty() && layout.runs() == 1).then_some(())?;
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
    let forest = Forest::new(problem.keys.count());
    let mut effort = Effort { rounds: 1, updates: 0 };
    for links in one_way {
        forest.unite_all(&links.sources, &links.targets, problem.context.settings.grain);
        effort.updates += links.sources.len() as u64;
    }
    let roots = forest.into_roots();
    let mut best: Vec<Option<Word>> = vec![None; roots.len()];
    for (key, word) in problem.constant.iter() {
        let (best, rank) = (&mut best[roots[key as usize] as usize], flip.apply(word));
        *best = Some(best.map_or(rank, |best| best.min(rank)));
    }
    let label = |key: usize| best[roots[key] as usize];
    let ids = reach::chosen(roots.len(), |key| label(key).is_some());
    let rows = problem.rows(&ids, |key| flip.apply(label(key).unwrap_or_default()));
    Outcome { rows, effort, needed_rounds: None }
}
