//! Joins each route once, and numbers the keys that it meets.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::adjacency::Links;
use super::by_source;
use super::route::Route;
use crate::context::Context;
use crate::storage::{Keys, Relation, Rows, RowsBuilder, Seen};
use crate::tables::Tables;

/// Beyond a multiple of what the bodies read, this many links are worth their memory.
const SPARE_LINKS: usize = 1 << 26;
/// The same, where the keys may never end.
const SPARE_LINKS_IF_ENDLESS: usize = 1 << 20;

const TOO_MANY: &str = "its keys or links are too many to lay out in advance";

#[derive(Clone, Copy)]
pub struct Wishes {
    /// Whether a search for keys is known to end.
    pub has_finite_keys: bool,
    /// Whether [`Links::by_source`] can be used.
    pub is_by_source: bool,
}

pub struct Graph {
    pub keys: Keys,
    /// For each route.
    pub links: Vec<Links>,
    /// The keys that the links start from, if those had to be searched for.
    pub reached: Option<Arc<Relation>>,
}

impl Graph {
    /// Has every link that the `roots` lead to. The error is why it cannot be made.
    pub fn new(
        context: &Context,
        tables: &Tables,
        routes: &[Route],
        mut roots: Vec<Rows>,
        wishes: Wishes,
    ) -> Result<Self, &'static str> {
        let arity = routes[0].arity();
        let ends = |rows: &Rows| [rows.project(0..arity), rows.project(arity..2 * arity)];
        let (links, reached) = match everywhere(context, tables, routes, wishes) {
            Some(links) => {
                roots.extend(links.iter().flat_map(|(rows, _)| ends(rows)));
                (links, None)
            }
            None => {
                let frontier = Relation::new(arity, roots);
                let (links, reached) =
                    reachable(context, tables, routes, frontier, wishes.has_finite_keys)?;
                roots = vec![reached.rows().clone()];
                (links.into_iter().map(|rows| (rows, None)).collect(), Some(reached))
            }
        };
        let keys = Keys::new(arity, roots).ok_or(TOO_MANY)?;
        let links = links.into_iter().map(|(rows, inputs)| {
            let by_source = inputs.map(|inputs| {
                (keys.ids(&inputs.project(0..arity)), inputs.project(arity..inputs.columns.len()))
            });
            let [sources, targets] = ends(&rows).map(|end| keys.ids(&end));
            Links {
                sources,
                targets,
                payload: rows.project(2 * arity..rows.columns.len()),
                by_source,
            }
        });
        Ok(Self { links: links.collect(), keys, reached })
    }
}

/// The number of rows that the routes read.
pub fn input_size(tables: &Tables, routes: &[Route]) -> usize {
    let atoms = routes.iter().flat_map(|route| &route.query.atoms);
    atoms.map(|atom| tables.get(atom.relation).len).sum()
}

/// The links from every key that could exist. `None` if the other atoms do not say which those
/// are, or not at a fair price. With each, the inputs of its sources if they are kept apart.
fn everywhere(
    context: &Context,
    tables: &Tables,
    routes: &[Route],
    wishes: Wishes,
) -> Option<Vec<(Rows, Option<Rows>)>> {
    let room = AtomicUsize::new(8 * input_size(tables, routes) + context.settings.grain);
    let links = |route: &Route| {
        if let Some(split) =
            wishes.is_by_source.then(|| by_source::split(context, tables, route)).flatten()
        {
            return Some((split.links, Some(split.inputs)));
        }
        let (mut join, sources) = route.join(tables, None);
        join.plan(&sources).is_complete.then_some(())?;
        let parts = join.all_within(context, &sources, 0, &room).ok()??;
        Some((Rows::concat(route.query.outputs.len(), parts), None))
    };
    routes.iter().map(links).collect()
}

/// The links that can be reached from these keys, found breadth first, and all the keys met.
fn reachable(
    context: &Context,
    tables: &Tables,
    routes: &[Route],
    mut frontier: Arc<Relation>,
    has_finite_keys: bool,
) -> Result<(Vec<Rows>, Arc<Relation>), &'static str> {
    let arity = frontier.columns.len();
    let (spare, depth) = match has_finite_keys {
        true => (SPARE_LINKS, u64::MAX),
        false => (SPARE_LINKS_IF_ENDLESS, context.settings.max_iterations),
    };
    let room = AtomicUsize::new(8 * input_size(tables, routes) + spare);
    let walks = routes.iter().map(|route| {
        (route, route.join(tables, Some(&frontier)), RowsBuilder::new(route.query.outputs.len()))
    });
    let mut walks: Vec<_> = walks.collect();
    let mut seen = Seen::new(arity);
    for _ in 0..=depth {
        if frontier.len == 0 {
            let links = walks
                .into_iter()
                .map(|(route, _, mut found)| Rows::concat(route.query.outputs.len(), found.take()));
            return Ok((links.collect(), seen.into_relation()));
        }
        let mut targets = Vec::new();
        for (route, (join, sources), found) in &mut walks {
            sources[route.atom] = Arc::clone(&frontier);
            let parts = join
                .all_within(context, sources, 0, &room)
                .or(Err("its arithmetic fails for some rows"))?;
            for part in parts.ok_or(TOO_MANY)? {
                targets.push(part.project(arity..2 * arity));
                found.append(part);
            }
        }
        seen.add(frontier);
        frontier = seen.unseen(Relation::new(arity, targets));
    }
    Err(TOO_MANY)
}
