//! `--skip-empty-rows`: takes the rows that hold only delimiters and spaces out of a scanner's marks.
//!
//! A scanner marks a row's start before it has seen the rest of the row. So when some bytes end in a
//! row that is blank so far, that row is *undecided*: its start is removed, and its bytes are kept
//! until later bytes show whether it is a record.

use drawlot_blocks::Offset;
use drawlot_core::{Error, Result};

use super::{Dialect, Marks, Word, narrow};

/// The most bytes of an undecided row that are kept.
const LONGEST: usize = 1 << 20;

/// Whether text of one byte a character holds only delimiters, spaces and line ends.
#[inline]
pub(crate) fn is_blank(text: &[u8], dialect: &Dialect) -> bool {
    text.iter().all(|&byte| {
        matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
            || byte == dialect.newline.last()
            || byte == dialect.delimiter && dialect.format.is_table()
    })
}

fn is_blank_encoded(bytes: &[u8], dialect: &Dialect) -> bool {
    // Nearly every row shows by its first character that it is not blank.
    let first = &bytes[..bytes.len().min(dialect.encoding.width())];
    [first, bytes].iter().all(|bytes| is_blank(&narrow(bytes, dialect.encoding), dialect))
}

/// Removes the starts of the blank rows. Returns how many it has removed, and where
/// the last of them is if that row is undecided.
pub(crate) fn unmark_blank_rows(
    bytes: &[u8],
    words: &mut [Word],
    dialect: &Dialect,
) -> (u64, Option<usize>) {
    let (mut from, mut removed, mut undecided) = (0, 0, None);
    while let Some(start) = Marks(words).next_start(from) {
        let end = Marks(words).next_cut(start + 1);
        from = end.unwrap_or(bytes.len());
        if is_blank_encoded(&bytes[start..from], dialect) {
            words[start / 64].starts &= !(1 << (start % 64));
            removed += 1;
            undecided = end.is_none().then_some(start);
        }
    }
    (removed, undecided)
}

/// Carries an undecided row from some bytes of a file to the next.
#[derive(Default)]
pub(crate) struct EmptyRowFilter {
    /// Where the undecided row starts, and its bytes so far.
    undecided: Option<(Offset, Vec<u8>)>,
}

impl EmptyRowFilter {
    pub(crate) fn is_undecided(&self) -> bool {
        self.undecided.is_some()
    }

    /// Looks at the first of the next `bytes`. If they show that the undecided row is a record,
    /// returns where it starts and its earlier bytes, which the caller must pass on before these.
    pub(crate) fn resume(
        &mut self,
        bytes: &[u8],
        marks: Marks<'_>,
        dialect: &Dialect,
    ) -> Result<Option<(Offset, Vec<u8>)>> {
        let Some((start, earlier)) = &mut self.undecided else { return Ok(None) };
        let end = marks.next_cut(0);
        if !is_blank_encoded(&bytes[..end.unwrap_or(bytes.len())], dialect) {
            return Ok(self.undecided.take());
        } else if end.is_some() {
            self.undecided = None;
        } else if earlier.len() + bytes.len() > LONGEST {
            return Err(Error::limit(format!(
                "the row at byte {start} starts with over 1MiB of delimiters and spaces; leave out \
                 --skip-empty-rows"
            ))
            .with_offset(*start));
        } else {
            earlier.extend(bytes);
        }
        Ok(None)
    }

    /// Keeps the row that [`unmark_blank_rows`] has left undecided in the `bytes` at `offset`.
    pub(crate) fn suspend(&mut self, offset: Offset, bytes: &[u8], undecided: Option<usize>) {
        if let Some(start) = undecided {
            self.undecided = Some((offset + start as u64, bytes[start..].to_vec()));
        }
    }
}
