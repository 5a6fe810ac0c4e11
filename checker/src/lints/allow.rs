//! `// deltafix: allow(CODE, …)` silences warnings and notes. After code it covers that line; on a
//! line of its own, the rule or directive that follows.

use crate::{Code, Diagnostic, Program, Span, suggest};

#[derive(Clone, Debug)]
pub struct Allowance {
    pub code: String,
    pub comment: Span,
    pub covers: Span,
}

impl Allowance {
    /// The codes that a comment names, given its text after the `//` or `%`.
    pub fn codes(comment: &str) -> impl Iterator<Item = &str> {
        let request = comment.trim_start_matches(['/', '%', ' ', '\t']).strip_prefix("deltafix:");
        let list =
            request.and_then(|text| text.trim_start().strip_prefix("allow(")?.split_once(')'));
        list.into_iter().flat_map(|(codes, _reason)| codes.split(',').map(str::trim))
    }
}

impl Program {
    pub fn allows(&self, diagnostic: &Diagnostic) -> bool {
        self.allowances.iter().any(|Allowance { code, covers, .. }| {
            code == diagnostic.code.name
                && (covers.start..covers.end).contains(&diagnostic.span.start)
        })
    }
}

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let known = || Code::LINTS.iter().map(|code| code.name);
    let unknown = program.allowances.iter().filter(move |one| known().all(|code| code != one.code));
    unknown.map(move |Allowance { code, comment, .. }| {
        Diagnostic::new(Code::UNKNOWN_LINT, *comment, format!("no lint `{code}` can be allowed"))
            .help(suggest(code, known()))
    })
}
