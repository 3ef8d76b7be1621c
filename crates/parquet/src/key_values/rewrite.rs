//! Decides what becomes of each key.

use super::join::{ARROW, value_of};
use super::{arrow, json};
use crate::metadata::KeyValue;
use crate::table::Projection;

/// These describe all the columns in a language of their own, and readers can do without them.
const FOREIGN_SCHEMAS: [&str; 7] = [
    "avro.schema",
    "parquet.avro.schema",
    "iceberg.schema",
    "parquet.proto.class",
    "parquet.proto.descriptor",
    "thrift.class",
    "thrift.descriptor",
];

/// The metadata of an output. `columns` is `None` if it has just the input's.
pub(crate) fn rewrite(all: &[KeyValue], columns: Option<&Projection>) -> Vec<KeyValue> {
    let rewrite = |KeyValue { key, value }: &KeyValue| {
        let value = match value {
            Some(value) if key == ARROW => {
                // The copy inside may be older than the pair itself, which has been joined with other files'.
                let rewrite_copy = |key: &[u8], copy: &[u8]| {
                    rewrite_one(key, value_of(all, key).unwrap_or(copy), columns)
                };
                Some(arrow::rewrite(value, columns, rewrite_copy)?)
            }
            Some(value) => Some(rewrite_one(key, value, columns)?),
            None => None,
        };
        Some(KeyValue { key: key.clone(), value })
    };
    all.iter().filter_map(rewrite).collect()
}

/// `None` if the key is dropped.
fn rewrite_one(key: &[u8], value: &[u8], columns: Option<&Projection>) -> Option<Vec<u8>> {
    let edit = match str::from_utf8(key).unwrap_or_default() {
        "pandas" => json::pandas,
        "geo" => json::geo,
        "huggingface" => json::hugging_face,
        "org.apache.spark.sql.parquet.row.metadata" => json::spark,
        // It says how the old pages were cut.
        "content_defined_chunking" => return None,
        key if columns.is_some() && FOREIGN_SCHEMAS.contains(&key) => return None,
        _ => return Some(value.to_vec()),
    };
    json::edited(value, |document| edit(document, columns))
}
