//! The bytes of a chunk's list of pages, and the checksum that every table of an index ends with.

use byteorder::{ByteOrder, LE};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::metadata::PageAt;

/// The offset and the length of one chunk's page table.
pub(super) const DIRECTORY_ENTRY: u64 = 16;

/// What a page takes in its table.
pub(crate) const ENTRY: usize = 32;
const CONTINUES_ROW: u32 = 1;
const SKIPS_DICTIONARY: u32 = 2;

/// Adds the checksum. `owner` is where the chunk or the page that the table describes starts, so no
/// other table can pass for this one.
pub(super) fn seal(mut table: Vec<u8>, owner: u64) -> Vec<u8> {
    table.extend(xxh3_64_with_seed(&table, owner).to_le_bytes());
    table
}

/// The table without its checksum, if that is right.
pub(super) fn unseal(sealed: &[u8], owner: u64) -> Option<&[u8]> {
    let (table, sum) = sealed.split_last_chunk()?;
    (xxh3_64_with_seed(table, owner) == u64::from_le_bytes(*sum)).then_some(table)
}

pub(super) fn put_page(table: &mut Vec<u8>, page: &PageAt) {
    let PageAt { bytes, rows, continues_row, skips_dictionary, entry_points } = page;
    let flags =
        u32::from(*continues_row) * CONTINUES_ROW + u32::from(*skips_dictionary) * SKIPS_DICTIONARY;
    let [len, rows, points_len] =
        [bytes, rows, entry_points].map(|range| (range.end - range.start) as u32);
    table.extend([bytes.start, entry_points.start].map(u64::to_le_bytes).as_flattened());
    table.extend([len, points_len, rows, flags].map(u32::to_le_bytes).as_flattened());
}

/// `None` unless the pages hold this many `rows`, and lie within a file and an index of these sizes.
pub(super) fn parse_pages(table: &[u8], rows: u64, sizes: (u64, u64)) -> Option<Vec<PageAt>> {
    let (entries, []) = table.as_chunks::<ENTRY>() else { return None };
    let mut next_row = 0;
    let page = |entry: &[u8; ENTRY]| {
        let [len, points_len, rows, flags] = [16, 20, 24, 28].map(|at| LE::read_u32(&entry[at..]));
        let range = |start: u64, len: u32, size: u64| {
            Some(start..start.checked_add(len.into()).filter(|&end| end <= size)?)
        };
        let rows = range(next_row, rows, u64::MAX)?;
        next_row = rows.end;
        Some(PageAt {
            bytes: range(LE::read_u64(entry), len, sizes.0)?,
            rows,
            continues_row: flags & CONTINUES_ROW != 0,
            skips_dictionary: flags & SKIPS_DICTIONARY != 0,
            entry_points: range(LE::read_u64(&entry[8..]), points_len, sizes.1)?,
        })
    };
    let pages = entries.iter().map(page).collect::<Option<Vec<_>>>()?;
    (next_row == rows).then_some(pages)
}
