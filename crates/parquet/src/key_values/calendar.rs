//! Spark once wrote early dates in the Julian calendar, and still can. Only a file's metadata says so.

use super::join::value_of;
use crate::metadata::KeyValue;
use crate::table::{Leaf, LogicalType};

/// Whether the file stores values with this meaning in the old calendar.
fn is_julian(all: &[KeyValue], logical_type: LogicalType) -> bool {
    let (key, changed_in): (&[u8], &[u8]) = match logical_type {
        LogicalType::Date | LogicalType::Timestamp { .. } => {
            (b"org.apache.spark.legacyDateTime", b"3.0.0")
        }
        LogicalType::Int96 => (b"org.apache.spark.legacyINT96", b"3.1.0"),
        _ => return false,
    };
    value_of(all, b"org.apache.spark.version").is_some_and(|version| version < changed_in)
        || all.iter().any(|pair| pair.key == key)
}

/// Whether two files with this metadata would store a value of `leaf` in different calendars.
pub(crate) fn calendars_differ(own: &[KeyValue], other: &[KeyValue], leaf: &Leaf) -> bool {
    is_julian(own, leaf.logical_type) != is_julian(other, leaf.logical_type)
}

/// For Python's Spark package: whether a file with these pairs of metadata has the old calendar in
/// its dates and timestamps, and whether in its INT96 timestamps.
pub fn old_calendars(pairs: Vec<(Vec<u8>, Vec<u8>)>) -> (bool, bool) {
    let all: Vec<_> =
        pairs.into_iter().map(|(key, value)| KeyValue { key, value: Some(value) }).collect();
    (is_julian(&all, LogicalType::Date), is_julian(&all, LogicalType::Int96))
}
