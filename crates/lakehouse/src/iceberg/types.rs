//! Schemas, as a metadata file writes them.

use std::collections::HashMap;
use std::fmt;

use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, LoggedColumn, LoggedType};
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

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
    /// As it is written, so that a number keeps all its digits.
    initial_default: Option<Box<RawValue>>,
}

enum Type {
    Named(String),
    Nested(Box<Nested>),
}

/// A struct has `fields`, a list has an `element`, and a map has a `key` and a `value`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Nested {
    fields: Option<Vec<Field>>,
    element: Option<Type>,
    element_id: i32,
    element_required: bool,
    key: Option<Type>,
    key_id: i32,
    value: Option<Type>,
    value_id: i32,
    value_required: bool,
}

// A derived one would buffer what is nested, and the defaults in that would lose their text.
impl<'de> Deserialize<'de> for Type {
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        input.deserialize_any(TypeVisitor)
    }
}

struct TypeVisitor;

impl<'de> Visitor<'de> for TypeVisitor {
    type Value = Type;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a type")
    }

    fn visit_str<E>(self, name: &str) -> std::result::Result<Type, E> {
        Ok(Type::Named(name.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> std::result::Result<Type, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(map)).map(Type::Nested)
    }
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
            let Some(written) = &field.initial_default else { return Ok(column) };
            let text: String =
                serde_json::from_str(written.get()).unwrap_or_else(|_| written.get().into());
            let default = match column.kind {
                LoggedType::Bytes | LoggedType::FixedBytes(_) => {
                    Constant::Bytes(hex::decode(text).map_err(damaged)?)
                }
                // It may have more digits than its type keeps.
                LoggedType::Float { bits: 32 } if let Ok(number) = text.parse::<f32>() => {
                    Constant::Bytes(number.to_le_bytes().into())
                }
                LoggedType::Float { .. } if let Ok(number) = text.parse::<f64>() => {
                    Constant::Bytes(number.to_le_bytes().into())
                }
                _ => Constant::Text(text),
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
            Type::Nested(own) => match &**own {
                Nested { fields: Some(fields), .. } => LoggedType::Struct(self.fields(fields)?),
                Nested { element: Some(element), .. } => LoggedType::List(
                    self.column(name, own.element_id, own.element_required, element)?.into(),
                ),
                Nested { key: Some(key), value: Some(value), .. } => LoggedType::Map(Box::new([
                    self.column(name, own.key_id, true, key)?,
                    self.column(name, own.value_id, own.value_required, value)?,
                ])),
                _ => return Err(damaged(format_args!("the column {name:?} has no type"))),
            },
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
        "binary" => LoggedType::Bytes,
        "geometry" | "geography" => LoggedType::Geometry,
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
