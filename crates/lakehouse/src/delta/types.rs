//! The columns of a table and the values of its partitions, from its metadata.

use std::collections::HashMap;

use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, Log, LoggedColumn, LoggedType, differ_only_in_case};
use serde_json::Value;

use super::actions::{Metadata, Protocol, Strings};
use super::values::constant;
use crate::damaged;
use crate::snapshot::Partition;

/// How the files know a column.
#[derive(Clone, Copy, PartialEq)]
enum Mapping {
    /// By its own name.
    None,
    /// By a physical name, which stays when the column is renamed.
    Name,
    Id,
}

struct SchemaReader {
    mapping: Mapping,
    /// Where the files know no IDs, the columns are numbered. They count down from 0, so that no real ID is met.
    last_id: i32,
}

pub(super) fn columns(
    metadata: &Metadata,
    protocol: &Protocol,
) -> Result<(Log, Vec<LoggedColumn>)> {
    let format = &metadata.format.provider;
    if !format.eq_ignore_ascii_case("parquet") {
        return Err(Error::data(format!(
            "its files are {format}, and drawlot reads only tables whose files are Parquet"
        )));
    }
    let mode = metadata
        .configuration
        .as_ref()
        .and_then(|all| all.get("delta.columnMapping.mode")?.as_ref());
    let mapping = match mode
        .filter(|_| protocol.allows_column_mapping())
        .map(|own| own.to_lowercase())
        .as_deref()
    {
        None | Some("none") => Mapping::None,
        Some("name") => Mapping::Name,
        Some("id") => Mapping::Id,
        Some(mode) => return Err(damaged(format_args!("it maps columns in the mode {mode:?}"))),
    };
    let schema = metadata.schema_string.as_ref().ok_or_else(|| damaged("it has no schema"))?;
    let schema: Value = serde_json::from_str(schema).map_err(damaged)?;
    let columns = SchemaReader { mapping, last_id: 0 }.fields(&schema)?;
    Ok((Log::Delta { goes_by_ids: mapping == Mapping::Id }, columns))
}

impl SchemaReader {
    fn fields(&mut self, kind: &Value) -> Result<Vec<LoggedColumn>> {
        let fields = kind["fields"].as_array().ok_or_else(|| damaged("a struct has no fields"))?;
        fields.iter().map(|field| self.field(field)).collect()
    }

    fn field(&mut self, field: &Value) -> Result<LoggedColumn> {
        let name = field["name"].as_str().ok_or_else(|| damaged("a column has no name"))?;
        let mut column = self.column(name, &field["type"], &field["nullable"])?;
        for change in field["metadata"]["delta.typeChanges"].as_array().into_iter().flatten() {
            let [from, to] =
                ["fromType", "toType"].map(|key| change[key].as_str().unwrap_or_default());
            if !is_widening(from, to) {
                return Err(Error::data(format!(
                    "its column {name:?} has been changed from {from} to {to}, which drawlot does not know how to read"
                )));
            }
        }
        let unmapped =
            || damaged(format_args!("the column {name:?} has no physical name, or no ID"));
        let property = |key: &str| &field["metadata"][format!("delta.columnMapping.{key}")];
        if self.mapping != Mapping::None {
            column.stored_names =
                vec![property("physicalName").as_str().ok_or_else(unmapped)?.into()];
        }
        if self.mapping == Mapping::Id {
            column.id =
                property("id").as_i64().and_then(|id| id.try_into().ok()).ok_or_else(unmapped)?;
        }
        Ok(column)
    }

    fn column(&mut self, name: &str, kind: &Value, is_nullable: &Value) -> Result<LoggedColumn> {
        let own = match kind["type"].as_str().or(kind.as_str()).unwrap_or_default() {
            "struct" => LoggedType::Struct(self.fields(kind)?),
            "array" => LoggedType::List(
                self.column(name, &kind["elementType"], &kind["containsNull"])?.into(),
            ),
            "map" => LoggedType::Map(Box::new([
                self.column(name, &kind["keyType"], &false.into())?,
                self.column(name, &kind["valueType"], &kind["valueContainsNull"])?,
            ])),
            // A type that a user of Spark has defined is stored as another, whose fields are never mapped.
            "udt" => {
                let mapping = std::mem::replace(&mut self.mapping, Mapping::None);
                let column = self.column(name, &kind["sqlType"], is_nullable);
                self.mapping = mapping;
                return column;
            }
            other => named_type(other).ok_or_else(|| {
                Error::data(format!(
                    "its column {name:?} has the type {kind}, which drawlot does not know"
                ))
            })?,
        };
        self.last_id -= 1;
        Ok(LoggedColumn {
            name: name.into(),
            id: self.last_id,
            stored_names: vec![name.into()],
            is_nullable: *is_nullable != false,
            kind: own,
            default: Constant::Null,
        })
    }
}

fn named_type(name: &str) -> Option<LoggedType> {
    Some(match name {
        "void" => LoggedType::Null,
        "boolean" => LoggedType::Boolean,
        "byte" => LoggedType::Integer { bits: 8 },
        "short" => LoggedType::Integer { bits: 16 },
        "integer" => LoggedType::Integer { bits: 32 },
        "long" => LoggedType::Integer { bits: 64 },
        "float" => LoggedType::Float { bits: 32 },
        "double" => LoggedType::Float { bits: 64 },
        "string" => LoggedType::Text,
        "binary" => LoggedType::Bytes,
        "date" => LoggedType::Date,
        "timestamp" | "timestamp_ntz" => {
            LoggedType::Timestamp { digits: 6, is_utc: name == "timestamp" }
        }
        "variant" => LoggedType::Variant,
        "decimal" => LoggedType::Decimal { precision: 10, scale: 0 },
        _ => {
            let (precision, scale) =
                name.strip_prefix("decimal(")?.strip_suffix(')')?.split_once(',')?;
            LoggedType::Decimal {
                precision: precision.trim().parse().ok()?,
                scale: scale.trim().parse().ok()?,
            }
        }
    })
}

/// Whether the protocol allows the one type to be changed to the other.
fn is_widening(from: &str, to: &str) -> bool {
    use LoggedType::*;
    // Spark has recorded changes to a text's greatest length too.
    let kind = |name: &str| if name.contains("char(") { Some(Text) } else { named_type(name) };
    match kind(from).zip(kind(to)) {
        Some((Integer { bits: own }, Integer { bits }) | (Float { bits: own }, Float { bits })) => {
            own <= bits
        }
        Some((Integer { bits }, Decimal { precision, scale })) => {
            precision.saturating_sub(scale) >= if bits <= 32 { 10 } else { 20 }
        }
        Some((Decimal { precision: own, scale: own_scale }, Decimal { precision, scale })) => {
            (0..=precision.saturating_sub(own)).contains(&scale.saturating_sub(own_scale))
        }
        Some(
            (Integer { bits: ..=32 }, Float { bits: 64 })
            | (Date, Timestamp { is_utc: false, .. })
            | (Text, Text)
            | (Null, _),
        ) => true,
        _ => false,
    }
}

/// The partitions that have these `values`, in the order of their numbers. Names are the same in any case.
pub(super) fn partitions(
    metadata: &Metadata,
    columns: &[LoggedColumn],
    values: HashMap<Strings, usize>,
) -> Result<Vec<Partition>> {
    let mut partitions = vec![Partition::new(); values.len()];
    let names = metadata.partition_columns.as_deref().unwrap_or_default();
    for name in names {
        let column = columns.iter().find(|own| differ_only_in_case(&own.name, name));
        let column = column.ok_or_else(|| {
            damaged(format_args!("it is partitioned by {name:?}, which is no column"))
        })?;
        for (values, &number) in &values {
            let own =
                values.iter().find(|(name, _)| differ_only_in_case(name, &column.stored_names[0]));
            if own.is_none() && values.len() >= names.len() {
                return Err(damaged(format_args!(
                    "the partition of a file has other columns than {names:?}"
                )));
            }
            // An empty text stands for null, unless the column can have none.
            let text = own
                .and_then(|(_, text)| text.as_deref())
                .filter(|text| !text.is_empty() || !column.is_nullable);
            let value = text.map_or(Constant::Null, |text| constant(&column.kind, text));
            partitions[number].push((column.id, value));
        }
    }
    Ok(partitions)
}
