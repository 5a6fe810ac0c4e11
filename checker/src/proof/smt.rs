//! Expressions as SMT-LIB over the reals. Integers are reals too, so a proof covers both.
//!
//! `exp`, `floor` and their like are uninterpreted: each application is a fresh constant, tied to
//! the others by true axioms. That keeps every formula in a decidable logic, at the price that a
//! model may be spurious.

use std::fmt::Write;

use super::rounding::{self, Roundings};
use crate::builtins::{Builtin, Curve, Domain, Model};
use crate::*;

const PRELUDE: &str = "\
(set-logic QF_NRA)
(define-fun least ((a Real) (b Real)) Real (ite (<= a b) a b))
(define-fun greatest ((a Real) (b Real)) Real (ite (>= a b) a b))
(define-fun signum ((a Real)) Real (ite (> a 0.0) 1.0 (ite (< a 0.0) (- 1.0) 0.0)))
";

/// Rounding towards zero, which `div` and `%` apply to a quotient.
const TRUNCATION: Curve = Curve::to_whole("(< (- {a} 1.0) {y} (+ {a} 1.0))");

/// A formula that is being written.
#[derive(Default)]
pub(super) struct Script {
    text: String,
    applications: Vec<Application>,
    /// The uses of functions of which it is only known that they are functions: each with its
    /// operands, and the symbol of its result.
    calls: Vec<(Unknown, Vec<String>, String)>,
    /// The string constants so far. Each is an unknown point of the order, like any other value.
    strings: Vec<String>,
    has_stage: bool,
    /// `None` if the formula is about real numbers.
    roundings: Option<Roundings>,
}

/// One use of an uninterpreted function, with the symbols of its arguments and its result.
struct Application {
    op: Op,
    args: Vec<String>,
    result: String,
}

#[derive(PartialEq)]
enum Unknown {
    Operator(Op),
    Function(Function),
}

/// A real or a truth value, with the condition under which computing it meets no fault.
pub(super) struct SmtTerm {
    pub value: String,
    pub is_sound: String,
}

/// What stands for each variable.
pub(super) struct Symbols<'a> {
    pub symbols: &'a [String],
    /// The variables' types, with `int` only where that is certain.
    pub types: &'a [Type],
    /// The variables that cannot be text.
    pub numeric: &'a [bool],
}

impl Symbols<'_> {
    /// Whether some data would make this text, and so the constants that meet it too.
    pub fn may_be_text(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Variable(variable) => !self.numeric[*variable],
            ExprKind::Apply(op, choices) if op.chooses() => {
                choices.iter().any(|c| self.may_be_text(c))
            }
            ExprKind::If(_, arms) => arms.iter().any(|arm| self.may_be_text(arm)),
            ExprKind::Constant(_)
            | ExprKind::Parameter(_)
            | ExprKind::Stage
            | ExprKind::Call(..)
            | ExprKind::Apply(..) => expr.ty(self.types) >= Type::Text,
        }
    }
}

impl Script {
    /// A script in which operations on floats round. The `symbols` stand for floats.
    pub fn in_floats(symbols: &[String]) -> Self {
        Self { roundings: Some(Roundings::new(symbols)), ..Self::default() }
    }

    pub fn declare(&mut self, name: &str) {
        writeln!(self.text, "(declare-const {name} Real)").expect("a string takes any write");
    }

    pub fn assert(&mut self, formula: &str) {
        if formula != "true" {
            writeln!(self.text, "(assert {formula})").expect("a string takes any write");
        }
    }

    pub fn finish(mut self, claim: &str) -> String {
        for axiom in self.roundings.take().iter().flat_map(Roundings::axioms) {
            self.assert(&axiom);
        }
        let claim = claim.replace(char::is_control, " ");
        format!("; Claim: {claim}\n; `unsat` proves it.\n{PRELUDE}{}(check-sat)\n", self.text)
    }

    pub fn comparison(&mut self, test: &Comparison, scope: &Symbols) -> SmtTerm {
        let may_be_text = test.sides().iter().any(|side| scope.may_be_text(side));
        let [left, right] = test.sides().map(|side| self.expr(side, scope, may_be_text));
        let name = match test.comparator {
            Comparator::NotEqual | Comparator::IsNot => "distinct",
            Comparator::Equal | Comparator::Is => "=",
            order @ (Comparator::Less
            | Comparator::AtMost
            | Comparator::Greater
            | Comparator::AtLeast) => order.name(),
        };
        let value = format!("({name} {} {})", left.value, right.value);
        SmtTerm { value, is_sound: all([left.is_sound, right.is_sound]) }
    }

    /// The expression as a term. Where the value `may_be_text`, nothing is known of the order of
    /// constants: "10" is below "9".
    pub fn expr(&mut self, expr: &Expr, scope: &Symbols, may_be_text: bool) -> SmtTerm {
        // Constants are worked out as the engine will, where 0.1 + 0.2 is not 0.3.
        let constant = expr.constant().filter(|_| !may_be_text);
        if let Some(value) = constant.and_then(|constant| self.number(&constant)) {
            return SmtTerm { value, is_sound: all([]) };
        }
        let value = match &expr.kind {
            ExprKind::Constant(Value::Text(text)) => self.string(text),
            ExprKind::Constant(digits) => self.string(&digits.to_string()),
            ExprKind::Parameter(parameter) => self.string(&parameter.spelling),
            ExprKind::Variable(variable) => scope.symbols[*variable].clone(),
            ExprKind::Stage => {
                if !std::mem::replace(&mut self.has_stage, true) {
                    self.declare("stage");
                }
                "stage".to_owned()
            }
            ExprKind::Apply(op, operands) => {
                let may_be_text = may_be_text && op.chooses();
                let terms = operands.iter().map(|one| self.expr(one, scope, may_be_text)).collect();
                return self.operation(*op, operands, terms, scope);
            }
            ExprKind::Call(function, operands) => {
                let terms = operands.iter().map(|one| self.expr(one, scope, false).value).collect();
                self.call(Unknown::Function(function.clone()), terms)
            }
            ExprKind::If(test, arms) => {
                let test = self.comparison(test, scope);
                let [then, otherwise] =
                    arms.each_ref().map(|arm| self.expr(arm, scope, may_be_text));
                let choose = |a: &str, b: &str| match a == b {
                    true => a.to_owned(),
                    false => format!("(ite {} {a} {b})", test.value),
                };
                let arm_is_sound = choose(&then.is_sound, &otherwise.is_sound);
                let value = choose(&then.value, &otherwise.value);
                return SmtTerm { value, is_sound: all([test.is_sound, arm_is_sound]) };
            }
        };
        SmtTerm { value, is_sound: all([]) }
    }

    fn string(&mut self, text: &str) -> String {
        let known = self.strings.iter().position(|other| other == text);
        let name = format!("string{}", known.unwrap_or(self.strings.len()));
        if known.is_none() {
            self.strings.push(text.to_owned());
            self.declare(&name);
        }
        name
    }

    fn operation(
        &mut self,
        op: Op,
        operands: &[Expr],
        terms: Vec<SmtTerm>,
        scope: &Symbols,
    ) -> SmtTerm {
        let (a, b) = (terms[0].value.as_str(), terms[terms.len() - 1].value.as_str());
        let exponent = operands.get(1).and_then(Expr::constant).and_then(|value| value.as_float());
        let is_whole = widest(operands, scope.types) == Type::Int;
        let rounds = rounding::rounds(op, operands, scope.types);
        let Builtin { model, domain, .. } = *op.builtin();
        let value = match model {
            Model::Exact(term) | Model::Rounded(term) => self.round(fill(term, [a, b, ""]), rounds),
            Model::Rising(curve) if curve.keeps_integers && is_whole => a.to_owned(),
            Model::Rising(curve) => self.apply(op, &[a], Some(curve)),
            Model::Quotient => {
                let quotient = self.round(format!("(/ {a} {b})"), rounds);
                self.apply(Op::Div, &[&quotient], Some(TRUNCATION))
            }
            Model::Modulus => {
                let quotient = self.apply(Op::Div, &[&format!("(/ {a} {b})")], Some(TRUNCATION));
                format!("(- {a} (* {b} {quotient}))")
            }
            Model::Bounded(bounds) => {
                let result = self.call(Unknown::Operator(op), vec![a.to_owned(), b.to_owned()]);
                self.assert(&fill(bounds, ["", "", &result]));
                result
            }
            Model::Power => {
                match exponent.filter(|n| n.fract() == 0.0 && (1.0..=8.0).contains(n)) {
                    Some(n) => {
                        let power = format!("(let ((x {a})) (* 1.0{}))", " x".repeat(n as usize));
                        self.round(power, rounds)
                    }
                    None => self.apply(op, &[a, b], None),
                }
            }
        };
        let needs = match domain {
            Domain::NonZeroDivisor => format!("(distinct {b} 0.0)"),
            Domain::NotNegative => format!("(>= {a} 0.0)"),
            Domain::RealPower if exponent.is_some_and(|n| n.fract() != 0.0) => {
                format!("(>= {a} 0.0)")
            }
            Domain::Unit => format!("(<= (- 1.0) {a} 1.0)"),
            Domain::RealPower | Domain::Total => all([]),
        };
        let is_sound = all(terms.iter().map(|term| term.is_sound.clone()).chain([needs]));
        SmtTerm { value, is_sound }
    }

    /// A fresh constant for the result of an uninterpreted function: a rising `curve` of one
    /// argument, or else a power.
    fn apply(&mut self, op: Op, args: &[&str], curve: Option<Curve>) -> String {
        let name = format!("{}{}", op.name(), self.applications.len());
        // Naming the arguments keeps nested applications from repeating their text.
        let named: Vec<String> = (0..args.len()).map(|index| format!("{name}_{index}")).collect();
        self.declare(&name);
        for (symbol, arg) in named.iter().zip(args) {
            self.declare(symbol);
            self.assert(&format!("(= {symbol} {arg})"));
        }
        let new = Application { op, args: named, result: name.clone() };
        let same_function = self.applications.iter().filter(|other| other.op == op);
        let pairs = same_function.flat_map(|other| [monotone(&new, other), monotone(other, &new)]);
        for axiom in [range(&new, curve)].into_iter().chain(pairs).collect::<Vec<_>>() {
            self.assert(&axiom);
        }
        self.applications.push(new);
        name
    }

    /// A constant for the result of a function, which is the same for the same operands.
    fn call(&mut self, function: Unknown, operands: Vec<String>) -> String {
        let same = || self.calls.iter().filter(|(other, ..)| *other == function);
        if let Some((.., known)) = same().find(|(_, others, _)| *others == operands) {
            return known.clone();
        }
        let name = format!("call{}", self.calls.len());
        let axioms = Vec::from_iter(same().map(|(_, others, result)| {
            let equal = all(operands.iter().zip(others).map(|(a, b)| format!("(= {a} {b})")));
            format!("(=> {equal} (= {name} {result}))")
        }));
        self.declare(&name);
        axioms.iter().for_each(|axiom| self.assert(axiom));
        self.calls.push((function, operands, name.clone()));
        name
    }

    /// The float that an operation with this exact result gives, if it `rounds`.
    fn round(&mut self, exact: String, rounds: bool) -> String {
        let Some(roundings) = self.roundings.as_mut().filter(|_| rounds) else { return exact };
        let (rounded, is_new) = roundings.of(exact);
        if is_new {
            self.declare(&rounded);
        }
        rounded
    }

    fn number(&mut self, value: &Value) -> Option<String> {
        /// No float has more decimal places.
        const PLACES: usize = 1074;
        let digits = match (value.as_int(), value.as_float().filter(|it| it.is_finite())?) {
            (Some(number), _) => number.to_string(),
            (None, number) if self.roundings.is_none() => number.to_string(),
            (None, number) => format!("{number:.PLACES$}").trim_end_matches('0').to_owned(),
        };
        let digits = digits.trim_end_matches('.');
        let decimal = if digits.contains('.') { digits.to_owned() } else { format!("{digits}.0") };
        let number =
            decimal.strip_prefix('-').map_or(decimal.clone(), |size| format!("(- {size})"));
        self.roundings.iter_mut().for_each(|roundings| roundings.add_float(&number));
        Some(number)
    }
}

/// A model's SMT-LIB, with these terms for `{a}`, `{b}` and `{y}`.
fn fill(template: &str, [a, b, y]: [&str; 3]) -> String {
    template.replace("{a}", a).replace("{b}", b).replace("{y}", y)
}

/// The axiom on the result of one application of a rising `curve`, or else of a power.
fn range(Application { args, result: y, .. }: &Application, curve: Option<Curve>) -> String {
    let x = &args[0];
    let Some(Curve { bounds, through: [x0, y0], .. }) = curve else {
        return format!("(=> (>= {x} 0.0) (>= {y} 0.0))");
    };
    let same_side = format!("(=> (>= {x} {x0}) (>= {y} {y0})) (=> (<= {x} {x0}) (<= {y} {y0}))");
    format!("(and {})", format!("{} {same_side}", fill(bounds, [x, "", y])).trim_start())
}

/// The axiom on when the result of `low` is no greater than that of `high`. Said both ways round,
/// it also makes equal arguments give equal results.
fn monotone(low: &Application, high: &Application) -> String {
    let rises = match (&low.args[..], &high.args[..]) {
        ([a, n], [b, m]) => format!(
            "(or (and (= {a} {b}) (= {n} {m})) \
             (and (= {n} {m}) (>= {n} 0.0) (<= 0.0 {a} {b})) \
             (and (= {n} {m}) (<= {n} 0.0) (< 0.0 {b}) (<= {b} {a})) \
             (and (= {a} {b}) (>= {a} 1.0) (<= {n} {m})) \
             (and (= {a} {b}) (< 0.0 {a} 1.0) (>= {n} {m})))"
        ),
        (a, b) => format!("(<= {} {})", a[0], b[0]),
    };
    format!("(=> {rises} (<= {} {}))", low.result, high.result)
}

/// The conjunction of these formulas.
pub(super) fn all(formulas: impl IntoIterator<Item = String>) -> String {
    let mut formulas: Vec<_> = formulas.into_iter().filter(|formula| formula != "true").collect();
    match formulas.len() {
        0 => "true".to_owned(),
        1 => formulas.remove(0),
        _ => format!("(and {})", formulas.join(" ")),
    }
}
