//! Ordered categories, such as small < medium < large. pyarrow and pandas keep their order only as
//! that of a column's dictionary, so an output must have the input's dictionary.

use std::collections::BTreeMap;

use drawlot_blocks::{Device, Traffic};
use drawlot_core::Result;
use drawlot_core::runtime::Run;
use parquet::basic::Type as Physical;

use super::key_values::categoricals;
use super::metadata::{Footer, PageKind};
use super::page::{Prefetched, Stored};
use super::source::{ChunkAt, PageSource};
use super::table::Table;

/// What is read at a time of a dictionary. Most are far shorter.
const STEP: u64 = 4 << 10;

/// The categories of each leaf that has ordered ones, as PLAIN byte arrays.
pub(super) type Categories = BTreeMap<usize, Vec<u8>>;

/// Each of one leaf's categories.
pub(super) fn each(mut plain: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = u32::from_le_bytes(plain.split_off(..4)?.try_into().ok()?);
        plain.split_off(..len as usize)
    })
}

/// Reads the dictionaries of such leaves in the first row group.
pub(super) fn read(run: &Run, device: &Device, footer: &Footer) -> Result<Categories> {
    let kinds = categoricals(&footer.description.key_values);
    let mut categories = Categories::new();
    if kinds.iter().all(|kind| !kind.is_ordered) || footer.groups.is_empty() {
        return Ok(categories);
    }
    let (table, device) = (Table::of_file(footer, device)?, device.counted_as(Traffic::Check));
    let source = PageSource::new(run, &device, footer, &table.leaves)?;
    for (number, (leaf, kind)) in table.leaves.iter().zip(kinds).enumerate() {
        if kind.is_ordered && leaf.physical == Physical::BYTE_ARRAY {
            let at = ChunkAt { group: 0, leaf: number };
            let found = dictionary(source, at).map_err(|error| source.placed(at, error))?;
            categories.extend(found.map(|values| (number, values)));
        }
    }
    Ok(categories)
}

fn dictionary(source: PageSource<'_>, at: ChunkAt) -> Result<Option<Vec<u8>>> {
    let (nothing, bytes) = (Prefetched::default(), source.chunk(at).bytes.clone());
    let stored = &mut Stored::new(source.run, source.device, &nothing, bytes).in_steps_of(STEP);
    let header = stored.header()?;
    if header.kind != PageKind::Dictionary {
        return Ok(None);
    }
    // An encoder makes a table of them, which takes about 40 bytes more for each.
    let needed = u64::from(header.decoded) + 40 * u64::from(header.values);
    source.run.budget.for_row().check(needed, "the list of its ordered categories")?;
    source.page(at, header)?.read_plain(stored).map(Some)
}
