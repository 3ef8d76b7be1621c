//! A leaf column: one that is stored, and holds single values.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

/// What a stored value stands for. Times have this many `digits` after the seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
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
    pub(crate) meaning: Meaning,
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
        let meaning = logical_meaning(column).or_else(|| converted_meaning(column));
        Self {
            path: column.path().string(),
            physical,
            width,
            max_definition: column.max_def_level() as u8,
            max_repetition: column.max_rep_level() as u8,
            meaning: meaning.unwrap_or(match physical {
                Physical::BOOLEAN => Meaning::Boolean,
                Physical::INT32 => Meaning::Integer { bits: 32, is_signed: true },
                Physical::INT64 => Meaning::Integer { bits: 64, is_signed: true },
                Physical::INT96 => Meaning::Int96,
                Physical::FLOAT | Physical::DOUBLE => Meaning::Float,
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => Meaning::Bytes,
            }),
        }
    }

    /// Whether a row may have several values in it.
    pub(crate) fn is_repeated(&self) -> bool {
        self.max_repetition > 0
    }

    /// What a message calls its type. Two leaves store the same things alike if this is the same.
    pub(super) fn type_name(&self) -> String {
        let zone = |is_utc| if is_utc { ", in UTC" } else { "" };
        let name = match self.meaning {
            Meaning::Integer { bits, is_signed: true } => format!("int{bits}"),
            Meaning::Integer { bits, is_signed: false } => format!("uint{bits}"),
            Meaning::Decimal { precision, scale } => format!("decimal({precision}, {scale})"),
            Meaning::Time { digits, is_utc } => format!("time({digits}{})", zone(is_utc)),
            Meaning::Timestamp { digits, is_utc } => format!("timestamp({digits}{})", zone(is_utc)),
            Meaning::Int96 => "timestamp".into(),
            other => format!("{other:?}").to_lowercase(),
        };
        match (self.physical, self.width) {
            (Physical::FIXED_LEN_BYTE_ARRAY, Some(width)) => format!("{name} in {width} bytes"),
            (physical, _) => format!("{name} in {physical}"),
        }
    }
}

fn logical_meaning(column: &ColumnDescriptor) -> Option<Meaning> {
    let digits = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 3,
        TimeUnit::MICROS => 6,
        TimeUnit::NANOS => 9,
    };
    Some(match column.logical_type_ref()? {
        LogicalType::Time(time) => {
            Meaning::Time { digits: digits(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
        }
        LogicalType::Timestamp(time) => {
            Meaning::Timestamp { digits: digits(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
        }
        LogicalType::Unknown => Meaning::Null,
        LogicalType::Uuid => Meaning::Uuid,
        LogicalType::Float16 => Meaning::Float,
        // For the others, the `parquet` crate fills in the converted type, which says as much.
        _ => return None,
    })
}

/// The meaning by the older kind of annotation.
fn converted_meaning(column: &ColumnDescriptor) -> Option<Meaning> {
    let integer = |bits, is_signed| Meaning::Integer { bits, is_signed };
    Some(match column.converted_type() {
        ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON => Meaning::Text,
        ConvertedType::DECIMAL => {
            Meaning::Decimal { precision: column.type_precision(), scale: column.type_scale() }
        }
        ConvertedType::DATE => Meaning::Date,
        ConvertedType::TIME_MILLIS => Meaning::Time { digits: 3, is_utc: true },
        ConvertedType::TIME_MICROS => Meaning::Time { digits: 6, is_utc: true },
        ConvertedType::TIMESTAMP_MILLIS => Meaning::Timestamp { digits: 3, is_utc: true },
        ConvertedType::TIMESTAMP_MICROS => Meaning::Timestamp { digits: 6, is_utc: true },
        ConvertedType::UINT_8 => integer(8, false),
        ConvertedType::UINT_16 => integer(16, false),
        ConvertedType::UINT_32 => integer(32, false),
        ConvertedType::UINT_64 => integer(64, false),
        ConvertedType::INT_8 => integer(8, true),
        ConvertedType::INT_16 => integer(16, true),
        ConvertedType::INTERVAL => Meaning::Interval,
        _ => return None,
    })
}
