//! Decides after each round whether a recursion has ended, may go on, or will never end.

use std::cmp::Ordering;
use std::sync::Arc;

use deltafix_checker::{Code, Diagnostic, Fault, RelationId, Span, Stop, Type, quoted_list};

use crate::change::{Change, has_settled};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::storage::{Relation, word};

/// Past this, the product of two values overflows.
const HUGE: f64 = 1e150;

/// The rows of each relation of a recursion.
pub type State = Vec<Arc<Relation>>;

/// How many rounds a recursion gets.
pub enum Patience<'a> {
    /// It is known to be finite.
    Endless,
    Limited,
    /// Limited, unless this finds that it is finite. It may also find that it is not.
    Ask(&'a dyn Fn() -> Result<bool>),
}

pub(super) struct Watch<'a> {
    context: &'a Context<'a>,
    relations: &'a [RelationId],
    span: Span,
    stops: &'a [Stop],
    patience: Patience<'a>,
    /// Whether the rules do no arithmetic that could overflow round after round.
    is_tame: bool,
    /// How many rounds running the stop clauses must hold, and have held.
    pub streak_needed: usize,
    streak: usize,
    /// Whether a state that comes back means that the recursion goes round for ever.
    pub is_memoryless: bool,
    /// The last round that was a power of two, with its streak and its state.
    landmark: (u64, usize, State),
    pub rounds: u64,
}

impl<'a> Watch<'a> {
    pub fn new(
        context: &'a Context<'a>,
        relations: &'a [RelationId],
        span: Span,
        stops: &'a [Stop],
        patience: Patience<'a>,
    ) -> Self {
        Self {
            is_tame: matches!(patience, Patience::Endless),
            streak_needed: 1,
            streak: 0,
            is_memoryless: true,
            landmark: (0, 0, Vec::new()),
            rounds: 0,
            context,
            relations,
            span,
            stops,
            patience,
        }
    }

    /// Whether the round from `old` to `new` is the last.
    pub fn ends(&mut self, old: &State, new: &State) -> Result<bool> {
        let mut change = None;
        let mut stops_hold = !self.stops.is_empty();
        for (index, &relation) in self.relations.iter().enumerate() {
            let (old, new) = (&old[index], &new[index]);
            if !self.is_tame && self.overflowed(relation, old, new) {
                return Err(Error::diverges(self.context, relation, self.span, self.rounds + 1));
            }
            for stop in self.stops.iter().filter(|stop| stop.relation == relation) {
                let measured = self.measure(relation, stop.column, old, new);
                stops_hold &= measured.meets(stop);
                change = Some(measured.sum);
            }
        }
        self.streak = if stops_hold { self.streak + 1 } else { 0 };
        let active_keys = new.iter().map(|rows| rows.len).sum();
        self.context.monitor.round(self.rounds + 1, active_keys, change);
        Ok(self.streak >= self.streak_needed || old == new || self.has_settled(old, new))
    }

    /// Counts a round that was not the last.
    pub fn go_on(&mut self, state: &State) -> Result<()> {
        self.rounds += 1;
        if self.is_memoryless && self.landmark.1 == self.streak && self.landmark.2 == *state {
            return Err(self.repeats(self.rounds - self.landmark.0));
        }
        if self.is_memoryless && self.rounds.is_power_of_two() {
            self.landmark = (self.rounds, self.streak, state.clone());
        }
        self.check_patience(state.iter().map(|rows| rows.len).sum())
    }

    pub fn check_patience(&mut self, active_rows: usize) -> Result<()> {
        let limit = self.context.settings.max_iterations;
        if let Patience::Ask(is_finite) = self.patience
            && self.rounds >= limit.min(64)
        {
            self.patience = if is_finite()? { Patience::Endless } else { Patience::Limited };
        }
        if matches!(self.patience, Patience::Limited) && self.rounds >= limit {
            let detail = format!("the last round still changed, and gave {active_rows} rows");
            return Err(Error::iteration_limit(self.context, self.relations, self.span, detail));
        }
        Ok(())
    }

    /// A NaN from huge values is infinity less infinity: the recursion has diverged.
    pub fn explain(&self, error: Error, state: &State) -> Error {
        let mut relations = self.relations.iter().zip(state);
        let huge = relations.find(|(id, rows)| self.magnitude(**id, rows) > HUGE);
        match (error, huge) {
            (Error::Arithmetic(Fault::NotANumber, _), Some((&relation, _))) if !self.is_tame => {
                Error::diverges(self.context, relation, self.span, self.rounds + 1)
            }
            (error, _) => error,
        }
    }

    /// The largest absolute float.
    fn magnitude(&self, relation: RelationId, rows: &Relation) -> f64 {
        let columns = rows.columns.iter().zip(self.context.types.columns(relation));
        let floats = columns.filter(|&(_, &ty)| ty == Type::Float && rows.len > 0);
        let ends = floats.flat_map(|(column, _)| [column.bounds().min, column.bounds().max]);
        ends.map(|word| word::to_float(word).abs()).fold(0.0, f64::max)
    }

    /// An infinity that the data brings to a new key is a value like any other.
    pub fn overflowed(&self, id: RelationId, old: &Arc<Relation>, new: &Arc<Relation>) -> bool {
        if self.magnitude(id, new).is_finite() {
            return false;
        }
        let aggregated = self.context.program.relations[id].aggregate.map(|one| one.column);
        let watched = self.stops.iter().filter(|stop| stop.relation == id).map(|stop| stop.column);
        (HUGE..f64::INFINITY).contains(&self.magnitude(id, old))
            || watched.chain(aggregated).any(|column| self.measure(id, column, old, new).overflowed)
    }

    /// The key is every other column. Should a key have several rows, their values are summed.
    fn measure(
        &self,
        id: RelationId,
        column: usize,
        old: &Arc<Relation>,
        new: &Arc<Relation>,
    ) -> Change {
        let keys = old.columns.len() - 1;
        let order: Vec<usize> =
            (0..=keys).filter(|&other| other != column).chain([column]).collect();
        let sides = [old.index(&order), new.index(&order)];
        let is_float = self.context.types.columns(id)[column] == Type::Float;
        let (mut change, mut next) = (Change::default(), [0, 0]);
        loop {
            let first = match [0, 1].map(|side| next[side] < sides[side].len) {
                [false, false] => return change,
                [true, false] => Ordering::Less,
                [false, true] => Ordering::Greater,
                [true, true] => sides[0].compare(next[0], &sides[1], next[1], keys),
            };
            let [old, new] = [(0, first.is_le()), (1, first.is_ge())].map(|(side, has_key)| {
                let rows = &sides[side];
                let run = has_key.then(|| next[side]..rows.run_end(next[side], keys))?;
                next[side] = run.end;
                Some(run.map(|row| rows.columns[keys].get(row)))
            });
            if is_float {
                let [old, new] = [old, new].map(|run| Some(run?.map(word::to_float).sum()));
                change.add_float(old, new);
            } else {
                let [old, new] = [old, new].map(|run| Some(run?.fold(0, i64::saturating_add)));
                change.add_int(old, new);
            }
        }
    }

    /// Where floats are summed and there is no stop clause, rounding is no change.
    fn has_settled(&self, old: &State, new: &State) -> bool {
        let Context { program, types, .. } = self.context;
        let sums_floats = self.relations.iter().any(|&id| {
            let summed = program.relations[id].aggregate.filter(|one| !one.kind.picks());
            summed.is_some_and(|sum| types.columns(id)[sum.column] == Type::Float)
        });
        let is_close = |(&id, (old, new)): (&RelationId, (&Arc<Relation>, &Arc<Relation>))| {
            // By key, as values that are all but equal may swap places in every round.
            let value = program.relations[id].aggregate.map(|one| one.column);
            let mut order: Vec<usize> = (0..old.columns.len()).collect();
            order.sort_by_key(|&column| Some(column) == value);
            let (old, new) = (old.index(&order), new.index(&order));
            let types = order.iter().map(|&column| types.columns(id)[column]);
            let mut columns = types.zip(old.columns.iter().zip(&new.columns));
            old.len == new.len
                && columns.all(|(ty, (from, to))| match ty {
                    Type::Float => (0..old.len).all(|row| {
                        has_settled(word::to_float(from.get(row)), word::to_float(to.get(row)))
                    }),
                    _ => from.cells() == to.cells(),
                })
        };
        self.stops.is_empty()
            && sums_floats
            && self.relations.iter().zip(old.iter().zip(new)).all(is_close)
    }

    fn repeats(&self, period: u64) -> Error {
        let names = quoted_list(self.context.program.names(self.relations));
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
