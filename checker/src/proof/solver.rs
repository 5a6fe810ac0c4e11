//! The one place that talks to Z3. Formulas cross as SMT-LIB text, so the file that
//! `--emit-smt` writes is exactly what was proved.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use z3::ast::Real;

use super::ConditionName;

const TIMEOUT_MS: u32 = 2000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Answer {
    Unsatisfiable,
    /// With the values of the constants that were asked for.
    Satisfiable(Vec<f64>),
    Unknown,
}

pub trait Solver {
    fn solve(&mut self, script: &str, constants: &[String]) -> Answer;
}

#[derive(Default)]
pub struct Z3;

impl Solver for Z3 {
    fn solve(&mut self, script: &str, constants: &[String]) -> Answer {
        let Some(solver) = z3::Solver::new_for_logic("QF_NRA") else { return Answer::Unknown };
        let mut settings = z3::Params::new();
        settings.set_u32("timeout", TIMEOUT_MS);
        // Otherwise Z3 takes Ctrl-C for itself, and answers `unknown`.
        settings.set_bool("ctrl_c", false);
        solver.set_params(&settings);
        // Text that Z3 cannot parse adds no assertion, so a fault there can never read as a proof.
        solver.from_string(script);
        match solver.check() {
            z3::SatResult::Unsat => Answer::Unsatisfiable,
            z3::SatResult::Unknown => Answer::Unknown,
            z3::SatResult::Sat => {
                let model = solver.get_model();
                let value = |name: &String| {
                    let value = model.as_ref()?.eval(&Real::new_const(name.as_str()), true)?;
                    value.approx(17).parse().ok()
                };
                Answer::Satisfiable(
                    constants.iter().map(|name| value(name).unwrap_or(0.0)).collect(),
                )
            }
        }
    }
}

/// A formula that is unsatisfiable exactly when a condition holds.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub condition: ConditionName,
    pub script: String,
}

/// Asks the solver each question once, and keeps the formulas that decided a condition.
pub(super) struct Prover<'a> {
    solver: &'a mut dyn Solver,
    answers: HashMap<String, Answer>,
    obligations: Vec<Obligation>,
}

impl<'a> Prover<'a> {
    pub fn new(solver: &'a mut dyn Solver) -> Self {
        Self { solver, answers: HashMap::new(), obligations: Vec::new() }
    }

    pub fn ask(&mut self, script: &str, constants: &[String]) -> &Answer {
        self.answers
            .entry(script.to_owned())
            .or_insert_with(|| self.solver.solve(script, constants))
    }

    pub fn proves(&mut self, script: &str) -> bool {
        matches!(self.ask(script, &[]), Answer::Unsatisfiable)
    }

    pub fn record(&mut self, condition: ConditionName, script: String) {
        self.obligations.push(Obligation { condition, script });
    }

    pub fn finish(self) -> Vec<Obligation> {
        self.obligations
    }
}
