//! What a file's metadata says that its stored values stand for, beyond their Parquet types. Files that
//! disagree on that cannot be joined: the numbers of one would be read as those of the other.

use std::collections::BTreeMap;

use arrow_schema::Field;
use drawlot_core::source::Mismatches;
use parquet::basic::LogicalType;
use serde_json::{Value, json};

use super::arrow::arrow_schema;
use super::join::value_of;
use crate::arrow::children;
use crate::metadata::KeyValue;
use crate::table::Table;

/// Each meaning, by its column and by what a message calls a difference in it. A file that says nothing
/// of a column agrees with any other.
#[derive(Clone, Default)]
pub(crate) struct Meanings {
    /// With each, the file that was the first to give it.
    known: BTreeMap<(String, &'static str), (Value, String)>,
}

impl Meanings {
    pub(crate) fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    /// Adds those of one more file.
    pub(crate) fn add(
        &mut self,
        file: &str,
        table: &Table,
        all: &[KeyValue],
        mismatches: &mut Mismatches,
    ) {
        let sources = [
            (class_names(all), "other class names"),
            (pandas_types(all), "another period or interval of pandas"),
            (extensions(all), "other parameters of its Arrow extension type"),
            (coordinate_systems(table, all), "another coordinate system"),
        ];
        for (found, what) in sources {
            for (column, meaning) in found {
                let first = || (meaning.clone(), file.to_owned());
                let (known, first_file) =
                    self.known.entry((column.clone(), what)).or_insert_with(first);
                if *known != meaning {
                    let path = Vec::from_iter(column.split('.').map(String::from));
                    // The name of a top-level column may have a dot in it.
                    let is_top = table.fields.iter().any(|field| field.name == column);
                    let path = if is_top { std::slice::from_ref(&column) } else { &path[..1] };
                    mismatches.add_clash(path, file, &format!("has {what} than in {first_file}"));
                }
            }
        }
    }
}

type OfColumns = Vec<(String, Value)>;

fn document(all: &[KeyValue], key: &str) -> Value {
    value_of(all, key.as_bytes())
        .and_then(|text| serde_json::from_slice(text).ok())
        .unwrap_or_default()
}

/// Hugging Face stores a class as its place in a list of names.
fn class_names(all: &[KeyValue]) -> OfColumns {
    fn lists_in(feature: &Value) -> Vec<Value> {
        match feature {
            _ if feature["_type"] == "ClassLabel" => vec![feature["names"].clone()],
            Value::Object(inner) => inner.values().flat_map(lists_in).collect(),
            Value::Array(inner) => inner.iter().flat_map(lists_in).collect(),
            _ => Vec::new(),
        }
    }
    let document = document(all, "huggingface");
    let features = document["info"]["features"].as_object().into_iter().flatten();
    features.map(|(name, feature)| (name.clone(), lists_in(feature).into())).collect()
}

/// pandas stores a period as its number, whatever its length, and an interval as its two ends.
fn pandas_types(all: &[KeyValue]) -> OfColumns {
    let of_column = |column: &Value| {
        let is_special = |kind: &&str| kind.starts_with("period[") || kind.starts_with("interval[");
        Some((
            column["field_name"].as_str()?.to_owned(),
            column["numpy_type"].as_str().filter(is_special).into(),
        ))
    };
    document(all, "pandas")["columns"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(of_column)
        .collect()
}

/// The parameters of extension types, such as the shape of a tensor.
fn extensions(all: &[KeyValue]) -> OfColumns {
    fn parameters(field: &Field) -> Vec<Value> {
        let own =
            field.metadata().get("ARROW:extension:metadata").and_then(|text| text.parse().ok());
        own.into_iter()
            .chain(children(field.data_type()).iter().flat_map(|own| parameters(own)))
            .collect()
    }
    let fields = arrow_schema(all).map(|schema| schema.fields).unwrap_or_default();
    let found = fields.iter().map(|field| (field.name().clone(), parameters(field)));
    found.filter(|(_, own)| !own.is_empty()).map(|(name, own)| (name, own.into())).collect()
}

/// Those of the types GEOMETRY and GEOGRAPHY, with the way in which an edge joins two points.
fn coordinate_systems(table: &Table, all: &[KeyValue]) -> OfColumns {
    let of_column = |column: &parquet::schema::types::ColumnDescPtr| {
        let (system, edges) = match column.logical_type_ref()? {
            LogicalType::Geometry(own) => (&own.crs, None),
            LogicalType::Geography(own) => {
                (&own.crs, Some(own.algorithm.unwrap_or_default().to_string()))
            }
            _ => return None,
        };
        let name = system.as_deref().unwrap_or("OGC:CRS84");
        let system = match name.strip_prefix("projjson:") {
            Some(key) => document(all, key),
            None => serde_json::from_str(name).unwrap_or_else(|_| name.into()),
        };
        Some((column.path().string(), json!([system, edges])))
    };
    table.descriptor.columns().iter().filter_map(of_column).collect()
}

/// The name of a pandas index that is a range, if it has one. Its values are in no column.
pub(crate) fn named_range_index(all: &[KeyValue]) -> Option<String> {
    let document = document(all, "pandas");
    let range =
        document["index_columns"].as_array()?.iter().find(|index| !index["name"].is_null())?;
    Some(range["name"].as_str().map_or_else(|| range["name"].to_string(), str::to_owned))
}
