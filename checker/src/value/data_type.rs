//! The types that a program speaks of, and where two of them meet.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Type, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DataType {
    /// The type of `null`, and of the elements of `[]`. It gives way to any other.
    #[default]
    Unknown,
    Int,
    Float,
    Text,
    Date,
    Timestamp,
    /// With this many places.
    Decimal(u8),
    BigInt,
    Tuple(Arc<[DataType]>),
    List(Arc<DataType>),
    /// The compounds of the `.type` that has this name.
    Named(Arc<str>),
    /// What lowering leaves of every type whose values are interned.
    Interned,
}

/// One alternative of a `.type`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    pub name: Arc<str>,
    /// The name of its type.
    pub of: Arc<str>,
    /// Its position in the declaration.
    pub rank: usize,
    pub fields: Vec<DataType>,
}

/// All that it takes to turn the words of a column or a variable into values.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ValueType {
    pub data: DataType,
    /// Whether it holds strings that a function may have made.
    pub is_computed: bool,
    /// Whether it may be missing.
    pub is_optional: bool,
}

impl ValueType {
    pub fn of(data: DataType) -> Self {
        Self { data, is_computed: false, is_optional: false }
    }

    /// How an input holds it. What is interned later is read as its spelling.
    pub fn stored(&self) -> Type {
        use DataType::*;
        match self.data {
            Unknown | Int | Date | Timestamp | Decimal(_) => Type::Int,
            Float => Type::Float,
            Text | BigInt | Tuple(_) | List(_) | Named(_) => Type::Text,
            Interned => Type::Interned,
        }
    }

    /// How the rules hold it.
    pub fn word(&self) -> Type {
        match self.stored() {
            Type::Text if self.is_computed || self.data != DataType::Text => Type::Interned,
            ty @ (Type::Int | Type::Float | Type::Text | Type::Interned) => ty,
        }
    }
}

impl From<Type> for DataType {
    fn from(ty: Type) -> Self {
        match ty {
            Type::Int => Self::Int,
            Type::Float => Self::Float,
            Type::Text => Self::Text,
            Type::Interned => Self::Interned,
        }
    }
}

impl DataType {
    /// The type of a value, as far as that shows it. A compound does not name its type.
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Missing | Value::Compound(_) => Self::Unknown,
            Value::Int(_) => Self::Int,
            Value::Float(_) => Self::Float,
            Value::Text(_) => Self::Text,
            Value::Date(_) => Self::Date,
            Value::Timestamp(_) => Self::Timestamp,
            &Value::Decimal(_, places) => Self::Decimal(places),
            Value::BigInt(_) => Self::BigInt,
            Value::Tuple(parts) => Self::Tuple(parts.iter().map(Self::of).collect()),
            Value::List(items) => {
                let wider = |all: Self, item| all.join(&Self::of(item)).unwrap_or(Self::Text);
                Self::list(items.iter().fold(Self::Unknown, wider))
            }
        }
    }

    pub fn list(of: Self) -> Self {
        Self::List(Arc::new(of))
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Decimal(_) | Self::BigInt)
    }

    /// Whether it is a date or a timestamp.
    pub fn is_time(&self) -> bool {
        matches!(self, Self::Date | Self::Timestamp)
    }

    /// Whether it is a tuple, a list or a named compound.
    pub fn has_parts(&self) -> bool {
        matches!(self, Self::Tuple(_) | Self::List(_) | Self::Named(_))
    }

    /// Whether it is `int`, `float` or `string`.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Text)
    }

    /// The type of a list's elements.
    pub fn element(&self) -> Self {
        if let Self::List(element) = self { Self::clone(element) } else { Self::Unknown }
    }

    /// The narrowest type that holds the values of both, if there is one. A number that meets text
    /// is a constant or a loaded column, and so has a spelling.
    pub fn join(&self, other: &Self) -> Option<Self> {
        use DataType::*;
        Some(match (self, other) {
            _ if self == other => self.clone(),
            (Unknown, wider) | (wider, Unknown) => wider.clone(),
            (Int, wider) | (wider, Int) if wider.is_number() => wider.clone(),
            (Decimal(a), Decimal(b)) => Decimal(*a.max(b)),
            _ if self.is_number() && other.is_number() => Float,
            _ if self.is_time() && other.is_time() => Timestamp,
            (Text, Int | Float) | (Int | Float, Text) => Text,
            (List(a), List(b)) => Self::list(a.join(b)?),
            (Tuple(a), Tuple(b)) if a.len() == b.len() => {
                Tuple(a.iter().zip(&**b).map(|(a, b)| a.join(b)).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    /// Whether every value of `other` can be converted to this type.
    pub fn holds(&self, other: &Self) -> bool {
        self.join(other).as_ref() == Some(self)
    }

    /// The value that this integer stands for, in a type that is stored as one.
    pub fn from_units(&self, units: i64) -> Value {
        match *self {
            Self::Date => Value::Date(units),
            Self::Timestamp => Value::Timestamp(units),
            Self::Decimal(places) => Value::Decimal(units, places),
            Self::Unknown | Self::Int | Self::Float | Self::Text | Self::BigInt => {
                Value::Int(units)
            }
            Self::Tuple(_) | Self::List(_) | Self::Named(_) | Self::Interned => Value::Int(units),
        }
    }
}

/// Prints a type as `.decl` spells it.
impl fmt::Display for DataType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown | Self::Interned => out.write_str("_"),
            Self::Int => out.write_str("int"),
            Self::Float => out.write_str("float"),
            Self::Text => out.write_str("string"),
            Self::Date => out.write_str("date"),
            Self::Timestamp => out.write_str("timestamp"),
            Self::Decimal(places) => write!(out, "decimal({places})"),
            Self::BigInt => out.write_str("bigint"),
            Self::Tuple(parts) => {
                write!(out, "({})", Vec::from_iter(parts.iter().map(Self::to_string)).join(", "))
            }
            Self::List(element) => write!(out, "[{element}]"),
            Self::Named(name) => out.write_str(name),
        }
    }
}
