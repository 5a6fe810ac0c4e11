//! The value and the type of an expression.

use super::functions::{self, truth};
use super::{Failure, Failures};
use crate::ast::{Expr, Name, TESTS, Value};
use crate::calendar::SECOND;

pub type Bindings = Vec<(Name, Value)>;

/// What becomes of a float that `+`, `-`, `*` or `/` cannot give exactly. `Up` and `Down` move it
/// one place further, to show how much of a result is owed to rounding.
#[derive(Clone, Copy, Debug)]
pub enum Rounding {
    Nearest,
    Up,
    Down,
}

pub fn lookup(bindings: &Bindings, name: Name) -> Option<&Value> {
    bindings.iter().find(|(bound, _)| *bound == name).map(|(_, value)| value)
}

/// A comparison gives 1 or 0. Operands have no order, so the faults of all of them are returned.
pub fn evaluate(expr: &Expr, bindings: &Bindings, rounding: Rounding) -> Result<Value, Failures> {
    let of = |expr| evaluate(expr, bindings, rounding);
    match expr {
        Expr::Constant(value) => Ok(value.clone()),
        Expr::Variable(name) => Ok(lookup(bindings, name).expect("it is bound").clone()),
        Expr::Call("if", parts) => {
            let arm = if of(&parts[0])? == Value::Int(1) { &parts[1] } else { &parts[2] };
            let holds_float = |name| lookup(bindings, name).is_some_and(Value::is_float);
            Ok(of(arm)?.widen_if(is_float(expr, &holds_float)))
        }
        Expr::Call(op, operands) => {
            let (mut values, mut faults) = (Vec::new(), Failures::new());
            for operand in operands {
                of(operand).map_or_else(|found| faults.extend(found), |value| values.push(value));
            }
            match faults.is_empty() {
                true => call(op, &values, rounding).map_err(|fault| [fault].into()),
                false => Err(faults),
            }
        }
    }
}

fn call(op: Name, operands: &[Value], rounding: Rounding) -> Result<Value, Failure> {
    let has_missing = operands.iter().any(Value::is_missing);
    match op {
        "is-null" => Ok(truth(has_missing)),
        "not-null" => Ok(truth(!has_missing)),
        "coalesce" => {
            let first = operands.iter().find(|value| !value.is_missing());
            Ok(first.cloned().unwrap_or(Value::Missing))
        }
        _ if has_missing && TESTS.contains(&op) => Ok(truth(false)),
        _ if has_missing => Ok(Value::Missing),
        _ => functions::call(op, operands)
            .unwrap_or_else(|| apply(op, &operands[0], &operands[operands.len() - 1], rounding)),
    }
}

pub fn is_float(expr: &Expr, holds_float: &dyn Fn(Name) -> bool) -> bool {
    match expr {
        Expr::Constant(value) => value.is_float(),
        Expr::Variable(name) => holds_float(name),
        Expr::Call("if", parts) => parts[1..].iter().any(|arm| is_float(arm, holds_float)),
        Expr::Call("div" | "floor" | "ceil" | "round" | "int" | "cents" | "string", _) => false,
        Expr::Call(op, operands) => {
            needs_floats(op) || operands.iter().any(|operand| is_float(operand, holds_float))
        }
    }
}

fn needs_floats(op: Name) -> bool {
    matches!(op, "/" | "pow" | "sqrt" | "exp" | "log" | "tanh" | "sigmoid")
}

/// An operation of one operand ignores `b`.
pub fn apply(op: Name, a: &Value, b: &Value, rounding: Rounding) -> Result<Value, Failure> {
    use Value::{Big, Cents, Date, Float, Int, Timestamp};
    let truth = |holds: bool| Ok(truth(holds));
    match (op, a, b) {
        ("=", ..) => truth(a == b),
        ("!=", ..) => truth(a != b),
        ("<", ..) => truth(a < b),
        ("<=", ..) => truth(a <= b),
        (">", ..) => truth(a > b),
        (">=", ..) => truth(a >= b),
        ("min", ..) => Ok(a.min(b).clone().widen_if(a.is_float() || b.is_float())),
        ("max", ..) => Ok(a.max(b).clone().widen_if(a.is_float() || b.is_float())),
        ("/" | "%" | "div", ..) if b.float() == 0.0 => Err(Failure::DivisionByZero),
        ("pow", ..) if a.float() == 0.0 && b.float() < 0.0 => Err(Failure::DivisionByZero),
        (_, &Int(a), &Int(b)) if !needs_floats(op) => narrow(on_ints(op, a.into(), b.into())),
        ("+" | "-", &Date(a), &Int(days)) => Ok(Date(if op == "+" { a + days } else { a - days })),
        ("-", Date(a), Date(b)) => Ok(Int(a - b)),
        ("+", Timestamp(a), Int(seconds)) => Ok(Timestamp(a + seconds * SECOND)),
        ("-", Timestamp(a), Int(seconds)) => Ok(Timestamp(a - seconds * SECOND)),
        ("-", Timestamp(a), Timestamp(b)) => Ok(Float((a - b) as f64 / SECOND as f64)),
        ("*", Cents(a), Int(b)) | ("*", Int(a), Cents(b)) => Ok(Cents(a * b)),
        ("+" | "-" | "neg" | "abs", Cents(_), Cents(_) | Int(_)) => {
            let [a, b] = [a, b].map(|it| it.hundredths().expect("it is exact"));
            Ok(Cents(on_ints(op, a, b) as i64))
        }
        (_, Big(_), Big(_) | Int(_)) | (_, Int(_), Big(_)) if !needs_floats(op) => {
            let [a, b] = [a, b].map(|it| it.hundredths().expect("it is exact") / 100);
            Ok(Big(on_ints(op, a, b)))
        }
        _ => on_floats(op, a.float(), b.float(), rounding),
    }
}

pub fn narrow(number: i128) -> Result<Value, Failure> {
    number.try_into().map(Value::Int).map_err(|_| Failure::Overflow)
}

fn on_ints(op: Name, a: i128, b: i128) -> i128 {
    match op {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "%" => a % b,
        "div" => a / b,
        "neg" => -a,
        "abs" => a.abs(),
        "sign" => a.signum(),
        "relu" => a.max(0),
        "floor" | "ceil" | "round" => a,
        _ => panic!("no operation `{op}`"),
    }
}

fn on_floats(op: Name, a: f64, b: f64, rounding: Rounding) -> Result<Value, Failure> {
    let rounded = |result: f64, is_exact: bool| match rounding {
        Rounding::Up if !is_exact && result.is_finite() => result.next_up(),
        Rounding::Down if !is_exact && result.is_finite() => result.next_down(),
        _ => result,
    };
    let add = |b: f64| rounded(a + b, (a + b) - a == b && (a + b) - b == a);
    let result = match op {
        "+" => add(b),
        "-" => add(-b),
        "*" => rounded(a * b, a.mul_add(b, -(a * b)) == 0.0),
        "/" => rounded(a / b, (a / b).mul_add(b, -a) == 0.0),
        "%" => a % b,
        "div" => (a / b).trunc(),
        "neg" => -a,
        "abs" => a.abs(),
        "sign" => f64::from(i8::from(a > 0.0) - i8::from(a < 0.0)),
        "relu" => a.max(0.0),
        "floor" => a.floor(),
        "ceil" => a.ceil(),
        "round" => a.round(),
        "pow" => a.powf(b),
        "sqrt" => a.sqrt(),
        "exp" => a.exp(),
        "log" => a.ln(),
        "tanh" => a.tanh(),
        "sigmoid" => 1.0 / (1.0 + (-a).exp()),
        _ => panic!("no operation `{op}`"),
    };
    match op {
        _ if result.is_nan() => Err(Failure::NotANumber),
        "div" | "floor" | "ceil" | "round" => narrow(result as i128),
        _ => Ok(Value::Float(result)),
    }
}
