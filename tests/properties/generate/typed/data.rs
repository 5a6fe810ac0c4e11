//! Small tables with a column of every type.

use crate::ast::*;
use crate::calendar::{DAY, SECOND};
use crate::dice::Dice;
use crate::generate::gaps::punch;

pub const TYPES: [Type; 11] = {
    use Type::*;
    [Int, Float, Text, Cents, Big, Date, Timestamp, Ints, Texts, Pair, Shape]
};

/// A view follows each change to rules that have only these, and computes others afresh.
pub const NUMERIC: [Type; 5] = [Type::Int, Type::Float, Type::Cents, Type::Date, Type::Timestamp];

/// The declared inputs `a` and `b`. The first column of each is an integer, and their second
/// columns have one type.
pub fn tables(dice: &mut Dice) -> Case {
    let mut case = Case { declared: vec!["a", "b"], ..Case::default() };
    let all = dice.pick(&[&TYPES[..], &TYPES, &NUMERIC]);
    let shared = dice.pick(all);
    for name in ["a", "b"] {
        let measure = dice.pick(&all[..4]);
        let types = vec![Type::Int, shared, dice.pick(all), measure];
        let count = dice.pick(&[0, 1, 4, 8, 8, 12, 12, 12, 20, 30]);
        let mut rows =
            (0..count).map(|_| types.iter().map(|&it| value(dice, it)).collect()).collect();
        punch(dice, &mut rows, 0.3);
        case.inputs.insert(name, rows);
        case.types.insert(name, types);
    }
    case
}

/// One of a few, so that joins find matches. Floats are quarters, whose sums are exact.
pub fn value(dice: &mut Dice, ty: Type) -> Value {
    // Around the start of 1970, the leap days of 2000 and 2024, and the end of 2024.
    let day = |dice: &mut Dice| dice.pick(&[-1, 11_016, 19_782, 19_782, 20_088]) + dice.int(0..=1);
    match ty {
        Type::Pair => Value::Tuple([value(dice, Type::Int), value(dice, Type::Text)].into()),
        Type::Int | Type::Other => Value::Int(dice.pick(&[0, 1, 1, 2, 2, 3, 10, -2])),
        Type::Float => Value::Float(dice.int(-3..=9) as f64 / 4.0),
        Type::Text => Value::text(
            dice.pick(&["a", "a", "b", "ab", "B", "é", "a-b", "bé-12", "12", "7", "b a"]),
        ),
        Type::Cents => Value::Cents(dice.pick(&[0, 10, 20, 30, 100, 199, 250, -5, -150])),
        Type::Big => Value::Big(dice.pick(&[0, 1, 2, -3, 1 << 63, 1 << 70, -(1 << 64)])),
        Type::Date => Value::Date(day(dice)),
        Type::Timestamp => {
            let time = dice.pick(&[0, 0, SECOND / 4, 45_296 * SECOND, DAY - 1]);
            Value::Timestamp(day(dice) * DAY + time)
        }
        Type::Ints | Type::Texts => {
            let item = if ty == Type::Ints { Type::Int } else { Type::Text };
            Value::List((0..dice.below(4)).map(|_| value(dice, item)).collect())
        }
        Type::Shape => {
            let fields: [&[Type]; 3] = [&[Type::Int], &[Type::Int; 2], &[Type::Text, Type::Shape]];
            let at = dice.below(3);
            Value::Compound(VARIANTS[at], fields[at].iter().map(|&it| value(dice, it)).collect())
        }
    }
}
