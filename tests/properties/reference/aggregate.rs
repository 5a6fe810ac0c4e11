//! The values of one key, from its contributions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::arithmetic::{Rounding, apply, evaluate, narrow};
use super::{Failure, Failures};
use crate::ast::{Aggregate, Expr, Value};

/// A tag and a value.
pub type Contribution = (Value, Value);

#[derive(Clone)]
pub struct Combiner {
    pub rounding: Rounding,
    /// That of the program's own aggregate.
    pub operator: Option<Expr>,
}

impl Combiner {
    /// One value for each row of the key. Those contributions that have a missing part are ignored.
    pub fn combine(
        &self,
        aggregate: Aggregate,
        mut contributions: Vec<Contribution>,
    ) -> Result<Vec<Value>, Failures> {
        use Aggregate::*;
        contributions.retain(|(tag, value)| !tag.is_missing() && !value.is_missing());
        contributions.sort();
        let values = Vec::from_iter(contributions.iter().map(|(_, value)| value.clone()));
        if values.is_empty() {
            let counts = matches!(aggregate, Sum | Count | CountValues | DistinctValues);
            return Ok(vec![if counts { Value::Int(0) } else { Value::Missing }]);
        }
        let distinct = || BTreeSet::from_iter(values.clone()).into_iter();
        let count = Value::Int(values.len() as i64);
        let value = match aggregate {
            Min | ArgMin => Ok(values[0].clone()),
            Max => Ok(values[values.len() - 1].clone()),
            ArgMax => {
                let best = contributions.iter().min_by_key(|(by, value)| (Reverse(by), value));
                Ok(best.expect("there is a contribution").1.clone())
            }
            Sum | Count => self.total(values),
            KeyedSum | CountDistinct => {
                self.total(BTreeMap::from_iter(contributions).into_values().collect())
            }
            Average => self.total(values).and_then(|sum| apply("/", &sum, &count, self.rounding)),
            CountValues => Ok(count),
            DistinctValues => Ok(Value::Int(distinct().count() as i64)),
            Median => Ok(quantile(&values, 0.5)),
            Quantile(share) => Ok(quantile(&values, share)),
            Deviation => Ok(deviation(&values)),
            Product => Ok(Value::Float(values.iter().map(Value::float).product())),
            List => Ok(Value::List(values.into())),
            Least(count) => return Ok(distinct().take(count).collect()),
            Greatest(count) => return Ok(distinct().rev().take(count).collect()),
            Pareto => {
                let beats = |a: &Value, b: &Value| {
                    a != b && a.parts().iter().zip(b.parts()).all(|(a, b)| a <= b)
                };
                return Ok(distinct().filter(|b| !values.iter().any(|a| beats(a, b))).collect());
            }
            Own => return Ok(vec![self.fold(values)?]),
            Witness => unreachable!("a witness is filled in afterwards"),
        };
        value.map(|value| vec![value]).map_err(|fault| [fault].into())
    }

    /// Integers overflow only if their total does.
    fn total(&self, values: Vec<Value>) -> Result<Value, Failure> {
        let (mut ints, mut others) = (0, None);
        for value in values {
            match (value, &others) {
                (Value::Int(number), _) => ints += i128::from(number),
                (value, None) => others = Some(value),
                (value, Some(sum)) => others = Some(apply("+", sum, &value, self.rounding)?),
            }
        }
        others.map_or_else(|| narrow(ints), Ok)
    }

    fn fold(&self, rising: Vec<Value>) -> Result<Value, Failures> {
        let operator = self.operator.as_ref().expect("the program has an aggregate of its own");
        rising[1..].iter().try_fold(rising[0].clone(), |so_far, next| {
            evaluate(operator, &vec![("A", so_far), ("B", next.clone())], self.rounding)
        })
    }
}

/// On the straight line between the two nearest values.
fn quantile(rising: &[Value], share: f64) -> Value {
    let place = share * (rising.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| rising[at as usize].float());
    Value::Float(below + place.fract() * (above - below))
}

/// Of a sample.
fn deviation(values: &[Value]) -> Value {
    let count = values.len() as f64;
    let mean = values.iter().map(Value::float).sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value.float() - mean).powi(2)).sum();
    if values.len() < 2 { Value::Missing } else { Value::Float((squares / (count - 1.0)).sqrt()) }
}
