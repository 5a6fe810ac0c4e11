//! `null` is no reserved word, so `X = null` binds a variable of that name, and tests nothing.

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    program.rules.iter().flat_map(|rule| &rule.bodies).flat_map(|body| {
        let is_named_null = |variable: VarId| body.variables[variable].show() == "null";
        let bound = body.definitions.iter().filter(move |(variable, _)| is_named_null(*variable));
        let bound = bound.map(|(variable, _)| {
            (body.variables[*variable].span, "this binds a variable called `null`")
        });
        let compared = body.comparisons.iter().filter(|test| !test.comparator.tests_presence());
        let compared = compared.flat_map(Comparison::sides);
        let compared = compared.filter(|side| side.literal() == Some(&Value::Missing));
        let compared = compared.map(|side| (side.span, "a comparison with `null` never holds"));
        bound.chain(compared).map(|(span, message)| {
            Diagnostic::new(Code::EQUALS_NULL, span, message)
                .help("to test for a missing value, write `X is null` or `X is not null`")
        })
    })
}
