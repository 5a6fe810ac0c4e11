//! A linear recursion of pairs whose two columns move apart from each other, as in same generation.
//!
//! Where the links of one column have no cycle, each of its keys is done once, after all its parents.
//! Its partners are those that it starts with, and where the other column's links take theirs.

use std::sync::{Arc, Mutex};

use deltafix_checker::{Recursion, RelationId};
use rayon::prelude::*;

use super::adjacency::Adjacency;
use super::links::Graph;
use super::route::Route;
use super::{closure, reach};
use crate::Technique;
use crate::context::Context;
use crate::error::Result;
use crate::monitor::lock;
use crate::rounds::Effort;
use crate::rules::Derivation;
use crate::storage::{Id, Ids, Keys, Relation, Rows, starts};
use crate::tables::Tables;

/// One column of the recursion.
struct Side {
    column: usize,
    keys: Keys,
    links: Adjacency,
}

/// The route of each column, if the recursion has this form.
pub fn form(
    context: &Context,
    relations: &[RelationId],
    recursion: &Recursion,
) -> Option<[Route; 2]> {
    match &closure::routes(context, relations, recursion)?[..] {
        [only] => only.sides(),
        _ => None,
    }
}

/// `None` if the recursion has another form, the links of both columns have cycles, or they cannot
/// be laid out on one shard.
pub fn solve(
    context: &Context,
    tables: &Tables,
    relations: &[RelationId],
    recursion: &Recursion,
) -> Result<Option<(Arc<Relation>, Effort)>> {
    let form = form(context, relations, recursion).filter(|_| context.shards.is_alone());
    let Some(routes) = form else { return Ok(None) };
    let base = Derivation::base(context, tables, relations[0], None, relations)?;
    let mut sides = Vec::new();
    for (column, route) in routes.into_iter().enumerate() {
        let graph =
            closure::lay_out(context, tables, &[route], &base.project([column]), recursion)?;
        let Some(Graph { keys, mut links, .. }) = graph else { return Ok(None) };
        sides.push(Side { column, links: Adjacency::new(keys.count(), links.remove(0)), keys });
    }
    let solved = [[0, 1], [1, 0]].into_iter().find_map(|order| {
        let [own, other] = order.map(|column| &sides[column]);
        let roots = own.keys.ids(&base.project([own.column]));
        let levels = reach::levels(&own.links, roots.iter().map(|&id| id as usize))?;
        context.monitor.uses(Technique::Lineage, true);
        let descent = Descent::new([own, other], &base.index(&order));
        Some(descent.run(context, &levels, context.is_only_counted(relations[0])))
    });
    Ok(solved)
}

struct Descent<'a> {
    own: &'a Side,
    other: &'a Side,
    parents: Adjacency,
    /// The partners that each key starts with.
    first: Adjacency,
    /// For each key whose children are not all done, what it hands down to them.
    legacies: Vec<Vec<Id>>,
}

impl<'a> Descent<'a> {
    /// `base` has the own column first.
    fn new([own, other]: [&'a Side; 2], base: &Rows) -> Self {
        let (Ids(keys), count) = (own.keys.ids(&base.project([0])), own.keys.count());
        let targets = other.keys.ids(&base.project([1]));
        let first = Adjacency { starts: starts(&keys, 0, count), targets, payload: Vec::new() };
        Self {
            own,
            other,
            parents: own.links.reversed(count),
            first,
            legacies: vec![Vec::new(); count],
        }
    }

    fn run(
        mut self,
        context: &Context,
        levels: &[Vec<Id>],
        is_only_counted: bool,
    ) -> (Arc<Relation>, Effort) {
        let (mut parts, mut count, mut effort) = (Vec::new(), 0, Effort::default());
        let mut heirs: Vec<usize> =
            (0..self.legacies.len()).map(|key| self.own.links.links(key).len()).collect();
        let spare = Mutex::new(Vec::new());
        for level in levels {
            let inherited = |&key: &Id| {
                self.parents.out_of(key).iter().map(|&parent| self.legacies[parent as usize].len())
            };
            let work = level.len() + level.iter().flat_map(inherited).sum::<usize>();
            let shares = (work / context.settings.grain).clamp(1, 4 * rayon::current_num_threads());
            let done = level.par_chunks(level.len().div_ceil(shares)).map(|keys| {
                let mut set =
                    lock(&spare).pop().unwrap_or_else(|| Set::new(self.other.keys.count()));
                let done = self.visit(context, keys, &mut set, is_only_counted);
                lock(&spare).push(set);
                done
            });
            let mut keys = level.iter();
            for done in done.collect::<Vec<_>>() {
                for (legacy, &key) in done.legacies.into_iter().zip(keys.by_ref()) {
                    self.legacies[key as usize] = legacy;
                    for parent in self.parents.out_of(key).iter().map(|&parent| parent as usize) {
                        heirs[parent] -= 1;
                        if heirs[parent] == 0 {
                            self.legacies[parent] = Vec::new();
                        }
                    }
                }
                count += done.count;
                parts.extend(done.rows);
            }
            effort = Effort {
                rounds: effort.rounds + 1,
                updates: effort.updates + (work - level.len()) as u64,
            };
            context.monitor.round(effort, level.len(), None);
        }
        (if is_only_counted { Relation::counted(count) } else { Relation::new(2, parts) }, effort)
    }

    fn visit(&self, context: &Context, keys: &[Id], set: &mut Set, is_only_counted: bool) -> Done {
        let (mut legacies, mut count) = (Vec::new(), 0);
        let (mut partners, mut columns) = (Vec::new(), [Vec::new(), Vec::new()]);
        for &key in keys {
            context.monitor.obey();
            set.add(self.first.out_of(key));
            self.parents
                .out_of(key)
                .iter()
                .for_each(|&parent| set.add(&self.legacies[parent as usize]));
            set.take(&mut partners);
            count += partners.len();
            if !is_only_counted {
                columns[0].extend(std::iter::repeat_n(key, partners.len()));
                columns[1].extend(&partners);
            }
            let mut legacy = Vec::new();
            if !self.own.links.out_of(key).is_empty() {
                partners.iter().for_each(|&partner| set.add(self.other.links.out_of(partner)));
                set.take(&mut legacy);
            }
            legacies.push(legacy);
        }
        let rows = (!is_only_counted).then(|| {
            let mut rows =
                self.own.keys.rows(&columns[0]).beside(&self.other.keys.rows(&columns[1]));
            rows.columns.swap(0, self.own.column);
            rows
        });
        Done { legacies, rows, count }
    }
}

/// What some keys have come to.
struct Done {
    legacies: Vec<Vec<Id>>,
    rows: Option<Rows>,
    count: usize,
}

/// Of ids. Adding one has no branch on whether it is new.
struct Set {
    has: Vec<bool>,
    /// The first `len` are its members.
    listed: Vec<Id>,
    len: usize,
}

impl Set {
    fn new(ids: usize) -> Self {
        Self { has: vec![false; ids], listed: vec![0; ids + 1], len: 0 }
    }

    #[inline(always)]
    fn add(&mut self, ids: &[Id]) {
        let mut len = self.len;
        for &id in ids {
            self.listed[len] = id;
            len += usize::from(!std::mem::replace(&mut self.has[id as usize], true));
        }
        self.len = len;
    }

    /// Leaves it empty.
    fn take(&mut self, members: &mut Vec<Id>) {
        members.clear();
        members.extend(&self.listed[..std::mem::take(&mut self.len)]);
        members.iter().for_each(|&id| self.has[id as usize] = false);
    }
}
