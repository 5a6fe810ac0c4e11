//! Carries a proof of monotonicity over from the reals to floats.
//!
//! `3 * U - 2 * U` is `U` over the reals, but in floats it can fall when `U` rises. A value that
//! has since been improved on could then give a better result than the final one, which rounds
//! would forget and deltas would not. So the step is put to Z3 again, with each operation's result
//! passed through one unknown function that keeps the order of numbers, and leaves floats as they
//! are. Every way of rounding is such a function.

use super::claim::{Claim, TypeBounds};
use super::solver::Prover;
use super::{Condition, ConditionName, Kernel, ProofResult, Step};
use crate::builtins::Model;
use crate::*;

/// A step with more operations that round is not put to Z3. The axioms grow with their square,
/// and Z3 overruns its time limit on them.
const MAX_OPERATIONS: usize = 24;

/// What the claim must assume to hold in floats: `assumed` if that will do, else whatever `search`
/// finds. `None` if it holds for integers only. Fails if then no data could give the step integers.
pub(super) fn prove(
    claim: Claim,
    name: ConditionName,
    assumed: &[Comparison],
    search: fn(&Claim, &mut Prover) -> Option<Vec<Comparison>>,
    types: &TypeBounds,
    prover: &mut Prover,
) -> Result<Option<Vec<Comparison>>, Box<Condition>> {
    let (step, claim) = (claim.step, Claim { is_in_floats: true, ..claim });
    let operations = operations(step, &claim.types);
    let is_monotone =
        matches!(step.kernel, Kernel::Add(_) | Kernel::AtMost(_) | Kernel::AtLeast(_));
    if operations == 0 || is_monotone {
        return Ok(Some(assumed.to_vec()));
    }
    let proof = (operations <= MAX_OPERATIONS).then(|| {
        let as_before = prover.proves(&claim.violation(assumed)).then(|| assumed.to_vec());
        as_before.or_else(|| search(&claim, prover))
    });
    if let Some(assumed) = proof.flatten() {
        prover.record(name, claim.violation(&assumed));
        return Ok(Some(assumed));
    }
    if types.narrowest(step).is_none_or(|types| !occurs_in(step, types)) {
        return Ok(None);
    }
    let value = step.rest.variables[step.value].show();
    let reason = format!(
        "it is proved for real numbers, but in floats rounding may make the step worse when \
         `{value}` improves"
    );
    let help = format!("use `{value}` once, as in `{value} * (1 - R)` for `{value} - {value} * R`");
    Err(Condition::new(name, ProofResult::Unknown)
        .at(step.term.span)
        .because(reason)
        .help(help)
        .into())
}

/// How a verdict says that a step is proved for integers only.
pub(super) fn assumption(step: &Step) -> String {
    format!("{} is computed in integers", step.term.show(&step.rest.variables))
}

/// Whether some operation of the step rounds, where its variables have these types.
pub(super) fn occurs_in(step: &Step, types: &[Type]) -> bool {
    operations(step, types) > 0
}

fn operations(step: &Step, types: &[Type]) -> usize {
    let parts = step.exprs().flat_map(Expr::parts).filter(|part| part.constant().is_none());
    let is_rounded = |part: &&Expr| {
        let ExprKind::Apply(op, operands) = &part.kind else { return false };
        rounds(*op, operands, types)
    };
    parts.filter(is_rounded).count()
}

/// Whether a proof in floats must round the result of this operation.
pub(super) fn rounds(op: Op, operands: &[Expr], types: &[Type]) -> bool {
    let is_rounded = match op.builtin().model {
        Model::Rounded(_) | Model::Quotient | Model::Power => true,
        // All that a proof knows of a rising function holds after rounding too.
        Model::Exact(_) | Model::Modulus | Model::Rising(_) | Model::Bounded(_) => false,
    };
    is_rounded
        && op.operand_type(widest(operands, types)) == Type::Float
        && !(op == Op::Multiply && operands.iter().all(is_sign))
}

/// Whether the expression is a `sign`, or a product of such.
fn is_sign(expr: &Expr) -> bool {
    let ExprKind::Apply(op, operands) = &expr.kind else { return false };
    *op == Op::Sign || (*op == Op::Multiply && operands.iter().all(is_sign))
}

/// An assumption on the sign of a product or a quotient, as one on the product of its factors'
/// signs, which can neither overflow nor be rounded to zero.
pub(super) fn by_signs(assumption: &Comparison) -> Comparison {
    fn product(expr: &Expr) -> Option<Expr> {
        let ExprKind::Apply(Op::Multiply | Op::Divide, factors) = &expr.kind else { return None };
        let sign = |factor: &Expr| {
            product(factor).unwrap_or_else(|| Expr::apply(Op::Sign, [factor.clone()], factor.span))
        };
        Some(Expr::apply(Op::Multiply, [sign(&factors[0]), sign(&factors[1])], expr.span))
    }
    let left = product(&assumption.left).unwrap_or_else(|| assumption.left.clone());
    Comparison { left, ..assumption.clone() }
}

/// The uses of the rounding function in one formula.
pub(super) struct Roundings {
    /// The exact results. The float that each becomes is named after its position.
    exact: Vec<String>,
    /// Symbols and numbers that are floats already.
    floats: Vec<String>,
}

impl Roundings {
    pub fn new(symbols: &[String]) -> Self {
        Self { exact: Vec::new(), floats: [symbols, &["0.0".to_owned()]].concat() }
    }

    pub fn add_float(&mut self, number: &str) {
        if self.floats.iter().all(|known| known != number) {
            self.floats.push(number.to_owned());
        }
    }

    /// The symbol for the rounded result, and whether it has yet to be declared.
    pub fn of(&mut self, exact: String) -> (String, bool) {
        let known = self.exact.iter().position(|other| *other == exact);
        let symbol = symbol(known.unwrap_or(self.exact.len()));
        self.exact.extend(known.is_none().then_some(exact));
        (symbol, known.is_none())
    }

    /// Rounding keeps the order of any two results, and of a result and a float.
    pub fn axioms(&self) -> Vec<String> {
        let results = self.exact.iter().enumerate().map(|(at, exact)| (exact, symbol(at)));
        let mut points: Vec<_> = self.floats.iter().map(|float| (float, float.clone())).collect();
        let mut axioms = Vec::new();
        for (exact, rounded) in results {
            for (other, other_rounded) in &points {
                axioms.extend(["<=", ">="].map(|order| {
                    format!("(=> ({order} {exact} {other}) ({order} {rounded} {other_rounded}))")
                }));
            }
            points.push((exact, rounded));
        }
        axioms
    }
}

fn symbol(position: usize) -> String {
    format!("rounded{position}")
}
