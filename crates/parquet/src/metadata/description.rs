//! The part of a footer that does not depend on the rows: the schema and the key-value metadata.
//!
//! The schema is kept as the bytes that were stored. An output then has exactly the input's types,
//! even those that were invented after this program.

use parquet::basic::Type as Physical;

use super::thrift_reader::{Kind, Malformed, Parsed, Reader};
use super::thrift_writer::Writer;

/// The deepest nesting of fields. It bounds every recursion, and lets a level fit in a byte.
const DEEPEST: usize = 100;

/// The number of the codec that is written when no input has one.
pub(crate) const SNAPPY: u8 = 1;

// How often a field occurs in its parent.
const OPTIONAL: u32 = 1;
const REPEATED: u32 = 2;

/// A top-level field with all that is below it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// Its schema elements, and their number.
    bytes: Vec<u8>,
    elements: usize,
}

/// A schema as it is stored.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Elements {
    root_name: Vec<u8>,
    pub(crate) fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct KeyValue {
    pub(crate) key: Vec<u8>,
    pub(crate) value: Option<Vec<u8>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    pub(crate) elements: Elements,
    pub(crate) key_values: Vec<KeyValue>,
    /// The codec of each leaf column in the first row group. It is empty if there is none.
    pub(crate) codecs: Vec<u8>,
}

impl Field {
    /// A column that may be null. Byte arrays are marked as text.
    pub(crate) fn optional(name: &str, physical: Physical) -> Self {
        let bytes = Writer::whole(|out| {
            out.i32(1, physical as u32);
            out.i32(3, OPTIONAL);
            out.binary(4, name.as_bytes());
            if physical == Physical::BYTE_ARRAY {
                out.i32(6, 0);
                out.structure(10, |out| out.structure(1, |_| {}));
            }
        });
        Self { name: name.to_owned(), bytes, elements: 1 }
    }

    /// A struct that may be null.
    pub(crate) fn of_fields(name: &str, fields: &[Self]) -> Self {
        Self::group(name, OPTIONAL, fields, |_| {})
    }

    /// A list that may be null. The format wants its `item` to be called `element`.
    pub(crate) fn list_of(name: &str, item: Self) -> Self {
        Self::group(name, OPTIONAL, &[Self::group("list", REPEATED, &[item], |_| {})], |out| {
            out.i32(6, 3);
            out.structure(10, |out| out.structure(3, |_| {}));
        })
    }

    fn group(
        name: &str,
        repetition: u32,
        fields: &[Self],
        annotate: impl FnOnce(&mut Writer),
    ) -> Self {
        let mut bytes = Writer::whole(|out| {
            out.i32(3, repetition);
            out.binary(4, name.as_bytes());
            out.i32(5, fields.len() as u32);
            annotate(out);
        });
        fields.iter().for_each(|field| bytes.extend(&field.bytes));
        Self {
            name: name.to_owned(),
            bytes,
            elements: 1 + fields.iter().map(|field| field.elements).sum::<usize>(),
        }
    }
}

impl Elements {
    /// A schema of these fields under the same root.
    pub(crate) fn with_fields(&self, fields: Vec<Field>) -> Self {
        let root_name = if self.root_name.is_empty() { b"schema" } else { &self.root_name[..] };
        Self { root_name: root_name.to_vec(), fields }
    }

    pub(crate) fn parse(input: &mut Reader<'_>, kind: Kind) -> Parsed<Self> {
        // For each group that has been entered, how many of its children are still to come.
        let (mut schema, mut open) = (None::<Self>, Vec::<u32>::new());
        input.list(kind, |input, kind| {
            let (start, mut name, mut children) = (input.rest, &[][..], 0);
            input.structure(kind, |input, id, kind| match id {
                4 => input.binary(kind).map(|bytes| name = bytes),
                5 => input.natural(kind).map(|count| children = count),
                _ => input.skip(kind),
            })?;
            if let Some(Self { fields, .. }) = &mut schema {
                *open.last_mut().ok_or(Malformed::Invalid)? -= 1;
                if open.len() == 1 {
                    let name = String::from_utf8_lossy(name).into_owned();
                    fields.push(Field { name, bytes: Vec::new(), elements: 0 });
                }
                let field = fields.last_mut().ok_or(Malformed::Invalid)?;
                field.bytes.extend(&start[..start.len() - input.rest.len()]);
                field.elements += 1;
            } else {
                schema = Some(Self { root_name: name.to_vec(), fields: Vec::new() });
            }
            open.push(children);
            while open.pop_if(|left| *left == 0).is_some() {}
            if open.len() > DEEPEST { Err(Malformed::Invalid) } else { Ok(()) }
        })?;
        schema.filter(|_| open.is_empty()).ok_or(Malformed::Invalid)
    }

    /// Writes the schema as the field that it is in a footer.
    pub(crate) fn write(&self, out: &mut Writer) {
        let below: usize = self.fields.iter().map(|field| field.elements).sum();
        out.list(2, Kind::STRUCT, 1 + below);
        out.bare_structure(|out| {
            out.i32(3, 0);
            out.binary(4, &self.root_name);
            out.i32(5, self.fields.len() as u32);
        });
        self.fields.iter().for_each(|field| out.bytes.extend(&field.bytes));
    }
}

impl KeyValue {
    pub(crate) fn parse_all(input: &mut Reader<'_>, kind: Kind) -> Parsed<Vec<Self>> {
        let mut all = Vec::new();
        input.list(kind, |input, kind| {
            let (mut key, mut value) = (None, None);
            input.structure(kind, |input, id, kind| match id {
                1 => input.binary(kind).map(|bytes| key = Some(bytes.to_vec())),
                2 => input.binary(kind).map(|bytes| value = Some(bytes.to_vec())),
                _ => input.skip(kind),
            })?;
            all.push(Self { key: key.ok_or(Malformed::Invalid)?, value });
            Ok(())
        })?;
        Ok(all)
    }

    /// Writes the pairs, if there are any, as the field that they are in a footer.
    pub(crate) fn write_all(all: &[Self], out: &mut Writer) {
        if !all.is_empty() {
            out.list(5, Kind::STRUCT, all.len());
        }
        for Self { key, value } in all {
            out.bare_structure(|out| {
                out.binary(1, key);
                value.iter().for_each(|value| out.binary(2, value));
            });
        }
    }
}
