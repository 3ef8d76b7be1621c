//! Where a deletion vector is.

use drawlot_core::{Error, Result};
use roaring::RoaringTreemap;
use serde::Deserialize;
use uuid::Uuid;

use super::replay::file_name;
use crate::damaged;
use crate::deletes::{Deletes, VECTOR_FRAME, parse_bitmap};
use crate::locations::{FileName, Locations};
use crate::snapshot::Details;

/// The length of a UUID in Z85, which is the form of base 85 that the log has.
const ENCODED_UUID: usize = 20;
/// The first byte of a file of vectors is the version of its format.
const FIRST_OFFSET: u32 = 1;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Vector {
    storage_type: String,
    path_or_inline_dv: String,
    offset: Option<u32>,
    size_in_bytes: u32,
    /// How many rows it deletes.
    pub(super) cardinality: u64,
}

impl Vector {
    /// What tells it from the other vectors of its file.
    pub(super) fn id(&self) -> Result<String> {
        match &self.storage_type[..] {
            kind @ ("i" | "u" | "p") => {
                Ok(format!("{kind}{}@{:?}", self.path_or_inline_dv, self.offset))
            }
            _ => Err(invalid()),
        }
    }

    /// One that is in the log itself is added to the `details`.
    pub(super) fn place(&self, locations: &Locations, details: &mut Details) -> Result<Deletes> {
        let text = &self.path_or_inline_dv;
        let name = match &self.storage_type[..] {
            "i" if text.is_empty() => return Deletes::listed(&RoaringTreemap::new(), details),
            "i" => {
                let rows = decode(text)
                    .and_then(|bytes| parse_bitmap(bytes.get(..self.size_in_bytes as usize)?));
                return Deletes::listed(&rows.ok_or_else(invalid)?, details);
            }
            "u" => in_table(text).ok_or_else(invalid)?,
            "p" => file_name(text)?,
            _ => return Err(invalid()),
        };
        let start = u64::from(self.offset.unwrap_or(FIRST_OFFSET));
        Ok(Deletes::Vector(
            locations.allowed(name)?,
            start..start + VECTOR_FRAME + u64::from(self.size_in_bytes),
        ))
    }
}

fn invalid() -> Error {
    damaged("a deletion vector is described in a way that makes no sense")
}

/// The file that a folder's name and a UUID stand for.
fn in_table(text: &str) -> Option<FileName> {
    let (folder, id) = text.split_at_checked(text.len().checked_sub(ENCODED_UUID)?)?;
    let path = format!("{folder}/deletion_vector_{}.bin", Uuid::from_slice(&decode(id)?).ok()?);
    Some(FileName::Within(path.trim_start_matches('/').into()))
}

fn decode(text: &str) -> Option<Vec<u8>> {
    // No group of Z85 starts with `#`. The crate takes that for padding of its own, and may panic on it.
    let is_padded = text.as_bytes().chunks(5).any(|group| group[0] == b'#');
    if is_padded { None } else { z85::decode(text).ok() }
}
