//! Point probes: a body run on live relations, a row at a time, from a few values that are given.
//!
//! The pipeline is made for whole relations that never change. A change to a view asks something
//! else: what a handful of rows lead to, in relations that were edited a moment ago. Both follow
//! a [`JoinOrder`].

mod budget;
mod delta;
mod matches;

use std::ops::ControlFlow::{self, Break, Continue};

use deltafix_checker::Comparator;

pub use budget::Budget;
pub use delta::DeltaProbes;
pub use matches::Matches;

use crate::base::{Followed, Guard, RecomputeReason};
use crate::plan::join_order::{Lookup, Step};
use crate::plan::{Batch, Failure, JoinOrder, Profile, Query, Term, Test};
use crate::storage::Word;
use crate::storage::live::Live;

/// What a look-up costs, in rows.
const LOOKUP_COST: usize = 4;

#[derive(Clone)]
pub struct Probe {
    /// The `relation` of each atom is a position among the live relations.
    query: Query,
    steps: Vec<Step>,
    /// For each atom, the number of the index that its step reads.
    indexes: Vec<usize>,
    /// One row. The given values are in its last slots.
    row: Batch,
    /// What a proof has assumed to hold wherever the steps are satisfied.
    pub assumptions: Vec<Test>,
    /// Tests that a result must pass after the assumptions.
    pub filters: Vec<Test>,
    is_rough: bool,
    ends_at_first: bool,
}

impl Probe {
    /// Each run gives a value to each of the `given` terms. Makes the indexes that the probe reads.
    pub fn new(lives: &mut [Live], query: Query, given: &[Term], stage: i64) -> Followed<Self> {
        Self::plan(lives, query, given, stage, false)
    }

    /// A rough probe may give too much. It reads the rows from both before and after the change,
    /// and goes no further than its outputs need.
    fn plan(
        lives: &mut [Live],
        mut query: Query,
        given: &[Term],
        stage: i64,
        is_rough: bool,
    ) -> Followed<Self> {
        if !query.narrowed.is_empty() {
            return Err(Guard::Followable.since("a negation looks for a float among integers"));
        }
        let equations = given.iter().zip(query.slots..).map(|(term, slot)| Test {
            comparator: Comparator::Equal,
            sides: [Term::Slot(slot), term.clone()],
        });
        query.tests.splice(0..0, equations);
        query.slots += given.len();
        let read = query.atoms.iter().map(|atom| &lives[atom.relation].index(0).base);
        let profiles: Vec<_> = read.map(|rows| Profile::growing(rows)).collect();
        let mut order = JoinOrder::for_probe(&query, &profiles, given.len());
        if is_rough {
            order.end_at_outputs(&query);
        }
        if !order.is_complete {
            return Err(Guard::Followable.since("a body cannot be followed from each of its atoms"));
        }
        let mut indexes = vec![0; query.atoms.len()];
        for (Lookup { atom, order, .. }, _) in order.lookups() {
            indexes[*atom] = lives[query.atoms[*atom].relation].indexed(order.clone());
        }
        let row = Batch { slots: vec![vec![0]; query.slots], len: 1, stage };
        let (steps, (assumptions, filters, ends_at_first)) = (order.steps, Default::default());
        Ok(Self { query, steps, indexes, row, assumptions, filters, is_rough, ends_at_first })
    }

    /// Has each run end at its first result, unless arithmetic could fail on the way to another.
    pub fn end_at_first(&mut self) {
        let sides = self.query.tests.iter().flat_map(|test| &test.sides);
        self.ends_at_first = !sides.chain(&self.query.outputs).any(Term::may_fail);
    }

    /// The outputs of all these probes, from the same given values.
    pub fn run_all(
        probes: &mut [Self],
        lives: &[Live],
        given: &[Word],
        budget: &mut Budget,
    ) -> Followed<Matches> {
        let mut matches = Matches::default();
        probes.iter_mut().try_for_each(|probe| probe.run(lives, given, budget, &mut matches))?;
        Ok(matches)
    }

    /// Adds the outputs for each way to satisfy the body.
    fn run(
        &mut self,
        lives: &[Live],
        given: &[Word],
        budget: &mut Budget,
        matches: &mut Matches,
    ) -> Followed {
        budget.spend(1)?;
        let mut row = std::mem::replace(&mut self.row, Batch::new(0, 0, 0));
        let slots = row.slots[self.query.slots - given.len()..].iter_mut();
        slots.zip(given).for_each(|(slot, &word)| slot[0] = word);
        let flow = Descent { probe: self, lives, row: &mut row, budget, matches }.from(&self.steps);
        self.row = row;
        flow.map(drop)
    }
}

/// One run of a probe, as nested loops over its steps.
struct Descent<'a> {
    probe: &'a Probe,
    lives: &'a [Live],
    row: &'a mut Batch,
    budget: &'a mut Budget,
    matches: &'a mut Matches,
}

impl Descent<'_> {
    fn from(&mut self, steps: &[Step]) -> Followed<ControlFlow<()>> {
        let Probe { query, assumptions, filters, ends_at_first, .. } = self.probe;
        for (at, step) in steps.iter().enumerate() {
            let goes_on = match step {
                Step::Match(lookup) => return self.each(lookup, |run| run.from(&steps[at + 1..])),
                Step::Absent(lookup) => self.each(lookup, |_| Ok(Break(())))?.is_continue(),
                Step::Unnest(_) => unreachable!("a view with a list is recomputed"),
                Step::Test(test) => query.tests[*test].at(self.row, 0)?,
                &Step::Bind { test, side } => {
                    let sides = &query.tests[test].sides;
                    let slot = sides[side].as_slot().expect("a plan binds only a slot");
                    self.row.slots[slot][0] = self.value(&sides[1 - side])?;
                    true
                }
            };
            if !goes_on {
                return Ok(Continue(()));
            }
        }
        for test in assumptions {
            if !test.at(self.row, 0)? {
                return Err(RecomputeReason::ASSUMPTION);
            }
        }
        for test in filters {
            if !test.at(self.row, 0)? {
                return Ok(Continue(()));
            }
        }
        for output in &query.outputs {
            let word = self.value(output)?;
            self.matches.words.push(word);
        }
        self.matches.len += 1;
        Ok(if *ends_at_first { Break(()) } else { Continue(()) })
    }

    #[inline(always)]
    fn value(&self, term: &Term) -> Followed<Word> {
        let slot = term.as_slot().map(|slot| Ok(self.row.slots[slot][0]));
        Ok(slot.unwrap_or_else(|| term.at(self.row, 0))?)
    }

    /// Binds each row that the lookup matches, and visits it.
    #[inline(always)]
    fn each(
        &mut self,
        lookup: &Lookup,
        mut visit: impl FnMut(&mut Self) -> Followed<ControlFlow<()>>,
    ) -> Followed<ControlFlow<()>> {
        let Probe { ref query, ref indexes, is_rough, ends_at_first, .. } = *self.probe;
        let index = self.lives[query.atoms[lookup.atom].relation].index(indexes[lookup.atom]);
        let prefix = lookup.keys.iter().map(|&slot| self.row.slots[slot][0]);
        let places = index.find(prefix.clone());
        let prefix: Option<Vec<Word>> = index.has_others().then(|| prefix.collect());
        // Paying first spares the start of a scan that cannot be finished.
        self.budget.spend(LOOKUP_COST + if ends_at_first { 0 } else { places.len() })?;
        for place in places.filter(|&place| !index.is_gone(place)) {
            self.budget.spend(usize::from(ends_at_first))?;
            for &(column, slot) in &lookup.binds {
                self.row.slots[slot][0] = index.base.columns[column].get(place);
            }
            if visit(self)?.is_break() {
                return Ok(Break(()));
            }
        }
        let Some(prefix) = prefix else { return Ok(Continue(())) };
        for row in index.others(&prefix, is_rough) {
            self.budget.spend(1)?;
            lookup.binds.iter().for_each(|&(column, slot)| self.row.slots[slot][0] = row[column]);
            if visit(self)?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }
}

impl From<Box<Failure>> for RecomputeReason {
    fn from(_: Box<Failure>) -> Self {
        Self::FAULT
    }
}
