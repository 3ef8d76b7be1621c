//! Bytes in which the boundaries of records have been found.

use std::cell::Cell;

use drawlot_blocks::Offset;
use drawlot_core::codec::ScannedSpan;
use drawlot_core::records::RecordNo;

use crate::records::{Ending, Marks, Word, words_for};

/// Some consecutive bytes of one file, with the boundaries of the records in them.
#[derive(Clone)]
pub(crate) struct Marked<'a> {
    pub(crate) offset: Offset,
    pub(crate) bytes: &'a [u8],
    pub(crate) marks: Marks<'a>,
    /// The number of the first record that starts here.
    pub(crate) first: RecordNo,
    /// How many records start here.
    pub(crate) records: u64,
    /// See [`Batch::has_one_line_records`](drawlot_core::source::Batch::has_one_line_records).
    pub(super) has_one_line_records: bool,
    /// How the last record ends, if it is known to end with these bytes.
    pub(super) ending: Option<Ending>,
    /// For a check: whether a worker has found each record regular, from the first that it has seen.
    pub(super) first_inspected: RecordNo,
    pub(crate) are_regular: &'a [bool],
    /// The footer that follows these bytes, if they are the last of a stream or a compressed file.
    pub(crate) footer: &'a [u8],
    /// The CRC-32 of the bytes, if the scan is for an index.
    pub(crate) checksum: Option<&'a crc32fast::Hasher>,
    /// The spans of a compressed file that have ended since the previous `Marked`.
    pub(crate) spans: &'a [ScannedSpan],
    /// A visitor sets this if it wants the rest of the last record, so that no byte of it is skipped.
    pub(super) is_rest_wanted: Cell<bool>,
}

impl<'a> Marked<'a> {
    /// Bytes of which nothing is known but their boundaries.
    pub(super) fn new(
        offset: Offset,
        bytes: &'a [u8],
        marks: Marks<'a>,
        first: RecordNo,
        records: u64,
    ) -> Self {
        Self {
            offset,
            bytes,
            marks,
            first,
            records,
            has_one_line_records: false,
            ending: None,
            first_inspected: first,
            are_regular: &[],
            footer: &[],
            checksum: None,
            spans: &[],
            is_rest_wanted: Cell::new(false),
        }
    }
}

/// The first bytes of a line, which came before a piece of the input, but could not be passed on until
/// that piece showed whether they start a record.
pub(super) struct LateLine {
    offset: Offset,
    bytes: Vec<u8>,
    words: Vec<Word>,
    number: RecordNo,
}

impl LateLine {
    pub(super) fn new(
        (offset, bytes): (Offset, Vec<u8>),
        is_start: bool,
        number: RecordNo,
    ) -> Self {
        let mut words = vec![Word::default(); words_for(bytes.len())];
        words[0] = Word { starts: is_start.into(), cuts: is_start.into() };
        Self { offset, bytes, words, number }
    }

    pub(super) fn marked(&self) -> Marked<'_> {
        Marked::new(self.offset, &self.bytes, Marks(&self.words), self.number, self.words[0].starts)
    }
}
