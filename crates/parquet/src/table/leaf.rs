//! A leaf column: one that is stored, and holds single values.

use std::fmt;

use parquet::basic::{ConvertedType, LogicalType as Annotation, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

/// What a stored value stands for. Times have this many `digits` after the seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LogicalType {
    Boolean,
    Integer {
        bits: u8,
        is_signed: bool,
    },
    Float,
    Decimal {
        precision: i32,
        scale: i32,
    },
    Text,
    Bytes,
    Uuid,
    Date,
    Time {
        digits: u32,
        is_utc: bool,
    },
    Timestamp {
        digits: u32,
        is_utc: bool,
    },
    /// Nanoseconds and a Julian day, as Spark and Impala write a timestamp.
    Int96,
    Interval,
    /// Nothing: the column has only nulls.
    Null,
}

#[derive(Clone, Debug)]
pub(crate) struct Leaf {
    /// The names of the fields that lead to it, with dots between them.
    pub(crate) path: String,
    pub(crate) physical: Physical,
    /// The length of a value in a row. `None` for byte arrays, which start with their length.
    pub(crate) width: Option<usize>,
    /// The definition level of a value that is not null.
    pub(crate) max_definition: u8,
    /// How many lists it lies in.
    pub(crate) max_repetition: u8,
    pub(crate) logical_type: LogicalType,
}

impl Leaf {
    pub(super) fn new(column: &ColumnDescriptor) -> Self {
        let physical = column.physical_type();
        let width = match physical {
            Physical::BOOLEAN => Some(1),
            Physical::INT32 | Physical::FLOAT => Some(4),
            Physical::INT64 | Physical::DOUBLE => Some(8),
            Physical::INT96 => Some(12),
            Physical::FIXED_LEN_BYTE_ARRAY => Some(column.type_length().max(0) as usize),
            Physical::BYTE_ARRAY => None,
        };
        let logical_type = from_annotation(column).or_else(|| from_converted_type(column));
        Self {
            path: column.path().string(),
            physical,
            width,
            max_definition: column.max_def_level() as u8,
            max_repetition: column.max_rep_level() as u8,
            logical_type: logical_type.unwrap_or(match physical {
                Physical::BOOLEAN => LogicalType::Boolean,
                Physical::INT32 => LogicalType::Integer { bits: 32, is_signed: true },
                Physical::INT64 => LogicalType::Integer { bits: 64, is_signed: true },
                Physical::INT96 => LogicalType::Int96,
                Physical::FLOAT | Physical::DOUBLE => LogicalType::Float,
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => LogicalType::Bytes,
            }),
        }
    }

    /// Whether a row may have several values in it.
    pub(crate) fn is_repeated(&self) -> bool {
        self.max_repetition > 0
    }

    /// Whether both store the same things alike.
    pub(crate) fn is_stored_like(&self, other: &Self) -> bool {
        (self.logical_type, self.physical, self.width)
            == (other.logical_type, other.physical, other.width)
    }
}

impl fmt::Display for LogicalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let zone = |is_utc| if is_utc { ", in UTC" } else { "" };
        match *self {
            Self::Integer { bits, is_signed } => {
                write!(f, "{}int{bits}", if is_signed { "" } else { "u" })
            }
            Self::Decimal { precision, scale } => write!(f, "decimal({precision}, {scale})"),
            Self::Time { digits, is_utc } => write!(f, "time({digits}{})", zone(is_utc)),
            Self::Timestamp { digits, is_utc } => write!(f, "timestamp({digits}{})", zone(is_utc)),
            Self::Int96 => f.write_str("timestamp"),
            other => f.write_str(&format!("{other:?}").to_lowercase()),
        }
    }
}

fn from_annotation(column: &ColumnDescriptor) -> Option<LogicalType> {
    let digits = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 3,
        TimeUnit::MICROS => 6,
        TimeUnit::NANOS => 9,
    };
    Some(match column.logical_type_ref()? {
        Annotation::Time(time) => {
            LogicalType::Time { digits: digits(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
        }
        Annotation::Timestamp(time) => {
            LogicalType::Timestamp { digits: digits(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
        }
        Annotation::Unknown => LogicalType::Null,
        Annotation::Uuid => LogicalType::Uuid,
        Annotation::Float16 => LogicalType::Float,
        // For the others, the `parquet` crate fills in the converted type, which says as much.
        _ => return None,
    })
}

/// The logical type by the older kind of annotation.
fn from_converted_type(column: &ColumnDescriptor) -> Option<LogicalType> {
    let integer = |bits, is_signed| LogicalType::Integer { bits, is_signed };
    Some(match column.converted_type() {
        ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON => LogicalType::Text,
        ConvertedType::DECIMAL => {
            LogicalType::Decimal { precision: column.type_precision(), scale: column.type_scale() }
        }
        ConvertedType::DATE => LogicalType::Date,
        ConvertedType::TIME_MILLIS => LogicalType::Time { digits: 3, is_utc: true },
        ConvertedType::TIME_MICROS => LogicalType::Time { digits: 6, is_utc: true },
        ConvertedType::TIMESTAMP_MILLIS => LogicalType::Timestamp { digits: 3, is_utc: true },
        ConvertedType::TIMESTAMP_MICROS => LogicalType::Timestamp { digits: 6, is_utc: true },
        ConvertedType::UINT_8 => integer(8, false),
        ConvertedType::UINT_16 => integer(16, false),
        ConvertedType::UINT_32 => integer(32, false),
        ConvertedType::UINT_64 => integer(64, false),
        ConvertedType::INT_8 => integer(8, true),
        ConvertedType::INT_16 => integer(16, true),
        ConvertedType::INTERVAL => LogicalType::Interval,
        _ => return None,
    })
}
