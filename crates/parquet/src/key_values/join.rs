//! Makes one file's metadata hold for the rows of another file too.

use serde_json::Value;

use super::json;
use crate::metadata::KeyValue;

const GEO: &[u8] = b"geo";

pub(super) fn value_of<'a>(all: &'a [KeyValue], key: &[u8]) -> Option<&'a [u8]> {
    all.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// Joins the metadata of GeoParquet. Returns the columns that have other coordinate systems or encodings.
pub(crate) fn join_geometries(own: &mut [KeyValue], other: &[KeyValue]) -> Vec<String> {
    let mut clashes = Vec::new();
    let theirs = value_of(other, GEO).filter(|&theirs| value_of(own, GEO) != Some(theirs));
    let theirs: Value =
        theirs.and_then(|text| serde_json::from_slice(text).ok()).unwrap_or_default();
    let values = own.iter_mut().filter(|pair| pair.key == GEO && !theirs.is_null());
    for value in values.flat_map(|pair| &mut pair.value) {
        let joined = json::edited(value, |document| {
            let columns = document.get_mut("columns").and_then(Value::as_object_mut);
            for (name, column) in columns.into_iter().flatten() {
                let Some(theirs) = theirs["columns"].get(name) else { continue };
                if ["encoding", "crs", "edges", "epoch"]
                    .iter()
                    .any(|key| column[key] != theirs[key])
                {
                    clashes.push(name.clone());
                }
                // An empty list says that the types are not known.
                let types = column
                    .get_mut("geometry_types")
                    .filter(|types| **types != theirs["geometry_types"]);
                types.into_iter().for_each(|types| *types = Value::Array(Vec::new()));
            }
            true
        });
        *value = joined.unwrap_or_default();
    }
    clashes
}
