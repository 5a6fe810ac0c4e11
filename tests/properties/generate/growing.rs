//! Recursions over strings, lists, compounds, dates, decimals and bigints.

use super::best::start_plainly;
use super::gaps::punch;
use super::{clause, stratum};
use crate::ast::Aggregate::*;
use crate::ast::*;
use crate::dice::Dice;

/// An aggregate, the type of the values and the one of the weights, and the clauses. They read
/// `start(X, V)`, whose values are of the type of the weights, and `edge(X, Y, W)`.
type Form = (Option<Aggregate>, Type, Type, &'static [Name]);

const FORMS: &[Form] = {
    use Type::{Big, Cents, Date, Int, Ints, Other, Shape, Text, Timestamp};
    &[
        (
            None,
            Ints,
            Int,
            &[
                "r X list/1 X :- start X _",
                "r Y cons Y P :- r X P, edge X Y _, not-in Y P, < length P 4",
            ],
        ),
        (
            None,
            Ints,
            Int,
            &[
                "r X list/0 :- start X _",
                "r Y sort append P W :- r X P, edge X Y W, < length P 3",
                "r H T :- r _ cons H T",
            ],
        ),
        (
            None,
            Text,
            Text,
            &["r X V :- start X V", "r Y concat/3 S '/ W :- r X S, edge X Y W, < length S 5"],
        ),
        (
            None,
            Text,
            Text,
            &["r X V :- start X V", "r Y substr concat W S 1 3 :- r X S, edge X Y W"],
        ),
        (
            None,
            Shape,
            Text,
            &[
                "r X disc X :- start X _",
                "r Y tagged W disc N :- r X disc N, edge X Y W",
                "r Y S :- r X tagged W S, edge X Y W",
            ],
        ),
        (None, Int, Int, &["r X V :- start X V", "r Y N :- r X V, edge X Y W, each N range W V"]),
        (Some(Min), Text, Text, &["r X upper V :- start X V", "r Y S :- r X S, edge X Y _"]),
        (Some(Max), Text, Text, &["r X V :- start X V", "r Y min S lower W :- r X S, edge X Y W"]),
        (
            Some(Min),
            Other,
            Int,
            &["r X tuple/2 0 X :- start X _", "r Y tuple/2 + D W S :- r X tuple/2 D S, edge X Y W"],
        ),
        (Some(Min), Cents, Cents, &["r X V :- start X V", "r Y + V W :- r X V, edge X Y W"]),
        (Some(Least(2)), Cents, Cents, &["r X 0 :- start X _", "r Y + V W :- r X V, edge X Y W"]),
        (Some(Sum), Cents, Cents, &["r X V :- start X V", "r Y * 3 V :- r X V, edge X Y _, < X Y"]),
        (Some(Sum), Big, Big, &["r X V :- start X V", "r Y * V 3 :- r X V, edge X Y _, < X Y"]),
        (Some(Min), Big, Big, &["r X V :- start X V", "r Y + V W :- r X V, edge X Y W"]),
        (Some(Min), Date, Date, &["r X V :- start X V", "r Y + W 1 :- r X V, edge X Y W, <= V W"]),
        (Some(Min), Date, Date, &["r X V :- start X V", "r Y + V day W :- r X V, edge X Y W"]),
        (
            Some(Max),
            Timestamp,
            Timestamp,
            &["r X V :- start X V", "r Y min - V 60 W :- r X V, edge X Y W"],
        ),
    ]
};

pub fn case(dice: &mut Dice) -> Case {
    let (kind, values, weights, clauses) = dice.pick(FORMS);
    let (mut case, size) = (Case::default(), dice.int(2..=7));
    for (name, nodes, count) in [("start", 1, 2), ("edge", 2, 2 * size)] {
        let row = |_| {
            let nodes = Vec::from_iter((0..nodes).map(|_| Value::Int(dice.int(0..=size))));
            [nodes, vec![weight(dice, weights)]].concat()
        };
        let mut rows = (0..count).map(row).collect();
        punch(dice, &mut rows, 0.1);
        case.inputs.insert(name, rows);
        case.types.insert(name, [vec![Type::Int; nodes], vec![weights]].concat());
        case.declared.push(name);
    }
    let bodies = clauses.iter().copied().map(clause).collect();
    let mut recursion = stratum("r", kind.map(|kind| (kind, 1)), bodies);
    start_plainly(dice, &mut recursion.relations[0]);
    case.strata.push(recursion);
    case.types.insert("r", vec![Type::Int, values]);
    case.declared.extend(dice.chance(0.3).then_some("r"));
    case
}

/// None is negative.
fn weight(dice: &mut Dice, ty: Type) -> Value {
    let number = dice.int(0..=5);
    match ty {
        Type::Text => Value::text(dice.pick(&["a", "b", "B", "é", "ab"])),
        Type::Cents => Value::Cents(35 * number),
        Type::Big => Value::Big(i128::from(number) << dice.pick(&[0, 62, 70])),
        Type::Date => Value::Date(19_780 + number),
        Type::Timestamp => Value::Timestamp(1_700_000_000_000_000 + 50_500_000 * number),
        _ => Value::Int(number),
    }
}
