//! A proved recursion in terms of ids, and the way back from ids to rows and messages.

use std::sync::Arc;

use deltafix_checker::{Body, Feeds, Mra, Recursion, Type};

use super::adjacency::Links;
use super::formula::Formula;
use super::keys::{Id, Ids, Keys};
use super::links::{self, Obstacle};
use super::{Attempt, Setback, assumptions};
use crate::context::Context;
use crate::error::Result;
use crate::rules::Derivation;
use crate::storage::{Column, Relation, Rows, Word};
use crate::tables::Tables;

pub struct Problem<'a> {
    pub context: &'a Context<'a>,
    pub mra: &'a Mra,
    pub recursion: &'a Recursion,
    /// The type of the value.
    pub ty: Type,
    pub keys: Keys,
    /// The starting stage. It is empty in an unstaged recursion.
    pub first: Seeds,
    pub constant: Seeds,
    /// One for each step.
    pub formulas: Vec<Formula>,
    tables: &'a Tables,
    /// The position of the value.
    column: usize,
}

/// Distinct keys, each with a value.
pub struct Seeds {
    pub ids: Ids,
    values: Arc<Column>,
}

impl Seeds {
    pub fn iter(&self) -> impl Iterator<Item = (Id, Word)> {
        self.ids.iter().enumerate().map(|(row, &id)| (id, self.values.get(row)))
    }
}

impl<'a> Problem<'a> {
    /// Also gives the links of each step, which carry its inputs.
    pub fn new(
        context: &'a Context<'a>,
        tables: &'a Tables,
        mra: &'a Mra,
        recursion: &'a Recursion,
    ) -> Attempt<(Self, Vec<Links>)> {
        let aggregate = context.program.relations[mra.relation].aggregate;
        let column = aggregate.expect("a proved recursion has an aggregate").column;
        let types = context.types.columns(mra.relation);
        let (ty, arity) = (types[column], types.len() - 1);
        mra.steps.iter().try_for_each(|step| assumptions::check_types(context, step))?;

        let seeds = seeds(context, tables, mra, recursion)?;
        let key_of = |rows: &Relation| rows.project((0..=arity).filter(|&other| other != column));
        let mut key_parts: Vec<Rows> = seeds.iter().map(|rows| key_of(rows)).collect();
        let decline = |why: &str| Setback::Declined(recursion.span, why.to_owned());
        let too_many = || decline("its keys or links are too many to lay out in advance");
        let (links, reached) = match links::everywhere(context, tables, mra) {
            Some(links) => (links, None),
            None => match links::reachable(
                context,
                tables,
                mra,
                Relation::new(arity, key_parts.clone()),
            ) {
                Ok((links, reached)) => (links, Some(reached)),
                Err(Obstacle::TooMany) => return Err(too_many()),
                Err(Obstacle::Fault) => return Err(decline("its arithmetic fails for some rows")),
            },
        };
        for step in &mra.steps {
            assumptions::check(context, tables, step, reached.as_ref())?;
        }

        let ends = |rows: &Rows| [rows.project(0..arity), rows.project(arity..2 * arity)];
        match reached {
            Some(reached) => key_parts = vec![reached.rows().clone()],
            None => key_parts.extend(links.iter().flat_map(ends)),
        }
        let keys = Keys::new(arity, key_parts).ok_or_else(too_many)?;
        let links = links.into_iter().map(|rows| {
            let [sources, targets] = ends(&rows).map(|end| keys.ids(&end));
            Links { sources, targets, payload: rows.project(2 * arity..rows.columns.len()) }
        });
        let links = links.collect();
        let [first, constant] = seeds.map(|rows| Seeds {
            ids: keys.ids(&key_of(&rows)),
            values: Arc::clone(&rows.columns[column]),
        });
        let formulas = mra.steps.iter().map(|step| Formula::new(context, step, ty)).collect();
        let problem =
            Self { context, mra, recursion, ty, keys, first, constant, formulas, tables, column };
        Ok((problem, links))
    }

    /// The relation that has these values; `None` stands for a key that does not exist.
    pub fn relation(&self, value: impl Fn(usize) -> Option<Word> + Sync) -> Arc<Relation> {
        let ids: Vec<usize> = (0..self.keys.count()).filter(|&id| value(id).is_some()).collect();
        let mut rows = self.keys.rows(&ids);
        let values = Column::from_fn(ids.len(), |row| value(ids[row]).unwrap_or_default());
        let arity = rows.columns.len() + 1;
        rows.columns.insert(self.column, Arc::new(values));
        match self.column + 1 == arity {
            true => Relation::from_sorted(rows),
            false => Relation::new(arity, vec![rows]),
        }
    }

    /// The keys that all the others come from.
    pub fn roots(&self) -> impl Iterator<Item = usize> {
        self.first.ids.iter().chain(&*self.constant.ids).map(|&id| id as usize)
    }

    pub fn name(&self) -> &str {
        self.context.name(self.mra.relation)
    }

    pub fn show_key(&self, id: Id) -> String {
        self.context.show_key(self.mra.relation, self.keys.rows(&[id as usize]).row(0))
    }

    pub fn decline(&self, why: &str) -> Setback {
        Setback::Declined(self.recursion.span, why.to_owned())
    }

    /// Explains a fault in the round after this state, by running that round from the rules.
    pub fn blame(&self, state: Arc<Relation>) -> Setback {
        let (id, mut tables) = (self.mra.relation, self.tables.clone());
        tables.set_previous(id, Arc::clone(&state));
        tables.set(id, state);
        let repeats = |body: &Body| body.feeds.start().is_none();
        let stage = self.recursion.staging.as_ref().map(|_| 1);
        let round = Derivation::new(self.context, &tables, id, &[], repeats)
            .and_then(|mut derivation| derivation.evaluate(self.context, &tables, stage));
        match round {
            Err(error) => Setback::Failed(error),
            Ok(_) => self.decline("some of its values are at the edge of their range"),
        }
    }
}

/// The starting stage and the constant part.
fn seeds(
    context: &Context,
    tables: &Tables,
    mra: &Mra,
    recursion: &Recursion,
) -> Result<[Arc<Relation>; 2]> {
    let id = mra.relation;
    let derive = |stage: Option<i64>, wanted: &dyn Fn(&Body) -> bool| {
        Derivation::new(context, tables, id, &[], wanted)?.evaluate(context, tables, stage)
    };
    let is_base = |body: &Body| body.atoms.iter().all(|atom| atom.relation != id);
    let none = Relation::empty(context.types.columns(id).len());
    if recursion.staging.is_none() {
        return Ok([none, derive(None, &is_base)?]);
    }
    let start = context.program.bodies_of(&[id]).find_map(|body| body.feeds.start());
    let first = start.map_or(Ok(none), |start| derive(Some(start), &is_base))?;
    Ok([first, derive(Some(1), &|body| body.feeds == Feeds::Constant)?])
}
