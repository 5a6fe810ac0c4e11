//! Runs a program's text through the checker and the engine.

use std::collections::{BTreeMap, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use deltafix_checker::{
    self as checker, Fault, Optimised, Program, RelationId, Role, SmtAnswer, SmtSolver, Source,
    Verdict, Z3,
};
use deltafix_engine::view::View;
use deltafix_engine::{
    self as engine, CheckpointStore, Error, Feed, Job, Monitor, Origin, Peers, Report, Settings,
    Table, Trace, evaluate, load,
};
use deltafix_simulator::Cluster;
use rayon::ThreadPool;

use crate::ast::{ANSWERS, Name, Rows, Tables};
use crate::conversion;
use crate::coverage::{self, Labels};
use crate::reference::Failure;
use crate::spelling;

#[derive(Clone)]
pub enum Solver {
    /// Z3, asked each question once.
    Z3(Arc<Mutex<HashMap<String, SmtAnswer>>>),
    /// Finds a counterexample to nothing.
    YesToEverything,
}

impl Default for Solver {
    fn default() -> Self {
        Self::Z3(Arc::default())
    }
}

impl SmtSolver for Solver {
    fn solve(&mut self, script: &str, constants: &[String]) -> SmtAnswer {
        let Self::Z3(answers) = self else { return SmtAnswer::Unsatisfiable };
        let ask = || Z3::default().solve(script, constants);
        answers.lock().unwrap().entry(script.to_owned()).or_insert_with(ask).clone()
    }
}

#[derive(Debug)]
pub enum Host {
    Machine(&'static ThreadPool),
    Cluster(Cluster),
}

#[derive(Clone)]
pub struct Checked {
    source: Source,
    program: Program,
    /// What the program comes to on inputs of integers.
    optimised: Optimised,
    solver: Solver,
    names: Vec<Name>,
    outputs: Vec<RelationId>,
    feeds: Vec<Feed>,
    /// What the queries did to the program.
    pub rewrites: Labels,
}

#[derive(Debug)]
pub enum Outcome {
    /// The outputs, and how the recursion of `r` ran, if there is one.
    Rows(Tables, Option<Report>),
    /// With the message.
    Failed(Failure, String),
    /// What no generated program deserves: a panic, or an error about its types or files.
    Broken(String),
}

/// The outputs are the named relations and all the queries.
pub fn check(
    text: &str,
    files: &Tables,
    named: &[Name],
    solver: &Solver,
) -> Result<Checked, String> {
    let source = source(text);
    let whole = checker::compile(&source, &[]).map_err(|errors| format!("{errors:?}"))?;
    let queries = whole.outputs.iter().filter(|&&id| whole.relations[id].role == Role::Query);
    let find = |name: &Name| whole.relation_named(name).ok_or(format!("`{name}` is no relation"));
    let mut outputs = named.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    outputs.extend(queries);
    let optimise = || whole.optimised_for_integers(&outputs, &mut solver.clone());
    let optimised = catch_unwind(AssertUnwindSafe(optimise)).map_err(|_| "the checker panicked")?;
    let feeds = files.iter().filter_map(|(name, rows)| {
        let (file, bytes) = (format!("{name}.facts"), spelling::file(rows).into_bytes().into());
        let parts = vec![Origin::Bytes { name: file, bytes }];
        Some(Feed {
            relation: whole.relation_named(name)?,
            parts,
            options: spelling::options(rows, text.contains(&format!(".decl {name}("))),
            is_own: false,
        })
    });
    let (feeds, names) = (feeds.collect(), [named, &ANSWERS].concat());
    let rewrites = coverage::demands(&whole, &optimised.program);
    let (program, solver) = (whole, solver.clone());
    Ok(Checked { source, program, optimised, solver, names, outputs, feeds, rewrites })
}

fn source(text: &str) -> Source {
    let (main, library) = text.split_once(spelling::LIBRARY).unwrap_or((text, ""));
    Source::new("random.dl", main).linked(&mut |_, _| Ok(Source::new("rules.dl", library)))
}

impl Checked {
    /// The verdict on the recursion of `r`.
    pub fn verdict(&self) -> Option<&Verdict> {
        let Optimised { program, verdicts, .. } = &self.optimised;
        let names =
            |one: &Verdict| program.names_in_the_text(&program.strata[one.stratum].relations);
        verdicts.iter().find(|verdict| names(verdict).contains(&"r"))
    }

    pub fn without_rewrites(&self) -> Self {
        let mut checked = self.clone();
        checked.program.no_rewrite = true;
        checked
    }

    /// The sizes of the outputs, from a run that keeps no more than it must.
    pub fn count(
        &self,
        settings: &Settings,
        host: &Host,
    ) -> Result<BTreeMap<Name, usize>, Outcome> {
        let settings = Settings { counts_only: true, ..settings.clone() };
        let answers = self.answers(&settings, host)?;
        Ok(self.names.iter().copied().zip(answers[0].0.tables.iter().map(Table::total)).collect())
    }

    pub fn run(&self, settings: &Settings, host: &Host) -> Outcome {
        self.trace(settings, host).0
    }

    /// Also gives the trace of the last attempt, and the number of shards that it had.
    pub fn trace(&self, settings: &Settings, host: &Host) -> (Outcome, Trace, usize) {
        let (answers, mut trace) = (self.answers(settings, host), Trace::default());
        match answers.map(|all| all.into_iter().unzip::<_, _, Vec<_>, Vec<_>>()) {
            Ok((answers, traces)) => {
                traces.into_iter().for_each(|one| trace.merge(one));
                (self.outcome(&answers), trace, answers.len())
            }
            Err(outcome) => (outcome, trace, 0),
        }
    }

    fn outcome(&self, answers: &[engine::Answer]) -> Outcome {
        let slices = |output: usize| answers.iter().map(|one| &one.tables[output]).collect();
        let tables = (0..self.outputs.len()).map(slices).map(rows).collect::<Result<Vec<_>, _>>();
        let mut reports = answers[0].recursions.iter().cloned();
        let report = reports
            .find(|report| report.relations.iter().any(|name| name == "r" || name == "lib::r"));
        tables.map_or_else(Outcome::Broken, |tables| {
            Outcome::Rows(self.names.iter().copied().zip(tables).collect(), report)
        })
    }

    /// One for each shard.
    fn answers(
        &self,
        settings: &Settings,
        host: &Host,
    ) -> Result<Vec<(engine::Answer, Trace)>, Outcome> {
        let Self { source, program, solver, outputs, feeds, .. } = self;
        let work = |peers: &Peers, checkpoints: Option<&dyn CheckpointStore>| {
            let monitor = &Monitor::default();
            let job = Job { source, program, outputs, settings, monitor, peers, checkpoints };
            Ok((evaluate(&job, load(&job, feeds)?, &mut solver.clone())?, monitor.take_trace()))
        };
        let run = || match host {
            Host::Machine(pool) => vec![pool.install(|| work(&Peers::alone(), None))],
            Host::Cluster(cluster) => {
                cluster.run(|place| work(place.peers, place.checkpoints)).results
            }
        };
        let results = catch_unwind(AssertUnwindSafe(run));
        let results = results.map_err(|_| Outcome::Broken("it panicked".into()))?;
        let errors: Vec<_> =
            results.iter().map(|one| format!("{:?}", one.as_ref().err())).collect();
        if errors.iter().any(|error| *error != errors[0] || error.contains("\\0")) {
            return Err(Outcome::Broken(format!("the shards end with {errors:?}")));
        }
        let error = match results.into_iter().collect() {
            Ok(answers) => return Ok(answers),
            Err(error) => error,
        };
        Err(error.into())
    }

    /// The plan that a run on this many shards would get.
    pub fn explain(&self, settings: &Settings, shards: usize) -> Trace {
        let Self { source, program, solver, outputs, feeds, .. } = self;
        let (monitor, peers) = (&Monitor::default(), &Peers::alone());
        let job = Job { source, program, outputs, settings, monitor, peers, checkpoints: None };

        engine::explain(&job, load(&job, feeds).unwrap(), &mut solver.clone(), shards).unwrap()
    }

    pub fn view(&self, settings: &Settings) -> Result<View, Outcome> {
        let Self { source, program, solver, outputs, feeds, .. } = self;
        let (monitor, peers) = (&Monitor::default(), &Peers::alone());
        let job = Job { source, program, outputs, settings, monitor, peers, checkpoints: None };
        Ok(View::new(&job, feeds, Box::new(solver.clone()))?)
    }

    /// The outputs of a view of this program.
    pub fn read(&self, view: &View) -> Result<Tables, String> {
        let tables = self.outputs.iter().map(|&id| rows(vec![&view.table(id, 0, usize::MAX)]));
        self.names.iter().zip(tables).map(|(&name, rows)| Ok((name, rows?))).collect()
    }
}

impl From<Error> for Outcome {
    fn from(error: Error) -> Self {
        let failure = match error {
            Error::Arithmetic(Fault::Overflow, _) => Failure::Overflow,
            Error::Arithmetic(Fault::DivisionByZero, _) => Failure::DivisionByZero,
            Error::Arithmetic(Fault::NotANumber, _) => Failure::NotANumber,
            Error::Arithmetic(Fault::Cast, _) => Failure::Cast,
            Error::Arithmetic(Fault::Unfounded, _) => Failure::Unfounded,
            Error::Endless(_) => Failure::Endless,
            _ => return Self::Broken(error.to_string()),
        };
        Self::Failed(failure, error.to_string())
    }
}

fn rows(slices: Vec<&Table>) -> Result<Rows, String> {
    let rows = slices
        .iter()
        .flat_map(|slice| slice.typed_values())
        .map(|row| row.into_iter().map(conversion::from_product).collect());
    let rows: Vec<Vec<_>> = rows.collect::<Result<_, _>>()?;
    match rows.is_sorted_by(|a, b| a < b) {
        true => Ok(rows.into_iter().collect()),
        false => Err(format!("`{}` is not sorted, or repeats a row: {rows:?}", slices[0].name)),
    }
}
