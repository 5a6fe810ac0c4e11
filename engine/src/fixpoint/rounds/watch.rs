//! Decides after each round whether a recursion has ended, may go on, or will never end.

use std::sync::Arc;

use deltafix_checker::{Code, Diagnostic, Fault, RelationId, Span, Stop, Type, quoted_list};
use serde::{Deserialize, Serialize};

use super::compare;
use super::overflow::{self, Swell};
use crate::base::change::Change;
use crate::base::{Counters, Error, Result};
use crate::shards::Context;
use crate::storage::{Phase, Relation, Snapshot, Tables};

/// The rows of each relation of a recursion.
pub type State = Vec<Arc<Relation>>;

/// How many rounds a recursion gets.
pub enum IterationLimit<'a> {
    /// No limit, since the recursion is known to be finite.
    Lifted,
    /// At most `--max-iterations` rounds.
    Applies,
    /// At most `--max-iterations` rounds, unless this test finds that the recursion is finite. The
    /// test fails if it finds that the recursion never ends.
    UnlessFinite(&'a dyn Fn() -> Result<bool>),
}

impl IterationLimit<'_> {
    pub fn unless(is_finite: bool) -> Self {
        if is_finite { Self::Lifted } else { Self::Applies }
    }
}

pub struct Watch<'a> {
    context: &'a Context<'a>,
    relations: &'a [RelationId],
    span: Span,
    stops: &'a [Stop],
    limit: IterationLimit<'a>,
    /// Whether the rules do no arithmetic that could overflow round after round.
    is_tame: bool,
    /// For how many rounds in a row the stop clauses must hold, and have held.
    pub streak_needed: usize,
    streak: usize,
    /// Whether a state that comes back means that the recursion goes round for ever.
    pub is_memoryless: bool,
    /// For Brent's cycle detection: the last round that was a power of two, its streak and state.
    landmark: (u64, usize, State),
    /// Whether the last state that was looked at is the landmark's.
    is_at_landmark: bool,
    pub rounds: u64,
    /// Applications of a recursive body so far, which only the monitor reads.
    pub updates: u64,
}

/// What one round did to one relation.
#[derive(Serialize, Deserialize)]
struct Look {
    swell: Swell,
    /// The change that each of the relation's stop clauses measures.
    changes: Vec<Change>,
    is_same: bool,
    is_close: bool,
    is_at_landmark: bool,
}

impl Look {
    fn merge(self, other: Self) -> Self {
        Self {
            swell: self.swell.merge(other.swell),
            changes: self.changes.iter().zip(other.changes).map(|(a, b)| a.merge(b)).collect(),
            is_same: self.is_same && other.is_same,
            is_close: self.is_close && other.is_close,
            is_at_landmark: self.is_at_landmark && other.is_at_landmark,
        }
    }
}

impl<'a> Watch<'a> {
    pub fn new(
        context: &'a Context<'a>,
        relations: &'a [RelationId],
        span: Span,
        stops: &'a [Stop],
        limit: IterationLimit<'a>,
    ) -> Self {
        Self {
            is_tame: matches!(limit, IterationLimit::Lifted),
            streak_needed: 1,
            streak: 0,
            is_memoryless: true,
            landmark: (0, 0, Vec::new()),
            is_at_landmark: false,
            rounds: 0,
            updates: 0,
            context,
            relations,
            span,
            stops,
            limit,
        }
    }

    /// Whether the round from `old` to `new`, which read `tables` at `stage`, is the last.
    pub fn ends(
        &mut self,
        (tables, stage): (&Tables, Option<i64>),
        old: &State,
        new: &State,
    ) -> Result<bool> {
        let own = (0..new.len()).map(|index| self.look(index, &old[index], &new[index]));
        let looks = self.context.shards.merge(own.collect(), |a: Vec<Look>, b| {
            a.into_iter().zip(b).map(|(a, b)| a.merge(b)).collect()
        })?;
        let mut change = None;
        let mut stops_hold = !self.stops.is_empty();
        for (look, &relation) in looks.iter().zip(self.relations) {
            if !self.is_tame
                && look.swell.may_have_overflowed()
                && overflow::has_overflowed(self.context, tables, relation, stage)?
            {
                return Err(Error::diverges(self.context, relation, self.span, self.rounds + 1));
            }
            for (stop, measured) in self.stops_on(relation).zip(&look.changes) {
                stops_hold &= measured.meets(stop);
                change = Some(measured.sum);
            }
        }
        self.streak = if stops_hold { self.streak + 1 } else { 0 };
        self.is_at_landmark = looks.iter().all(|look| look.is_at_landmark);
        let counters = Counters { rounds: self.rounds + 1, updates: self.updates };
        self.context.end_round(counters, size(new), change);
        Ok(self.streak >= self.streak_needed
            || looks.iter().all(|look| look.is_same || look.is_close))
    }

    fn look(&self, index: usize, old: &Arc<Relation>, new: &Arc<Relation>) -> Look {
        let (context, id) = (self.context, self.relations[index]);
        let measure = |stop: &Stop| compare::measure(context, id, stop.column, old, new);
        let is_same = old == new;
        Look {
            swell: Swell::of(context, id, self.stops, old, new),
            changes: self.stops_on(id).map(measure).collect(),
            is_close: self.forgives_rounding()
                && (is_same || compare::is_close(context, id, old, new)),
            is_at_landmark: self.landmark.2.get(index) == Some(new),
            is_same,
        }
    }

    fn stops_on(&self, relation: RelationId) -> impl Iterator<Item = &Stop> {
        self.stops.iter().filter(move |stop| stop.relation == relation)
    }

    /// Where floats are summed and there is no stop clause, rounding is no change.
    fn forgives_rounding(&self) -> bool {
        let Context { program, types, .. } = self.context;
        let sums_floats = |&id: &RelationId| {
            let summed = program.relations[id].aggregate.filter(|one| !one.kind.is_extremum());
            summed.is_some_and(|sum| types.columns(id)[sum.column] == Type::Float)
        };
        self.stops.is_empty() && self.relations.iter().any(sums_floats)
    }

    /// Counts a round that [`ends`](Self::ends) has found not to be the last.
    pub fn go_on(&mut self, old: &State, new: &State) -> Result<()> {
        self.count_round(new).or_else(|error| {
            let pairs = || self.relations.iter().zip(old.iter().zip(new));
            let is_close = |(&id, (old, new))| compare::is_close(self.context, id, old, new);
            let shards = &self.context.shards;
            let is_rounding = error.lacks_a_cycle()
                && shards.any(old != new)?
                && shards.all(pairs().all(is_close))?;
            Err(if is_rounding { error.by_rounding(!self.stops.is_empty()) } else { error })
        })
    }

    fn count_round(&mut self, state: &State) -> Result<()> {
        self.rounds += 1;
        if self.is_memoryless && self.landmark.1 == self.streak && self.is_at_landmark {
            return Err(self.repeats(self.rounds - self.landmark.0));
        }
        if self.is_memoryless && self.rounds.is_power_of_two() {
            self.landmark = (self.rounds, self.streak, state.clone());
        }
        self.check_limit(size(state))
    }

    pub fn check_limit(&mut self, active_rows: usize) -> Result<()> {
        let most = self.context.settings.max_iterations;
        if let IterationLimit::UnlessFinite(is_finite) = self.limit
            && self.rounds >= most.min(64)
        {
            self.limit = IterationLimit::unless(is_finite()?);
        }
        if matches!(self.limit, IterationLimit::Applies) && self.rounds >= most {
            let detail = Some(format!("the last round still changed, and gave {active_rows} rows"));
            return Err(Error::iteration_limit(self.context, self.relations, self.span, detail));
        }
        Ok(())
    }

    /// Reports a NaN among huge values as divergence, since it is infinity less infinity.
    pub fn explain(&self, error: Error, state: &State) -> Error {
        if self.is_tame || !matches!(error, Error::Arithmetic(Fault::NotANumber, _)) {
            return error;
        }
        let (context, mut relations) = (self.context, self.relations.iter().zip(state));
        let own = relations
            .find(|(id, rows)| overflow::is_near_the_end(overflow::magnitude(context, **id, rows)));
        match context.shards.merge(own.map(|(&id, _)| id), Option::or) {
            Ok(Some(huge)) => Error::diverges(context, huge, self.span, self.rounds + 1),
            Ok(None) => error,
            Err(broken) => broken,
        }
    }

    /// A snapshot of `state`, whose only counter is the streak.
    pub fn snapshot(&self, phase: Phase, state: &State) -> Snapshot {
        let relations = state.iter().map(|rows| rows.rows().clone()).collect();
        Snapshot { phase, rounds: self.rounds, counters: vec![self.streak as i64], relations }
    }

    /// Puts the snapshot's state in the tables.
    pub fn resume(&mut self, snapshot: &Snapshot, tables: &mut Tables) -> Result<()> {
        (self.rounds, self.streak) = (snapshot.rounds, snapshot.counters[0] as usize);
        for (&id, rows) in self.relations.iter().zip(&snapshot.relations) {
            tables.set(id, self.context.at_home(id, rows.clone())?);
        }
        Ok(())
    }

    fn repeats(&self, period: u64) -> Error {
        let names = quoted_list(self.context.program.names_in_the_text(self.relations));
        let (message, help) = match period {
            1 => ("its stages go on for ever", "put a bound on the counter, such as `I < 20`"),
            _ => (
                "it oscillates",
                "damp the step so that it settles, or count the rounds and put a bound on them",
            ),
        };
        let message = format!("{names} does not converge: {message}");
        let detail = format!("round {} repeats round {}", self.rounds, self.rounds - period);
        let diagnostic = Diagnostic::new(Code::OSCILLATES, self.span, message);
        Error::Endless(Box::new(diagnostic.detail(detail).help(help)))
    }
}

fn size(state: &State) -> usize {
    state.iter().map(|rows| rows.total()).sum()
}
