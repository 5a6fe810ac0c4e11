//! Gives a value another type: where types meet, and in a cast.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

use super::decimal::{self, Excess};
use super::time::{self, DAY};
use super::{DataType, Value};
use crate::{Fault, whole};

impl Value {
    /// The value in this type. What the type cannot hold is cut off a number that becomes an
    /// integer and off a timestamp that becomes a date, and rounded in a decimal.
    pub fn convert(&self, to: &DataType) -> Result<Self, Fault> {
        let each = |types: &mut dyn Iterator<Item = &DataType>| -> Result<Arc<[Self]>, Fault> {
            self.parts().iter().zip(types).map(|(part, ty)| part.convert(ty)).collect()
        };
        match to {
            _ if self.is_missing() => Ok(Self::Missing),
            DataType::Unknown | DataType::Named(_) | DataType::Interned => Ok(self.clone()),
            DataType::Text => Ok(Self::Text(self.to_text())),
            DataType::Int => self.to_int().map(Self::Int),
            DataType::Float => self.to_float().map(Self::Float),
            DataType::BigInt => self.to_big().map(|number| Self::BigInt(Arc::new(number))),
            &DataType::Decimal(places) => self.to_units(places).map(|n| Self::Decimal(n, places)),
            DataType::Timestamp => self.to_moment().map(Self::Timestamp),
            DataType::Date => self.to_moment().map(|moment| Self::Date(moment.div_euclid(DAY))),
            DataType::Tuple(types) => each(&mut types.iter()).map(Self::Tuple),
            DataType::List(element) => each(&mut std::iter::repeat(&**element)).map(Self::List),
        }
    }

    /// The value in this type, if nothing of it is lost there.
    pub fn convert_exactly(&self, to: &DataType) -> Option<Self> {
        let converted = self.convert(to).ok()?;
        (converted.convert(&DataType::of(self)).ok()?.compare(self)?.is_eq()).then_some(converted)
    }

    fn to_int(&self) -> Result<i64, Fault> {
        if let Self::Text(text) = self {
            return number(text)?.to_int();
        } else if let &Self::Decimal(units, places) = self {
            return Ok(units / decimal::unit(places));
        } else if let Self::BigInt(number) = self {
            return number.to_i64().ok_or(Fault::Overflow);
        } else if let &Self::Timestamp(moment) = self {
            return Ok(moment.div_euclid(1_000_000));
        }
        self.units().map_or_else(|| whole(self.to_float()?.trunc()), Ok)
    }

    fn to_float(&self) -> Result<f64, Fault> {
        match self.as_text() {
            Some(text) => text.trim().parse().ok().filter(|number: &f64| !number.is_nan()),
            None => self.as_float(),
        }
        .ok_or(Fault::Cast)
    }

    fn to_big(&self) -> Result<BigInt, Fault> {
        if let Self::BigInt(number) = self {
            return Ok(BigInt::clone(number));
        } else if let Self::Text(text) = self {
            return number(text)?.to_big();
        } else if let &Self::Float(number) = self {
            return BigInt::from_f64(number.trunc()).ok_or(Fault::Overflow);
        }
        self.to_int().map(BigInt::from)
    }

    /// A float is taken for its shortest digits, so 0.1 is exact.
    fn to_units(&self, places: u8) -> Result<i64, Fault> {
        match *self {
            Self::Decimal(units, own) if own == places => Ok(units),
            Self::Int(number) => number.checked_mul(decimal::unit(places)).ok_or(Fault::Overflow),
            Self::Float(_) | Self::Decimal(..) | Self::BigInt(_) | Self::Text(_) => {
                let fault = self.to_float().map(|_| Fault::Overflow)?;
                decimal::parse(self.to_text().trim(), places, Excess::Round).ok_or(fault)
            }
            Self::Missing | Self::Date(_) | Self::Timestamp(_) => Err(Fault::Cast),
            Self::Tuple(_) | Self::List(_) | Self::Compound(_) => Err(Fault::Cast),
        }
    }

    /// A number is seconds since 1970.
    fn to_moment(&self) -> Result<i64, Fault> {
        let moment = if let Self::Text(text) = self {
            time::read(text).and_then(time::Reading::certain).ok_or(Fault::Cast)?
        } else if let &Self::Date(days) = self {
            days.checked_mul(DAY).ok_or(Fault::Calendar)?
        } else if let &Self::Timestamp(moment) = self {
            moment
        } else {
            self.to_units(6)?
        };
        time::civil(moment).map(|_| moment).ok_or(Fault::Calendar)
    }
}

/// The number that a string spells, with an integer of any length exact.
fn number(text: &str) -> Result<Value, Fault> {
    let text = text.trim();
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    match digits.bytes().all(|digit| digit.is_ascii_digit()) {
        true => text.parse().ok().map(|number| Value::BigInt(Arc::new(number))),
        false => Value::guess_number(text),
    }
    .ok_or(Fault::Cast)
}
