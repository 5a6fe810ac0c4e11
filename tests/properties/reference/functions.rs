//! The functions, casts and tests of strings, lists, dates and bits.

use super::{Failure, regex};
use crate::ast::{Name, VARIANTS, Value};
use crate::calendar::{self, DAY};

/// `None` if `op` is not one of these. No operand is missing.
pub fn call(op: Name, operands: &[Value]) -> Option<Result<Value, Failure>> {
    let total = [build, on_strings, on_lists, on_dates, on_numbers];
    total.iter().find_map(|kind| kind(op, operands)).map(Ok).or_else(|| cast(op, operands))
}

pub fn truth(holds: bool) -> Value {
    Value::Int(holds.into())
}

fn build(op: Name, operands: &[Value]) -> Option<Value> {
    Some(match (op, operands) {
        ("tuple", _) => Value::Tuple(operands.into()),
        ("list", _) => Value::List(operands.into()),
        ("cons", [first, rest]) => {
            Value::List([first].into_iter().chain(rest.parts()).cloned().collect())
        }
        _ if VARIANTS.contains(&op) => Value::Compound(op, operands.into()),
        _ => return None,
    })
}

fn on_strings(op: Name, operands: &[Value]) -> Option<Value> {
    use Value::{Int, Text};
    let [Text(text), others @ ..] = operands else { return None };
    let characters = |text: &str| text.chars().count() as i64;
    Some(match (op, others) {
        ("concat", _) => Value::text(&String::from_iter(operands.iter().map(Value::field))),
        ("length", []) => Int(characters(text)),
        ("substr", &[Int(from), Int(count)]) => {
            let part = text.chars().skip(from as usize - 1).take(count as usize);
            Value::text(&String::from_iter(part))
        }
        ("position", [Text(part)]) => {
            Int(text.split_once(&**part).map_or(0, |(before, _)| characters(before) + 1))
        }
        ("lower", []) => Value::text(&text.to_lowercase()),
        ("upper", []) => Value::text(&text.to_uppercase()),
        ("trim", []) => Value::text(text.trim_matches(' ')),
        ("replace", [Text(old), Text(new)]) => Value::text(&text.replace(&**old, new)),
        ("split", [Text(by)]) => Value::List(text.split(&**by).map(Value::text).collect()),
        ("extract", [Text(pattern)]) => {
            regex::extract(text, pattern).map_or(Value::Missing, |group| Value::text(&group))
        }
        ("contains", [Text(part)]) => truth(text.contains(&**part)),
        ("matches", [Text(pattern)]) => truth(regex::matches(text, pattern)),
        _ => return None,
    })
}

fn on_lists(op: Name, operands: &[Value]) -> Option<Value> {
    use Value::{Int, List, Text};
    Some(match (op, operands) {
        ("length", [List(items)]) => Int(items.len() as i64),
        ("append", [List(items), last]) => List(items.iter().chain([last]).cloned().collect()),
        ("concat", [List(_), ..]) => {
            List(operands.iter().flat_map(Value::parts).cloned().collect())
        }
        ("element", [List(items), Int(index)]) => {
            let from_the_start = (1..).zip(items.iter());
            let from_the_end = (1..).map(|at: i64| -at).zip(items.iter().rev());
            let found = from_the_start.chain(from_the_end).find(|(at, _)| at == index);
            found.map_or(Value::Missing, |(_, item)| item.clone())
        }
        ("reverse", [List(items)]) => List(items.iter().rev().cloned().collect()),
        ("sort", [List(items)]) => {
            let mut items = items.to_vec();
            items.sort();
            List(items.into())
        }
        ("range", &[Int(from), Int(before)]) => List((from..before).map(Int).collect()),
        ("join", [List(items), Text(by)]) => {
            Value::text(&Vec::from_iter(items.iter().map(Value::field)).join(by))
        }
        ("in", [item, List(items)]) => truth(items.contains(item)),
        ("not-in", [item, List(items)]) => truth(!items.contains(item)),
        _ => return None,
    })
}

fn on_dates(op: Name, operands: &[Value]) -> Option<Value> {
    let time = match *operands {
        [Value::Date(days)] => days * DAY,
        [Value::Timestamp(time)] => time,
        _ => return None,
    };
    let days = time.div_euclid(DAY);
    Some(match op {
        "year" => Value::Int(calendar::civil(days)[0]),
        "month" => Value::Int(calendar::civil(days)[1]),
        "day" => Value::Int(calendar::civil(days)[2]),
        "weekday" => Value::Int(calendar::weekday(days)),
        "hour" => Value::Int(calendar::clock(time)[0]),
        "minute" => Value::Int(calendar::clock(time)[1]),
        "date" => Value::Date(days),
        "timestamp" => Value::Timestamp(time),
        _ => return None,
    })
}

fn on_numbers(op: Name, operands: &[Value]) -> Option<Value> {
    use Value::{Float, Int};
    Some(match (op, operands) {
        ("band", [Int(a), Int(b)]) => Int(a & b),
        ("bor", [Int(a), Int(b)]) => Int(a | b),
        ("bxor", [Int(a), Int(b)]) => Int(a ^ b),
        ("shl", [Int(a), Int(by)]) => Int(a * (1 << by)),
        ("shr", [Int(a), Int(by)]) => Int(a.div_euclid(1 << by)),
        ("sin", [a]) => Float(a.float().sin()),
        ("cos", [a]) => Float(a.float().cos()),
        ("tan", [a]) => Float(a.float().tan()),
        ("asin", [a]) => Float(a.float().asin()),
        ("acos", [a]) => Float(a.float().acos()),
        ("atan", [a]) => Float(a.float().atan()),
        ("atan2", [a, b]) => Float(a.float().atan2(b.float())),
        ("radians", [a]) => Float(a.float().to_radians()),
        ("log2", [a]) => Float(a.float().log2()),
        ("log10", [a]) => Float(a.float().log10()),
        ("round-to", &[Float(a), Int(places)]) => {
            let unit = 10_f64.powi(places as i32);
            Float((a * unit).round() / unit)
        }
        _ => return None,
    })
}

/// `cents` is `decimal(x, 2)`.
fn cast(op: Name, operands: &[Value]) -> Option<Result<Value, Failure>> {
    use Value::{Cents, Float, Int, Text};
    let value = match (op, operands) {
        ("int", [Text(text)]) => text.parse().ok().map(Int),
        ("int", [Float(number)]) => Some(Int(number.trunc() as i64)),
        ("int", [number]) => i64::try_from(number.hundredths()? / 100).ok().map(Int),
        ("float", [Text(text)]) => text.parse().ok().map(Float),
        ("float", [number]) => Some(Float(number.float())),
        ("string", [value]) => Some(Value::text(&value.field())),
        ("cents", [number]) => Some(Cents((100.0 * number.float()).round() as i64)),
        _ => return None,
    };
    Some(value.ok_or(Failure::Cast))
}
