//! A schema as a catalog keeps it, and as the workers of a cluster get it.

use drawlot_core::Result;
use drawlot_core::source::{Chosen, PartitionType};

use super::TypedSchema;
use crate::damage::damaged;
use crate::key_values::rewrite;
use crate::metadata::{Description, Elements, KeyValue, Kind, Malformed, Reader, Writer};

/// What it starts with.
const MAGIC: &[u8] = b"\0DLXtable\0";

impl TypedSchema {
    /// `None` unless `stored` is meant as a stored schema.
    pub(crate) fn restore(name: &str, stored: &[u8]) -> Option<Result<Self>> {
        let (mut input, mut own) =
            (Reader::new(stored.strip_prefix(MAGIC)?), Self::new(name, Description::default()));
        let Self { description, categories, partitions, chosen, range_index, .. } = &mut own;
        let parsed = input.structure(Kind::STRUCT, |input, id, kind| match id {
            2 => Elements::parse(input, kind).map(|elements| description.elements = elements),
            5 => KeyValue::parse_all(input, kind).map(|all| description.key_values = all),
            6 => input.binary(kind).map(|codecs| description.codecs = codecs.to_vec()),
            7 => input.list(kind, |input, kind| {
                input.text(kind).map(|name| chosen.push(Chosen::stored(name)))
            }),
            8 => input.natural(kind).map(|len| partitions.common_len = len),
            9 => input.list(kind, |input, kind| {
                let (code, name) = input.binary(kind)?.split_first().ok_or(Malformed::Invalid)?;
                let kind = *PartitionType::ALL.get(usize::from(*code)).ok_or(Malformed::Invalid)?;
                partitions.columns.push((String::from_utf8_lossy(name).into(), kind));
                Ok(())
            }),
            10 => input.list(kind, |input, kind| {
                let (leaf, values) =
                    input.binary(kind)?.split_first_chunk().ok_or(Malformed::Invalid)?;
                categories.insert(u32::from_le_bytes(*leaf) as usize, values.to_vec());
                Ok(())
            }),
            11 => input.text(kind).map(|name| *range_index = Some(name)),
            _ => input.skip(kind),
        });
        Some(
            parsed
                .map(|()| own)
                .map_err(|_| damaged("a stored schema makes no sense").in_file(name)),
        )
    }

    /// Rewriting makes the metadata of most files of a folder the same, and a catalog then keeps it once.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let Self { description, categories, partitions, chosen, .. } = self;
        let bytes = Writer::whole(|out| {
            description.elements.write(out);
            KeyValue::write_all(&rewrite(&description.key_values, None), out);
            out.binary(6, &description.codecs);
            if !chosen.is_empty() || !partitions.columns.is_empty() {
                out.list(7, Kind::BINARY, chosen.len());
                chosen.iter().for_each(|own| out.bare_binary(own.name.as_bytes()));
                out.i64(8, partitions.common_len as u64);
                out.list(9, Kind::BINARY, partitions.columns.len());
                for (name, kind) in &partitions.columns {
                    out.bare_binary(&[&[*kind as u8], name.as_bytes()].concat());
                }
            }
            if !categories.is_empty() {
                out.list(10, Kind::BINARY, categories.len());
                for (&leaf, values) in categories {
                    out.bare_binary(&[&(leaf as u32).to_le_bytes(), &values[..]].concat());
                }
            }
            self.range_index.iter().for_each(|name| out.binary(11, name.as_bytes()));
        });
        [MAGIC, &bytes].concat()
    }
}
