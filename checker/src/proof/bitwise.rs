//! Equations whose only operations on their variables are `band`, `bor` and `bxor`. These treat all
//! bits alike, so an equation holds of integers if it holds of one bit.

use super::smt::Script;
use crate::*;

/// A formula that is unsatisfiable if the sides are always equal; `None` if they have other
/// operations, or none of these.
pub(super) fn violation(sides: &[Expr; 2], claim: &str) -> Option<String> {
    let mut bits = Bits::default();
    let [left, right] = sides.each_ref().map(|side| bits.term(side));
    let (left, right) = left.zip(right).filter(|_| bits.has_operation)?;
    let mut script = Script::default();
    for name in (0..bits.leaves.len()).map(symbol) {
        script.declare(&name);
        script.assert(&format!("(or (= {name} 0.0) (= {name} 1.0))"));
    }
    script.assert(&format!("(distinct {left} {right})"));
    Some(script.finish(claim))
}

#[derive(Default)]
struct Bits {
    /// The variables and constants, each of which has some bit.
    leaves: Vec<Expr>,
    has_operation: bool,
}

impl Bits {
    fn term(&mut self, expr: &Expr) -> Option<String> {
        if expr.as_variable().is_some() || expr.literal().is_some_and(|it| it.as_int().is_some()) {
            let known = self.leaves.iter().position(|leaf| leaf == expr);
            self.leaves.extend(known.is_none().then(|| expr.clone()));
            return Some(symbol(known.unwrap_or(self.leaves.len() - 1)));
        }
        let ExprKind::Call(function, operands) = &expr.kind else { return None };
        if let Some(routine) = function.routine() {
            return self.term(&routine.body.substitute(&|at| Some(operands[at].clone())));
        }
        let forms = [
            (Library::BitAnd, "(least a b)"),
            (Library::BitOr, "(greatest a b)"),
            (Library::BitXor, "(ite (= a b) 0.0 1.0)"),
        ];
        let (_, form) = forms.into_iter().find(|(it, _)| *function == Function::Library(*it))?;
        self.has_operation = true;
        Some(format!(
            "(let ((a {}) (b {})) {form})",
            self.term(&operands[0])?,
            self.term(&operands[1])?
        ))
    }
}

fn symbol(leaf: usize) -> String {
    format!("bit{leaf}")
}
