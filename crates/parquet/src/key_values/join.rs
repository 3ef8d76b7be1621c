//! Makes one file's metadata hold for the rows of another file too, whose Parquet types are the same.

use serde_json::Value;

use super::arrow::{self, Disagreement};
use super::json;
use crate::metadata::KeyValue;

pub(crate) const ARROW: &[u8] = b"ARROW:schema";
const GEO: &[u8] = b"geo";

pub(super) fn value_of<'a>(all: &'a [KeyValue], key: &[u8]) -> Option<&'a [u8]> {
    all.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// Returns whether the Arrow schema holds for both. The error is the name of a column whose values
/// mean something else in the two files, and what it is that differs.
pub(crate) fn join(
    own: &mut [KeyValue],
    other: &[KeyValue],
) -> Result<bool, (String, &'static str)> {
    if let Some(theirs) = value_of(other, GEO).filter(|&theirs| value_of(own, GEO) != Some(theirs))
    {
        let theirs = serde_json::from_slice(theirs).unwrap_or_default();
        for value in own.iter_mut().filter(|pair| pair.key == GEO).flat_map(|pair| &mut pair.value)
        {
            let mut outcome = Ok(());
            let joined = json::edited(value, |document| {
                outcome =
                    document.get_mut("columns").map_or(Ok(()), |own| join_geometries(own, &theirs));
                true
            });
            outcome.map_err(|column| (column, "another coordinate system or encoding"))?;
            *value = joined.unwrap_or_default();
        }
    }
    let (ours, theirs) = (value_of(own, ARROW), value_of(other, ARROW));
    match (ours != theirs).then(|| arrow::disagreement(ours, theirs)).flatten() {
        Some(Disagreement::LogicalType(column)) => Err((column, "another unit of time")),
        Some(Disagreement::Details) => Ok(ours.is_none()),
        None => Ok(true),
    }
}

/// The error is the name of a column that cannot be joined.
fn join_geometries(own: &mut Value, other: &Value) -> Result<(), String> {
    for (name, column) in own.as_object_mut().into_iter().flatten() {
        let theirs = &other["columns"][name];
        if ["encoding", "crs", "edges", "epoch"].iter().any(|key| column[key] != theirs[key]) {
            return Err(name.clone());
        }
        // An empty list says that the types are not known.
        let types =
            column.get_mut("geometry_types").filter(|types| **types != theirs["geometry_types"]);
        types.into_iter().for_each(|types| *types = Value::Array(Vec::new()));
    }
    Ok(())
}
