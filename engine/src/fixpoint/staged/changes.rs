//! Derives again only the keys of a stage whose inputs have changed since the stage before.
//!
//! A match that one stage has and the next has not, or the other way round, has a row that changed.
//! So each body is joined with only such rows in one atom, which gives all the keys that may differ.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use deltafix_checker::{Body, RelationId};

use crate::base::{Algorithm, Mode, Result};
use crate::fixpoint::rounds::watch::State;
use crate::join::{Derivation, Join};
use crate::plan::Query;
use crate::shards::Context;
use crate::storage::live::{Splice, difference};
use crate::storage::{Relation, Rows, Tables};

/// At most one in this many of a relation's rows may differ from those of the stage before.
const FEW: usize = 4;
/// After a try that did not pay, so many stages at most go by before the next.
const LONGEST_PAUSE: u32 = 8;

pub(super) struct Changes<'a> {
    relations: &'a [RelationId],
    /// One for each of the relations; none if every stage is to be computed in full.
    members: Vec<Member>,
    stage: i64,
    /// Whether the stage before this one has been computed here, and is worth comparing with.
    has_previous: bool,
    /// After a stage with fewer rows, the next is quicker to derive in full.
    fewest_rows: usize,
}

#[derive(Default)]
struct Member {
    /// The rows that came or went in this stage, and in the one before, if they are known and few.
    changed: [Option<Arc<Relation>>; 2],
    /// The rows of the stage before the last, for as long as those that changed after it are known.
    older: Option<Arc<Relation>>,
    previous: Option<Arc<Relation>>,
    /// Made when it is first needed: the derivation of some keys, and a join for each atom that can
    /// change, with that atom first.
    partial: Option<(Derivation, Vec<Join>)>,
    comparing: Backoff,
    deriving: Backoff,
}

/// Waits twice as long after each miss.
#[derive(Default)]
struct Backoff {
    pause: u32,
    left: u32,
}

impl Backoff {
    fn attempt<T>(&mut self, work: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.left > 0 {
            self.left -= 1;
            return None;
        }
        let result = work();
        self.left = if result.is_some() { 0 } else { self.pause / 2 };
        self.pause =
            if result.is_some() { 0 } else { (2 * self.pause).clamp(1, 2 * LONGEST_PAUSE) };
        result
    }
}

impl<'a> Changes<'a> {
    pub fn new(context: &Context, relations: &'a [RelationId]) -> Self {
        let is_wanted = context.shards.is_alone()
            && context.portion.is_none()
            && context.settings.mode != Mode::Naive;
        let members = relations.iter().filter(|_| is_wanted).map(|_| Member::default()).collect();
        let fewest_rows = context.settings.grain / 64;
        Self { relations, members, stage: i64::MAX, has_previous: false, fewest_rows }
    }

    /// `previous` has the rows of the last stage that was computed.
    pub fn begin(&mut self, stage: i64, previous: &State) {
        let is_large = previous.iter().map(|rows| rows.len).sum::<usize>() >= self.fewest_rows;
        self.has_previous = is_large && self.stage.checked_add(1) == Some(stage);
        self.stage = stage;
        for (member, rows) in self.members.iter_mut().zip(previous) {
            let before = member.changed[0].take().filter(|_| self.has_previous);
            member.older = member.previous.replace(Arc::clone(rows)).filter(|_| before.is_some());
            member.changed[1] = before;
        }
    }

    /// Applications of a recursive body to some keys only.
    pub fn updates(&self) -> u64 {
        self.members
            .iter()
            .flat_map(|member| &member.partial)
            .map(|(derivation, _)| derivation.updates())
            .sum()
    }

    /// Puts this stage of a relation in the tables. `full` derives all of it.
    pub fn derive(
        &mut self,
        context: &Context,
        tables: &mut Tables,
        id: RelationId,
        full: &mut Derivation,
    ) -> Result {
        let position = self.position(id).filter(|_| self.has_previous);
        let partial = position.and_then(|at| self.derive_changed(context, tables, at, full));
        context.recorder.stratum.ran_if(Algorithm::ChangedKeys, partial.is_some());
        let rows = partial.map_or_else(|| full.evaluate(context, tables, Some(self.stage)), Ok)?;
        if let Some(member) = position.map(|at| &mut self.members[at]) {
            member.changed[0] =
                member.comparing.attempt(|| few_changes(tables.previous(id), &rows));
        }
        tables.set(id, rows);
        Ok(())
    }

    fn position(&self, id: RelationId) -> Option<usize> {
        self.relations[..self.members.len()].iter().position(|&other| other == id)
    }

    /// `None` if that would not pay, or if anything fails.
    fn derive_changed(
        &mut self,
        context: &Context,
        tables: &Tables,
        at: usize,
        full: &mut Derivation,
    ) -> Option<Arc<Relation>> {
        let (id, stage, context) = (self.relations[at], self.stage, &context.untraced());
        let ids = [id];
        let atoms = context.program.bodies_of(&ids).flat_map(Body::all_atoms);
        let mut changing = atoms
            .filter_map(|atom| Some((self.position(atom.relation)?, usize::from(atom.previous))));
        changing.all(|(at, lag)| self.members[at].changed[lag].is_some()).then_some(())?;
        drop(changing);
        is_steady(context, id, stage).then_some(())?;
        let cost = full
            .cost(context, tables, stage)
            .ok()
            .filter(|&cost| cost >= context.settings.grain as f64)?;

        let (mut partial, mut backoff) =
            (self.members[at].partial.take(), std::mem::take(&mut self.members[at].deriving));
        let rows = backoff.attempt(|| {
            if partial.is_none() {
                let derivation =
                    Derivation::new(context, tables, id, self.relations, |_| true).ok()?;
                partial = Some((derivation.restricted(context), self.finders(context, id, full)));
            }
            let (derivation, finders) = partial.as_mut()?;
            let keys = self.touched_keys(context, tables, finders, cost as usize / FEW)?;
            let keys = derivation.keys.insert(Relation::new(context.key(id).len(), keys)).clone();
            (2.0 * derivation.cost(context, tables, stage).ok()? < cost).then_some(())?;
            let (old, new) =
                (tables.previous(id), derivation.evaluate(context, tables, Some(stage)).ok()?);
            let gone = (0..keys.len).flat_map(|row| old.find(keys.row(row)));
            Some(Relation::from_sorted(Splice::new(old, gone, &new).rows()))
        });
        (self.members[at].partial, self.members[at].deriving) = (partial, backoff);
        rows
    }

    /// For each atom that can change, a join that gives the keys of the matches which have its rows.
    fn finders(&self, context: &Context, id: RelationId, full: &Derivation) -> Vec<Join> {
        let (keys, mut finders) = (context.key(id).len(), Vec::new());
        for query in full.queries().flat_map(|(_, queries)| queries) {
            for at in (0..query.atoms.len())
                .filter(|&at| self.position(query.atoms[at].relation).is_some())
            {
                let mut finder = Query {
                    outputs: query.outputs[..keys].to_vec(),
                    is_set: true,
                    ..query.without(at)
                };
                finder.atoms.insert(0, query.atoms[at].clone());
                finder.positive += 1;
                // Fewer negations can only give more keys.
                finder.atoms.truncate(finder.positive);
                let lasts: Vec<_> = finder
                    .atoms
                    .iter()
                    .map(|atom| self.position(atom.relation).is_none())
                    .collect();
                finders.push(Join::new(finder, |atom| lasts[atom]));
            }
        }
        finders
    }

    /// `None` if there are more than `room` matches.
    fn touched_keys(
        &self,
        context: &Context,
        tables: &Tables,
        finders: &mut [Join],
        room: usize,
    ) -> Option<Vec<Rows>> {
        let (room, mut keys) = (AtomicUsize::new(room), Vec::new());
        for finder in finders {
            let (mut now, atoms) =
                (tables.sources(&finder.query.atoms), finder.query.atoms.clone());
            let mut then = now.clone();
            for (index, atom) in atoms.iter().enumerate() {
                let Some(member) = self.position(atom.relation).map(|at| &self.members[at]) else {
                    continue;
                };
                then[index] =
                    if atom.previous { member.older.clone()? } else { member.previous.clone()? };
                if index == 0 {
                    now[0] = member.changed[usize::from(atom.previous)].clone()?;
                    then[0] = Arc::clone(&now[0]);
                }
            }
            let differs = now.iter().zip(&then).any(|(now, then)| !Arc::ptr_eq(now, then));
            for sources in [now].into_iter().chain(differs.then_some(then)) {
                keys.extend(finder.all_within(context, &sources, self.stage, &room).ok()??);
            }
        }
        Some(keys)
    }
}

/// Whether the same bodies feed this stage and the one before, in the same way, and the rows of a
/// key can be looked up.
fn is_steady(context: &Context, id: RelationId, stage: i64) -> bool {
    let relation = &context.program.relations[id];
    let is_keyed_first =
        relation.aggregate.is_none_or(|one| one.column + 1 == relation.columns.len());
    is_keyed_first
        && relation.input.is_none()
        && relation.selection.is_none()
        && relation.rules.iter().all(|&rule| {
            let [Ok(before), Ok(now)] = [stage - 1, stage].map(|stage| context.admits(rule, stage))
            else {
                return false;
            };
            context.program.rules[rule].bodies.iter().all(|body| {
                let feeds = body.feeds.at(stage, now);
                feeds == body.feeds.at(stage - 1, before) && !(feeds && body.reads_stage())
            })
        })
}

/// The rows that only one of the two has, if they are few.
fn few_changes(old: &Relation, new: &Relation) -> Option<Arc<Relation>> {
    let most = old.len.max(new.len) / FEW + 2;
    let changed: Vec<_> = difference(old, new).take(most + 1).collect();
    (changed.len() <= most).then(|| {
        let side = |rows: &Relation, is_new: bool| {
            let own = changed.iter().filter(|change| change.1 == is_new).map(|change| change.0);
            rows.select(&own.collect::<Vec<_>>())
        };
        Relation::new(new.columns.len(), vec![side(old, false), side(new, true)])
    })
}
