//! Which values may be missing, and which must be present for a body to give anything.

use super::{Given, Types};
use crate::analysis::worklist;
use crate::*;

impl Expr {
    /// Whether it may be missing, where the variables are so.
    pub(crate) fn is_optional(&self, variables: &[ValueType]) -> bool {
        let any = |exprs: &[Self]| exprs.iter().any(|expr| expr.is_optional(variables));
        match &self.kind {
            ExprKind::Constant(value) => value.is_missing(),
            ExprKind::Parameter(_) | ExprKind::Stage => false,
            ExprKind::Variable(variable) => variables[*variable].is_optional,
            ExprKind::Apply(_, operands) => any(operands),
            ExprKind::If(_, arms) => any(&arms[..]),
            ExprKind::Call(Function::Library(Library::Coalesce), operands) => {
                operands.iter().all(|operand| operand.is_optional(variables))
            }
            ExprKind::Call(Function::Each, _) => false,
            ExprKind::Call(function, operands) => {
                function.is_partial() || (function.is_strict() && any(operands))
            }
        }
    }

    /// Marks the variables that make it missing if they are.
    fn require(&self, marks: &mut [bool]) {
        match &self.kind {
            ExprKind::Variable(variable) => marks[*variable] = true,
            ExprKind::Call(function, _) if !function.is_strict() => {}
            ExprKind::Apply(_, operands) | ExprKind::Call(_, operands) => {
                operands.iter().for_each(|operand| operand.require(marks));
            }
            ExprKind::Constant(_) | ExprKind::Parameter(_) | ExprKind::Stage | ExprKind::If(..) => {
            }
        }
    }
}

impl Relation {
    /// Whether a contribution counts for nothing if this column of it is missing. The column after
    /// the last is the tag.
    pub(crate) fn requires(&self, column: usize) -> bool {
        let is_term =
            self.aggregate.is_some_and(|one| [one.column, self.columns.len()].contains(&column));
        let is_ranked =
            matches!(&self.selection, Some(Selection::Best(_, it)) if it.contains(&column));
        (is_term && !self.keeps_keys()) || is_ranked
    }
}

impl Body {
    /// Whether the comparison only puts an expression in the place of a grouping atom's argument.
    pub(crate) fn is_grouping(&self, test: &Comparison) -> bool {
        let stand_in = test.left.as_variable().filter(|&it| self.variables[it].uses == 0);
        let has_it = |atom: &Atom| stand_in.is_some_and(|it| atom.args.contains(&it));
        self.atoms.iter().any(|atom| atom.is_grouping && has_it(atom))
    }

    /// Marks the variables that must be present for it to give a row that counts. `is_needed` says
    /// which columns of that row must be; `counts` whether the `X` of a `count[X]` must.
    pub(crate) fn required(&self, is_needed: impl Fn(usize) -> bool, counts: bool) -> Vec<bool> {
        let (mut marks, mut is_met) =
            (vec![false; self.variables.len()], vec![false; self.variables.len()]);
        for &arg in self.atoms.iter().filter(|atom| !atom.is_grouping).flat_map(|atom| &atom.args) {
            marks[arg] |= std::mem::replace(&mut is_met[arg], true);
        }
        for test in self.comparisons.iter().filter(|test| test.comparator != Comparator::Is) {
            let sides = test.sides().into_iter().filter(|_| !self.is_grouping(test));
            sides.for_each(|side| side.require(&mut marks));
        }
        let head = self.head.iter().chain(&self.tag).enumerate();
        head.filter(|(column, _)| is_needed(*column))
            .for_each(|(_, expr)| expr.require(&mut marks));
        self.counted.filter(|_| counts).into_iter().for_each(|counted| marks[counted] = true);
        for (variable, expr) in self.definitions.iter().rev() {
            if marks[*variable] || expr.generates() {
                expr.require(&mut marks);
            }
        }
        marks
    }

    /// As [`required`](Self::required), for a body of this relation by itself.
    pub(crate) fn required_for(&self, relation: &Relation) -> Vec<bool> {
        self.required(|column| relation.requires(column), !relation.keeps_keys())
    }
}

/// Marks the columns and the variables that may be missing. A variable that must be present is not.
pub(super) fn find_optional(program: &Program, given: Given, types: &mut Types) {
    let mut has_any = program.is_rich;
    for (id, relation) in program.relations.iter().enumerate().filter(|(_, it)| it.input.is_some())
    {
        for column in 0..relation.columns.len() {
            types.values[id][column].is_optional = given(id, column).has_missing;
            has_any |= types.values[id][column].is_optional;
        }
    }
    for stratum in program.strata.iter().filter(|_| has_any) {
        let Ok(()) = worklist::until_settled(program, &stratum.relations, usize::MAX, |id| {
            let before = types.values[id].clone();
            program.sites_in(&[id]).into_iter().for_each(|site| flow(program, site, types));
            Ok::<_, std::convert::Infallible>(types.values[id] != before)
        });
        for &id in &stratum.relations {
            let Role::Stage { of, counter } = program.relations[id].role else { continue };
            for column in 0..types.values[id].len() {
                let is_optional = types.values[id][column].is_optional;
                types.values[of][column + usize::from(column >= counter)].is_optional = is_optional;
            }
        }
    }
}

fn flow(program: &Program, (rule, index): (RuleId, usize), types: &mut Types) {
    let (id, body) = (program.rules[rule].relation, &program.rules[rule].bodies[index]);
    let (relation, variables) = (&program.relations[id], &mut types.value_variables[rule][index]);
    let required = body.required_for(relation);
    let args =
        || body.atoms.iter().flat_map(|atom| atom.args.iter().zip(&types.values[atom.relation]));
    args().for_each(|(&arg, _)| variables[arg].is_optional = !required[arg]);
    args().for_each(|(&arg, column)| variables[arg].is_optional &= column.is_optional);
    for (variable, expr) in &body.definitions {
        variables[*variable].is_optional = !required[*variable] && expr.is_optional(variables);
    }
    let is_zero = relation.aggregate.is_some_and(|one| one.kind.operator() == Operator::Sum);
    for (column, expr) in body.head.iter().chain(&body.tag).enumerate() {
        let is_term = relation.aggregate.is_some_and(|one| one.column == column);
        types.values[id][column].is_optional |= match is_term {
            true if relation.reduction == Some(Reduction::StandardDeviation) => true,
            true if is_zero || !relation.keeps_keys() => false,
            true => {
                expr.is_optional(variables) || body.tag.iter().any(|it| it.is_optional(variables))
            }
            false => !relation.requires(column) && expr.is_optional(variables),
        };
    }
}
