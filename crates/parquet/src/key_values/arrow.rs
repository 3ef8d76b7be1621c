//! The Arrow schema, from which pyarrow and Polars restore types that Parquet lacks. It lists the
//! columns, and holds a copy of the other metadata. The layouts are those of Arrow's `Schema.fbs`.

use Kind::{Number, Numbers, Tables};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use drawlot_core::source::PartitionType;

use super::flatbuffer::{self, Kind, Layout, Table, Value};
use crate::table::{Projected, Projection};

const TEXT: Kind = Numbers(1);
const PAIRS: Kind = Tables(|_| &[TEXT, TEXT]);
const INTEGER: Layout = &[Number(4), Number(1)];

const MESSAGE: Layout = &[Number(2), Number(1), Kind::Table(|_| SCHEMA), Number(8), PAIRS];
const HEADER: usize = 2;

const SCHEMA: Layout = &[Number(2), Tables(field), PAIRS, Numbers(8)];
const FIELDS: usize = 1;
const METADATA: usize = 2;

pub(super) const NAME: usize = 0;
const NULLABLE: usize = 1;
const TYPE_CODE: usize = 2;
const TYPE: usize = 3;
pub(super) const DICTIONARY: usize = 4;
pub(super) const CHILDREN: usize = 5;
pub(super) const FIELD_METADATA: usize = 6;

fn field(_: &Table) -> Layout {
    const ENCODING: Layout = &[Number(8), Kind::Table(|_| INTEGER), Number(1), Number(2)];
    &[
        TEXT,
        Number(1),
        Number(1),
        Kind::Table(field_type),
        Kind::Table(|_| ENCODING),
        Tables(field),
        PAIRS,
    ]
}

const INT: u64 = 2;
const UTF8: u64 = 5;
const DURATION: u64 = 18;

fn field_type(field: &Table) -> Layout {
    let Some(&Value::Number(code)) = field.get(TYPE_CODE) else { return &[] };
    match code {
        INT => INTEGER,
        // A float, a date, an interval, a duration; a decimal; a time; a timestamp; a union.
        3 | 8 | 11 | DURATION => &[Number(2)],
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

pub(super) fn parse(stored: &[u8]) -> Option<Table> {
    let bytes = STANDARD.decode(stored).ok()?;
    flatbuffer::parse(bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?, MESSAGE)
}

fn schema_in(message: &mut Table) -> Option<&mut Table> {
    if let Value::Table(schema) = message.get_mut(HEADER)? { Some(schema) } else { None }
}

/// The top-level fields.
pub(super) fn fields_in(message: &mut Table) -> Option<&mut Vec<Table>> {
    if let Value::Tables(fields) = schema_in(message)?.get_mut(FIELDS)? {
        Some(fields)
    } else {
        None
    }
}

/// The schema for these `columns`, with each of its own pairs as `rewrite_pair` returns it. `None` if
/// it must be dropped, because the columns have changed and it cannot be understood.
pub(super) fn rewrite(
    stored: &[u8],
    columns: Option<&Projection>,
    rewrite_pair: impl Fn(&[u8], &[u8]) -> Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    let Some(mut message) = parse(stored) else {
        return columns.is_none().then(|| stored.to_vec());
    };
    let schema = schema_in(&mut message)?;
    let mut has_changed = columns.is_some();
    if let Some(Value::Tables(pairs)) = schema.get_mut(METADATA) {
        pairs.retain_mut(|pair| {
            let (key, value) = (text_of(pair, 0), text_of(pair, 1));
            let rewritten = rewrite_pair(key, value);
            has_changed |= rewritten.as_deref() != Some(value);
            let rewritten = rewritten.map(|value| Table(vec![(0, text(key)), (1, text(&value))]));
            rewritten.map(|rewritten| *pair = rewritten).is_some()
        });
    }
    let fields = fields_in(&mut message)?;

    if let Some(columns) = columns {
        let field = |Projected { name, place, partition }: &Projected| match partition {
            None => fields
                .get_mut(*place)
                .map(std::mem::take)
                .filter(|field| text_of(field, NAME) == name.as_bytes()),
            Some(kind) => Some(partition_field(name, *kind)),
        };
        *fields = columns.iter().map(field).collect::<Option<_>>()?;
    }
    if !has_changed {
        return Some(stored.to_vec());
    }
    Some(encode(&message))
}

pub(super) fn encode(message: &Table) -> Vec<u8> {
    let bytes = flatbuffer::write(message);
    let framed = [&CONTINUATION[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat();
    STANDARD.encode(framed).into_bytes()
}

/// The top-level fields of a stored schema. There are none if it cannot be understood.
pub(super) fn fields_of(stored: &[u8]) -> Vec<Table> {
    parse(stored).as_mut().and_then(fields_in).map(std::mem::take).unwrap_or_default()
}

/// How the Arrow types of two files differ, though their Parquet types agree.
pub(super) enum Disagreement {
    /// The stored numbers of this column stand for other things.
    LogicalType(String),
    /// Neither schema holds for the values of both files.
    Details,
}

/// A file that has no Arrow schema is given as `None`.
pub(super) fn disagreement(own: Option<&[u8]>, other: Option<&[u8]>) -> Option<Disagreement> {
    let [own, other] = [own, other].map(|stored| stored.map(fields_of).unwrap_or_default());
    let plain = Table::default();
    let mut pairs = (0..own.len().max(other.len()))
        .map(|at| [&own, &other].map(|fields| fields.get(at).unwrap_or(&plain)));
    match pairs.find(|[own, other]| durations(own) != durations(other)) {
        Some([own, other]) => Some(Disagreement::LogicalType(
            String::from_utf8_lossy(text_of(own, NAME).max(text_of(other, NAME))).into(),
        )),
        None => (own != other).then_some(Disagreement::Details),
    }
}

/// The types of the durations in `field`. Parquet stores one as a plain integer, whatever its unit.
fn durations(field: &Table) -> Vec<&Value> {
    let own = field.get(TYPE).filter(|_| field.get(TYPE_CODE) == Some(&Value::Number(DURATION)));
    own.into_iter().chain(tables_of(field, CHILDREN).iter().flat_map(durations)).collect()
}

pub(super) fn tables_of(table: &Table, field: usize) -> &[Table] {
    if let Some(Value::Tables(tables)) = table.get(field) { tables } else { &[] }
}

fn text(bytes: &[u8]) -> Value {
    Value::Numbers { width: 1, bytes: bytes.to_vec() }
}

pub(super) fn text_of(table: &Table, field: usize) -> &[u8] {
    if let Some(Value::Numbers { bytes, .. }) = table.get(field) { bytes } else { &[] }
}

fn partition_field(name: &str, kind: PartitionType) -> Table {
    let signed = |bits| Table(vec![(0, Value::Number(bits)), (1, Value::Number(1))]);
    let (code, details) = match kind {
        PartitionType::Int32 => (INT, signed(32)),
        PartitionType::Int64 => (INT, signed(64)),
        PartitionType::Text => (UTF8, Table::default()),
    };
    Table(vec![
        (NAME, text(name.as_bytes())),
        (NULLABLE, Value::Number(1)),
        (TYPE_CODE, Value::Number(code)),
        (TYPE, Value::Table(details)),
        (CHILDREN, Value::Tables(Vec::new())),
    ])
}
