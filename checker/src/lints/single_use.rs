//! A variable that a body spells once joins nothing: a typo, or a string without its quotes.

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let rules = program.rules.iter().filter(|rule| !rule.is_generated);
    let rules = rules.filter(|rule| program.relations[rule.relation].role != Role::Query);
    let bodies = rules.flat_map(|rule| rule.bodies.iter().map(move |body| (rule, body)));
    bodies.flat_map(|(rule, body)| {
        body.variables.iter().filter(|variable| variable.name != rule.watched).filter_map(
            |variable| {
                let name = variable.name.as_deref().filter(|name| !name.starts_with('_'))?;
                // The counter of a constant part stands only in the head.
                (variable.uses == 1 && variable.span.start >= body.span.start).then(|| {
                    let quote = match name.starts_with(char::is_lowercase) && name.len() > 2 {
                        true => format!(", or \"{name}\" if you mean the string"),
                        false => String::new(),
                    };
                    Diagnostic::new(
                        Code::SINGLE_USE,
                        variable.span,
                        format!("`{name}` is used once"),
                    )
                    .help(format!("check its spelling; write `_` if any value will do{quote}"))
                })
            },
        )
    })
}
