//! Schemas, as a metadata file writes them.

use std::collections::HashMap;

use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, LoggedColumn, LoggedType};
use serde::Deserialize;
use serde_json::Value;

use crate::damaged;

#[derive(Deserialize)]
pub(super) struct Schema {
    #[serde(default, rename = "schema-id")]
    pub(super) id: i32,
    fields: Vec<Field>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Field {
    id: i32,
    name: String,
    required: bool,
    r#type: Type,
    #[serde(default)]
    initial_default: Value,
}

#[derive(Deserialize)]
#[serde(untagged, rename_all_fields = "kebab-case")]
enum Type {
    Named(String),
    Struct { fields: Vec<Field> },
    List { element_id: i32, element: Box<Type>, element_required: bool },
    Map { key_id: i32, key: Box<Type>, value_id: i32, value: Box<Type>, value_required: bool },
}

/// For each ID, the names that its column may have in a file without IDs.
#[derive(Default)]
pub(super) struct NameMapping(HashMap<i32, Vec<String>>);

#[derive(Deserialize)]
struct MappedField {
    #[serde(rename = "field-id")]
    id: Option<i32>,
    names: Vec<String>,
    fields: Option<Vec<MappedField>>,
}

impl NameMapping {
    pub(super) fn parse(text: Option<&str>) -> Result<Self> {
        let mut left: Vec<MappedField> =
            serde_json::from_str(text.unwrap_or("[]")).map_err(damaged)?;
        let mut own = Self::default();
        while let Some(MappedField { id, names, fields }) = left.pop() {
            own.0.extend(id.map(|id| (id, names)));
            left.extend(fields.into_iter().flatten());
        }
        Ok(own)
    }

    fn fields(&self, fields: &[Field]) -> Result<Vec<LoggedColumn>> {
        let column = |field: &Field| {
            let column = self.column(&field.name, field.id, field.required, &field.r#type)?;
            let default = match (&field.initial_default, &column.kind) {
                (Value::Null, _) => Constant::Null,
                (Value::String(text), LoggedType::Bytes | LoggedType::FixedBytes(_)) => {
                    Constant::Bytes(hex::decode(text).map_err(damaged)?)
                }
                (Value::String(text), _) => Constant::Text(text.clone()),
                (other, _) => Constant::Text(other.to_string()),
            };
            Ok(LoggedColumn { default, ..column })
        };
        fields.iter().map(column).collect()
    }

    fn column(&self, name: &str, id: i32, is_required: bool, kind: &Type) -> Result<LoggedColumn> {
        let kind = match kind {
            Type::Named(kind) => named_type(kind).ok_or_else(|| {
                Error::data(format!(
                    "its column {name:?} has the type {kind}, which drawlot does not know"
                ))
            })?,
            Type::Struct { fields } => LoggedType::Struct(self.fields(fields)?),
            Type::List { element_id, element, element_required } => {
                LoggedType::List(self.column(name, *element_id, *element_required, element)?.into())
            }
            Type::Map { key_id, key, value_id, value, value_required } => {
                LoggedType::Map(Box::new([
                    self.column(name, *key_id, true, key)?,
                    self.column(name, *value_id, *value_required, value)?,
                ]))
            }
        };
        let (name, stored_names) = (name.into(), self.0.get(&id).cloned().unwrap_or_default());
        Ok(LoggedColumn {
            name,
            id,
            stored_names,
            is_nullable: !is_required,
            kind,
            default: Constant::Null,
        })
    }
}

impl Schema {
    pub(super) fn columns(&self, mapping: &NameMapping) -> Result<Vec<LoggedColumn>> {
        mapping.fields(&self.fields)
    }
}

fn named_type(text: &str) -> Option<LoggedType> {
    let (name, arguments) = text.split_once(['(', '[']).unwrap_or((text, ""));
    let mut numbers =
        arguments.trim_end_matches([')', ']']).split(',').map(|own| own.trim().parse().ok());
    Some(match name {
        "unknown" => LoggedType::Null,
        "boolean" => LoggedType::Boolean,
        "int" => LoggedType::Integer { bits: 32 },
        "long" => LoggedType::Integer { bits: 64 },
        "float" => LoggedType::Float { bits: 32 },
        "double" => LoggedType::Float { bits: 64 },
        "decimal" => LoggedType::Decimal { precision: numbers.next()??, scale: numbers.next()?? },
        "string" => LoggedType::Text,
        "binary" | "geometry" | "geography" => LoggedType::Bytes,
        "fixed" => LoggedType::FixedBytes(numbers.next()??),
        "uuid" => LoggedType::Uuid,
        "date" => LoggedType::Date,
        "time" => LoggedType::Time,
        "timestamp" | "timestamptz" | "timestamp_ns" | "timestamptz_ns" => LoggedType::Timestamp {
            digits: if name.ends_with("_ns") { 9 } else { 6 },
            is_utc: name.contains("tz"),
        },
        "variant" => LoggedType::Variant,
        _ => return None,
    })
}
