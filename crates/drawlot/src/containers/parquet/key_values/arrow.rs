//! The Arrow schema, from which pyarrow and Polars restore types that Parquet lacks. It lists the
//! columns, and holds a copy of the other metadata. The layouts are those of Arrow's `Schema.fbs`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::flatbuffer::{self, Kind, Layout, Table, Value};
use crate::container::PartitionType;
use crate::containers::parquet::table::{Projected, Projection};

use Kind::{Number, Numbers, Tables};

const TEXT: Kind = Numbers(1);
const PAIRS: Kind = Tables(|_| &[TEXT, TEXT]);
const INTEGER: Layout = &[Number(4), Number(1)];

const MESSAGE: Layout = &[Number(2), Number(1), Kind::Table(|_| SCHEMA), Number(8), PAIRS];
const HEADER: usize = 2;

const SCHEMA: Layout = &[Number(2), Tables(field), PAIRS, Numbers(8)];
const FIELDS: usize = 1;
const METADATA: usize = 2;

const NAME: usize = 0;
const NULLABLE: usize = 1;
const TYPE_CODE: usize = 2;
const TYPE: usize = 3;
const CHILDREN: usize = 5;

fn field(_: &Table) -> Layout {
    const DICTIONARY: Layout = &[Number(8), Kind::Table(|_| INTEGER), Number(1), Number(2)];
    &[
        TEXT,
        Number(1),
        Number(1),
        Kind::Table(field_type),
        Kind::Table(|_| DICTIONARY),
        Tables(field),
        PAIRS,
    ]
}

const INT: u64 = 2;
const UTF8: u64 = 5;

fn field_type(field: &Table) -> Layout {
    let Some(&Value::Number(code)) = field.get(&TYPE_CODE) else { return &[] };
    match code {
        INT => INTEGER,
        // A float, a date, an interval, a duration; a decimal; a time; a timestamp; a union.
        3 | 8 | 11 | 18 => &[Number(2)],
        7 => &[Number(4), Number(4), Number(4)],
        9 => &[Number(2), Number(4)],
        10 => &[Number(2), TEXT],
        14 => &[Number(2), Numbers(4)],
        // Bytes or a list of a fixed size; a map.
        15 | 16 => &[Number(4)],
        17 => &[Number(1)],
        _ => &[],
    }
}

/// This stands before the length of a message, except in old files.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// The schema for these `columns`, with each of its own pairs as `mend_pair` returns it. `None` if
/// it must be dropped, because the columns have changed and it cannot be understood.
pub(super) fn mend(
    stored: &[u8],
    columns: Option<&Projection>,
    mend_pair: impl Fn(&[u8], &[u8]) -> Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    let parse = |bytes: Vec<u8>| {
        flatbuffer::parse(bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?, MESSAGE)
    };
    let Some(before) = STANDARD.decode(stored).ok().and_then(parse) else {
        return columns.is_none().then(|| stored.to_vec());
    };
    let mut message = before.clone();
    let Value::Table(schema) = message.get_mut(&HEADER)? else { return None };
    if let Some(Value::Tables(pairs)) = schema.get_mut(&METADATA) {
        pairs.retain_mut(|pair| {
            let mended = mend_pair(text_of(pair, 0), text_of(pair, 1));
            mended.map(|value| pair.insert(1, text(&value))).is_some()
        });
    }
    if let (Some(columns), Some(Value::Tables(fields))) = (columns, schema.get_mut(&FIELDS)) {
        let field = |Projected { name, partition }: &Projected| match partition {
            None => fields.iter().find(|field| text_of(field, NAME) == name.as_bytes()).cloned(),
            Some(kind) => Some(partition_field(name, *kind)),
        };
        *fields = columns.iter().map(field).collect::<Option<_>>()?;
    }
    if message == before {
        return Some(stored.to_vec());
    }
    let bytes = flatbuffer::write(&message);
    let framed = [&CONTINUATION[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat();
    Some(STANDARD.encode(framed).into_bytes())
}

fn text(bytes: &[u8]) -> Value {
    Value::Numbers { width: 1, bytes: bytes.to_vec() }
}

fn text_of(table: &Table, field: usize) -> &[u8] {
    if let Some(Value::Numbers { bytes, .. }) = table.get(&field) { bytes } else { &[] }
}

fn partition_field(name: &str, kind: PartitionType) -> Table {
    let signed = |bits| Table::from([(0, Value::Number(bits)), (1, Value::Number(1))]);
    let (code, details) = match kind {
        PartitionType::Int32 => (INT, signed(32)),
        PartitionType::Int64 => (INT, signed(64)),
        PartitionType::Text => (UTF8, Table::new()),
    };
    Table::from([
        (NAME, text(name.as_bytes())),
        (NULLABLE, Value::Number(1)),
        (TYPE_CODE, Value::Number(code)),
        (TYPE, Value::Table(details)),
        (CHILDREN, Value::Tables(Vec::new())),
    ])
}
