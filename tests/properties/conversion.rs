//! Between the product's values and the reference's.

use std::sync::Arc;

use deltafix_checker::{Compound, DataType, Value as Theirs, parse_value};

use crate::ast::{VARIANTS, Value};

/// Fails on a value that no generated program can give.
pub fn from_product(value: Theirs) -> Result<Value, String> {
    let refusal = || format!("a row has {value:?}");
    let all = |parts: &[Theirs]| parts.iter().cloned().map(from_product).collect::<Result<_, _>>();
    Ok(match &value {
        Theirs::Missing => Value::Missing,
        Theirs::Int(number) => Value::Int(*number),
        Theirs::Float(number) if number.is_nan() => return Err(refusal()),
        Theirs::Float(number) => Value::Float(*number),
        Theirs::Text(text) => Value::text(text),
        Theirs::Decimal(cents, 2) => Value::Cents(*cents),
        Theirs::Decimal(..) => return Err(refusal()),
        Theirs::BigInt(number) => Value::Big(number.to_string().parse().map_err(|_| refusal())?),
        Theirs::Date(days) => Value::Date(*days),
        Theirs::Timestamp(time) => Value::Timestamp(*time),
        Theirs::Tuple(parts) => Value::Tuple(all(parts)?),
        Theirs::List(items) => Value::List(all(items)?),
        Theirs::Compound(compound) => {
            let name = VARIANTS.into_iter().find(|name| **name == *compound.name);
            Value::Compound(name.ok_or_else(refusal)?, all(&compound.fields)?)
        }
    })
}

pub fn to_product(value: &Value) -> Theirs {
    let parts = value.parts().iter().map(to_product);
    match *value {
        Value::Missing => Theirs::Missing,
        Value::Int(number) => Theirs::Int(number),
        Value::Float(number) => Theirs::Float(number),
        Value::Text(ref text) => Theirs::Text((**text).into()),
        Value::Cents(cents) => Theirs::Decimal(cents, 2),
        Value::Big(number) => {
            parse_value(&number.to_string(), &DataType::BigInt, &[]).expect("it is digits")
        }
        Value::Date(days) => Theirs::Date(days),
        Value::Timestamp(time) => Theirs::Timestamp(time),
        Value::Tuple(_) => Theirs::Tuple(parts.collect()),
        Value::List(_) => Theirs::List(parts.collect()),
        Value::Compound(name, _) => {
            let rank = VARIANTS.iter().position(|it| *it == name).expect("it is a variant");
            Theirs::Compound(Arc::new(Compound {
                name: name.into(),
                rank,
                fields: parts.collect(),
            }))
        }
    }
}
