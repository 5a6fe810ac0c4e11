//! Expressions over the variables of one body, with every name resolved.

use std::sync::Arc;

use crate::builtins::Notation;
use crate::{Comparator, Fault, Function, Op, Parameter, Span, Type, Value, Variable};

/// The precedence of an expression that never needs brackets.
const TIGHTEST: u8 = u8::MAX;

/// An index into [`Body::variables`](crate::Body::variables).
pub type VarId = usize;

/// Two expressions are equal if they are spelled alike, wherever they stand.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Constant(Value),
    Parameter(Arc<Parameter>),
    Variable(VarId),
    /// The number of the stage that is being computed.
    Stage,
    Apply(Op, Vec<Expr>),
    Call(Function, Vec<Expr>),
    /// Only the chosen branch is evaluated.
    If(Box<Comparison>, Box<[Expr; 2]>),
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub comparator: Comparator,
    pub left: Expr,
    pub right: Expr,
}

/// Gives the value of a variable or of the stage, where it is known.
pub type Bindings<'a> = &'a dyn Fn(&ExprKind) -> Option<Value>;

/// Gives what stands in for a variable, if anything does.
pub type Substitution<'a> = &'a dyn Fn(VarId) -> Option<Expr>;

impl Expr {
    pub fn variable(variable: VarId, span: Span) -> Self {
        Self { kind: ExprKind::Variable(variable), span }
    }

    pub fn int(number: i64, span: Span) -> Self {
        Self { kind: ExprKind::Constant(Value::Int(number)), span }
    }

    pub fn apply(op: Op, operands: impl Into<Vec<Self>>, span: Span) -> Self {
        Self { kind: ExprKind::Apply(op, operands.into()), span }
    }

    pub fn call(function: Function, operands: impl Into<Vec<Self>>, span: Span) -> Self {
        Self { kind: ExprKind::Call(function, operands.into()), span }
    }

    pub fn of(value: Value, span: Span) -> Self {
        Self { kind: ExprKind::Constant(value), span }
    }

    /// `then` if the test holds, and else `otherwise`.
    pub fn choice(test: Comparison, [then, otherwise]: [Self; 2], span: Span) -> Self {
        Self { kind: ExprKind::If(Box::new(test), Box::new([then, otherwise])), span }
    }

    /// The value of a constant or a parameter.
    pub fn literal(&self) -> Option<&Value> {
        match &self.kind {
            ExprKind::Constant(value) => Some(value),
            ExprKind::Parameter(parameter) => Some(&parameter.value),
            ExprKind::Variable(_) | ExprKind::Stage => None,
            ExprKind::Apply(..) | ExprKind::Call(..) | ExprKind::If(..) => None,
        }
    }

    /// Whether it stands for each element of a list in turn.
    pub fn generates(&self) -> bool {
        matches!(&self.kind, ExprKind::Call(function, _)
            if *function == Function::Each || function.routine().is_some_and(|it| it.generates))
    }

    pub fn as_variable(&self) -> Option<VarId> {
        if let ExprKind::Variable(variable) = self.kind { Some(variable) } else { None }
    }

    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Apply(_, operands) | ExprKind::Call(_, operands) => operands.iter().collect(),
            ExprKind::If(test, arms) => vec![&test.left, &test.right, &arms[0], &arms[1]],
            ExprKind::Constant(_)
            | ExprKind::Parameter(_)
            | ExprKind::Variable(_)
            | ExprKind::Stage => Vec::new(),
        }
    }

    /// This expression and all those inside it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let next = stack.pop()?;
            stack.extend(next.children().into_iter().rev());
            Some(next)
        })
    }

    /// The variables that it mentions, with repeats, from left to right.
    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        self.parts().filter_map(Self::as_variable)
    }

    pub fn mentions(&self, variable: VarId) -> bool {
        self.variables().any(|other| other == variable)
    }

    pub fn reads_stage(&self) -> bool {
        self.parts().any(|part| part.kind == ExprKind::Stage)
    }

    pub fn substitute(&self, replacement: Substitution) -> Self {
        self.replace_parts(&|part| replacement(part.as_variable()?))
    }

    /// Replaces the largest parts that have a replacement.
    pub(crate) fn replace_parts(&self, replacement: &dyn Fn(&Self) -> Option<Self>) -> Self {
        if let Some(replaced) = replacement(self) {
            return replaced;
        }
        let inner = |expr: &Self| expr.replace_parts(replacement);
        let kind = match &self.kind {
            ExprKind::Apply(op, operands) => {
                ExprKind::Apply(*op, operands.iter().map(inner).collect())
            }
            ExprKind::Call(function, operands) => {
                ExprKind::Call(function.clone(), operands.iter().map(inner).collect())
            }
            ExprKind::If(test, arms) => {
                let [left, right] = test.sides().map(inner);
                let test = Comparison { comparator: test.comparator, left, right };
                ExprKind::If(Box::new(test), Box::new(arms.each_ref().map(inner)))
            }
            ExprKind::Constant(_)
            | ExprKind::Parameter(_)
            | ExprKind::Variable(_)
            | ExprKind::Stage => self.kind.clone(),
        };
        Self { kind, span: self.span }
    }

    /// The type of its word. Of a call, that is known only once the program has been lowered.
    pub fn ty(&self, variables: &[Type]) -> Type {
        match &self.kind {
            ExprKind::Constant(value) => value.ty(),
            ExprKind::Parameter(parameter) if parameter.selects_no_number() => Type::Int,
            ExprKind::Parameter(parameter) => parameter.value.ty(),
            ExprKind::Variable(variable) => variables[*variable],
            ExprKind::Stage => Type::Int,
            ExprKind::Apply(op, operands) => op.result_type(widest(operands, variables)),
            ExprKind::Call(function, _) => {
                function.routine().map_or(Type::Interned, |routine| routine.result.word())
            }
            ExprKind::If(_, arms) => widest(&arms[..], variables),
        }
    }

    /// Computes its value. A name that `bindings` lacks counts as not a number.
    pub fn evaluate(&self, bindings: Bindings) -> Result<Value, Fault> {
        match &self.kind {
            ExprKind::Constant(value) => Ok(value.clone()),
            ExprKind::Parameter(parameter) => Ok(parameter.value.clone()),
            ExprKind::Variable(_) | ExprKind::Stage => {
                bindings(&self.kind).ok_or(Fault::NotANumber)
            }
            ExprKind::Apply(op, operands) => {
                let first = operands[0].evaluate(bindings)?;
                let second = operands.get(1).map(|second| second.evaluate(bindings)).transpose()?;
                op.on_values(&first, second.as_ref().unwrap_or(&first))
            }
            ExprKind::Call(function, operands) => function.call(operands, bindings),
            ExprKind::If(test, arms) => {
                arms[usize::from(!test.holds(bindings)?)].evaluate(bindings)
            }
        }
    }

    /// The value, if it depends on no variable.
    pub fn constant(&self) -> Option<Value> {
        self.evaluate(&|_| None).ok()
    }

    /// The expression as a variable plus an integer.
    pub fn as_shifted(&self) -> Option<(VarId, i64)> {
        let ExprKind::Apply(op, operands) = &self.kind else {
            return self.as_variable().map(|variable| (variable, 0));
        };
        let (inner, shift) = if let (Op::Add, [a, b]) = (op, &operands[..]) {
            b.as_int().map(|b| (a, b)).or_else(|| Some((b, a.as_int()?)))?
        } else if let (Op::Subtract, [a, b]) = (op, &operands[..]) {
            (a, b.as_int()?.checked_neg()?)
        } else {
            return None;
        };
        let (variable, so_far) = inner.as_shifted()?;
        Some((variable, so_far.checked_add(shift)?))
    }

    pub fn as_int(&self) -> Option<i64> {
        self.constant()?.as_int()
    }

    /// The expression as a program would spell it.
    pub fn show(&self, names: &[Variable]) -> String {
        let within = |operand: &Self, least: u8| match operand.precedence() < least {
            true => format!("({})", operand.show(names)),
            false => operand.show(names),
        };
        match &self.kind {
            ExprKind::Constant(value) => value.to_string(),
            ExprKind::Parameter(unnamed) if unnamed.name.is_empty() => unnamed.value.to_string(),
            ExprKind::Parameter(parameter) => parameter.name.clone(),
            ExprKind::Variable(variable) => names[*variable].show().to_owned(),
            ExprKind::Stage => "stage".to_owned(),
            ExprKind::Apply(op, operands) => match op.builtin().notation {
                Notation::Prefix => format!("{}{}", op.name(), within(&operands[0], TIGHTEST)),
                Notation::Infix(level) => {
                    let (left, right) =
                        (within(&operands[0], level), within(&operands[1], level + 1));
                    format!("{left} {} {right}", op.name())
                }
                Notation::Call(_) => {
                    let operands: Vec<_> = operands.iter().map(|one| one.show(names)).collect();
                    format!("{}({})", op.name(), operands.join(", "))
                }
            },
            ExprKind::Call(function, operands) => {
                function.show(&Vec::from_iter(operands.iter().map(|one| one.show(names))))
            }
            ExprKind::If(test, arms) => {
                let (then, otherwise) = (arms[0].show(names), arms[1].show(names));
                format!("if({}, {then}, {otherwise})", test.show(names))
            }
        }
    }

    fn precedence(&self) -> u8 {
        if let ExprKind::Call(Function::Compiled(routine), _) = &self.kind {
            return routine.body.precedence();
        }
        let ExprKind::Apply(op, _) = self.kind else { return TIGHTEST };
        match op.builtin().notation {
            Notation::Infix(level) => level,
            Notation::Prefix | Notation::Call(_) => TIGHTEST,
        }
    }
}

/// The type in which these expressions meet.
pub fn widest<'a>(exprs: impl IntoIterator<Item = &'a Expr>, variables: &[Type]) -> Type {
    exprs.into_iter().map(|expr| expr.ty(variables)).max().unwrap_or(Type::Int)
}

impl Comparison {
    pub fn equation(left: Expr, right: Expr) -> Self {
        Self { comparator: Comparator::Equal, left, right }
    }

    /// `is null` or `is not null`.
    pub fn presence(left: Expr, is_present: bool) -> Self {
        let comparator = if is_present { Comparator::IsNot } else { Comparator::Is };
        Self { comparator, right: Expr::of(Value::Missing, left.span), left }
    }

    pub fn span(&self) -> Span {
        let (left, right) = (self.left.span, self.right.span);
        Span::new(left.start.min(right.start), left.end.max(right.end))
    }

    pub fn sides(&self) -> [&Expr; 2] {
        [&self.left, &self.right]
    }

    /// The comparison as written, and mirrored.
    pub fn both_ways(&self) -> [(&Expr, Comparator, &Expr); 2] {
        let Self { comparator, left, right } = self;
        [(left, *comparator, right), (right, comparator.mirrored(), left)]
    }

    /// The unbound variable that this equation gives a value, and the value.
    pub fn defines(&self, bound: &[bool]) -> Option<(VarId, &Expr)> {
        self.both_ways().into_iter().find_map(|(side, comparator, other)| {
            let variable = side.as_variable().filter(|&variable| !bound[variable])?;
            let is_known = other.variables().all(|other| bound[other]);
            (comparator == Comparator::Equal && is_known).then_some((variable, other))
        })
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        self.left.variables().chain(self.right.variables())
    }

    pub fn substitute(&self, replacement: Substitution) -> Self {
        let [left, right] = self.sides().map(|side| side.substitute(replacement));
        Self { comparator: self.comparator, left, right }
    }

    pub fn holds(&self, bindings: Bindings) -> Result<bool, Fault> {
        let (left, right) = (self.left.evaluate(bindings)?, self.right.evaluate(bindings)?);
        if self.comparator.tests_presence() {
            return Ok(left.is_missing() == (self.comparator == Comparator::Is));
        } else if left.is_missing() || right.is_missing() {
            return Ok(false);
        }
        left.compare(&right)
            .map(|ordering| self.comparator.accepts(ordering))
            .ok_or(Fault::NotANumber)
    }

    pub fn show(&self, names: &[Variable]) -> String {
        format!("{} {} {}", self.left.show(names), self.comparator.name(), self.right.show(names))
    }
}
