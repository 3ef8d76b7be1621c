//! Columns and single values, as the log of a table gives them.

use parquet::basic::{LogicalType as Annotation, Type as Physical};
use serde::{Deserialize, Serialize};

use crate::render::put_parsed;
use crate::table::{Column, Kind, Leaf, LogicalType, Scalar, cast};

/// A column, or a field within one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoggedColumn {
    /// What the table calls it now.
    pub name: String,
    /// What a file knows it by.
    pub id: i32,
    /// What a file that is not read by IDs may call it.
    pub stored_names: Vec<String>,
    /// Whether it may be null.
    pub is_nullable: bool,
    /// Its present type. A file may have a narrower one.
    pub kind: LoggedType,
    /// Its value in the files that lack it.
    pub default: Constant,
}

/// The type of a column. Times have microseconds, unless `digits` says otherwise.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum LoggedType {
    Null,
    Boolean,
    Integer { bits: u8 },
    Float { bits: u8 },
    Decimal { precision: i32, scale: i32 },
    Text,
    Bytes,
    Geometry,
    FixedBytes(i32),
    Uuid,
    Date,
    Time,
    Timestamp { digits: u32, is_utc: bool },
    Variant,
    Struct(Vec<LoggedColumn>),
    List(Box<LoggedColumn>),
    Map(Box<[LoggedColumn; 2]>),
}

/// One value of a column.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constant {
    /// No value.
    Null,
    /// As JSON writes it, without quotes.
    Text(String),
    /// Numbers and times are little-endian, but decimals are big-endian. It may have the type that its column
    /// had before it was widened.
    Bytes(Vec<u8>),
}

impl LoggedColumn {
    pub(super) fn column(&self) -> Column {
        let kind = match self.kind {
            LoggedType::Null => Kind::of(LogicalType::Null),
            LoggedType::Boolean => Kind::of(LogicalType::Boolean),
            LoggedType::Integer { bits } => {
                Kind::of(LogicalType::Integer { bits, is_signed: true })
            }
            LoggedType::Float { bits } => Kind::Scalar(Scalar::float(bits)),
            LoggedType::Decimal { precision, scale } => {
                Kind::of(LogicalType::Decimal { precision, scale })
            }
            LoggedType::Text => Kind::of(LogicalType::Text),
            LoggedType::Bytes | LoggedType::Geometry => Kind::of(LogicalType::Bytes),
            LoggedType::FixedBytes(len) => {
                Kind::Scalar(Scalar::fixed(LogicalType::Bytes, len, None))
            }
            LoggedType::Uuid => Kind::of(LogicalType::Uuid),
            LoggedType::Date => Kind::of(LogicalType::Date),
            LoggedType::Time => Kind::of(LogicalType::Time { digits: 6, is_utc: false }),
            LoggedType::Timestamp { digits, is_utc } => {
                Kind::of(LogicalType::Timestamp { digits, is_utc })
            }
            LoggedType::Variant => {
                let part = |name: &str| Column {
                    is_nullable: false,
                    ..Column::nullable(name, Kind::of(LogicalType::Bytes))
                };
                Kind::Struct(VARIANT_PARTS.map(part).into(), Some(Annotation::variant(Some(1))))
            }
            LoggedType::Struct(ref fields) => {
                Kind::Struct(fields.iter().map(Self::column).collect(), None)
            }
            LoggedType::List(ref item) => Kind::list(item.column()),
            LoggedType::Map(ref pair) => Kind::map(pair[0].column(), pair[1].column()),
        };
        Column { name: self.name.clone(), is_nullable: self.is_nullable, kind }
    }
}

/// The fields of a variant that has not been shredded into typed columns.
pub(super) const VARIANT_PARTS: [&str; 2] = ["metadata", "value"];

impl Constant {
    /// Its bytes as `leaf` stores them, without a length. `None` if it is no value of that.
    pub(super) fn value_in(&self, leaf: &Leaf) -> Option<Vec<u8>> {
        let mut value = Vec::new();
        match self {
            Self::Null => return None,
            Self::Text(text) => {
                put_parsed(&mut value, leaf, text)?;
                value.drain(..if leaf.width.is_some() { 0 } else { size_of::<u32>() });
            }
            Self::Bytes(bytes) => {
                let (physical, logical_type) = match (leaf.logical_type, bytes.len()) {
                    (LogicalType::Decimal { .. }, 0) => return None,
                    (own @ LogicalType::Decimal { .. }, _) => (Physical::BYTE_ARRAY, own),
                    (own @ LogicalType::Integer { .. }, 4) => (Physical::INT32, own),
                    (own @ LogicalType::Float, 4) => (Physical::FLOAT, own),
                    (LogicalType::Timestamp { .. }, 4) => (Physical::INT32, LogicalType::Date),
                    (own, _) => (leaf.physical, own),
                };
                let width = leaf.width.filter(|_| physical == leaf.physical);
                cast(
                    &Leaf { physical, logical_type, width, ..leaf.clone() },
                    bytes,
                    leaf,
                    &mut value,
                )?;
            }
        }
        leaf.width.is_none_or(|width| width == value.len()).then_some(value)
    }
}
