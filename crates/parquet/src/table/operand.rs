//! Follows the path of an expression through structs and lists, to a value in a leaf.

use drawlot_core::source::{Step, ValueType};
use drawlot_core::{Error, Result};

use super::leaf::{Leaf, LogicalType};
use super::names::find_field;
use super::row::{Cell, Entry};
use super::tree::{Shape, Table};

/// Where a path leads.
pub(crate) struct Operand {
    pub(crate) leaf: usize,
    /// For each list on the way, the number of the item, from 0.
    items: Vec<u64>,
    /// If the path ends at a struct or a list, that is null below this definition level.
    pub(crate) nested_at: Option<u8>,
}

impl Operand {
    pub(crate) fn find(table: &Table, path: &[Step]) -> Result<Self> {
        let (mut node, mut items) =
            (find_field(&table.fields, &Step::spell(&path[..1]))?, Vec::new());
        for (at, step) in path.iter().enumerate().skip(1) {
            node = match (step, &node.shape) {
                (Step::Name(name), Shape::Struct(fields)) => find_field(fields, name)?,
                (Step::Item(number), Shape::List { item, is_map: false, .. }) => {
                    items.push(number - 1);
                    item
                }
                (_, shape) => {
                    let what = match shape {
                        Shape::Scalar => "a single value",
                        Shape::Struct(_) => "a struct, whose fields are named as in a.b",
                        Shape::List { is_map: false, .. } => {
                            "a list, whose items are named as in a[1]"
                        }
                        Shape::List { .. } => "a map, and expressions do not reach into those",
                    };
                    let (whole, front) = (Step::spell(path), Step::spell(&path[..at]));
                    return Err(Error::usage(format!("there is no {whole}: {front} is {what}")));
                }
            };
        }
        if node.leaves.is_empty() {
            return Err(Error::usage(format!("{} is a struct with no fields", Step::spell(path))));
        }
        let nested_at = (!matches!(node.shape, Shape::Scalar)).then_some(node.defined_at);
        Ok(Self { leaf: node.leaves.start, items, nested_at })
    }

    /// The first entry of a row's `cell` that belongs to the wanted item, if the row has that.
    pub(crate) fn entry<'a>(&self, leaf: &'a Leaf, cell: &'a [u8]) -> Option<Entry<'a>> {
        let mut at = vec![0; self.items.len()];
        Cell::new(leaf, cell).find(|entry| {
            // Level r starts another item of the list that is r deep, and with it the lists within that.
            if let Some([own, inner @ ..]) =
                at.get_mut(usize::from(entry.repetition).wrapping_sub(1)..)
            {
                *own += 1;
                inner.fill(0);
            }
            at == self.items
        })
    }
}

pub(crate) fn value_type(leaf: &Leaf) -> ValueType {
    match leaf.logical_type {
        LogicalType::Boolean => ValueType::Boolean,
        LogicalType::Integer { .. } => ValueType::Number { is_whole: true },
        LogicalType::Float | LogicalType::Decimal { .. } => ValueType::Number { is_whole: false },
        LogicalType::Date => ValueType::Date,
        LogicalType::Time { digits, .. } => ValueType::Time { digits },
        LogicalType::Timestamp { digits, .. } => ValueType::Timestamp { digits },
        // Its nanoseconds would not fit in 64 bits.
        LogicalType::Int96 => ValueType::Timestamp { digits: 6 },
        LogicalType::Null => ValueType::Untyped,
        LogicalType::Bytes => ValueType::Bytes,
        LogicalType::Text | LogicalType::Uuid | LogicalType::Interval => ValueType::Text,
    }
}
