//! The place of a data page, and the offset index, in which some writers list those places.

use std::ops::Range;

use super::footer::Chunk;
use super::thrift_reader::{Kind, Malformed, Reader};

/// Where a data page is, and which rows it holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PageAt {
    /// Its header and its body.
    pub(crate) bytes: Range<u64>,
    /// The rows that start in it, by their numbers in the row group.
    pub(crate) rows: Range<u64>,
    /// It may start with the rest of an earlier page's last row.
    pub(crate) continues_row: bool,
    /// It is known to need no dictionary.
    pub(crate) skips_dictionary: bool,
    /// Where a stored index has its entry points. The range is empty if it has none.
    pub(crate) entry_points: Range<u64>,
}

/// The pages of a chunk with this many rows. `None` if the index makes no sense.
pub(crate) fn parse_offset_index(bytes: &[u8], chunk: &Chunk, rows: u64) -> Option<Vec<PageAt>> {
    let mut pages = Vec::<PageAt>::new();
    let mut add_page = |input: &mut Reader<'_>, kind| {
        let mut numbers = [None::<u64>; 3];
        input.structure(kind, |input, id, kind| match id {
            1..=3 => input.natural(kind).map(|number| numbers[id as usize - 1] = Some(number)),
            _ => input.skip(kind),
        })?;
        let [Some(start), Some(len @ 1..), Some(first_row)] = numbers else {
            return Err(Malformed::Invalid);
        };
        let follows = match pages.last_mut() {
            Some(last) => {
                last.rows.end = first_row;
                start >= last.bytes.end && first_row >= last.rows.start
            }
            None => start >= chunk.bytes.start && first_row == 0,
        };
        pages.push(PageAt {
            bytes: start..start + len,
            rows: first_row..rows,
            ..PageAt::default()
        });
        let is_inside = start + len <= chunk.bytes.end && first_row <= rows;
        if follows && is_inside { Ok(()) } else { Err(Malformed::Invalid) }
    };
    let parsed = Reader::new(bytes).structure(Kind::STRUCT, |input, id, kind| match id {
        1 => input.list(kind, &mut add_page),
        _ => input.skip(kind),
    });
    (parsed.is_ok() && !pages.is_empty()).then_some(pages)
}
