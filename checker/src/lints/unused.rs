//! A relation that no output needs is never computed, and a parameter that no rule names
//! changes nothing.

use crate::*;

pub(super) fn relations(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let needed = program.needed_for(&program.outputs);
    program.named().filter(move |(id, _)| !needed[*id]).map(|(_, relation)| {
        let name = &relation.name;
        Diagnostic::new(Code::UNUSED_RELATION, relation.span, format!("no output needs `{name}`"))
            .help(format!("remove it, or add `.output {name}`"))
    })
}

pub(super) fn parameters(program: &Program) -> impl Iterator<Item = Diagnostic> {
    program.parameters.iter().filter(|parameter| !parameter.used).map(|parameter| {
        let message = format!("no rule uses the parameter `{}`", parameter.name);
        Diagnostic::new(Code::UNUSED_PARAMETER, parameter.span, message)
            .help("remove it, or check its spelling in the rules")
    })
}
