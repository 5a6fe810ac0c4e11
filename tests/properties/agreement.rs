//! Whether an outcome of the engine is one that the language allows.

use std::cell::OnceCell;

use deltafix_checker::Strategy;
use deltafix_engine::{Mode, Report};

use crate::ast::*;
use crate::product::Outcome;
use crate::reference::{self, Failure, Meaning, Reading, Rounding, by_key, distance};

/// Where floats are summed, they may differ by this much of their size, or of 1 if they are smaller.
const ROUNDING: f64 = 1e-9;

/// An any-order run stops at a state that no round passes through. One more round from there may
/// change it by this many bounds: the last deltas were below the bound before weights scaled them.
const RESIDUE: f64 = 4.0;

/// What is still to come after a change of one bound is about `bound / (1 - damping)` for each
/// key. This admits a damping of up to 0.99.
const TAIL: f64 = 100.0;

pub enum Judgement {
    Agrees,
    /// The outcomes differ, but over something that the language leaves open.
    Open,
    Differs(String),
}

pub struct Judge<'a> {
    case: &'a Case,
    meaning: Meaning,
    /// For a recursion that the engine ended after the reference had given up.
    patient: OnceCell<Meaning>,
    /// Whether the reference gives another outcome when it rounds differently.
    hangs_on_rounding: OnceCell<bool>,
}

impl<'a> Judge<'a> {
    pub fn new(case: &'a Case) -> Self {
        let meaning = reference::evaluate(case, Reading::PLAIN);
        Self { case, meaning, patient: OnceCell::new(), hangs_on_rounding: OnceCell::new() }
    }

    pub fn expects_rows(&self) -> bool {
        self.meaning.tables.is_some()
    }

    pub fn expects_no_end(&self) -> bool {
        self.meaning.tables.is_none() && self.meaning.failures == [Failure::Endless].into()
    }

    pub fn judge(&self, outcome: &Outcome) -> Judgement {
        if let Outcome::Broken(why) = outcome {
            return Judgement::Differs(why.clone());
        }
        // The outputs may or may not need the rows of other relations that fault or never end.
        let hides = self.case.outputs().count() < self.case.relations().count();
        if (hides || !self.case.queries.is_empty()) && self.meaning.tables.is_none() {
            return Judgement::Agrees;
        }
        let (mut reading, mut meaning) = (Reading::PLAIN, &self.meaning);
        if meaning.failures.contains(&Failure::Endless) && self.compare(meaning, outcome).is_err() {
            reading.patience = 20_000;
            meaning = self.patient.get_or_init(|| reference::evaluate(self.case, reading));
        }
        let Err(difference) = self.compare(meaning, outcome) else { return Judgement::Agrees };
        let rounds_differently = |rounding| {
            let other = reference::evaluate(self.case, Reading { rounding, ..reading });
            match other.tables {
                Some(tables) => self.compare(meaning, &Outcome::Rows(tables, None)).is_err(),
                None => meaning.tables.is_some() || other.failures != meaning.failures,
            }
        };
        let hangs = || [Rounding::Up, Rounding::Down].into_iter().any(rounds_differently);
        let is_open = (!self.case.is_exact() && *self.hangs_on_rounding.get_or_init(hangs))
            || self.has_outrun_a_fault(meaning, outcome)
            || self.has_escaped(meaning, outcome).unwrap_or(false);
        if is_open { Judgement::Open } else { Judgement::Differs(difference) }
    }

    /// Whether the program both faults and never ends. Independent runs may meet either first.
    fn has_outrun_a_fault(&self, meaning: &Meaning, outcome: &Outcome) -> bool {
        let forgiving = Reading { forgives: true, ..Reading::PLAIN };
        meaning.tables.is_none()
            && matches!(outcome, Outcome::Failed(Failure::Endless, _))
            && reference::evaluate(self.case, forgiving).failures.contains(&Failure::Endless)
    }

    /// Whether an any-order run has found the fixpoint that rounds fail to reach. They may fault
    /// on a value that is later replaced, or flicker in a last digit that is above the bound.
    fn has_escaped(&self, meaning: &Meaning, outcome: &Outcome) -> Option<bool> {
        let Outcome::Rows(actual, report) = outcome else { return None };
        (meaning.tables.is_none() && is_any_order(report.as_ref())).then_some(())?;
        let stratum = self.case.strata.iter().find(|stratum| stratum.is_recursive())?;
        let mut tables = self.case.inputs.clone();
        tables.extend(actual.clone());
        let next = reference::next_round(self.case, stratum, tables).ok()?;
        if !meaning.failures.contains(&Failure::Endless) {
            let forgiving =
                reference::evaluate(self.case, Reading { forgives: true, ..Reading::PLAIN });
            return Some(self.compare(&forgiving, outcome).is_ok());
        }
        let relation = &stratum.relations[0];
        let (stop, (_, column)) = stratum.stop.zip(relation.aggregate)?;
        let rows = &actual[relation.name];
        let last_digit = f64::EPSILON * distance(stop, [rows, &Rows::new()], column);
        Some(
            stop.bound <= last_digit
                && same_rows(stratum, relation, [&next[relation.name], rows]).is_ok(),
        )
    }

    fn compare(&self, meaning: &Meaning, outcome: &Outcome) -> Result<(), String> {
        let (Some(expected), Outcome::Rows(actual, report)) = (&meaning.tables, outcome) else {
            return match outcome {
                Outcome::Failed(failure, _) if meaning.failures.contains(failure) => Ok(()),
                Outcome::Failed(_, message) if meaning.tables.is_some() => {
                    Err(format!("expected rows, but got: {message}"))
                }
                _ => Err(format!("expected one of {:?}, but got {outcome:?}", meaning.failures)),
            };
        };
        if self.case.is_exact() {
            let differs = actual.keys().find(|&name| {
                let [a, b] = [expected, actual].map(|tables| tables[name].iter().flatten());
                expected[name] != actual[name] || a.zip(b).any(|(a, b)| !a.is_identical(b))
            });
            return differs.map_or(Ok(()), |name| {
                Err(format!(
                    "`{name}` ({report:?}): expected {:?}, but got {:?}",
                    expected[name], actual[name]
                ))
            });
        }
        for (stratum, relation) in self.case.outputs() {
            let sides = [&expected[relation.name], &actual[relation.name]];
            let has_floats = sides.into_iter().flatten().flatten().any(Value::is_float);
            let mut compared = same_rows(stratum, relation, sides);
            if let Some((stop, (_, column))) = stratum.stop.zip(relation.aggregate)
                && stratum.bound_on_change().is_none()
            {
                compared = within_the_error(stop, column, sides);
            } else if let Some((stop, (_, column))) = stratum.stop.zip(relation.aggregate)
                && compared.is_err()
                && is_any_order(report.as_ref())
                && has_floats
            {
                compared = near_the_limit(self.case, stratum, stop, column, expected, sides[1]);
            }
            compared.map_err(|why| format!("`{}` ({report:?}): {why}", relation.name))?;
        }
        for (name, query) in ANSWERS.into_iter().zip(&self.case.queries) {
            let (stratum, relation) = self.case.find(query.relation);
            let sides = [&expected[name], &actual[name]];
            let has_floats = expected[relation.name].iter().flatten().any(Value::is_float);
            let mut compared = same_rows(stratum, relation, sides);
            if let Some((stop, (Aggregate::Sum, column))) = stratum.stop.zip(relation.aggregate)
                && has_floats
                && distance(stop, sides, column) <= TAIL * stop.bound
            {
                compared = Ok(());
            }
            compared.map_err(|why| format!("the {name} ({report:?}): {why}"))?;
        }
        Ok(())
    }
}

fn is_any_order(report: Option<&Report>) -> bool {
    report.is_some_and(|report| report.strategy == Strategy::Mra && report.mode != Mode::Sync)
}

fn same_rows(stratum: &Stratum, relation: &Relation, sides: [&Rows; 2]) -> Result<(), String> {
    let [expected, actual] = sides;
    let Some(column) = stratum.value_column(relation) else {
        let is_same = |(a, b): (&Row, &Row)| a.iter().zip(b).all(|(a, b)| is_close(a, b));
        let [a, b] = sides.map(|rows| in_order_of_keys(relation, rows));
        return match a.len() == b.len() && a.into_iter().zip(b).all(is_same) {
            true => Ok(()),
            false => Err(format!("expected {expected:?}, but got {actual:?}")),
        };
    };
    let pairs = by_key(sides, column);
    if pairs.values().filter(|[_, actual]| actual.is_some()).count() < actual.len() {
        return Err(format!("a key has two rows in {actual:?}"));
    }
    let agree = |pair: &[Option<&Value>; 2]| match *pair {
        [Some(a), Some(b)] => is_close(a, b),
        [a, b] => a.or(b).zip(stratum.stop).is_some_and(|(v, stop)| v.float().abs() < stop.bound),
    };
    pairs.iter().find(|(_, pair)| !agree(pair)).map_or(Ok(()), |(key, [expected, actual])| {
        Err(format!("at {key:?} expected {expected:?}, but got {actual:?}"))
    })
}

/// Rounding cannot change this order.
fn in_order_of_keys<'a>(relation: &Relation, rows: &'a Rows) -> Vec<&'a Row> {
    let is_key = |at: &usize| relation.aggregates().all(|(_, column)| column != *at);
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|&row| Vec::from_iter((0..row.len()).filter(is_key).map(|at| &row[at])));
    rows
}

/// The reference's rows are the limit, up to rounding.
fn within_the_error(stop: Stop, column: usize, sides: [&Rows; 2]) -> Result<(), String> {
    let rounding = ROUNDING * distance(stop, [sides[0], &Rows::new()], column);
    match distance(stop, sides, column) {
        error if error <= stop.bound + rounding => Ok(()),
        error => Err(format!("{:?} is {error} from the limit, {:?}", sides[1], sides[0])),
    }
}

fn is_close(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (&Value::Float(a), &Value::Float(b)) => {
            a == b || (a - b).abs() <= ROUNDING * a.abs().min(b.abs()).max(1.0)
        }
        _ => a.is_identical(b),
    }
}

/// The rows must all but meet the stop clause. That alone would admit any multiple of a Markov
/// chain's limit, so they must also be near the reference's.
fn near_the_limit(
    case: &Case,
    stratum: &Stratum,
    stop: Stop,
    column: usize,
    expected: &Tables,
    actual: &Rows,
) -> Result<(), String> {
    let name = stratum.relations[0].name;
    let mut tables = expected.clone();
    tables.insert(name, actual.clone());
    let next =
        reference::next_round(case, stratum, tables).map_err(|faults| format!("{faults:?}"))?;
    let rounding = ROUNDING * distance(stop, [&expected[name], &Rows::new()], column);
    for (what, other, bounds) in [("next round", &next, RESIDUE), ("reference", expected, TAIL)] {
        let gap = distance(stop, [actual, &other[name]], column);
        if gap > bounds * stop.bound + rounding {
            return Err(format!("{actual:?} is {gap} from the {what}, {:?}", other[name]));
        }
    }
    Ok(())
}
