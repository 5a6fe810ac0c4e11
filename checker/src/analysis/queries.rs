//! A query only selects, so its constants must not decide what type a column has: `"9"` would turn
//! a column of integers into text, where 10 is less than 9. Each becomes a value that has both a
//! spelling and, if it can be read as one, a number, and that takes the type of its column.

use std::sync::Arc;

use crate::*;

pub(super) fn loosen_constants(program: &mut Program, source: &Source) {
    let Program { rules, relations, .. } = program;
    let queries = rules.iter_mut().filter(|rule| relations[rule.relation].role == Role::Query);
    for equation in queries.flat_map(|rule| &mut rule.bodies).flat_map(|body| &mut body.comparisons)
    {
        if let Some(selector) = selector(&equation.right, source) {
            equation.right.kind = ExprKind::Parameter(Arc::new(selector));
        }
    }
}

/// The parameter that stands for a query's argument; `None` unless the argument is constant.
fn selector(argument: &Expr, source: &Source) -> Option<Parameter> {
    let (value, span) = (argument.constant().filter(Value::is_plain)?, argument.span);
    let (name, spelling) = if let ExprKind::Parameter(parameter) = &argument.kind {
        (parameter.name.clone(), parameter.spelling.clone())
    } else if let Value::Text(text) = &value {
        (String::new(), text.clone())
    } else {
        // Among text, `1.10` is not `1.1`.
        let Location { text, bytes, .. } = source.locate(span);
        let written = Some(&text[bytes]).filter(|text| Value::guess(text) == value);
        (String::new(), written.map_or_else(|| value.to_string().into(), Arc::from))
    };
    let value = if value.ty() == Type::Text { Value::guess(&spelling) } else { value };
    Some(Parameter { name, value, spelling, span, used: true, only_selects: true })
}
