//! A body with its types applied: constants are words, and every widening is explicit.

use std::sync::Arc;

use deltafix_checker::{
    Atom, Body, Comparator, Comparison, Expr, ExprKind, RelationId, RuleId, Type, Value, widest,
};

use super::call::Call;
use super::{Slot, Term, Test};
use crate::shards::Context;
use crate::storage::word;

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub rule: RuleId,
    /// The position of the body in its rule.
    pub body: usize,
    /// The positive atoms and then the negated ones. Their arguments are slots.
    pub atoms: Vec<Atom>,
    pub positive: usize,
    /// Comparisons and definitions. An equation binds a slot or tests it, as the plan finds best.
    pub tests: Vec<Test>,
    pub outputs: Vec<Term>,
    pub slots: usize,
    /// The arguments of negations that match anything.
    pub wildcards: Vec<Slot>,
    /// The arguments of negations that hold a float, though their column has integers.
    pub narrowed: Vec<Slot>,
    /// Whether it is enough to give each distinct output once.
    pub is_set: bool,
}

impl Query {
    /// Gives every row of a relation with this many columns.
    pub fn scan(relation: RelationId, slots: usize) -> Self {
        let (args, outputs) = (0..slots).map(|slot| (slot, Term::Slot(slot))).unzip();
        let atoms = vec![Atom { relation, args, ..Atom::default() }];
        Self { atoms, positive: 1, outputs, slots, ..Self::default() }
    }

    /// The query without one of its atoms, which may leave a variable unbound.
    pub fn without(&self, atom: usize) -> Self {
        let mut query = self.clone();
        query.atoms.remove(atom);
        query.positive -= usize::from(atom < self.positive);
        query
    }

    /// The query with another first atom, whose rows are the values that its first `keys` outputs
    /// may take. The caller gives that atom its rows.
    pub fn restricted(&self, context: &Context, keys: usize) -> Self {
        let (mut query, mut args) = (self.clone(), Vec::new());
        for key in &self.outputs[..keys] {
            args.push(key.as_slot().filter(|slot| !args.contains(slot)).unwrap_or_else(|| {
                query.tests.push(Test {
                    comparator: Comparator::Equal,
                    sides: [Term::Slot(query.slots), key.clone()],
                });
                query.slots += 1;
                query.slots - 1
            }));
        }
        let rule = &context.program.rules[self.rule];
        query
            .atoms
            .insert(0, Atom { relation: rule.relation, args, span: rule.span, ..Atom::default() });
        Self { positive: query.positive + 1, ..query }
    }

    /// The slots of the query's atoms, tests and outputs, with repeats.
    pub fn uses(&self) -> impl Iterator<Item = Slot> {
        let in_atoms = self.atoms.iter().flat_map(|atom| atom.args.iter().copied());
        let in_tests = self.tests.iter().flat_map(Test::slots);
        in_atoms.chain(in_tests).chain(self.outputs.iter().flat_map(Term::slots))
    }

    /// The body's only atom, if it has no test but unused aliases, such as `count[X]` leaves.
    pub fn sole_atom(&self) -> Option<&Atom> {
        let ([atom], 1) = (&self.atoms[..], self.positive) else { return None };
        let is_idle = |test: &Test| match test.sides {
            [Term::Slot(name), Term::Slot(_) | Term::Constant(_)] => {
                test.comparator == Comparator::Equal
                    && self.uses().filter(|&slot| slot == name).count() == 1
            }
            _ => false,
        };
        self.tests.iter().all(is_idle).then_some(atom)
    }

    /// The columns of the only atom, if the outputs are just those.
    pub fn projected(&self) -> Option<Vec<usize>> {
        self.sole_atom()?;
        (0..self.outputs.len()).map(|output| self.column_of(0, output)).collect()
    }
}

/// Turns the expressions of one body into terms.
pub struct Lowering<'a> {
    context: &'a Context<'a>,
    rule: RuleId,
    body: usize,
    pub types: &'a [Type],
}

impl<'a> Lowering<'a> {
    pub fn new(context: &'a Context<'a>, rule: RuleId, body: usize) -> Self {
        Self { context, rule, body, types: context.types.variables(rule, body) }
    }

    /// For an expression that serves this rule, and has variables of its own.
    pub fn with_types(context: &'a Context<'a>, rule: RuleId, types: &'a [Type]) -> Self {
        Self { context, rule, body: 0, types }
    }

    /// The query for `body`, which must be the body that this lowering is for, or a part of it.
    pub fn query(&self, body: &Body, outputs: Vec<Term>) -> Query {
        let equation = |sides| Test { comparator: Comparator::Equal, sides };
        let definitions = body.definitions.iter().map(|&(variable, ref expr)| {
            equation([Term::Slot(variable), self.term(expr, self.types[variable])])
        });
        let mut tests: Vec<Test> = definitions.collect();
        tests.extend(body.comparisons.iter().map(|test| self.test(test)));

        if self.seeks_text_among_numbers(body) {
            tests.push(equation([Term::Constant(0), Term::Constant(1)]));
        }

        let is_bound = |slot: Slot| {
            body.atoms.iter().any(|atom| atom.args.contains(&slot))
                || body.definitions.iter().any(|(v, _)| *v == slot)
        };
        let negated = body.negations.iter().flat_map(|atom| atom.args.iter().copied());
        let wildcards: Vec<Slot> = negated.filter(|&slot| !is_bound(slot)).collect();

        let (mut slots, mut narrowed) = (body.variables.len(), Vec::new());
        let mut atoms: Vec<Atom> = body.all_atoms().cloned().collect();
        for atom in &mut atoms {
            let columns = atom.args.iter_mut().zip(self.context.types.columns(atom.relation));
            for (arg, &ty) in columns.filter(|(arg, _)| !wildcards.contains(arg)) {
                if ty != self.types[*arg] {
                    let converted = convert(Term::Slot(*arg), self.types[*arg], ty);
                    tests.push(equation([Term::Slot(slots), converted]));
                    narrowed.extend((ty < self.types[*arg]).then_some(slots));
                    *arg = slots;
                    slots += 1;
                }
            }
        }
        let (rule, positive, body, is_set) = (self.rule, body.atoms.len(), self.body, false);
        Query { rule, body, atoms, positive, tests, outputs, slots, wildcards, narrowed, is_set }
    }

    /// Whether a string parameter is compared with a column of numbers, and so matches nothing.
    fn seeks_text_among_numbers(&self, body: &Body) -> bool {
        let is_text =
            |expr: &Expr| matches!(&expr.kind, ExprKind::Parameter(one) if one.selects_no_number());
        // A demand repeats all the query's constants, also those of columns that it does not hold.
        let is_column_of_numbers =
            |expr: &Expr| body.head.contains(expr) && expr.ty(self.types) != Type::Text;
        body.exprs().any(is_text)
            && body.tests().any(|test| is_text(&test.right) && is_column_of_numbers(&test.left))
    }

    pub fn head(&self, body: &Body, relation: RelationId) -> Vec<Term> {
        let columns = body.head.iter().zip(self.context.types.columns(relation));
        columns.map(|(expr, &ty)| self.term(expr, ty)).collect()
    }

    /// The term for a body's tag, or 1 if it has none.
    pub fn tag(&self, body: &Body, relation: RelationId) -> Term {
        let tag = body.tag.as_ref().map(|tag| self.term(tag, self.context.types.tag(relation)));
        tag.unwrap_or(Term::Constant(1))
    }

    pub fn test(&self, test: &Comparison) -> Test {
        let ty = widest(test.sides(), self.types);
        Test { comparator: test.comparator, sides: test.sides().map(|side| self.term(side, ty)) }
    }

    /// Lowers `expr` to the type `wanted`, which is its own type or a wider one.
    pub fn term(&self, expr: &Expr, wanted: Type) -> Term {
        let dictionary = &self.context.dictionary;
        let constant = |value: &Value| {
            Term::Constant(match (value, wanted) {
                (Value::Missing, _) => word::MISSING,
                (Value::Text(text), _) => dictionary.word(text),
                (number, Type::Text) => dictionary.word(&number.to_string()),
                (&Value::Int(number), Type::Int) => number,
                (&Value::Int(number), _) => word::widen(number),
                (&Value::Float(number), _) => word::from_float(number),
                (_, _) => unreachable!("lowering has left no other constant"),
            })
        };
        let own = if wanted == Type::Text { wanted } else { expr.ty(self.types) };
        let term = match &expr.kind {
            ExprKind::Parameter(parameter) if wanted == Type::Text => {
                return Term::Constant(dictionary.word(&parameter.spelling));
            }
            ExprKind::Parameter(parameter) => return constant(&parameter.value),
            ExprKind::Constant(value) => return constant(value),
            ExprKind::Variable(variable) => Term::Slot(*variable),
            ExprKind::Stage => Term::Stage,
            ExprKind::Apply(op, operands) => {
                let ty = op.operand_type(widest(operands, self.types)).max(own);
                let operands = operands.iter().map(|operand| self.term(operand, ty)).collect();
                Term::Apply(*op, ty, operands, expr.span)
            }
            ExprKind::If(test, arms) => {
                let arms = arms.each_ref().map(|arm| self.term(arm, own.max(wanted)));
                return Term::If(Box::new(self.test(test)), Box::new(arms));
            }
            ExprKind::Call(function, operands) => {
                let routine = function.routine().expect("lowering has left no other function");
                let operands =
                    operands.iter().zip(&routine.operands).map(|(it, ty)| self.term(it, ty.word()));
                Term::Call(
                    Arc::new(Call::new(self.context, self.rule, routine, expr.span)),
                    operands.collect(),
                )
            }
        };
        convert(term, own, wanted)
    }
}

fn convert(term: Term, from: Type, to: Type) -> Term {
    match (from, to) {
        (Type::Int, Type::Float) => Term::Widen(Box::new(term)),
        _ => term,
    }
}
