//! A recursion that nothing feeds is empty, and a sum that is damped at each stage with nothing
//! added decays to zero. A sum that is not visibly damped, like a Markov chain, may keep its total.

use crate::proof::slope;
use crate::*;

pub(super) fn check(program: &Program, verdict: &Verdict) -> Option<Diagnostic> {
    let Stratum { relations, recursion } = &program.strata[verdict.stratum];
    let recursion = recursion.as_ref()?;
    let names = quoted_list(program.names(relations));
    let is_base = |body: &Body| !body.atoms.iter().any(|atom| relations.contains(&atom.relation));
    let has_input = relations.iter().any(|&id| program.relations[id].input.is_some());
    if !has_input && !program.bodies_of(relations).any(is_base) {
        let message = format!("{names} can only be empty");
        let help = "add a fact, or a body that does not read the recursion";
        return Some(Diagnostic::new(Code::ZERO_LIMIT, recursion.span, message).help(help));
    }

    let factor = |step: &Step| Some(damping(&slope(&step.term, step.value)?));
    let decays = verdict.aggregate.as_deref() == Some(AggregateKind::Sum.name())
        && verdict.strategy == Strategy::Mra
        && recursion.staging.as_ref().is_some_and(|staging| staging.is_limit)
        && !program.bodies_of(relations).any(|body| body.feeds == Feeds::Constant)
        && verdict.steps.iter().map(factor).sum::<Option<f64>>()? < 1.0;
    decays.then(|| {
        Diagnostic::new(Code::ZERO_LIMIT, recursion.span, format!("{names} decays to zero"))
            .detail("each stage damps the one before, and the starting stage is not fed in again")
            .help("add the starting values as a body of this rule that leaves the counter free")
    })
}

/// The product of the constant factors.
fn damping(expr: &Expr) -> f64 {
    if let Some(number) = expr.constant().and_then(|value| value.as_float()) {
        number.abs()
    } else if let ExprKind::Apply(Op::Multiply, pair) = &expr.kind {
        damping(&pair[0]) * damping(&pair[1])
    } else if let ExprKind::Apply(Op::Divide, pair) = &expr.kind {
        damping(&pair[0]) / damping(&pair[1])
    } else {
        1.0
    }
}
