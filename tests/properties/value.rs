//! The values of the language, their order, and how they are printed.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use crate::ast::Name;
use crate::calendar;

/// Numbers compare by size, so `1` equals `1.0`.
#[derive(Clone, Debug)]
pub enum Value {
    Missing,
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    /// A `decimal(2)`, in hundredths.
    Cents(i64),
    /// A `bigint`. No generated program goes beyond 128 bits.
    Big(i128),
    /// Days since 1970.
    Date(i64),
    /// Microseconds since 1970.
    Timestamp(i64),
    Tuple(Rc<[Value]>),
    List(Rc<[Value]>),
    /// One of [`VARIANTS`], and its fields.
    Compound(Name, Rc<[Value]>),
}

/// The types that generated programs declare.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Int,
    Float,
    Text,
    Cents,
    Big,
    Date,
    Timestamp,
    Ints,
    Texts,
    Pair,
    Shape,
    /// Of a column that is never declared, and to which no number is converted.
    Other,
}

/// The only type of compounds. Its variants are declared in the order of their names.
pub const SHAPE: &str =
    ".type Shape = disc(r: int) | plate(w: int, h: int) | tagged(tag: string, inner: Shape)";
pub const VARIANTS: [Name; 3] = ["disc", "plate", "tagged"];

impl Value {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub fn float(&self) -> f64 {
        match self {
            Self::Int(number) => *number as f64,
            Self::Float(number) => *number,
            Self::Cents(cents) => *cents as f64 / 100.0,
            Self::Big(number) => *number as f64,
            other => panic!("{other:?} is used as a number"),
        }
    }

    /// Of a number that is not a float.
    pub fn hundredths(&self) -> Option<i128> {
        match *self {
            Self::Int(number) => Some(100 * i128::from(number)),
            Self::Cents(cents) => Some(cents.into()),
            Self::Big(number) => Some(number.checked_mul(100).expect("a bigint is not that big")),
            _ => None,
        }
    }

    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Missing)
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float(_))
    }

    /// Whether a `.param` can hold it.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_) | Self::Text(_))
    }

    /// Those of a tuple, a list or a compound. Other values have none.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Tuple(parts) | Self::List(parts) | Self::Compound(_, parts) => parts,
            _ => &[],
        }
    }

    /// Whether they are equal, and of one type in every part.
    pub fn is_identical(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
            && self == other
            && self.parts().iter().zip(other.parts()).all(|(a, b)| a.is_identical(b))
    }

    pub fn widen_if(self, widens: bool) -> Self {
        if widens { self.into_column(Type::Float) } else { self }
    }

    /// An integer takes the type of its column.
    pub fn into_column(self, column: Type) -> Self {
        match (self, column) {
            (Self::Int(number), Type::Float) => Self::Float(number as f64),
            (Self::Int(number), Type::Cents) => Self::Cents(100 * number),
            (Self::Int(number), Type::Big) => Self::Big(number.into()),
            (value, _) => value,
        }
    }

    /// As a field of a file: a string has no quotes.
    pub fn field(&self) -> String {
        match self {
            Self::Text(text) => text.to_string(),
            other => other.to_string(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = || Vec::from_iter(self.parts().iter().map(Self::to_string)).join(", ");
        match self {
            Self::Missing => write!(out, "null"),
            Self::Int(number) => write!(out, "{number}"),
            Self::Float(number) => write!(out, "{number:?}"),
            Self::Text(text) => write!(out, "{text:?}"),
            Self::Cents(_) => write!(out, "{:.2}", self.float()),
            Self::Big(number) => write!(out, "{number}"),
            Self::Date(days) => write!(out, "{}", calendar::spell_date(*days)),
            Self::Timestamp(time) => write!(out, "{}", calendar::spell_timestamp(*time)),
            Self::Tuple(_) => write!(out, "({})", parts()),
            Self::List(_) => write!(out, "[{}]", parts()),
            Self::Compound(name, _) => write!(out, "{name}({})", parts()),
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Int(a), Self::Int(b))
            | (Self::Date(a), Self::Date(b))
            | (Self::Timestamp(a), Self::Timestamp(b)) => a.cmp(b),
            (Self::Missing, _) | (_, Self::Missing) => other.is_missing().cmp(&self.is_missing()),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Tuple(a), Self::Tuple(b)) | (Self::List(a), Self::List(b)) => a.cmp(b),
            (Self::Compound(a, these), Self::Compound(b, those)) => (a, these).cmp(&(b, those)),
            (a, b) => match a.hundredths().zip(b.hundredths()) {
                Some((a, b)) => a.cmp(&b),
                None => a.float().partial_cmp(&b.float()).expect("no value is a NaN"),
            },
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}
