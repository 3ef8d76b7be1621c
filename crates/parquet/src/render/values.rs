//! A cell as the engine's [`Value`].

use byteorder::{ByteOrder, LE};
use drawlot_core::value::Value;

use super::scalar::text;
use crate::table::{Cell, Leaf, LogicalType};

/// The value in a cell of a leaf that lies in no list. The types that the engine does not know
/// become their text.
#[inline(always)]
pub(crate) fn value<'a>(leaf: &Leaf, cell: &'a [u8]) -> Value<'a> {
    let Some(bytes) = Cell::single_value(leaf, cell) else { return Value::Null };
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
