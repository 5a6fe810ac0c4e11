//! Takes the links out of keys from the relations.

use super::outgoing::Link;
use super::system::Draft;
use super::{Linear, finite};
use crate::storage::{Column, Id};
use crate::view::forest::Forest;
use crate::view::links::parts;
use crate::view::live::Row;
use crate::view::obstacle::{Budget, Kept};
use crate::view::store::Store;

/// A draft is given the links of this many keys at a time.
const BATCH: usize = 1 << 14;

/// The links out of one key.
#[derive(Default)]
struct Listed {
    links: Vec<Link>,
    /// Those to keys that have no id yet.
    strangers: Vec<(Row, f64)>,
}

/// Of a forest that has just been made. `values` has one for each of its keys.
pub fn draft(forest: &Forest, store: &Store, values: &Column, budget: &mut Budget) -> Kept<Draft> {
    let mut draft = Draft::new();
    for ids in Vec::from_iter(0..values.len() as Id).chunks(BATCH) {
        for (listed, &id) in list(forest, store, ids, budget, |_| ())?.into_iter().zip(ids) {
            draft.push(finite(values.get(id as usize))?, listed.links);
        }
    }
    Ok(draft)
}

impl Linear {
    /// Takes the links of these keys afresh. Gives each source and target between which there were
    /// none before, or are none now.
    pub(super) fn relink(
        &mut self,
        store: &Store,
        sources: &[Id],
        budget: &mut Budget,
    ) -> Kept<Vec<(Id, Id)>> {
        let Self { forest, system, .. } = self;
        let arrange = |links: &mut [Link]| {
            links.iter_mut().for_each(|link| link.0 = system.order.place(link.0));
            links.sort_unstable_by_key(|link| link.0);
        };
        let (all, mut lists) = (list(forest, store, sources, budget, arrange)?, Vec::new());
        for (Listed { mut links, strangers }, &source) in all.into_iter().zip(sources) {
            let known = links.len();
            for (key, weight) in strangers {
                links.push((system.order.place(forest.keys.intern(&key)), weight));
            }
            // A new key comes after all those that there were.
            links[known..].sort_unstable_by_key(|link| link.0);
            let source = system.order.place(source);
            budget.spend(system.outgoing.of(source).targets.len())?;
            lists.push((source, links));
        }
        system.grow(forest.keys.len());
        let pairs = system.relink(lists).into_iter();
        Ok(pairs
            .map(|(source, target)| (system.order.id(source), system.order.id(target)))
            .collect())
    }
}

/// The links out of each of these keys, by id, and then as `arrange` leaves them.
fn list(
    forest: &Forest,
    store: &Store,
    sources: &[Id],
    budget: &mut Budget,
    arrange: impl Fn(&mut [Link]) + Sync,
) -> Kept<Vec<Listed>> {
    budget.share(&forest.links.forward, sources, |forward, &source, budget| {
        let mut listed = Listed::default();
        if forest.has(source) {
            let found = forward.out_of(store, (forest.keys.key(source), 0), budget)?;
            listed.links.reserve(found.len());
            for (key, weight) in found.rows().map(parts) {
                match forest.keys.id(key) {
                    Some(id) => listed.links.push((id, finite(weight)?)),
                    None => listed.strangers.push((key.into(), finite(weight)?)),
                }
            }
        }
        arrange(&mut listed.links);
        Ok(listed)
    })
}
