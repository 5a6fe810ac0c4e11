//! How far apart two states of an aggregated relation are.

use std::collections::BTreeMap;

use crate::ast::{Row, Rows, Stop, Value};

/// For each key of either side, its value on both.
pub fn by_key(sides: [&Rows; 2], column: usize) -> BTreeMap<Row, [Option<&Value>; 2]> {
    let mut pairs: BTreeMap<Row, [Option<&Value>; 2]> = BTreeMap::new();
    for (side, rows) in sides.into_iter().enumerate() {
        for row in rows {
            let key = [&row[..column], &row[column + 1..]].concat();
            pairs.entry(key).or_default()[side] = Some(&row[column]);
        }
    }
    pairs
}

/// In the stop clause's norm, with a missing key as 0.
pub fn distance(stop: Stop, sides: [&Rows; 2], column: usize) -> f64 {
    let gaps = by_key(sides, column).into_values().map(|pair| match pair {
        [a, b] if a == b => 0.0,
        [Some(Value::Int(a)), Some(Value::Int(b))] => a.abs_diff(*b) as f64,
        [a, b] => (a.map_or(0.0, Value::float) - b.map_or(0.0, Value::float)).abs(),
    });
    if stop.norm == "max" { gaps.fold(0.0, f64::max) } else { gaps.sum() }
}

/// Whether they have the same keys, and no float moved by more than 1e-12 of itself.
pub fn has_settled(sides: [&Rows; 2], column: usize) -> bool {
    by_key(sides, column).into_values().all(|pair| match pair {
        [Some(Value::Float(old)), Some(Value::Float(new))] if new.is_finite() => {
            (new - old).abs() <= 1e-12 * new.abs()
        }
        [old, new] => old == new,
    })
}
