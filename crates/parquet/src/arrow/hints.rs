//! The Arrow type of each column. Several may hold the same type of Parquet, so the inputs' own Arrow types
//! serve as *hints*, each for as long as it fits its column.

use std::collections::BTreeSet;
use std::mem::discriminant;

use arrow_schema::{DataType, Field, FieldRef, Fields, TimeUnit};
use drawlot_core::source::{Joining, Mismatches, match_names};
use parquet::basic::LogicalType as Annotation;

use super::types::{EXTENSION, children, scalar_of, with_children};
use crate::table::{Column, Kind, LogicalType, MOST_DIGITS, Scalar};

fn names(fields: &[FieldRef]) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
    fields.iter().map(|field| &field.name()[..])
}

/// The field of each column, with the `hints` of the same names.
pub(crate) fn fields_for(columns: &[Column], hints: &Fields) -> Fields {
    let places = match_names(columns.iter().map(|own| &*own.name), names(hints));
    columns
        .iter()
        .zip(places)
        .map(|(own, place)| field_for(own, place.map(|at| &*hints[at])))
        .collect()
}

fn field_for(column: &Column, hint: Option<&Field>) -> Field {
    let hinted = hint.map_or(&DataType::Null, Field::data_type);
    // The names within a list or a map mean nothing, but types differ by them.
    let inner = |own: &Column, hint: Option<&FieldRef>, name: &str| {
        field_for(own, hint.map(|own| &**own)).with_name(hint.map_or(name, |own| own.name()))
    };
    let (data_type, fits) = match (&column.kind, hinted) {
        (_, DataType::RunEndEncoded(_, values)) => return field_for(column, Some(values)),
        (Kind::Struct(fields, _), DataType::Struct(hints)) => {
            (DataType::Struct(fields_for(fields, hints)), true)
        }
        (Kind::Struct(fields, _), _) => {
            (DataType::Struct(fields_for(fields, &Fields::empty())), false)
        }
        (Kind::List { item, is_map: true }, _) if let Kind::Struct(pair, _) = &item.kind => {
            let entries = children(hinted).first().filter(|_| matches!(hinted, DataType::Map(..)));
            let hints = entries.map_or(&[][..], |own| children(own.data_type()));
            let pair =
                [inner(&pair[0], hints.first(), "key"), inner(&pair[1], hints.get(1), "value")];
            let name = entries.map_or("entries", |own| own.name());
            let is_sorted = matches!(hinted, DataType::Map(_, true));
            (
                DataType::Map(Field::new_struct(name, pair.to_vec(), false).into(), is_sorted),
                entries.is_some(),
            )
        }
        (Kind::List { item, .. }, _) => {
            let hint = children(hinted)
                .first()
                .filter(|_| !matches!(hinted, DataType::Map(..) | DataType::Struct(_)));
            let like = if hint.is_some() { hinted } else { &DataType::Null };
            (with_children(like, vec![inner(item, hint, "element")].into()), hint.is_some())
        }
        (Kind::Scalar(own), _) => match hint.and_then(|hint| hinted_type(own, hint)) {
            Some(data_type) => (data_type, true),
            None => (usual_type(own), false),
        },
    };
    let field = match (hint.filter(|_| fits), &column.kind) {
        (Some(hint), _) => hint.clone().with_name(&column.name).with_data_type(data_type),
        (
            _,
            Kind::Scalar(Scalar {
                annotation: Some(kind @ (Annotation::Uuid | Annotation::Json)),
                ..
            }),
        ) => {
            let name = if *kind == Annotation::Uuid { "arrow.uuid" } else { "arrow.json" };
            Field::new(&column.name, data_type, true).with_metadata([(EXTENSION, name)])
        }
        _ => Field::new(&column.name, data_type, true),
    };
    field.with_nullable(column.is_nullable)
}

/// The type that a `hint` gives to these values, if it fits them.
fn hinted_type(own: &Scalar, hint: &Field) -> Option<DataType> {
    let theirs = scalar_of(hint)?;
    let fits = match (own.logical, theirs.logical) {
        (LogicalType::Time { digits, .. }, LogicalType::Time { digits: theirs, .. }) => {
            digits == theirs
        }
        (LogicalType::Decimal { .. }, theirs) => own.logical == theirs,
        _ => own.is_like(&theirs),
    };
    match (hint.data_type(), usual_type(own)) {
        // Only text and bytes keep the order of their categories.
        (DataType::Dictionary(_, values), _)
            if fits
                && hint.dict_is_ordered() == Some(true)
                && !matches!(own.logical, LogicalType::Text | LogicalType::Bytes) =>
        {
            Some(DataType::clone(values))
        }
        (hinted, _) if fits => Some(hinted.clone()),
        (DataType::Timestamp(_, zone @ Some(_)), DataType::Timestamp(unit, utc))
            if utc.is_some() || own.logical == LogicalType::Int96 =>
        {
            Some(DataType::Timestamp(unit, zone.clone()))
        }
        _ => None,
    }
}

fn usual_type(own: &Scalar) -> DataType {
    use DataType::*;
    let unit = |digits| match digits {
        3 => TimeUnit::Millisecond,
        6 => TimeUnit::Microsecond,
        _ => TimeUnit::Nanosecond,
    };
    let of_size = |bits: u8, [first, second, third, last]: [DataType; 4]| match bits {
        8 => first,
        16 => second,
        32 => third,
        _ => last,
    };
    match own.logical {
        LogicalType::Null => Null,
        LogicalType::Boolean => Boolean,
        LogicalType::Integer { bits, is_signed: true } => {
            of_size(bits, [Int8, Int16, Int32, Int64])
        }
        LogicalType::Integer { bits, .. } => of_size(bits, [UInt8, UInt16, UInt32, UInt64]),
        LogicalType::Float => of_size(own.float_bits(), [Float16, Float16, Float32, Float64]),
        LogicalType::Decimal { precision: precision @ ..=38, scale } => {
            Decimal128(precision as u8, scale as i8)
        }
        LogicalType::Decimal { precision, scale } => {
            Decimal256(precision.min(MOST_DIGITS) as u8, scale.min(MOST_DIGITS) as i8)
        }
        LogicalType::Text => Utf8,
        LogicalType::Bytes | LogicalType::Uuid | LogicalType::Interval => {
            own.length.map_or(Binary, FixedSizeBinary)
        }
        LogicalType::Date => Date32,
        LogicalType::Time { digits: 3, .. } => Time32(TimeUnit::Millisecond),
        LogicalType::Time { digits, .. } => Time64(unit(digits)),
        LogicalType::Timestamp { digits, is_utc } => {
            Timestamp(unit(digits), is_utc.then(|| "UTC".into()))
        }
        LogicalType::Int96 => Timestamp(TimeUnit::Nanosecond, None),
    }
}

/// Finds the hints that hold for the rows of one more file too.
pub(crate) struct HintJoiner<'a> {
    pub(crate) joining: Joining<'a>,
    pub(crate) mismatches: &'a mut Mismatches,
    /// The top-level columns that lose something which only their hints say.
    pub(crate) plain_columns: &'a mut BTreeSet<String>,
}

impl HintJoiner<'_> {
    /// `path` leads to the struct of these fields.
    pub(crate) fn fields(&mut self, path: &[String], own: &Fields, theirs: &Fields) -> Fields {
        let mut joined = Vec::new();
        for (own, place) in own.iter().zip(match_names(names(own), names(theirs))) {
            let path = [path, std::slice::from_ref(own.name())].concat();
            joined.push(place.map_or(own.clone(), |at| self.field(&path, own, &theirs[at]).into()));
        }
        let extra = theirs.iter().zip(match_names(names(theirs), names(own)));
        joined.extend(extra.filter(|(_, place)| place.is_none()).map(|(field, _)| field.clone()));
        joined.into()
    }

    /// Where no hint holds for both, the result has the type `Null`, which fits no values.
    fn field(&mut self, path: &[String], own: &Field, theirs: &Field) -> Field {
        use DataType::*;
        let (own_type, their_type) = (own.data_type(), theirs.data_type());
        let is_ordered_alike = own.dict_is_ordered() == theirs.dict_is_ordered();
        let data_type = match (own_type, their_type) {
            (_, Null) => return own.clone(),
            (Null, _) => return theirs.clone().with_name(own.name()),
            (Struct(own), Struct(theirs)) => Struct(self.fields(path, own, theirs)),
            _ if let ([item], [their_item]) = (children(own_type), children(their_type)) => {
                let is_alike = match (own_type, their_type) {
                    (FixedSizeList(_, size), FixedSizeList(_, theirs)) => size == theirs,
                    (Map(_, is_sorted), Map(_, theirs)) => is_sorted == theirs,
                    _ => discriminant(own_type) == discriminant(their_type),
                };
                let item = self.field(&[path, &["element".into()]].concat(), item, their_item);
                with_children(if is_alike { own_type } else { &Null }, vec![item].into())
            }
            (Timestamp(unit, zone), Timestamp(theirs, their_zone)) if zone == their_zone => {
                Timestamp(*unit.max(theirs), zone.clone())
            }
            (Dictionary(index, values), Dictionary(theirs, their_values)) if is_ordered_alike => {
                let index = std::cmp::max_by_key(index, theirs, |own| own.primitive_width());
                let texts = [Utf8, LargeUtf8, Utf8View];
                let is_same = values == their_values
                    || texts.contains(values) && texts.contains(their_values);
                if is_same { Dictionary(index.clone(), values.clone()) } else { Null }
            }
            _ if own_type == their_type && is_ordered_alike => own_type.clone(),
            // Parquet stores a duration as a plain integer, whatever its unit.
            (Duration(_), _) | (_, Duration(_)) => {
                let what = format!(
                    "has another unit of time, or none, than in {}",
                    self.mismatches.owner(path, self.joining)
                );
                self.mismatches.add_clash(path, self.joining.file, &what);
                own_type.clone()
            }
            _ => Null,
        };
        let says_more = |own: &DataType| matches!(own, Dictionary(..) | Timestamp(_, Some(_)));
        let is_extension_alike = own.metadata().get(EXTENSION) == theirs.metadata().get(EXTENSION);
        if data_type == Null && (says_more(own_type) || says_more(their_type))
            || !is_extension_alike
        {
            self.plain_columns.insert(path[0].clone());
        }
        let mut metadata = own.metadata().clone();
        metadata.retain(|key, value| theirs.metadata().get(key) == Some(value));
        own.clone().with_data_type(data_type).with_metadata(metadata)
    }
}
