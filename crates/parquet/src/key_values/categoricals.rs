//! What the Arrow schema says of categorical columns, which Arrow calls dictionaries.

use std::collections::BTreeSet;

use super::arrow::{self, CHILDREN, DICTIONARY, FIELD_METADATA, tables_of, text_of};
use super::flatbuffer::{Table, Value};
use super::join::{ARROW, value_of};
use crate::metadata::KeyValue;

// The fields of a dictionary's encoding, and of the integer type of its indices.
const INDEX_TYPE: usize = 1;
const IS_ORDERED: usize = 2;
const BITS: usize = 0;
const IS_SIGNED: usize = 1;

/// It is all false and `None` for a leaf that is not categorical.
#[derive(Clone, Copy, Default)]
pub(crate) struct Categorical {
    /// Its categories have an order, which only its dictionary pages give.
    pub(crate) is_ordered: bool,
    /// How many categories its indices can tell apart, if they have under 32 bits.
    pub(crate) capacity: Option<u32>,
}

/// Shows each leaf's field to `visit`, and returns the schema as that leaves it.
fn visit_leaves(stored: &[u8], mut visit: impl FnMut(&mut Table)) -> Option<Table> {
    fn descend(field: &mut Table, visit: &mut dyn FnMut(&mut Table)) {
        match field.get_mut(CHILDREN) {
            Some(Value::Tables(children)) if !children.is_empty() => {
                children.iter_mut().for_each(|child| descend(child, visit));
            }
            _ => visit(field),
        }
    }
    let mut message = arrow::parse(stored)?;
    arrow::fields_in(&mut message)?.iter_mut().for_each(|field| descend(field, &mut visit));
    Some(message)
}

/// One for each leaf of a file with this metadata, or none if it has no Arrow schema.
pub(crate) fn categoricals(all: &[KeyValue]) -> Vec<Categorical> {
    let mut found = Vec::new();
    value_of(all, ARROW)
        .and_then(|stored| visit_leaves(stored, |field| found.push(describe(field))));
    found
}

fn describe(field: &Table) -> Categorical {
    let Some(Value::Table(encoding)) = field.get(DICTIONARY) else { return Categorical::default() };
    let is_set = |table: &Table, flag| table.get(flag) == Some(&Value::Number(1));
    // An enum of Polars lists its categories in the schema.
    let lists_them = |pair| text_of(pair, 0).starts_with(b"_PL_ENUM");
    let capacity = match encoding.get(INDEX_TYPE) {
        Some(Value::Table(integer))
            if let Some(&Value::Number(bits @ 1..32)) = integer.get(BITS) =>
        {
            Some(1 << (bits - u64::from(is_set(integer, IS_SIGNED))))
        }
        _ => None,
    };
    let is_ordered =
        is_set(encoding, IS_ORDERED) && !tables_of(field, FIELD_METADATA).iter().any(lists_them);
    Categorical { is_ordered, capacity }
}

/// Gives 32-bit indices to the `leaves` with these numbers.
pub(crate) fn widen_indices(all: &mut [KeyValue], leaves: &BTreeSet<usize>) {
    let schemas = all.iter_mut().filter(|pair| pair.key == ARROW && !leaves.is_empty());
    for stored in schemas.flat_map(|pair| &mut pair.value) {
        let mut leaf = 0;
        let widened = visit_leaves(stored, |field| {
            if leaves.contains(&leaf)
                && let Some(Value::Table(encoding)) = field.get_mut(DICTIONARY)
                && let Some(Value::Table(integer)) = encoding.get_mut(INDEX_TYPE)
                && let Some(bits) = integer.get_mut(BITS)
            {
                *bits = Value::Number(32);
            }
            leaf += 1;
        });
        if let Some(message) = widened {
            *stored = arrow::encode(&message);
        }
    }
}
