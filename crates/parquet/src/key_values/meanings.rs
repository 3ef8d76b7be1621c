//! What a file's metadata says that its stored values stand for, beyond their Parquet types. Files that
//! disagree on that cannot be joined: the numbers of one would be read as those of the other.

use std::collections::BTreeMap;

use drawlot_core::{Error, Result};
use parquet::basic::LogicalType;
use serde_json::{Value, json};

use super::arrow::{self, CHILDREN, FIELD_METADATA, NAME, tables_of, text_of};
use super::flatbuffer;
use super::join::{ARROW, value_of};
use crate::metadata::KeyValue;
use crate::table::Table;

/// Each meaning, by its column and by what a message calls a difference in it. A file that says nothing
/// of a column agrees with any other.
#[derive(Default)]
pub(crate) struct Meanings {
    /// With each, the file that was the first to give it.
    known: BTreeMap<(String, &'static str), (Value, String)>,
    /// For each column on which two files disagree, the later file and the message.
    clashes: BTreeMap<String, (String, String)>,
}

impl Meanings {
    pub(crate) fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    /// Adds those of one more file.
    pub(crate) fn add(&mut self, file: &str, table: &Table, all: &[KeyValue]) {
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
                    let message = format!(
                        "its column {column:?} has {what} than in {first_file}; sample them apart, or \
                         name the other columns with --columns"
                    );
                    self.clashes.entry(column).or_insert((file.to_owned(), message));
                }
            }
        }
    }

    /// Fails if the files disagree on one of these columns, or on any column if none is named.
    pub(crate) fn check(&self, names: &[impl AsRef<str>]) -> Result<()> {
        let top = |path: &str| path.split('.').next().map(str::to_owned);
        let is_named = |column: &str| {
            names.is_empty() || names.iter().any(|name| top(name.as_ref()) == top(column))
        };
        let clash = self.clashes.iter().find(|(column, _)| is_named(column));
        clash.map_or(Ok(()), |(_, (file, message))| Err(Error::data(message).in_file(file)))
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
    fn parameters(field: &flatbuffer::Table) -> Vec<Value> {
        let pairs = tables_of(field, FIELD_METADATA).iter();
        let own = pairs.filter(|pair| text_of(pair, 0) == b"ARROW:extension:metadata");
        let own = own.filter_map(|pair| serde_json::from_slice(text_of(pair, 1)).ok());
        own.chain(tables_of(field, CHILDREN).iter().flat_map(parameters)).collect()
    }
    let fields = value_of(all, ARROW).map(arrow::fields_of).unwrap_or_default();
    let found = fields
        .iter()
        .map(|field| (String::from_utf8_lossy(text_of(field, NAME)), parameters(field)));
    found.filter(|(_, own)| !own.is_empty()).map(|(name, own)| (name.into(), own.into())).collect()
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
