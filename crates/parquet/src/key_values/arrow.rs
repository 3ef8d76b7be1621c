//! The Arrow schema, from which pyarrow and Polars restore types that Parquet lacks. It lists the
//! columns, and holds a copy of the other metadata.

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator};
use arrow_schema::Schema;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::join::value_of;
use crate::metadata::KeyValue;

pub(crate) const ARROW: &[u8] = b"ARROW:schema";

/// The one among these pairs, if they have one that can be understood.
pub(crate) fn arrow_schema(all: &[KeyValue]) -> Option<Schema> {
    try_schema_from_ipc_buffer(&STANDARD.decode(value_of(all, ARROW)?).ok()?).ok()
}

/// Puts it among the pairs, in the place of any other.
pub(crate) fn set_arrow_schema(all: &mut Vec<KeyValue>, schema: &Schema) {
    let (tracker, options) = (&mut DictionaryTracker::new(false), &Default::default());
    let message = IpcDataGenerator::default()
        .schema_to_bytes_with_dictionary_tracker(schema, tracker, options);
    // A message has a marker and its length before it.
    let framed =
        [&[0xff; 4], &(message.ipc_message.len() as u32).to_le_bytes(), &message.ipc_message[..]];
    let value = Some(STANDARD.encode(framed.concat()).into_bytes());
    match all.iter_mut().find(|pair| pair.key == ARROW) {
        Some(pair) => pair.value = value,
        None => all.push(KeyValue { key: ARROW.into(), value }),
    }
}
