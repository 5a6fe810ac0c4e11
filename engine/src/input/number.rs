//! Which fields are numbers.

use deltafix_checker::Value;

use super::schema::Want;

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// An integer that is spelt as it prints.
    Plain(i64),
    Int(i64),
    Float(f64),
}

/// Beyond this, a float may not be the whole number that its digits spell.
const EXACT: f64 = (1u64 << 53) as f64;

/// The number that a column would take this field for.
#[inline]
pub fn parse(field: &str, decimal: Decimal, want: Want) -> Option<Number> {
    if let Some(int) = plain(field.as_bytes()) {
        return Some(Number::Plain(int));
    }
    match decimal {
        Decimal::Point => with_point(field, want),
        Decimal::Comma if field.contains('.') => None,
        Decimal::Comma => with_point(&field.replacen(',', ".", 1), want),
    }
}

/// Whether a column declared `float` would take it.
pub fn is_number(field: &str, decimal: Decimal) -> bool {
    parse(field, decimal, Want::Float).is_some()
}

pub fn is_nan(field: &str) -> bool {
    field.trim_start_matches(['-', '+']).eq_ignore_ascii_case("nan")
}

#[inline]
fn plain(bytes: &[u8]) -> Option<i64> {
    if !matches!(bytes, [b'0'] | [b'1'..=b'9', ..]) || bytes.len() > 19 {
        return None;
    }
    let size = bytes.iter().try_fold(0, |size, byte| {
        byte.is_ascii_digit().then(|| size * 10 + u64::from(byte - b'0'))
    });
    size?.try_into().ok()
}

fn with_point(field: &str, want: Want) -> Option<Number> {
    let number = match Value::guess_number(field) {
        Some(Value::Int(int)) if int < 0 => Number::Plain(int),
        Some(Value::Int(int)) => Number::Int(int),
        Some(Value::Float(float)) => Number::Float(float),
        _ if matches!(want, Want::Int | Want::Float) => declared(field.trim())?,
        _ => return None,
    };
    match number {
        Number::Float(float) if want == Want::Int => {
            (float.fract() == 0.0 && float.abs() < EXACT).then_some(Number::Int(float as i64))
        }
        _ => Some(number),
    }
}

/// A declaration overrules leading zeros and length, and lets `inf` be a number.
fn declared(field: &str) -> Option<Number> {
    let is_meant = |float: &f64| {
        float.is_finite() || (float.is_infinite() && !field.ends_with(|c: char| c.is_ascii_digit()))
    };
    field
        .parse()
        .map(Number::Int)
        .ok()
        .or_else(|| field.parse().ok().filter(is_meant).map(Number::Float))
}
