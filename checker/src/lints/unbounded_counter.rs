//! With neither a bound nor a limit, stages end only when one is empty or equals the one before,
//! which a cycle in the data can prevent.

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    program.strata.iter().filter_map(|stratum| {
        let recursion = stratum.recursion.as_ref().filter(|one| !one.finite)?;
        let warning =
            |span| Diagnostic::new(Code::UNBOUNDED_COUNTER, span, "this counter has no bound");
        if !recursion.staging.as_ref()?.is_limit {
            (!takes_least_stage(program, stratum)).then_some(())?;
            let detail =
                "the stages end only when one is empty or like the last; on cyclic data that may never happen";
            return Some(
                warning(recursion.span)
                    .detail(detail)
                    .help("add a bound such as `I < 20`, or a stop clause"),
            );
        }
        let test = program
            .bodies_of(&stratum.relations)
            .find_map(seeming_bound)
            .filter(|_| recursion.stops.is_empty())?;
        Some(
            warning(test.span())
                .label("this ends its own body, but not the constant part")
                .detail("so the result is the limit, which that body no longer feeds")
                .help("a bound compares the counter with a constant or a `.param`"),
        )
    })
}

/// A comparison of the counter with a value from the data.
fn seeming_bound(body: &Body) -> Option<&Comparison> {
    let counters = body.definitions.iter().filter(|(_, expr)| expr.reads_stage());
    let is_counter =
        |side: &Expr| counters.clone().any(|(counter, _)| side.as_variable() == Some(*counter));
    body.comparisons
        .iter()
        .find(|test| test.comparator.orders() && test.sides().into_iter().any(is_counter))
}

/// Whether later rules ask only for the least stage of a key. The rewrite `push-extremum` then ends
/// the recursion, or says why it cannot.
fn takes_least_stage(program: &Program, stratum: &Stratum) -> bool {
    let &[id] = &stratum.relations[..] else { return false };
    let Role::Stage { of, counter } = program.relations[id].role else { return false };
    let takes_least = |rule: &Rule, body: &Body| {
        let aggregate = program.relations[rule.relation].aggregate;
        let least = aggregate.filter(|one| one.kind == AggregateKind::Min);
        body.all_atoms()
            .filter(|atom| atom.relation == of)
            .all(|atom| least.is_some_and(|one| body.head[one.column].mentions(atom.args[counter])))
    };
    let mut rules = program.rules.iter();
    !program.outputs.contains(&of)
        && rules.all(|rule| rule.bodies.iter().all(|body| takes_least(rule, body)))
}
