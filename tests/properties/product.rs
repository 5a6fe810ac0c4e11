//! Runs a program's text through the checker and the engine.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use deltafix_checker::{self as checker, Answer, Fault, Program, Solver, Source, Verdict, Z3};
use deltafix_engine::{Error, Feed, Job, Monitor, Origin, Report, Settings, Table, evaluate, load};
use rayon::ThreadPool;

use crate::ast::{Case, Name, Rows, Tables, Value};
use crate::reference::Failure;
use crate::spelling;

/// Z3, asked each question once.
#[derive(Default)]
pub struct CachedZ3(HashMap<String, Answer>);

impl Solver for CachedZ3 {
    fn solve(&mut self, script: &str, constants: &[String]) -> Answer {
        match self.0.entry(script.to_owned()).or_insert_with(|| Z3.solve(script, constants)) {
            Answer::Unsatisfiable => Answer::Unsatisfiable,
            Answer::Satisfiable(model) => Answer::Satisfiable(model.clone()),
            Answer::Unknown => Answer::Unknown,
        }
    }
}

pub struct Checked {
    source: Source,
    program: Program,
    pub verdicts: Vec<Verdict>,
    outputs: Vec<Name>,
    feeds: Vec<Feed>,
}

#[derive(Debug)]
pub enum Outcome {
    /// The outputs, and how the recursion ran, if there is one.
    Rows(Tables, Option<Report>),
    /// With the message.
    Failed(Failure, String),
    /// What no generated program deserves: a panic, or an error about its types or files.
    Broken(String),
}

pub fn check(case: &Case, text: &str, solver: &mut dyn Solver) -> Result<Checked, String> {
    let source = Source::new("random.dl", text);
    let program = checker::compile(&source, &[]).map_err(|errors| format!("{errors:#?}"))?;
    let verdicts = checker::prove(&program, solver);
    let outputs = case.outputs().map(|(_, relation)| relation.name);
    let feeds = case.inputs.iter().filter_map(|(name, rows)| {
        let (file, bytes) = (format!("{name}.facts"), spelling::file(rows).into_bytes().into());
        let parts = vec![Origin::Bytes { name: file, bytes }];
        Some(Feed { relation: program.relation_named(name)?, parts, options: Vec::new() })
    });
    Ok(Checked { feeds: feeds.collect(), outputs: outputs.collect(), source, program, verdicts })
}

impl Checked {
    pub fn run(&self, settings: &Settings, pool: &ThreadPool) -> Outcome {
        let Self { source, program, verdicts, feeds, .. } = self;
        let id = |name: &Name| program.relation_named(name).expect("it has rules");
        let outputs: Vec<_> = self.outputs.iter().map(id).collect();
        let job =
            Job { source, program, outputs: &outputs, settings, monitor: &Monitor::default() };
        let run = || pool.install(|| evaluate(&job, load(&job, feeds)?, verdicts));
        let error = match catch_unwind(AssertUnwindSafe(run)) {
            Err(_) => return Outcome::Broken("it panicked".into()),
            Ok(Err(error)) => error,
            Ok(Ok(mut answer)) => {
                let tables = answer.tables.iter().map(rows).collect::<Result<Vec<_>, _>>();
                return tables.map_or_else(Outcome::Broken, |tables| {
                    let named = self.outputs.iter().copied().zip(tables);
                    Outcome::Rows(named.collect(), answer.recursions.pop())
                });
            }
        };
        let failure = match error {
            Error::Arithmetic(Fault::Overflow, _) => Failure::Overflow,
            Error::Arithmetic(Fault::DivisionByZero, _) => Failure::DivisionByZero,
            Error::Arithmetic(Fault::NotANumber, _) => Failure::NotANumber,
            Error::Endless(_) => Failure::Endless,
            _ => return Outcome::Broken(error.to_string()),
        };
        Outcome::Failed(failure, error.to_string())
    }
}

fn rows(table: &Table) -> Result<Rows, String> {
    let own = |value| match value {
        checker::Value::Int(number) => Ok(Value::Int(number)),
        checker::Value::Float(number) if number.is_nan() => Err("a row has a NaN".to_owned()),
        checker::Value::Float(number) => Ok(Value::Float(number)),
        checker::Value::Text(text) => Ok(Value::Text((*text).into())),
    };
    let rows = table.values().map(|row| row.into_iter().map(own).collect());
    let rows: Vec<Vec<Value>> = rows.collect::<Result<_, _>>()?;
    match rows.is_sorted_by(|a, b| a < b) {
        true => Ok(rows.into_iter().collect()),
        false => Err(format!("`{}` is not sorted, or repeats a row: {rows:?}", table.name)),
    }
}
