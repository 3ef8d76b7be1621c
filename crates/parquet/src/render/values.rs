//! A cell as the engine's [`Value`].

use byteorder::{ByteOrder, LE};
use drawlot_core::Error;
use drawlot_core::value::Value;

use super::scalar::text;
use crate::table::{Cell, Leaf, LogicalType, Operand, int96_nanoseconds};

/// The value in a cell of a leaf that lies in no list. The types that the engine does not know
/// become their text.
#[inline(always)]
pub(crate) fn value<'a>(leaf: &Leaf, cell: &'a [u8]) -> Value<'a> {
    Cell::single_value(leaf, cell).map_or(Value::Null, |bytes| of_bytes(leaf, bytes))
}

/// The value of an `operand` in a cell of its leaf.
#[inline]
pub(crate) fn operand_value<'a>(leaf: &'a Leaf, operand: &Operand, cell: &'a [u8]) -> Value<'a> {
    let bytes = match operand.nested_at {
        None if !leaf.is_repeated() => Cell::single_value(leaf, cell),
        None => operand.entry(leaf, cell).and_then(|entry| entry.value),
        Some(level) if operand.entry(leaf, cell).is_some_and(|own| own.definition >= level) => {
            return Value::Unusable(Error::data(
                "the field holds a struct or a list, not a single value",
            ));
        }
        Some(_) => None,
    };
    bytes.map_or(Value::Null, |bytes| typed_value(leaf, bytes))
}

/// A stored value in the form that its [type](crate::table::value_type) has in expressions.
#[inline]
pub(crate) fn typed_value<'a>(leaf: &Leaf, bytes: &'a [u8]) -> Value<'a> {
    use LogicalType::{Boolean, Bytes, Date, Float, Int96, Time, Timestamp};
    match (leaf.logical_type, bytes.len()) {
        (Bytes, _) => Value::Text(bytes.into()),
        (Boolean, 1) | (Date | Time { .. } | Timestamp { .. }, 4 | 8) => {
            Value::Integer(LE::read_int(bytes, bytes.len()))
        }
        (Int96, 12) => Value::Integer(int96_nanoseconds(bytes).div_euclid(1000) as i64),
        // By way of its shortest text, a narrow 0.1 equals the 0.1 of an expression.
        (Float, 2 | 4) => {
            let written = as_text(leaf, bytes);
            written.excerpt().parse().map_or(written, Value::Float)
        }
        _ => of_bytes(leaf, bytes),
    }
}

#[inline(always)]
fn of_bytes<'a>(leaf: &Leaf, bytes: &'a [u8]) -> Value<'a> {
    match (leaf.logical_type, bytes.len()) {
        (LogicalType::Text, _) => Value::Text(bytes.into()),
        (LogicalType::Integer { is_signed: true, .. }, 8) => Value::Integer(LE::read_i64(bytes)),
        (LogicalType::Integer { is_signed: true, .. }, 4) => {
            Value::Integer(LE::read_i32(bytes).into())
        }
        (LogicalType::Float, 8) => Value::Float(LE::read_f64(bytes)),
        _ => as_text(leaf, bytes),
    }
}

fn as_text(leaf: &Leaf, bytes: &[u8]) -> Value<'static> {
    let mut written = Vec::new();
    match text(leaf, bytes, &mut written) {
        Ok(_) => Value::Text(written.into()),
        Err(error) => Value::Unusable(error),
    }
}
