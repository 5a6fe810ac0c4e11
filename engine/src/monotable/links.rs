//! Joins the part of each recursive body that the recursive value does not touch.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use deltafix_checker::{Body, Comparison, Expr, Mra, Step};

use super::Fault;
use crate::context::Context;
use crate::rules::{Join, Lowering, Sink, Term};
use crate::storage::{Relation, Rows, RowsBuilder, Seen, Word};
use crate::tables::Tables;

/// Beyond a multiple of what the bodies read, this many links are worth their memory.
const SPARE_LINKS: usize = 1 << 26;
/// The same, where the keys may never end.
const SPARE_LINKS_IF_ENDLESS: usize = 1 << 20;

/// For each step, a row for each link: source key, target key, and the step's inputs.
pub type LinkRows = Vec<Rows>;

pub enum Obstacle {
    TooMany,
    Fault,
}

impl From<Fault> for Obstacle {
    fn from(_: Fault) -> Self {
        Self::Fault
    }
}

/// A step's body without the value, and what its atoms read.
pub struct Walk {
    pub join: Join,
    pub sources: Vec<Arc<Relation>>,
}

impl Walk {
    /// Starts from the keys in `from`; with none, from whatever the other atoms offer.
    pub fn new(
        context: &Context,
        tables: &Tables,
        step: &Step,
        from: Option<&Arc<Relation>>,
        only_where: Option<Comparison>,
        outputs: Vec<Term>,
    ) -> Self {
        let mut body: Body = step.rest.clone();
        body.comparisons.extend(only_where);
        let mut query = Lowering::new(context, step.rule, step.body).query(&body, outputs);
        let mut sources = tables.sources(&query.atoms);
        if let Some(keys) = from {
            query.atoms[step.atom].args.retain(|&arg| arg != step.value);
            sources[step.atom] = Arc::clone(keys);
        } else {
            query.atoms.remove(step.atom);
            query.positive -= 1;
            sources.remove(step.atom);
        }
        let recursive = step.rest.atoms[step.atom].relation;
        Self {
            join: Join::new(query, |atom| from.is_some() && atom.relation != recursive),
            sources,
        }
    }

    fn links(&mut self, context: &Context, room: &AtomicUsize) -> Result<Vec<Rows>, Obstacle> {
        if let Some(rows) = self.join.as_projection(&self.sources) {
            return spend(room, rows.len).then(|| vec![rows]).ok_or(Obstacle::TooMany);
        }
        let width = self.join.query.outputs.len();
        let new_sink = || Bounded { rows: RowsBuilder::new(width), room, is_full: false };
        let sinks = self.join.run(context, &self.sources, 0, 4, new_sink).map_err(|_| Fault)?;
        if sinks.iter().any(|sink| sink.is_full) {
            return Err(Obstacle::TooMany);
        }
        Ok(sinks.into_iter().flat_map(|mut sink| sink.rows.take()).collect())
    }
}

/// The links from every key that could exist. `None` if the other atoms do not say which those
/// are, or not at a fair price.
pub fn everywhere(context: &Context, tables: &Tables, mra: &Mra) -> Option<LinkRows> {
    let fair = in_proportion(tables, mra) + (1 << 12);
    let room = AtomicUsize::new(fair);
    let links = |step: &Step| {
        let mut walk = Walk::new(context, tables, step, None, None, outputs(context, mra, step));
        let width = walk.join.query.outputs.len();
        walk.join.plan(&walk.sources).is_complete.then_some(())?;
        Some(Rows::concat(width, walk.links(context, &room).ok()?))
    };
    mra.steps.iter().map(links).collect()
}

/// The links that can be reached from these keys, found breadth first, and all the keys met.
pub fn reachable(
    context: &Context,
    tables: &Tables,
    mra: &Mra,
    mut frontier: Arc<Relation>,
) -> Result<(LinkRows, Arc<Relation>), Obstacle> {
    let arity = frontier.columns.len();
    let (spare, depth) = match mra.steps.iter().all(|step| step.has_finite_keys) {
        true => (SPARE_LINKS, u64::MAX),
        false => (SPARE_LINKS_IF_ENDLESS, context.settings.max_iterations),
    };
    let room = AtomicUsize::new(in_proportion(tables, mra) + spare);
    let walks = mra.steps.iter().map(|step| {
        let outputs = outputs(context, mra, step);
        let found = RowsBuilder::new(outputs.len());
        (step, Walk::new(context, tables, step, Some(&frontier), None, outputs), found)
    });
    let mut walks: Vec<_> = walks.collect();
    let mut seen = Seen::new(arity);
    for _ in 0..=depth {
        if frontier.len == 0 {
            let links = walks.into_iter().map(|(_, walk, mut found)| {
                Rows::concat(walk.join.query.outputs.len(), found.take())
            });
            return Ok((links.collect(), seen.into_relation()));
        }
        let mut targets = Vec::new();
        for (step, walk, found) in &mut walks {
            walk.sources[step.atom] = Arc::clone(&frontier);
            for part in walk.links(context, &room)? {
                targets.push(part.project(arity..2 * arity));
                found.append(part);
            }
        }
        seen.add(frontier);
        frontier = seen.unseen(Relation::new(arity, targets));
    }
    Err(Obstacle::TooMany)
}

/// The outputs that make a link.
pub fn outputs(context: &Context, mra: &Mra, step: &Step) -> Vec<Term> {
    let lowering = Lowering::new(context, step.rule, step.body);
    let atom = &step.rest.atoms[step.atom];
    let columns = atom.args.iter().zip(context.types.columns(mra.relation));
    let key = columns.filter(|&(&arg, _)| arg != step.value);
    let source = key.clone().map(|(&arg, &ty)| lowering.term(&Expr::variable(arg, atom.span), ty));
    let target = step.rest.head.iter().zip(key).map(|(expr, (_, &ty))| lowering.term(expr, ty));
    source.chain(target).chain(step.inputs().into_iter().map(Term::Slot)).collect()
}

/// A number of links that is in proportion to the rows that the bodies read.
fn in_proportion(tables: &Tables, mra: &Mra) -> usize {
    let atoms = mra.steps.iter().flat_map(|step| &step.rest.atoms);
    8 * atoms.map(|atom| tables.get(atom.relation).len).sum::<usize>()
}

fn spend(room: &AtomicUsize, links: usize) -> bool {
    room.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(links)).is_ok()
}

struct Bounded<'a> {
    rows: RowsBuilder,
    room: &'a AtomicUsize,
    is_full: bool,
}

impl Sink for Bounded<'_> {
    fn accept(&mut self, columns: &[Cow<[Word]>], len: usize) -> ControlFlow<()> {
        self.is_full = !spend(self.room, len);
        if self.is_full {
            return ControlFlow::Break(());
        }
        self.rows.extend(columns, len);
        ControlFlow::Continue(())
    }
}
