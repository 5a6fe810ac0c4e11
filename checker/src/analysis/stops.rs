//! Ties a stop clause to the relation and column that it watches.

use crate::syntax::ast;
use crate::*;

/// A stop clause that waits for the recursions to be known.
pub(super) struct PendingStop {
    rule: RuleId,
    variable: ast::Name,
    norm: Norm,
    is_on_error: bool,
    bound: f64,
    span: Span,
}

impl PendingStop {
    pub fn new(rule: RuleId, stop: &ast::Stop, bound: &Expr) -> Checked<Self> {
        let norm = match stop.norm.text.as_str() {
            "error" if stop.has_delta => {
                return error(stop.span, "write `{error[R] < 0.001}`, with no `delta`").fail();
            }
            "sum" | "error" => Norm::Sum,
            "max" => Norm::Max,
            _ => return error(stop.norm.span, "a change is measured by `sum` or `max`").fail(),
        };
        let Some(number) = bound.constant().and_then(|value| value.as_float()) else {
            return error(bound.span, "the bound must be a number or a numeric parameter").fail();
        };
        let below = if stop.inclusive { number.next_up() } else { number };
        if below <= 0.0 {
            return error(bound.span, format!("no change is ever below {number}")).fail();
        }
        let (variable, is_on_error) = (stop.variable.clone(), !stop.has_delta);
        Ok(Self { rule, variable, norm, is_on_error, bound: below, span: stop.span })
    }

    /// Adds the stop clause to its recursion. `strata` has the stratum of each relation.
    pub fn attach(self, program: &mut Program, strata: &[usize]) -> Checked<()> {
        let Self { variable, norm, is_on_error, bound, span, .. } = self;
        let rule = &program.rules[self.rule];
        let stratum = strata[rule.relation];
        let Some(recursion) = &mut program.strata[stratum].recursion else {
            return Diagnostic::new(Code::STOP_CLAUSE, span, "this rule is not in a recursion")
                .help("remove the stop clause")
                .fail();
        };
        let uses = rule.bodies.iter().flat_map(|body| {
            let recursive = body.atoms.iter().filter(|atom| strata[atom.relation] == stratum);
            recursive.filter_map(|atom| {
                let is_named =
                    |&arg: &VarId| body.variables[arg].name.as_ref() == Some(&variable.text);
                Some((atom.relation, atom.args.iter().position(is_named)?))
            })
        });
        let is_value = |&(relation, column): &(RelationId, usize)| {
            program.relations[relation].aggregate.is_none_or(|aggregate| aggregate.column == column)
        };
        let Some((relation, column)) = uses.into_iter().find(is_value) else {
            let message = format!("`{}` is not the value of a recursive atom", variable.text);
            return error(variable.span, message).fail();
        };
        recursion.stops.push(Stop { relation, column, norm, bound, is_on_error, span });
        Ok(())
    }
}

fn error(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::STOP_CLAUSE, span, message)
        .help("for a body that reads `rank(X, R)`, write `{sum[delta R] < 0.001}`")
}
