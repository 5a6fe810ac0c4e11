//! A `_` inside a pattern of a negated atom has to be matched before the atom can be negated.
//!
//! ```prolog
//! square(K) :- part(K), !has(K, circle(_)).
//!
//! matching(A) :- has(A, circle(_)).
//! square(K) :- part(K), !matching(K).
//! ```

use super::{Expansion, build};
use crate::syntax::ast::*;

pub fn expand(rule: &mut Rule, expansion: &mut Expansion) {
    for literal in rule.bodies.iter_mut().flat_map(|body| &mut body.literals) {
        let Literal::Negation(atom) = literal else { continue };
        if !atom.args.iter().any(|arg| arg.as_pattern().is_some() && has_wildcard(arg)) {
            continue;
        }
        let (mut matched, mut holes) = (atom.clone(), Vec::new());
        matched.args.iter_mut().for_each(|arg| open(arg, &mut holes, expansion));
        let (columns, given) = holes.into_iter().unzip();
        let name = expansion.names.relation(&atom.name, "matching", atom.span);
        let head = build::atom(&name, columns, atom.span);
        expansion.add(build::rule(head, vec![Literal::Atom(matched)]), &rule.head.name);
        *atom = build::atom(&name, given, atom.span);
    }
}

fn has_wildcard(expr: &Expr) -> bool {
    expr.is_wildcard() || expr.as_pattern().is_some_and(|parts| parts.iter().any(has_wildcard))
}

/// Puts a variable in the place of each largest part with no `_`, and lists both.
fn open(expr: &mut Expr, holes: &mut Vec<(Expr, Expr)>, expansion: &mut Expansion) {
    if has_wildcard(expr) {
        return expr.children_mut().into_iter().for_each(|part| open(part, holes, expansion));
    }
    let hole = expansion.names.fresh(expr.span);
    holes.push((hole.clone(), std::mem::replace(expr, hole)));
}
