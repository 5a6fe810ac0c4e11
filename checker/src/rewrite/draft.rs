//! A program on its way through the rewrites, and what its outputs ask of it.

use super::binding::KnownVariables;
use super::history::Finding;
use super::{Rewriting, Scope, aliases, demand};
use crate::analysis::finiteness;
use crate::*;

/// An attempt copies the program. All of them together may copy this many rules, or else the whole
/// program [`FEWEST_ATTEMPTS`] times.
const MOST_COPIED_RULES: usize = 1 << 18;
const FEWEST_ATTEMPTS: usize = 8;

/// All that a rewrite is given.
pub(super) struct Draft<'a> {
    pub program: Program,
    /// The types of the program as it was last [settled](Self::settle).
    pub types: Types,
    pub outputs: &'a [RelationId],
    pub rewriting: &'a Rewriting,
    pub solver: &'a mut dyn SmtSolver,
    /// The name of the rewrite that is at work.
    pub rewrite: &'static str,
    /// For each relation, as last settled: whether the outputs need it, the index of its stratum,
    /// and the needed rules that read it.
    pub needed: Vec<bool>,
    strata: Vec<usize>,
    readers: Vec<Vec<RuleId>>,
    attempts: usize,
}

/// A relation, and the columns for which its reader has values: its adornment.
#[derive(Clone, PartialEq)]
pub(super) struct Goal {
    pub relation: RelationId,
    pub known: Vec<usize>,
}

/// A rule, and the position of one of its bodies.
pub(super) type Site = (RuleId, usize);

impl Goal {
    pub fn knows(&self, column: usize) -> bool {
        self.known.contains(&column)
    }
}

impl<'a> Draft<'a> {
    /// A draft whose bodies have the one spelling that the rewrites know.
    pub fn new(
        program: &Program,
        outputs: &'a [RelationId],
        types: &Types,
        rewriting: &'a Rewriting,
        solver: &'a mut dyn SmtSolver,
    ) -> Self {
        let mut draft = Self::as_written(program, outputs, types, rewriting, solver);
        if !draft.is_first_release() {
            aliases::remove_near_recursions(&mut draft);
        }
        draft
    }

    pub fn as_written(
        program: &Program,
        outputs: &'a [RelationId],
        types: &Types,
        rewriting: &'a Rewriting,
        solver: &'a mut dyn SmtSolver,
    ) -> Self {
        let (rewrite, needed, strata, readers, attempts) = Default::default();
        let (program, types) = (program.clone(), types.clone());
        let mut draft = Self {
            program,
            types,
            outputs,
            rewriting,
            solver,
            rewrite,
            needed,
            strata,
            readers,
            attempts,
        };
        draft.index();
        draft
    }

    pub fn is_first_release(&self) -> bool {
        self.rewriting.scope == Scope::FirstRelease
    }

    /// Makes an edit of this relation's rules, and takes it back unless it gives a result.
    pub fn attempt<T>(
        &mut self,
        relation: RelationId,
        edit: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if self.rewriting.withdrawn.contains(&self.application(relation)) {
            return None;
        }
        self.attempts += 1;
        if self.attempts > FEWEST_ATTEMPTS.max(MOST_COPIED_RULES / self.program.rules.len()) {
            let why = "the program is too large to try it in time";
            let span = self.program.relations[relation].span;
            self.find(relation, self.condition(ProofResult::Unknown).at(span).because(why), vec![]);
            return None;
        }
        let (program, types) = (self.program.clone(), self.types.clone());
        self.pin_types();
        let result = edit(self).filter(|_| self.settle().is_some());
        if result.is_none() {
            let history = std::mem::take(&mut self.program.history);
            (self.program, self.types) = (Program { history, ..program }, types);
            self.index();
        }
        result
    }

    /// Brings all that follows from the rules up to date. `None` if a column's type has changed.
    pub fn settle(&mut self) -> Option<()> {
        self.program.sort_strata();
        finiteness::decide(&mut self.program);
        let types =
            Types::infer(&self.program, &|id, column| self.types.columns(id)[column]).ok()?;
        let are_kept = self.program.relations.iter().enumerate().all(|(id, relation)| {
            let mut columns = relation.columns.iter().zip(types.columns(id));
            columns.all(|(column, &ty)| column.pinned.is_none_or(|pinned| pinned == ty))
        });
        are_kept.then(|| {
            self.types = types;
            self.index();
        })
    }

    fn index(&mut self) {
        let program = &self.program;
        (self.needed, self.strata) = (program.needed_for(self.outputs), program.stratum_of_each());
        self.readers = program.readers_of_each();
        let is_needed = |rule: &RuleId| self.needed[program.rules[*rule].relation];
        self.readers.iter_mut().for_each(|rules| rules.retain(is_needed));
    }

    fn pin_types(&mut self) {
        for (id, relation) in self.program.relations.iter_mut().enumerate() {
            let is_derived = relation.input.is_none() && id < self.needed.len();
            for (at, column) in relation.columns.iter_mut().enumerate().filter(|_| is_derived) {
                column.pinned = Some(self.types.columns(id)[at]);
            }
        }
    }

    /// The condition of the rewrite that is at work.
    pub fn condition(&self, outcome: ProofResult) -> Condition {
        Condition::new(ConditionName::Rewrite(self.rewrite), outcome)
    }

    /// Records a condition for the verdict on the recursion of this relation.
    pub fn find(&mut self, relation: RelationId, found: Condition, obligations: Vec<Obligation>) {
        let condition = Condition { name: ConditionName::Rewrite(self.rewrite), ..found };
        self.program.history.add_finding(Finding { relation, condition, obligations });
    }

    /// Tells the user why the recursion of this relation stays as it is.
    pub fn refuse(&mut self, relation: RelationId, span: Span, reason: impl Into<String>) {
        let refuted = self.condition(ProofResult::Refuted).at(span).because(reason);
        self.find(relation, refuted, Vec::new());
    }

    pub fn stratum(&self, relation: RelationId) -> &Stratum {
        &self.program.strata[self.strata[relation]]
    }

    pub fn stratum_mut(&mut self, relation: RelationId) -> &mut Stratum {
        &mut self.program.strata[self.strata[relation]]
    }

    pub fn recursion(&self, relation: RelationId) -> Option<&Recursion> {
        self.stratum(relation).recursion.as_ref()
    }

    /// Whether the relation is in a recursion with no stages, stop clause or input.
    pub fn is_in_plain_recursion(&self, relation: RelationId) -> bool {
        self.recursion(relation).is_some_and(|one| one.staging.is_none() && one.stops.is_empty())
            && !self.has_input(&self.stratum(relation).relations)
    }

    pub fn has_input(&self, relations: &[RelationId]) -> bool {
        relations.iter().any(|&id| self.program.relations[id].input.is_some())
    }

    /// The relations of each recursion that the outputs need, from the last to the first.
    pub fn recursions(&self) -> Vec<Vec<RelationId>> {
        let strata = self.program.strata.iter().rev().filter(|one| one.recursion.is_some());
        let relations = strata.map(|stratum| stratum.relations.clone());
        relations.filter(|relations| self.needed[relations[0]]).collect()
    }

    pub fn body(&self, (rule, index): Site) -> &Body {
        &self.program.rules[rule].bodies[index]
    }

    pub fn body_mut(&mut self, (rule, index): Site) -> &mut Body {
        &mut self.program.rules[rule].bodies[index]
    }

    /// The needed bodies that read the relation.
    pub fn readers(&self, relation: RelationId) -> impl Iterator<Item = Site> {
        let sites = self.readers[relation].iter().flat_map(|&rule| self.program.sites_of(rule));
        sites.filter(move |&site| self.body(site).all_atoms().any(|one| one.relation == relation))
    }

    /// Those of its [`readers`](Self::readers) that are in later strata.
    pub fn later_readers(&self, relation: RelationId) -> Vec<Site> {
        let is_later = |&(rule, _): &Site| {
            self.strata[self.program.rules[rule].relation] != self.strata[relation]
        };
        self.readers(relation).filter(is_later).collect()
    }

    /// The outputs that are queries.
    pub fn queries(&self) -> Vec<RelationId> {
        self.outputs.iter().copied().filter(|&id| self.is_query(id)).collect()
    }

    /// The outputs other than queries, and the tests of provisos. All their rows are wanted.
    pub fn wanted_in_full(&self) -> Vec<RelationId> {
        let tests = self.program.relations.iter().flat_map(|relation| &relation.tests);
        self.outputs.iter().filter(|&&id| !self.is_query(id)).chain(tests).copied().collect()
    }

    /// Each query with its goal, unless an output needs the goal's relation too.
    pub fn goals_of_queries(&self) -> Vec<(RelationId, Goal)> {
        let is_whole = self.program.needed_for(&self.wanted_in_full());
        let goals = self.queries().into_iter().filter_map(|query| {
            let body = self.body((self.program.relations[query].rules[0], 0));
            let (binding, atom) = (KnownVariables::new(body, None), body.atoms.first()?);
            let known = (0..atom.args.len()).filter(|&column| binding.knows(atom.args[column]));
            Some((query, Goal { relation: atom.relation, known: known.collect() }))
        });
        goals.filter(|(_, goal)| !is_whole[goal.relation]).collect()
    }

    /// The distinct goals that know a column, and then each relation with no column known.
    pub fn goals(&self) -> Vec<Goal> {
        let of_queries = self.goals_of_queries().into_iter().map(|(_, goal)| goal);
        let mut goals: Vec<Goal> = Vec::new();
        for goal in of_queries.filter(|goal| !goal.known.is_empty()) {
            goals.extend((!goals.contains(&goal)).then_some(goal));
        }
        if !self.is_first_release() {
            let mut others = demand::Demands::of(self).goals();
            others.retain(|goal| goals.iter().all(|known| known.relation != goal.relation));
            goals.extend(others);
        }
        let relations = 0..self.program.relations.len();
        let written = relations.filter(|&id| self.program.relations[id].origin.is_none());
        goals.extend(written.map(|relation| Goal { relation, known: Vec::new() }));
        goals
    }

    fn is_query(&self, id: RelationId) -> bool {
        self.program.relations[id].role == Role::Query
    }
}
