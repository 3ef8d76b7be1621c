//! The Arrow schema, from which pyarrow and Polars restore types that Parquet lacks. It lists the
//! columns, and holds a copy of the other metadata.

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator};
use arrow_ipc::{Field, Int, Type, root_as_message};
use arrow_schema::{DataType, Schema};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use byteorder::{ByteOrder, LE};

use super::join::value_of;
use crate::arrow::map_leaves;
use crate::metadata::KeyValue;

pub(crate) const ARROW: &[u8] = b"ARROW:schema";

/// Polars has integers of 128 bits, which Arrow lacks. In memory they are 16 bytes with this key in their
/// metadata, whose value says whether they are signed.
const WIDE_INTEGER: &str = "drawlot:int128_is_signed";
/// While such an integer is decoded, it passes for bytes of one of these widths: unsigned, and signed.
const STAND_IN_WIDTHS: [i32; 2] = [i32::MAX - 1, i32::MAX];
/// A message has a marker and its length before it.
const FRAME_BYTES: usize = 8;

/// The one among these pairs, if they have one that can be understood.
pub(crate) fn arrow_schema(all: &[KeyValue]) -> Option<Schema> {
    let mut framed = STANDARD.decode(value_of(all, ARROW)?).ok()?;
    if let Ok(schema) = try_schema_from_ipc_buffer(&framed) {
        return Some(schema);
    }
    let message = framed.get_mut(FRAME_BYTES..)?;
    for integer in integers(message, |_, bits| bits == 128) {
        message[integer.tag_at] = Type::FixedSizeBinary.0;
        LE::write_i32(
            &mut message[integer.bits_at..],
            STAND_IN_WIDTHS[usize::from(integer.is_signed)],
        );
    }
    let schema = try_schema_from_ipc_buffer(&framed).ok()?;
    let fields = map_leaves(&schema.fields, &mut |field| match field.data_type() {
        DataType::FixedSizeBinary(width) if STAND_IN_WIDTHS.contains(width) => {
            let mut marked = field.clone().with_data_type(DataType::FixedSizeBinary(16));
            marked.metadata_mut().insert(WIDE_INTEGER, (*width == STAND_IN_WIDTHS[1]).to_string());
            marked
        }
        _ => field.clone(),
    });
    Some(Schema { fields, ..schema })
}

/// A field of integers, and where the message has the tag of its type and its number of bits.
struct Integer {
    tag_at: usize,
    bits_at: usize,
    is_signed: bool,
}

/// Those in a schema's `message`, at any depth, that are `wanted` for their field and their bits.
fn integers(message: &[u8], wanted: fn(&Field<'_>, i32) -> bool) -> Vec<Integer> {
    let schema = root_as_message(message).ok().and_then(|own| own.header_as_schema());
    let mut fields = Vec::from_iter(schema.and_then(|own| own.fields()).into_iter().flatten());
    let mut found = Vec::new();
    while let Some(field) = fields.pop() {
        fields.extend(field.children().into_iter().flatten());
        if let Some(int) = field.type_as_int().filter(|int| wanted(&field, int.bitWidth())) {
            found.push(Integer {
                tag_at: field._tab.loc()
                    + usize::from(field._tab.vtable().get(Field::VT_TYPE_TYPE)),
                bits_at: int._tab.loc() + usize::from(int._tab.vtable().get(Int::VT_BITWIDTH)),
                is_signed: int.is_signed(),
            });
        }
    }
    found
}

/// Puts it among the pairs, in the place of any other.
pub(crate) fn set_arrow_schema(all: &mut Vec<KeyValue>, schema: &Schema) {
    let fields = map_leaves(&schema.fields, &mut |field| {
        field.clone().with_data_type(match field.metadata().get(WIDE_INTEGER) {
            Some(is_signed) if is_signed == "true" => DataType::Int64,
            Some(_) => DataType::UInt64,
            None => field.data_type().clone(),
        })
    });
    let (tracker, options) = (&mut DictionaryTracker::new(false), &Default::default());
    let mut message = IpcDataGenerator::default()
        .schema_to_bytes_with_dictionary_tracker(
            &Schema { fields, ..schema.clone() },
            tracker,
            options,
        )
        .ipc_message;
    let is_wide = |field: &Field<'_>, _| {
        field.custom_metadata().into_iter().flatten().any(|pair| pair.key() == Some(WIDE_INTEGER))
    };
    for integer in integers(&message, is_wide) {
        LE::write_i32(&mut message[integer.bits_at..], 128);
    }
    let framed = [&[0xff; 4], &(message.len() as u32).to_le_bytes(), &message[..]];
    let value = Some(STANDARD.encode(framed.concat()).into_bytes());
    match all.iter_mut().find(|pair| pair.key == ARROW) {
        Some(pair) => pair.value = value,
        None => all.push(KeyValue { key: ARROW.into(), value }),
    }
}
