//! Expressions, tests and patterns of a given type, none of which can fault.

use super::data::{NUMERIC, TYPES, value};
use crate::ast::*;
use crate::dice::Dice;
use crate::generate::terms::{COMPARATORS, term};

/// In templates, each of these stands for an expression of the type at its place in [`TYPES`], and
/// `$` for one of the type that is wanted.
const HOLES: [Name; 11] = [
    "$int", "$float", "$text", "$cents", "$big", "$date", "$time", "$ints", "$texts", "$pair",
    "$shape",
];

const OF_ANY_TYPE: &[Name] = &["coalesce $ $", "coalesce/3 $ null $", "min $ $", "max $ $"];

fn templates(ty: Type) -> &'static [Name] {
    match ty {
        Type::Int | Type::Other => &[
            "+ $ $",
            "- $ $",
            "% * $ $ 7",
            "length $text",
            "length $ints",
            "length $texts",
            "position $text 'b",
            "position $text '-1",
            "element $ints $",
            "element $ints -1",
            "year $date",
            "month $date",
            "day $date",
            "weekday $date",
            "hour $time",
            "minute $time",
            "day $time",
            "- $date $date",
            "band $ $",
            "bor $ $",
            "bxor $ $",
            "shl $ 2",
            "shr $ 1",
            "int $float",
            "int $cents",
            "int % $big 1000",
            "int string $",
        ],
        Type::Float => &[
            "+ $ $",
            "* $ $int",
            "/ $int 4",
            "float $int",
            "float $cents",
            "/ $cents 2",
            "sin $",
            "cos $",
            "atan $",
            "atan2 $ 2.0",
            "radians $",
            "log2 + abs $ 1",
            "log10 + abs $ 1",
            "asin sin $",
            "acos cos $",
            "tan atan $",
            "round-to / $int 8 2",
            "- $time $time",
        ],
        Type::Text => &[
            "concat $ $",
            "concat/3 $ '- $",
            "substr $ 2 2",
            "substr $ 1 abs $int",
            "lower $",
            "upper $",
            "trim $",
            "replace $ 'b $",
            "replace $ '- '",
            "join $texts '+",
            "element $texts $int",
            "extract $ '([0-9]+)",
            "extract $ 'b(.*)",
            "string $int",
            "string $cents",
            "string $big",
            "string $date",
            "string $ints",
            "string $pair",
        ],
        Type::Cents => {
            &["+ $ $", "- $ $", "* $ $int", "* $int $", "neg $", "abs $", "+ $ 1", "cents $int"]
        }
        Type::Big => &["+ $ $", "- $ $int", "* $ % $int 100", "% $ 1000003", "div $ 3", "neg $"],
        Type::Date => &["+ $ % $int 400", "- $ % $int 400", "date $time"],
        Type::Timestamp => &["+ $ $int", "- $ 3600", "timestamp $date"],
        Type::Ints => &[
            "list/1 $int",
            "list/2 $int $int",
            "cons $int $",
            "append $ $int",
            "concat $ $",
            "reverse $",
            "sort $",
            "range % $int 3 % $int 5",
        ],
        Type::Texts => &[
            "list/2 $text $text",
            "cons $text $",
            "append $ $text",
            "concat $ $",
            "reverse $",
            "sort $",
            "split $text '-",
            "split $text 'b",
        ],
        Type::Pair => &["tuple/2 $int $text"],
        Type::Shape => &["disc $int", "plate $int $int", "tagged $text $"],
    }
}

const TESTS: &[Name] = &[
    "contains $text 'b",
    "contains $text $text",
    "matches $text '[a-b]+",
    "matches $text '.-?b.*",
    "in $int $ints",
    "in $text $texts",
    "not-in $int $ints",
    "not-in $text $texts",
    "< $cents $int",
    ">= $big $int",
];

/// The variables that a body has bound so far.
#[derive(Clone)]
pub struct Scope {
    pub variables: Vec<(Name, Type)>,
    /// If the inputs have only [`NUMERIC`] types, so has every expression.
    pub is_numeric: bool,
}

impl Scope {
    pub fn new(case: &Case) -> Self {
        let is_numeric = case.types.values().flatten().all(|ty| NUMERIC.contains(ty));
        Self { variables: Vec::new(), is_numeric }
    }

    pub fn fresh(&mut self, ty: Type) -> Name {
        let name = format!("V{}", self.variables.len()).leak();
        self.variables.push((name, ty));
        name
    }

    /// Mostly one that some variable has.
    pub fn any_type(&self, dice: &mut Dice) -> Type {
        match self.variables.is_empty() || dice.chance(0.25) {
            true => dice.pick(&TYPES),
            false => dice.pick(&self.variables).1,
        }
    }

    pub fn variable(&self, dice: &mut Dice, ty: Type) -> Option<Expr> {
        let suitable = Vec::from_iter(self.variables.iter().filter(|it| it.1 == ty));
        (!suitable.is_empty()).then(|| Expr::Variable(dice.pick(&suitable).0))
    }

    /// A bigint has no literal, so there may be no expression of the type.
    pub fn expr(&self, dice: &mut Dice, ty: Type, depth: usize) -> Option<Expr> {
        (!self.is_numeric || NUMERIC.contains(&ty)).then_some(())?;
        match if depth == 0 { 0 } else { dice.below(12) } {
            0..=1 => {
                let variable =
                    self.variable(dice, ty).filter(|_| ty == Type::Big || dice.chance(0.9));
                // The text cannot show the type of an empty list.
                let has_type = |it: &Value| *it.field() != *"[]";
                let mut constants = (0..).map(|_| value(dice, ty)).filter(has_type);
                variable
                    .or_else(|| constants.next().filter(|_| ty != Type::Big).map(Expr::Constant))
            }
            2 => {
                let (test, then) = (self.comparison(dice, 0), self.expr(dice, ty, depth - 1)?);
                let otherwise = self.expr(dice, ty, depth - 1).filter(|_| dice.chance(0.7));
                Some(Expr::Call("if", vec![test, then, otherwise.unwrap_or(term("null"))]))
            }
            choice => {
                let template = dice.pick(if choice <= 4 { OF_ANY_TYPE } else { templates(ty) });
                self.fill(dice, &term(template), ty, depth - 1).or_else(|| self.expr(dice, ty, 0))
            }
        }
    }

    /// An expression of any type, and that type.
    pub fn any_expr(&self, dice: &mut Dice, depth: usize) -> (Expr, Type) {
        loop {
            let ty = self.any_type(dice);
            if let Some(expr) = self.expr(dice, ty, depth) {
                return (expr, ty);
            }
        }
    }

    fn fill(&self, dice: &mut Dice, template: &Expr, ty: Type, depth: usize) -> Option<Expr> {
        match template {
            Expr::Constant(_) => Some(template.clone()),
            Expr::Variable(hole) => {
                let at = HOLES.iter().position(|it| it == hole);
                self.expr(dice, at.map_or(ty, |at| TYPES[at]), depth)
            }
            Expr::Call(op, operands) => {
                let operands = operands.iter().map(|it| self.fill(dice, it, ty, depth));
                Some(Expr::Call(op, operands.collect::<Option<_>>()?))
            }
        }
    }

    fn comparison(&self, dice: &mut Dice, depth: usize) -> Expr {
        let (left, ty) = self.any_expr(dice, depth);
        let right = self.expr(dice, ty, 0).unwrap_or(term("1"));
        Expr::Call(dice.pick(&COMPARATORS), vec![left, right])
    }

    pub fn test(&self, dice: &mut Dice) -> Expr {
        let depth = dice.below(2);
        let special = term(dice.pick(TESTS));
        match dice.below(5) {
            0 => {
                let op = dice.pick(&["is-null", "not-null", "not-null"]);
                Some(Expr::Call(op, vec![self.any_expr(dice, depth).0]))
            }
            1 | 2 => self.fill(dice, &special, Type::Int, depth),
            _ => None,
        }
        .unwrap_or_else(|| self.comparison(dice, depth))
    }

    /// Binds new variables, and may compare parts with constants and with those of `earlier`.
    pub fn pattern(&mut self, dice: &mut Dice, ty: Type, earlier: &Self) -> Expr {
        use Type::*;
        let item = if ty == Ints { Int } else { Text };
        let (op, parts) = match (ty, dice.below(12)) {
            (_, 0) => return term("_"),
            (_, 1) if dice.chance(0.5) => return earlier.expr(dice, ty, 0).unwrap_or(term("_")),
            (Pair, 2..=8) => ("tuple", vec![Int, Text]),
            (Ints | Texts, 2..=5) => ("cons", vec![item, ty]),
            (Ints | Texts, 6) => ("list", vec![item; dice.below(3)]),
            (Shape, 2..=3) => ("disc", vec![Int]),
            (Shape, 4..=5) => ("plate", vec![Int, Int]),
            (Shape, 6..=7) => ("tagged", vec![Text, Shape]),
            _ => return Expr::Variable(self.fresh(ty)),
        };
        Expr::Call(op, parts.into_iter().map(|part| self.pattern(dice, part, earlier)).collect())
    }
}
