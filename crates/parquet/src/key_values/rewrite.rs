//! Decides what becomes of each key.

use super::arrow::{ARROW, arrow_schema, set_arrow_schema};
use super::join::value_of;
use super::json;
use crate::arrow::fields_for;
use crate::metadata::KeyValue;
use crate::table::{Column, Origin, Projected, Projection, Table};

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

/// The metadata of an output. Its columns, and what each of them is, are given unless it has just the input's.
pub(crate) fn rewrite(all: &[KeyValue], written: Option<(&Table, &Projection)>) -> Vec<KeyValue> {
    let (columns, schema) = (written.map(|own| own.1), arrow_schema(all));
    let rewrite = |KeyValue { key, value }: &KeyValue| {
        let value = match value {
            _ if key == ARROW && columns.is_some() && schema.is_none() => return None,
            Some(value) => Some(rewrite_one(key, value, columns)?),
            None => None,
        };
        Some(KeyValue { key: key.clone(), value })
    };
    let mut rewritten = all.iter().filter_map(rewrite).collect();
    let Some(before) = schema else { return rewritten };
    let mut after = before.clone();
    // The copy inside may be older than the pair itself, which has been joined with other files'.
    for (key, copy) in before.metadata.iter() {
        let value = value_of(all, key.as_bytes()).unwrap_or(copy.as_bytes());
        match rewrite_one(key.as_bytes(), value, columns).map(String::from_utf8) {
            Some(Ok(value)) => after.metadata.insert(key, value),
            _ => after.metadata.remove(key),
        };
    }
    if let Some((table, columns)) = written {
        let is_stored = |own: &&Projected| {
            matches!(own.origin, Origin::Stored | Origin::Widened { keeps_hints: true })
        };
        let hints = columns.iter().filter(is_stored).filter_map(|own| {
            let mut namesakes = before.fields.iter().filter(|field| *field.name() == own.name);
            namesakes.nth(own.earlier_namesakes).cloned()
        });
        after.fields = fields_for(&Column::all(table), &hints.collect());
    }
    if after != before {
        set_arrow_schema(&mut rewritten, &after);
    }
    rewritten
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
