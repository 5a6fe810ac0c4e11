//! Moves parts of a rule into functions and helper rules, whose meaning is that of the part.

use std::collections::BTreeSet;

use super::Speller;
use crate::ast::Expr;

impl Speller<'_> {
    /// Now and then, a call of a new function, or a variable that a new helper rule binds.
    pub(super) fn abbreviate_value(&mut self, expr: &Expr) -> Option<String> {
        let variables = self.worth_abbreviating(expr)?;
        let (value, name) = (self.expr(expr, false), self.fresh("f"));
        if self.dice.chance(0.7) {
            self.directives.push(format!(".function {name}({variables}) = {value}"));
            return Some(format!("{name}({variables})"));
        }
        let result = self.fresh("E");
        self.directives.push(format!("{name}({variables}, Result) :- Result = {value}."));
        self.literals.push(format!("{name}({variables}, {result})"));
        Some(result)
    }

    /// Now and then, an atom of a new helper. Two of its rules may both hold, and count once.
    pub(super) fn abbreviate_test(&mut self, test: &Expr) -> Option<String> {
        let Expr::Call(op, sides) = test else { return None };
        let variables = self.worth_abbreviating(test)?;
        let cases = match *op {
            "!=" => vec!["<", ">"],
            "<=" => vec!["<", "<="],
            ">=" => vec![">", ">="],
            other => vec![other],
        };
        let atom = format!("{}({variables})", self.fresh("h"));
        for op in cases {
            let condition = self.expr(&Expr::Call(op, sides.clone()), false);
            self.directives.push(format!("{atom} :- {condition}."));
        }
        Some(atom)
    }

    /// Its variables, as a list of arguments.
    fn worth_abbreviating(&mut self, expr: &Expr) -> Option<String> {
        (self.case.abbreviates && self.dice.chance(0.4)).then_some(())?;
        let mut variables = Vec::from_iter(BTreeSet::from_iter(expr.variables()));
        self.dice.shuffle(&mut variables);
        (!variables.is_empty()).then(|| variables.join(", "))
    }
}
