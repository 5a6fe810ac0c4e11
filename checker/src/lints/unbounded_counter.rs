//! With neither a bound nor a limit, stages end only when one is empty, which a cycle in the
//! data prevents.

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let recursions = program.strata.iter().filter_map(|stratum| stratum.recursion.as_ref());
    let is_open =
        |one: &&Recursion| !one.finite && one.staging.as_ref().is_some_and(|s| !s.is_limit);
    recursions.filter(is_open).map(|recursion| {
        Diagnostic::new(Code::UNBOUNDED_COUNTER, recursion.span, "this counter has no bound")
            .detail("the stages end only when one is empty; on cyclic data that may never happen")
            .help("add a bound such as `I < 20`, or a stop clause")
    })
}
