//! What the Arrow schema says of categorical columns, which Arrow calls dictionaries.

use std::collections::BTreeSet;

use arrow_schema::{DataType, Field, Schema};

use super::arrow::{arrow_schema, set_arrow_schema};
use crate::arrow::{map_leaves, with_wide_indices};
use crate::metadata::KeyValue;

/// It is all false and `None` for a leaf that is not categorical.
#[derive(Clone, Copy, Default)]
pub(crate) struct Categorical {
    /// Its categories have an order, which only its dictionary pages give.
    pub(crate) is_ordered: bool,
    /// How many categories its indices can tell apart, if they have under 32 bits.
    pub(crate) capacity: Option<u32>,
}

/// One for each leaf of a file with this metadata, or none if it has no Arrow schema.
pub(crate) fn categoricals(all: &[KeyValue]) -> Vec<Categorical> {
    let mut found = Vec::new();
    for schema in arrow_schema(all).iter() {
        map_leaves(schema.fields(), &mut |field| {
            found.push(describe(field));
            field.clone()
        });
    }
    found
}

fn describe(field: &Field) -> Categorical {
    let DataType::Dictionary(index, _) = field.data_type() else { return Categorical::default() };
    let bits = index.primitive_width().filter(|&width| width < 4).map(|width| 8 * width);
    // An enum of Polars lists its categories in the schema.
    let lists_them = field.metadata().keys().any(|key| key.starts_with("_PL_ENUM"));
    Categorical {
        is_ordered: field.dict_is_ordered() == Some(true) && !lists_them,
        capacity: bits.map(|bits| 1 << (bits - usize::from(index.is_signed_integer()))),
    }
}

/// Gives 32-bit indices to the `leaves` with these numbers.
pub(crate) fn widen_indices(all: &mut Vec<KeyValue>, leaves: &BTreeSet<usize>) {
    let Some(schema) = arrow_schema(all).filter(|_| !leaves.is_empty()) else { return };
    let mut numbers = 0..;
    let fields = map_leaves(schema.fields(), &mut |field| match numbers.next() {
        Some(leaf) if leaves.contains(&leaf) => with_wide_indices(field),
        _ => field.clone(),
    });
    set_arrow_schema(all, &Schema { fields, ..schema });
}
