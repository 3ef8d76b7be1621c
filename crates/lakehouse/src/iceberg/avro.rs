//! The records of Avro in which manifests and their lists are written.

use apache_avro::schema::RecordField;
use apache_avro::types::Value;
use apache_avro::validator::{RecordFieldNameValidator, set_record_field_name_validator};
use apache_avro::{AvroResult, Reader, Schema};
use drawlot_core::Result;
use drawlot_parquet::Constant;

use crate::damaged;

/// Avro allows only ASCII letters, digits and `_` in a name, but writers name a partition's field after any column.
struct AnyName;

impl RecordFieldNameValidator for AnyName {
    fn validate(&self, _: &str) -> AvroResult<()> {
        Ok(())
    }
}

/// A reader of the records in a whole file.
pub(super) fn reader(bytes: &[u8]) -> Result<Reader<'_, &[u8]>> {
    // The crate has one rule for the whole process, and keeps the first that it is given.
    let _ = set_record_field_name_validator(Box::new(AnyName));
    Reader::new(bytes).map_err(damaged)
}

/// A value that may be null, or absent from its record.
#[derive(Clone, Copy)]
pub(super) struct Avro<'a> {
    /// That of its field, for messages.
    name: &'static str,
    value: &'a Value,
}

impl<'a> Avro<'a> {
    pub(super) fn new(name: &'static str, value: &'a Value) -> Self {
        Self { name, value: if let Value::Union(_, inner) = value { inner } else { value } }
    }

    /// The names and the values of a record.
    fn pairs(self) -> &'a [(String, Value)] {
        if let Value::Record(fields) = self.value { fields } else { &[] }
    }

    pub(super) fn get(self, name: &'static str) -> Self {
        Self::new(
            name,
            self.pairs().iter().find(|own| own.0 == name).map_or(&Value::Null, |own| &own.1),
        )
    }

    pub(super) fn fields(self) -> impl Iterator<Item = Self> {
        self.pairs().iter().map(move |own| Self::new(self.name, &own.1))
    }

    pub(super) fn items(self) -> impl Iterator<Item = Self> {
        let items = if let Value::Array(items) = self.value { &items[..] } else { &[] };
        items.iter().map(move |own| Self::new(self.name, own))
    }

    pub(super) fn is_null(self) -> bool {
        matches!(self.value, Value::Null)
    }

    fn expected<T>(self, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| damaged(format_args!("an entry has no valid {}", self.name)))
    }

    pub(super) fn number<T: TryFrom<i64>>(self) -> Result<T> {
        self.expected(match *self.value {
            Value::Int(number) => i64::from(number).try_into().ok(),
            Value::Long(number) => number.try_into().ok(),
            _ => None,
        })
    }

    /// Its number, or this one if it is null.
    pub(super) fn number_or<T: TryFrom<i64>>(self, usual: T) -> Result<T> {
        if self.is_null() { Ok(usual) } else { self.number() }
    }

    pub(super) fn text(self) -> Result<&'a str> {
        self.expected(if let Value::String(text) = self.value { Some(text) } else { None })
    }

    pub(super) fn bytes(self) -> Result<&'a [u8]> {
        self.expected(if let Value::Bytes(bytes) = self.value { Some(bytes) } else { None })
    }

    /// What tells the value of a partition from others. It stays the same when its column is widened.
    pub(super) fn identity(self) -> Result<Constant> {
        Ok(match (self.value, self.constant()?) {
            (&(Value::Int(number) | Value::Date(number)), _) => {
                Constant::Bytes(i64::from(number).to_le_bytes().into())
            }
            (&Value::Float(number), _) => Constant::Bytes(f64::from(number).to_le_bytes().into()),
            (Value::Decimal(_), Constant::Bytes(bytes)) => {
                let sign = if bytes.first() >= Some(&0x80) { 0xff } else { 0 };
                Constant::Bytes([vec![sign; 16usize.saturating_sub(bytes.len())], bytes].concat())
            }
            (_, constant) => constant,
        })
    }

    /// As the value of a partition.
    pub(super) fn constant(self) -> Result<Constant> {
        let bytes = match self.value {
            Value::Null => return Ok(Constant::Null),
            Value::Boolean(truth) => Some(vec![u8::from(*truth)]),
            Value::Int(number) | Value::Date(number) => Some(number.to_le_bytes().into()),
            Value::Float(number) => Some(number.to_le_bytes().into()),
            Value::Long(number)
            | Value::TimeMicros(number)
            | Value::TimestampMicros(number)
            | Value::TimestampNanos(number)
            | Value::LocalTimestampMicros(number)
            | Value::LocalTimestampNanos(number) => Some(number.to_le_bytes().into()),
            Value::Double(number) => Some(number.to_le_bytes().into()),
            Value::String(text) => Some(text.as_bytes().into()),
            Value::Bytes(bytes) | Value::Fixed(_, bytes) => Some(bytes.clone()),
            Value::Uuid(uuid) => Some(uuid.as_bytes().into()),
            Value::Decimal(decimal) => Vec::try_from(decimal).ok(),
            _ => None,
        };
        self.expected(bytes).map(Constant::Bytes)
    }
}

/// The fields of a record, which may be optional.
fn fields_of(schema: &Schema) -> &[RecordField] {
    match schema {
        Schema::Record(record) => &record.fields,
        Schema::Union(union) => {
            union.variants().iter().map(fields_of).find(|own| !own.is_empty()).unwrap_or_default()
        }
        _ => &[],
    }
}

/// The ID of each field of the partitions in a manifest with this `schema`, where it has one.
pub(super) fn partition_ids(schema: &Schema) -> Vec<Option<i64>> {
    let fields = ["data_file", "partition"].iter().fold(fields_of(schema), |fields, name| {
        fields.iter().find(|own| own.name == *name).map_or(&[], |own| fields_of(&own.schema))
    });
    fields.iter().map(|own| own.custom_attributes.get("field-id")?.as_i64()).collect()
}
