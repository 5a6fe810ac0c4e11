//! Where labels pass on unchanged and every edge lies on a cycle, each connected component ends
//! with its best label. Union-find needs no index and no queue for that.

use std::sync::Arc;

use super::Flip;
use crate::base::{Counters, Guard};
use crate::fixpoint::monotable::layout::Layout;
use crate::fixpoint::monotable::problem::Problem;
use crate::graph::{Edges, UnionFind, traversal};
use crate::storage::{Ids, Rows, Word};

/// The edges of one step of each pair of mirror images, and of each step that is balanced by
/// itself; or the guard that fails.
pub fn one_way(layout: &Layout, edges: &[Edges]) -> Result<Vec<Edges>, Guard> {
    let guards = [
        (Guard::Alone, layout.border.is_none()),
        (Guard::NoStart, layout.seeds[0].1.is_empty()),
        (Guard::OneRun, layout.runs() == 1),
    ];
    if let Some(&(failed, _)) = guards.iter().find(|(_, holds)| !holds) {
        return Err(failed);
    }
    let same = |a: &Ids, b: &Ids| Arc::ptr_eq(&a.0, &b.0) || a[..] == b[..];
    let mirror = |(index, a): (usize, &Edges)| {
        let mirrors = |b: &Edges| same(&a.sources, &b.targets) && same(&a.targets, &b.sources);
        edges.iter().position(mirrors).or_else(|| a.is_balanced(layout.ids()).then_some(index))
    };
    let mirrors = edges.iter().enumerate().map(mirror);
    let mirrors = mirrors.collect::<Option<Vec<_>>>().ok_or(Guard::Symmetric)?;
    let kept = (0..edges.len()).filter(|&index| index <= mirrors[index]);
    Ok(kept.map(|index| edges[index].clone()).collect())
}

pub fn solve(problem: &Problem, one_way: &[Edges], flip: Flip) -> (Rows, Counters) {
    let sets = UnionFind::new(problem.keys.count());
    let mut counters = Counters { rounds: 1, updates: 0 };
    for edges in one_way {
        sets.unite_all(&edges.sources, &edges.targets, problem.context.settings.grain);
        counters.updates += edges.sources.len() as u64;
    }
    let roots = sets.into_roots();
    let mut best: Vec<Option<Word>> = vec![None; roots.len()];
    for (key, word) in problem.constant.iter() {
        let (best, rank) = (&mut best[roots[key as usize] as usize], flip.apply(word));
        *best = Some(best.map_or(rank, |best| best.min(rank)));
    }
    let label = |key: usize| best[roots[key] as usize];
    let ids = traversal::chosen(roots.len(), |key| label(key).is_some());
    let rows = problem.rows(&ids, |key| flip.apply(label(key).unwrap_or_default()));
    (rows, counters)
}
