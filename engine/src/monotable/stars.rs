//! Where labels pass on unchanged and every link has its mirror image, only the components
//! matter. So a shard may swap whatever links it holds for a star on each of their components,
//! before any of them moves.

use std::sync::Arc;

use super::forest::Forest;
use crate::storage::{Id, Keys, Rows};

/// Each of `routes` is source and target keys. `None` if they are not mirror images.
pub fn of(arity: usize, routes: &[Rows], grain: usize) -> Option<Rows> {
    let mirrors = |a: &Rows, b: &Rows| {
        let (sources, targets) = a.columns.split_at(arity);
        targets.iter().chain(sources).zip(&b.columns).all(|(a, b)| Arc::ptr_eq(a, b))
    };
    let mut one_way = Vec::new();
    for (index, links) in routes.iter().enumerate() {
        if index <= routes.iter().position(|other| mirrors(links, other))? {
            one_way.push([links.project(0..arity), links.project(arity..2 * arity)]);
        }
    }
    let keys = Keys::new(arity, one_way.concat())?;
    let forest = Forest::new(keys.count());
    for [sources, targets] in &one_way {
        forest.unite_all(&keys.ids(sources), &keys.ids(targets), grain);
    }
    let pairs = forest.into_roots().into_iter().zip(0..).filter(|(root, key)| root != key);
    let (roots, others): (Vec<Id>, Vec<Id>) = pairs.unzip();
    let [roots, others] = [roots, others].map(|ids| keys.rows(&ids));
    let link = |from: &Rows, to: &Rows| Rows {
        columns: [&from.columns[..], &to.columns].concat(),
        len: from.len,
    };
    Some(Rows::concat(2 * arity, vec![link(&roots, &others), link(&others, &roots)]))
}
