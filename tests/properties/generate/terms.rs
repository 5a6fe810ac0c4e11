//! Expressions and atoms, from templates or at random.

use crate::ast::{Atom, Expr, Name, Value};
use crate::dice::Dice;

const UNARY: [Name; 12] = [
    "neg", "abs", "sign", "sqrt", "exp", "log", "tanh", "sigmoid", "relu", "floor", "ceil", "round",
];
const BINARY: [Name; 12] = ["+", "+", "+", "-", "*", "*", "/", "%", "div", "pow", "min", "max"];
pub const COMPARATORS: [Name; 6] = ["=", "!=", "<", "<=", ">", ">="];

/// The functions that random arithmetic does not use, by the number of their operands.
const FUNCTIONS: [&str; 3] = [
    "is-null not-null length lower upper trim reverse sort year month day weekday hour minute sin \
     cos tan asin acos atan radians log2 log10 int float string date timestamp cents disc",
    "coalesce concat position split join extract append element range atan2 round-to band bor bxor \
     shl shr contains matches in not-in cons plate tagged",
    "substr replace",
];

/// Reads prefix notation, such as `+ V * 2 c`. Each `c` is filled in by a call of `hole`. `'ab` is
/// a string, and `list/2` has two operands.
pub fn fill(template: Name, hole: &mut dyn FnMut() -> Expr) -> Expr {
    let mut words = template.split(' ');
    let expr = read(&mut words, hole);
    assert_eq!(words.next(), None, "in `{template}`");
    expr
}

/// A template without holes.
pub fn term(template: Name) -> Expr {
    fill(template, &mut || panic!("`{template}` has a hole"))
}

/// A relation's name and then its arguments, such as `edge X + Y 1 _`.
pub fn atom(template: Name) -> Atom {
    let mut words = template.split(' ').peekable();
    let relation = words.next().expect("an atom has a name");
    let mut args = Vec::new();
    while words.peek().is_some() {
        args.push(read(&mut words, &mut || panic!("`{template}` has a hole")));
    }
    Atom { relation, args }
}

fn read(words: &mut dyn Iterator<Item = Name>, hole: &mut dyn FnMut() -> Expr) -> Expr {
    let word = words.next().expect("the template is complete");
    if let Some(text) = word.strip_prefix('\'') {
        return Expr::Constant(Value::text(text));
    } else if let Some((op, Ok(arity))) = word.split_once('/').map(|(op, n)| (op, n.parse())) {
        return Expr::Call(op, (0_usize..arity).map(|_| read(words, hole)).collect());
    }
    let listed = FUNCTIONS.iter().position(|names| names.split(' ').any(|name| name == word));
    let arity = match (word, listed) {
        (_, Some(at)) => at + 1,
        ("c", _) => return hole(),
        ("null", _) => return Expr::Constant(Value::Missing),
        ("if", _) => 3,
        _ if BINARY.contains(&word) || COMPARATORS.contains(&word) => 2,
        _ if UNARY.contains(&word) => 1,
        _ => {
            let number = word.parse().map(Value::Int).or_else(|_| word.parse().map(Value::Float));
            return number.map_or(Expr::Variable(word), Expr::Constant);
        }
    };
    Expr::Call(word, (0..arity).map(|_| read(words, hole)).collect())
}

pub fn number(dice: &mut Dice) -> Expr {
    Expr::Constant(match dice.chance(0.7) {
        true => Value::Int(dice.pick(&[0, 1, 1, 2, 2, 3, 5, 10, -1, -2])),
        false => Value::Float(dice.pick(&[0.5, 0.5, 0.25, 0.1, 0.85, 1.0, 1.5, -0.5])),
    })
}

/// Any arithmetic over these variables.
pub fn tree(dice: &mut Dice, variables: &[Name], depth: usize) -> Expr {
    let part = |dice: &mut Dice| tree(dice, variables, depth - 1);
    match if depth == 0 { 0 } else { dice.below(12) } {
        0..=1 if variables.is_empty() || dice.chance(0.3) => number(dice),
        0..=1 => Expr::Variable(dice.pick(variables)),
        2..=4 => Expr::Call(dice.pick(&UNARY), vec![part(dice)]),
        5 => Expr::Call("if", vec![comparison(dice, variables, 0), part(dice), part(dice)]),
        _ => Expr::Call(dice.pick(&BINARY), vec![part(dice), part(dice)]),
    }
}

/// Any arithmetic in which `V` takes part.
pub fn tree_around_value(dice: &mut Dice, variables: &[Name], depth: usize) -> Expr {
    if depth == 0 {
        return term("V");
    }
    let inner = tree_around_value(dice, variables, depth - 1);
    let with_value = [variables, &["V"]].concat();
    let (others, other_depth) = (dice.pick(&[variables, variables, &with_value]), dice.below(2));
    let mut pair = vec![inner.clone(), tree(dice, others, other_depth)];
    dice.shuffle(&mut pair);
    match dice.below(10) {
        0..=2 => Expr::Call(dice.pick(&UNARY), vec![inner]),
        3 => Expr::Call("if", [vec![comparison(dice, &with_value, 0)], pair].concat()),
        _ => Expr::Call(dice.pick(&BINARY), pair),
    }
}

pub fn comparison(dice: &mut Dice, variables: &[Name], depth: usize) -> Expr {
    let sides = vec![tree(dice, variables, depth), tree(dice, variables, 0)];
    Expr::Call(dice.pick(&COMPARATORS), sides)
}
