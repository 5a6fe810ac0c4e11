//! A field of a result, as the library hands it out.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use deltafix_checker::{Type, Value};

/// One field of a row. A float here is never a NaN. A value of any other type is given as its text,
/// and a missing one as the empty string; [`Table::write`](super::Table::write) tells them apart.
#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Int(i64),
    Float(f64),
    Text(Arc<str>),
}

impl Scalar {
    /// Reads text whose type nothing declares. Digits that a number would not print back,
    /// such as `007`, stay text.
    pub fn guess(text: &str) -> Self {
        Value::guess(text).into()
    }

    /// The number that [`guess`](Self::guess) finds, if any.
    pub fn guess_number(text: &str) -> Option<Self> {
        Value::guess_number(text).map(Self::from)
    }

    pub fn ty(&self) -> Type {
        Value::from(self.clone()).ty()
    }

    pub fn as_float(&self) -> Option<f64> {
        Value::from(self.clone()).as_float()
    }

    /// The order of two values; `None` between text and a number.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        Value::from(self.clone()).compare(&other.clone().into())
    }
}

impl From<Value> for Scalar {
    fn from(value: Value) -> Self {
        match value {
            Value::Int(number) => Self::Int(number),
            Value::Float(number) => Self::Float(number),
            other => Self::Text(other.to_text()),
        }
    }
}

impl From<Scalar> for Value {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Int(number) => Self::Int(number),
            Scalar::Float(number) => Self::Float(number),
            Scalar::Text(text) => Self::Text(text),
        }
    }
}

/// Prints a value as a program would spell it.
impl fmt::Display for Scalar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Value::from(self.clone()).fmt(out)
    }
}
