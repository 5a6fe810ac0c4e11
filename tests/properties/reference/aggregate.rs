//! The value of one key, from its contributions.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::Failure;
use super::arithmetic::{Rounding, apply, narrow};
use crate::ast::{Aggregate, Value};

/// Each contribution is a tag and a value; there is at least one.
pub fn combine(
    aggregate: Aggregate,
    mut contributions: Vec<(Value, Value)>,
    rounding: Rounding,
) -> Result<Value, Failure> {
    contributions.sort();
    let values = || contributions.iter().map(|(_, value)| value.clone());
    let greatest_by_tag = || BTreeMap::from_iter(contributions.iter().cloned()).into_values();
    let picked = match aggregate {
        Aggregate::Min => values().min(),
        Aggregate::Max => values().max(),
        Aggregate::ArgMin => values().next(),
        Aggregate::ArgMax => {
            let best = contributions.iter().min_by_key(|(by, value)| (Reverse(by), value));
            best.map(|(_, value)| value.clone())
        }
        Aggregate::Sum | Aggregate::Count => return total(values(), rounding),
        Aggregate::KeyedSum | Aggregate::CountDistinct => {
            return total(greatest_by_tag(), rounding);
        }
        Aggregate::Average => {
            let count = Value::Int(contributions.len() as i64);
            return apply("/", &total(values(), rounding)?, &count, rounding);
        }
    };
    Ok(picked.expect("a key has a contribution"))
}

/// Integers overflow only if their total does.
fn total(values: impl Iterator<Item = Value>, rounding: Rounding) -> Result<Value, Failure> {
    let (mut ints, mut floats) = (0, None);
    for value in values {
        match (value, &floats) {
            (Value::Int(number), _) => ints += i128::from(number),
            (value, None) => floats = Some(value),
            (value, Some(sum)) => floats = Some(apply("+", sum, &value, rounding)?),
        }
    }
    floats.map_or_else(|| narrow(ints), Ok)
}
