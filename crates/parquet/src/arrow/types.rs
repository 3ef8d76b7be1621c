//! Which type of Parquet holds the values of each type of Arrow.

use arrow_schema::{DataType, Field, FieldRef, Fields, TimeUnit};
use drawlot_core::{Error, Result};
use parquet::basic::LogicalType as Annotation;

use crate::table::{Column, Kind, LogicalType, MOST_DIGITS, NumberForm, Scalar};

/// The key in a field's metadata that names its extension type.
pub(super) const EXTENSION: &str = "ARROW:extension:name";

/// The fields that hold the values of a nested type.
pub(crate) fn children(data_type: &DataType) -> &[FieldRef] {
    use DataType::*;
    match data_type {
        Struct(fields) => fields,
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) => {
            std::slice::from_ref(item)
        }
        FixedSizeList(item, _) | Map(item, _) | RunEndEncoded(_, item) => {
            std::slice::from_ref(item)
        }
        _ => &[],
    }
}

/// A type like this one with other [`children`]. One that drawlot does not write becomes a plain list.
pub(super) fn with_children(data_type: &DataType, children: Fields) -> DataType {
    use DataType::*;
    match (data_type, children.first().cloned()) {
        (Struct(_), _) => Struct(children),
        (_, None) => data_type.clone(),
        (LargeList(_) | LargeListView(_), Some(item)) => LargeList(item),
        (FixedSizeList(_, size), Some(item)) => FixedSizeList(item, *size),
        (Map(_, is_sorted), Some(item)) => Map(item, *is_sorted),
        (_, Some(item)) => List(item),
    }
}

/// The `fields`, with what `change` makes of each leaf in turn.
pub(crate) fn map_leaves(fields: &[FieldRef], change: &mut dyn FnMut(&Field) -> Field) -> Fields {
    let changed = |field: &FieldRef| match children(field.data_type()) {
        [] => change(field),
        inner => Field::clone(field)
            .with_data_type(with_children(field.data_type(), map_leaves(inner, change))),
    };
    fields.iter().map(changed).collect()
}

/// A leaf with indices of at least 32 bits, if it is a dictionary.
pub(crate) fn with_wide_indices(field: &Field) -> Field {
    match field.data_type() {
        DataType::Dictionary(index, values) if index.primitive_width() < Some(4) => field
            .clone()
            .with_data_type(DataType::Dictionary(DataType::Int32.into(), values.clone())),
        _ => field.clone(),
    }
}

pub(super) fn digits_of(unit: TimeUnit) -> u32 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

/// The precision and the scale of a decimal.
fn decimal_of(data_type: &DataType) -> Option<(i32, i32)> {
    use DataType::*;
    let (Decimal32(precision, scale)
    | Decimal64(precision, scale)
    | Decimal128(precision, scale)
    | Decimal256(precision, scale)) = *data_type
    else {
        return None;
    };
    Some((precision.into(), scale.into()))
}

/// How a type stores its values, if they are whole numbers of some unit.
pub(super) fn number_form(data_type: &DataType) -> Option<NumberForm> {
    use DataType::*;
    let scale = match *data_type {
        Date64 => return Some(NumberForm::DATE_IN_MILLISECONDS),
        Timestamp(unit, _) | Time32(unit) | Time64(unit) => digits_of(unit) as i32,
        Date32 | Duration(_) => 0,
        _ if data_type.is_integer() => 0,
        _ => decimal_of(data_type)?.1,
    };
    Some(NumberForm::new(data_type.primitive_width()?, !data_type.is_unsigned_integer(), scale))
}

/// The width of each value of a type that has a fixed one, in bytes.
pub(super) fn width_of(data_type: &DataType) -> Option<usize> {
    match *data_type {
        DataType::FixedSizeBinary(width) => width.try_into().ok(),
        _ => data_type.primitive_width(),
    }
}

/// `None` unless the `field` has single values, in a dictionary or not.
pub(super) fn scalar_of(field: &Field) -> Option<Scalar> {
    use DataType::*;
    let data_type =
        if let Dictionary(_, values) = field.data_type() { values } else { field.data_type() };
    let (bits, extension) = (
        8 * data_type.primitive_width().unwrap_or(0).min(8) as u8,
        field.metadata().get(EXTENSION),
    );
    let is_extension = |name| extension.is_some_and(|own| own == name);
    Some(Scalar::new(match *data_type {
        Null => LogicalType::Null,
        Boolean => LogicalType::Boolean,
        _ if data_type.is_integer() => {
            LogicalType::Integer { bits, is_signed: data_type.is_signed_integer() }
        }
        Float16 | Float32 | Float64 => return Some(Scalar::float(bits)),
        Duration(_) => Scalar::INT64,
        Date32 | Date64 => LogicalType::Date,
        // Parquet has no unit of a second.
        Timestamp(unit, ref zone) => {
            let is_utc = zone.as_ref().is_some_and(|name| !name.is_empty());
            LogicalType::Timestamp { digits: digits_of(unit).max(3), is_utc }
        }
        Time32(unit) | Time64(unit) => {
            LogicalType::Time { digits: digits_of(unit).max(3), is_utc: false }
        }
        Utf8 | LargeUtf8 | Utf8View if is_extension("arrow.json") => {
            return Some(Scalar {
                annotation: Some(Annotation::Json),
                ..Scalar::new(LogicalType::Text)
            });
        }
        Utf8 | LargeUtf8 | Utf8View => LogicalType::Text,
        Binary | LargeBinary | BinaryView => LogicalType::Bytes,
        FixedSizeBinary(16) if is_extension("arrow.uuid") => LogicalType::Uuid,
        // Parquet's own interval has neither a sign nor nanoseconds.
        FixedSizeBinary(0..) | Interval(_) => {
            return Some(Scalar::fixed(LogicalType::Bytes, width_of(data_type)? as i32, None));
        }
        // Nor has it a scale below 0, or above the precision.
        _ => {
            let (precision, scale) = decimal_of(data_type)?;
            let precision =
                Some((precision - scale.min(0)).max(scale)).filter(|&own| own <= MOST_DIGITS)?;
            LogicalType::Decimal { precision, scale: scale.max(0) }
        }
    }))
}

/// The column that holds the values of a `field`.
pub(super) fn column_of(field: &Field) -> Result<Column> {
    let (name, data_type) = (field.name(), field.data_type());
    let inner = children(data_type).iter().map(|own| column_of(own)).collect::<Result<Vec<_>>>()?;
    let unknown = || {
        Error::data(format!(
            "its column {name:?} has the Arrow type {data_type}, which drawlot does not read; write the \
             file without it"
        ))
    };
    let kind = match (data_type, &inner[..]) {
        (DataType::Struct(_), [_, ..]) => Kind::Struct(inner, None),
        (DataType::RunEndEncoded(ends, _), [values]) if ends.data_type().is_signed_integer() => {
            return Ok(Column::nullable(name, values.kind.clone()));
        }
        (DataType::Map(..), [Column { kind: Kind::Struct(pair, _), .. }])
            if let [key, value] = &pair[..] =>
        {
            Kind::map(key.clone(), value.clone())
        }
        (DataType::Map(..) | DataType::RunEndEncoded(..) | DataType::FixedSizeList(_, ..0), _) => {
            return Err(unknown());
        }
        (_, [item]) => Kind::list(item.clone()),
        _ => Kind::Scalar(scalar_of(field).ok_or_else(unknown)?),
    };
    Ok(Column { name: name.clone(), is_nullable: field.is_nullable() || kind.is_null(), kind })
}
