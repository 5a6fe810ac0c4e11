//! A misspelt relation has no rules, and so becomes an input without a word.

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let is_implicit = |relation: &Relation| relation.input.as_ref().is_some_and(|i| !i.marked);
    program.named().filter(move |(_, input)| is_implicit(input)).filter_map(|(_, input)| {
        let name = &input.name;
        let mut defined = program.named().filter(|(_, relation)| relation.input.is_none());
        // Any two short names are one letter apart, and `edge2` is no slip for `edge`.
        let (_, near) = defined.find(|(_, other)| {
            let stem = |name: &str| name.trim_end_matches(char::is_numeric).to_owned();
            name.chars().count() > 2
                && stem(name) != stem(&other.name)
                && strsim::osa_distance(name, &other.name) == 1
        })?;
        let message = format!("no rule defines `{name}`, so it is an input");
        let help = format!("did you mean `{}`? If not, add `.input {name}`", near.name);
        Some(Diagnostic::new(Code::MISSPELT_INPUT, input.span, message).help(help))
    })
}
