//! The metadata that pandas, GeoParquet, Hugging Face and Spark keep as JSON. Each function edits
//! one kind, and returns whether it is to be kept.

use drawlot_core::source::PartitionType;
use serde_json::{Map, Value, json};

use crate::table::{Origin, Projected, Projection};

type Object = Map<String, Value>;

/// The text after `edit`, or `None` if that drops it. It keeps its bytes unless it has changed.
pub(super) fn edited(text: &[u8], edit: impl FnOnce(&mut Object) -> bool) -> Option<Vec<u8>> {
    let Ok(before) = serde_json::from_slice::<Object>(text) else { return Some(text.to_vec()) };
    let mut after = before.clone();
    edit(&mut after).then(|| match after == before {
        true => text.to_vec(),
        false => Value::Object(after).to_string().into_bytes(),
    })
}

fn is_written(name: &str, columns: Option<&Projection>) -> bool {
    columns.is_none_or(|columns| {
        columns.iter().any(|column| {
            column.name == name && matches!(column.origin, Origin::Stored | Origin::Partition(_))
        })
    })
}

/// An index that is a range is stored only here, and would number the old rows.
pub(super) fn pandas(document: &mut Object, columns: Option<&Projection>) -> bool {
    if let Some(Value::Array(indexes)) = document.get_mut("index_columns") {
        indexes.retain(|index| index.as_str().is_some_and(|name| is_written(name, columns)));
    }
    if let Some(Value::Array(all)) = document.get_mut("columns") {
        all.retain(|column| {
            let name = column["field_name"].as_str().or(column["name"].as_str());
            name.is_none_or(|name| is_written(name, columns))
        });
    }
    true
}

/// The bounding box is that of the old rows.
pub(super) fn geo(document: &mut Object, columns: Option<&Projection>) -> bool {
    let Some(Value::Object(all)) = document.get_mut("columns") else { return true };
    all.retain(|name, _| is_written(name, columns));
    for column in all.values_mut().filter_map(Value::as_object_mut) {
        column.shift_remove("bbox");
        let boxes =
            column.get("covering").and_then(|covering| covering["bbox"]["xmin"][0].as_str());
        if boxes.is_some_and(|name| !is_written(name, columns)) {
            column.shift_remove("covering");
        }
    }
    let Some(first) = all.keys().next().cloned() else { return false };
    if let Some(Value::String(primary)) = document.get_mut("primary_column")
        && !is_written(primary, columns)
    {
        *primary = first;
    }
    true
}

/// With the old fingerprint, results that were cached for the whole data set would pass for the
/// sample's.
pub(super) fn hugging_face(document: &mut Object, columns: Option<&Projection>) -> bool {
    document.shift_remove("fingerprint");
    let features = document.get_mut("info").and_then(|info| info.get_mut("features"));
    if let Some(Value::Object(features)) = features {
        features.retain(|name, _| is_written(name, columns));
    }
    true
}

/// Spark takes its schema from here, so this must list just the output's columns.
pub(super) fn spark(document: &mut Object, columns: Option<&Projection>) -> bool {
    let (Some(columns), Some(Value::Array(fields))) = (columns, document.get_mut("fields")) else {
        return true;
    };
    let field = |column: &Projected| match column.origin {
        Origin::Made | Origin::Widened { .. } => None,
        Origin::Stored => fields.iter().find(|field| field["name"] == *column.name).cloned(),
        Origin::Partition(kind) => {
            let kind = match kind {
                PartitionType::Int32 => "integer",
                PartitionType::Int64 => "long",
                PartitionType::Text => "string",
            };
            Some(json!({"name": column.name, "type": kind, "nullable": true, "metadata": {}}))
        }
    };
    let written: Option<Vec<_>> = columns.iter().map(field).collect();
    written.map(|written| *fields = written).is_some()
}
