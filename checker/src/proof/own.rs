//! Decides the laws of a user's own aggregate. Nothing is known of it but its definition.
//!
//! If it is commutative and associative, and the steps distribute over it, a recursion can pass on
//! only what changes. If it is also idempotent, a value may come round again; otherwise the data must
//! have no cycle.

use super::claim::{Claim, Law, TypeBounds};
use super::smt::{Script, Symbols};
use super::solver::Prover;
use super::{Condition, ConditionName, Counterexample, Deltas, ProofResult, SmtAnswer, Verdict};
use super::{bitwise, counterexample, distributes, shape, tractability};
use crate::*;

/// The operator, on values of one type.
#[derive(Clone, Copy)]
pub(crate) struct Operation<'a> {
    pub own: &'a OwnAggregate,
    pub ty: Type,
}

impl Operation<'_> {
    /// The operator's result for two expressions.
    pub(super) fn of(self, a: &Expr, b: &Expr) -> Expr {
        self.own.body.substitute(&|variable| Some([a, b][variable].clone()))
    }

    pub(super) fn apply(self, a: &Value, b: &Value) -> Result<Value, Fault> {
        let [a, b] = [a, b].map(|value| Expr::of(value.clone(), self.own.body.span));
        self.of(&a, &b).evaluate(&|_| None)
    }

    /// The result for two terms of a script, which then asserts that there is one.
    pub(super) fn formula(self, script: &mut Script, a: &str, b: &str) -> String {
        self.term(script, &self.own.body, &[a.to_owned(), b.to_owned()])
    }

    fn term(self, script: &mut Script, expr: &Expr, symbols: &[String]) -> String {
        let (types, numeric) = (&[self.ty; 3], &[self.ty < Type::Text; 3]);
        let term = script.expr(expr, &Symbols { symbols, types, numeric }, !numeric[0]);
        script.assert(&term.is_sound);
        term.value
    }

    /// A formula that is unsatisfiable if two expressions in three variables are always equal.
    fn violation(self, sides: &[Expr; 2], claim: &str) -> Option<String> {
        let claim = format!("`{}` {claim}.", self.own.name);
        if let Some(script) = bitwise::violation(sides, &claim) {
            return Some(script);
        }
        let (mut script, symbols) = (Script::default(), SYMBOLS.map(str::to_owned));
        tractability::is_tractable(sides).then_some(())?;
        symbols.iter().for_each(|symbol| script.declare(symbol));
        let [left, right] = sides.each_ref().map(|side| self.term(&mut script, side, &symbols));
        script.assert(&format!("(distinct {left} {right})"));
        Some(script.finish(&claim))
    }

    /// Decides that two expressions in the first `count` of three variables are equal.
    fn law(
        self,
        name: ConditionName,
        sides: [Expr; 2],
        count: usize,
        prover: &mut Prover,
    ) -> Condition {
        let condition = |outcome| Condition::new(name, outcome).at(self.own.body.span);
        let script = self.violation(&sides, &format!("is {}", name.name()));
        script.iter().for_each(|script| prover.record(name, script.clone()));
        let model = match script.map(|it| prover.ask(&it, &SYMBOLS.map(str::to_owned)).clone()) {
            Some(SmtAnswer::Unsatisfiable) => return condition(ProofResult::Proved),
            Some(SmtAnswer::Satisfiable(model)) => model,
            Some(SmtAnswer::Unknown) | None => Vec::new(),
        };
        let Some((values, [left, right])) = counterexample::of_equation(&sides, count, &model)
        else {
            return condition(ProofResult::Unknown).because("Z3 could not decide");
        };
        let reason = match &values[..] {
            [a] => format!("{a} combined with itself gives {left}"),
            [a, b] => format!("{a} and {b} give {left}, but {b} and {a} give {right}"),
            _ => format!(
                "of {}, {} and {}: combining the first two first gives {left}, the last two first {right}",
                values[0], values[1], values[2]
            ),
        };
        let (arriving, sides) = (("values".to_owned(), values), [Some(left), Some(right)]);
        let counterexample = Some(Counterexample { arriving, fixed: Vec::new(), sides });
        Condition { counterexample, ..condition(ProofResult::Refuted).because(reason) }
    }

    /// The built-in aggregate that it is proved to be, with the formula.
    pub(crate) fn as_built_in(self, solver: &mut dyn SmtSolver) -> Option<(AggregateKind, String)> {
        // A built-in one would hide its faults.
        let may_fail = |part: &Expr| {
            let ExprKind::Apply(op, _) = &part.kind else {
                return matches!(part.kind, ExprKind::Call(..));
            };
            !matches!(op.builtin().domain, crate::builtins::Domain::Total)
        };
        (!self.own.body.parts().any(may_fail)).then_some(())?;
        let [a, b, _] = self.variables();
        let candidates = [
            (AggregateKind::Min, Op::Min),
            (AggregateKind::Max, Op::Max),
            (AggregateKind::Sum, Op::Add),
        ];
        candidates.into_iter().find_map(|(kind, op)| {
            let sides = [self.of(&a, &b), Expr::apply(op, [a.clone(), b.clone()], a.span)];
            let script = self.violation(&sides, &format!("is `{}`", kind.name()))?;
            let is_proved = matches!(solver.solve(&script, &[]), SmtAnswer::Unsatisfiable);
            (is_proved && (self.ty < Type::Text || op != Op::Add)).then_some((kind, script))
        })
    }

    fn variables(self) -> [Expr; 3] {
        [0, 1, 2].map(|variable| Expr::variable(variable, self.own.body.span))
    }
}

const SYMBOLS: [&str; 3] = ["a", "b", "c"];

/// For a recursion of one relation.
pub(super) fn decide(
    program: &Program,
    verdict: &mut Verdict,
    operation: Operation,
    types: &TypeBounds,
    prover: &mut Prover,
) {
    let Stratum { relations, recursion: Some(recursion) } = &program.strata[verdict.stratum] else {
        return;
    };
    let steps = match shape::extract(program, relations, recursion) {
        Ok(steps) => steps,
        Err(condition) => return verdict.conditions.push(*condition),
    };
    let ([a, b, c], g) = (operation.variables(), |a: &Expr, b: &Expr| operation.of(a, b));
    let idempotent = operation.law(ConditionName::Idempotent, [g(&a, &a), a.clone()], 1, prover);
    let is_idempotent = idempotent.outcome.passes();
    let in_rounds = (recursion.staging.is_some() || !recursion.stops.is_empty())
        .then(|| shape::refuted(recursion.span, "it has stages or a stop clause"));
    let filter = steps.iter().flat_map(|step| &step.filters).next().filter(|_| !is_idempotent);
    let filter = filter
        .map(|it| shape::refuted(it.span(), "a comparison cannot be tested on a part of a value"));
    let mut distributes =
        Condition::new(ConditionName::Distributes, ProofResult::Proved).at(recursion.span);
    for step in &steps {
        let claim = Claim {
            own: Some(operation),
            ..Claim::new(program, Law::Distributes(GENERAL), step, types)
        };
        let condition = distributes::over_own(&claim, operation, prover);
        distributes = if condition.outcome > distributes.outcome { condition } else { distributes };
    }
    verdict.conditions.extend([
        in_rounds
            .or(filter)
            .unwrap_or_else(|| shape::check(program, relations[0], recursion, &steps)),
        operation.law(ConditionName::Commutative, [g(&a, &b), g(&b, &a)], 2, prover),
        operation.law(
            ConditionName::Associative,
            [g(&g(&a, &b), &c), g(&a, &g(&b, &c))],
            3,
            prover,
        ),
        distributes,
        idempotent,
    ]);
    verdict.steps = steps;
    if verdict.refusal().is_none() {
        verdict.grant_deltas(
            Strategy::Mra,
            Deltas { needs_acyclic: !is_idempotent, ..Deltas::default() },
        );
    }
}

const GENERAL: AggregateKind = AggregateKind::General { is_tagged: false };
