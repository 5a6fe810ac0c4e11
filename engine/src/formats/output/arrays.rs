//! Values of every type as Arrow's own: dates, timestamps, decimals, lists, and structs for tuples.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, Date32Array, Decimal128Array, Float64Array, Int64Array, ListArray,
    StringArray, StructArray, TimestampMicrosecondArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType as Arrow, Field};
use deltafix_checker::{DataType, Value};

/// Whether every big integer in the value has few enough digits to be one of Arrow's decimals.
pub fn fits_decimals(value: &Value) -> bool {
    let is_big = matches!(value, Value::BigInt(_));
    (!is_big || digits(value).is_some()) && value.parts().iter().all(fits_decimals)
}

/// The values have this type, or are missing. Big integers are strings unless they all `fit`.
pub fn of(values: &[Value], ty: &DataType, fit: bool) -> ArrayRef {
    let units = || values.iter().map(Value::units);
    let nulls = || Some(NullBuffer::from_iter(values.iter().map(|value| !value.is_missing())));
    let decimals = |array: Decimal128Array, precision: u8, places: u8| -> ArrayRef {
        Arc::new(array.with_data_type(Arrow::Decimal128(precision, places as i8)))
    };
    let field =
        |name: &str, array: &ArrayRef| Arc::new(Field::new(name, array.data_type().clone(), true));
    match ty {
        DataType::Unknown | DataType::Int => Arc::new(Int64Array::from_iter(units())),
        DataType::Float => Arc::new(Float64Array::from_iter(values.iter().map(Value::as_float))),
        DataType::Date => {
            Arc::new(Date32Array::from_iter(units().map(|days| i32::try_from(days?).ok())))
        }
        DataType::Timestamp => {
            Arc::new(TimestampMicrosecondArray::from_iter(units()).with_timezone("UTC"))
        }
        DataType::Decimal(places) => {
            decimals(units().map(|it| it.map(i128::from)).collect(), 19, *places)
        }
        DataType::BigInt if fit => {
            decimals(values.iter().map(digits).collect(), DECIMAL128_MAX_PRECISION, 0)
        }
        DataType::Text | DataType::BigInt | DataType::Named(_) | DataType::Interned => {
            Arc::new(StringArray::from_iter(
                values.iter().map(|it| (!it.is_missing()).then(|| it.to_text())),
            ))
        }
        DataType::List(element) => {
            let items =
                of(&Vec::from_iter(values.iter().flat_map(Value::parts).cloned()), element, fit);
            let offsets =
                OffsetBuffer::from_lengths(values.iter().map(|value| value.parts().len()));
            Arc::new(ListArray::new(field("item", &items), offsets, items, nulls()))
        }
        DataType::Tuple(types) => {
            let part = |(at, ty): (usize, &DataType)| {
                let parts = values
                    .iter()
                    .map(|value| value.parts().get(at).cloned().unwrap_or(Value::Missing));
                let array = of(&Vec::from_iter(parts), ty, fit);
                (field(&format!("part_{}", at + 1), &array), array)
            };
            let (fields, arrays): (Vec<_>, _) = types.iter().enumerate().map(part).unzip();
            Arc::new(StructArray::new(fields.into(), arrays, nulls()))
        }
    }
}

fn digits(value: &Value) -> Option<i128> {
    let Value::BigInt(number) = value else { return None };
    i128::try_from(&**number)
        .ok()
        .filter(|it| it.unsigned_abs() < 10_u128.pow(DECIMAL128_MAX_PRECISION.into()))
}
