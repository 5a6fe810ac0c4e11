//! `number` is Soufflé's name for an integer, and there `/` drops the remainder. Here it does not.

use crate::*;

pub(super) fn check(program: &Program) -> Vec<Diagnostic> {
    let mut columns = program.relations.iter().flat_map(|relation| &relation.columns);
    if !columns.any(|column| column.is_spelt_number) {
        return Vec::new();
    }
    let mut found = Vec::new();
    for body in program.rules.iter().flat_map(|rule| &rule.bodies) {
        let is_number = numbers(program, body);
        for part in body.exprs().flat_map(Expr::parts) {
            if let ExprKind::Apply(Op::Divide, operands) = &part.kind
                && operands.iter().all(|operand| is_whole(operand, &is_number))
            {
                let message = "`/` gives a float here; in Soufflé it would round, as `div` does";
                let help =
                    "write `div(a, b)` for the whole part, or `1.0 * a / b` for the fraction";
                let warning = Diagnostic::new(Code::NUMBER_DIVISION, part.span, message);
                found.push(warning.label("both sides are `number`s").help(help));
            }
        }
    }
    found
}

/// Marks the variables that come from columns declared `number`.
fn numbers(program: &Program, body: &Body) -> Vec<bool> {
    let mut is_number = vec![false; body.variables.len()];
    for atom in &body.atoms {
        for (&variable, column) in atom.args.iter().zip(&program.relations[atom.relation].columns) {
            is_number[variable] |= column.is_spelt_number;
        }
    }
    for (variable, expr) in &body.definitions {
        is_number[*variable] |= is_whole(expr, &is_number);
    }
    is_number
}

/// Whether it is an integer that is made of `number`s and constants alone.
fn is_whole(expr: &Expr, is_number: &[bool]) -> bool {
    let all = |exprs: &[Expr]| exprs.iter().all(|expr| is_whole(expr, is_number));
    match &expr.kind {
        ExprKind::Constant(_) | ExprKind::Parameter(_) | ExprKind::Stage => {
            expr.ty(&[]) == Type::Int
        }
        ExprKind::Variable(variable) => is_number[*variable],
        ExprKind::Apply(op, operands) => op.result_type(Type::Int) == Type::Int && all(operands),
        ExprKind::Call(..) => false,
        ExprKind::If(_, arms) => all(&arms[..]),
    }
}
