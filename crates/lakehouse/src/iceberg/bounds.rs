//! Keeps what a manifest says of the values in a data file.
//!
//! Each fact is kept as the ID of its column, its kind, the length of its value, and that value.

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use drawlot_core::Result;
use drawlot_parquet::{Constant, LoggedBounds};

use super::avro::Avro;

const LEAST: u8 = 0;
const MOST: u8 = 1;
/// The value is 1 if all values of the column are null, and 0 if none is.
const ARE_ALL_NULL: u8 = 2;

/// The facts in the `entry` of a file that has this many `rows`.
pub(super) fn facts_of(entry: Avro<'_>, rows: u64) -> Result<Vec<u8>> {
    let mut facts = Vec::new();
    let mut add = |pair: Avro<'_>, kind: u8, value: &[u8]| -> Result<()> {
        facts.write_i32::<LE>(pair.get("key").number()?)?;
        facts.push(kind);
        facts.write_u32::<LE>(value.len() as u32)?;
        facts.extend(value);
        Ok(())
    };
    for (name, kind) in [("lower_bounds", LEAST), ("upper_bounds", MOST)] {
        entry.get(name).items().try_for_each(|pair| add(pair, kind, pair.get("value").bytes()?))?;
    }
    for pair in entry.get("null_value_counts").items() {
        if let Ok(nulls) = pair.get("value").number::<u64>()
            && (nulls == 0 || nulls == rows)
        {
            add(pair, ARE_ALL_NULL, &[u8::from(nulls > 0)])?;
        }
    }
    Ok(facts)
}

/// What such `facts` say of the column with this `id`.
pub(crate) fn bounds(mut facts: &[u8], id: i32) -> Result<LoggedBounds> {
    let mut bounds = LoggedBounds::default();
    while !facts.is_empty() {
        let (column, kind, len) =
            (facts.read_i32::<LE>()?, facts.read_u8()?, facts.read_u32::<LE>()?);
        let value = facts.split_off(..len as usize).unwrap_or_default();
        match kind {
            _ if column != id => {}
            LEAST => bounds.least = Some(Constant::Bytes(value.into())),
            MOST => bounds.most = Some(Constant::Bytes(value.into())),
            _ => bounds.are_all_null = Some(value == [1]),
        }
    }
    Ok(bounds)
}
