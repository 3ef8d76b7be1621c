//! The part of a footer that does not depend on the rows: the schema and the key-value metadata.
//!
//! The schema is kept as the bytes that were stored. An output then has exactly the input's types,
//! even those that were invented after this program.

use std::fmt::Display;

use drawlot_core::{Error, Result};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::MAGIC;
use super::thrift_reader::{Kind, Malformed, Parsed, Reader};
use super::thrift_writer::Writer;
use crate::table::Column;

/// The deepest nesting of fields. It bounds every recursion, and lets a level fit in a byte.
const DEEPEST: usize = 100;

/// The number of the codec that is written when no input has one.
pub(crate) const SNAPPY: u8 = 1;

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
    /// The fields that the `parquet` crate stores for these columns.
    pub(crate) fn of_columns(columns: &[Column]) -> Result<Vec<Self>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let write = || {
            let fields =
                columns.iter().map(Column::to_type).collect::<std::result::Result<_, _>>()?;
            let root = Type::group_type_builder("schema").with_fields(fields).build()?;
            SerializedFileWriter::new(Vec::new(), root.into(), Default::default())?.into_inner()
        };
        let unfit =
            |cause: &dyn Display| Error::data(format!("Parquet cannot hold its columns ({cause})"));
        let (file, mut schema) = (write().map_err(|cause| unfit(&cause))?, Elements::default());
        // A file with no rows has nothing before its footer.
        let parsed =
            Reader::new(&file[MAGIC.len()..]).structure(Kind::STRUCT, |input, id, kind| match id {
                2 => Elements::parse(input, kind).map(|own| schema = own),
                _ => input.skip(kind),
            });
        parsed.map(|()| schema.fields).map_err(|_| unfit(&"they are nested too deeply"))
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
