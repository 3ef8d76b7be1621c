//! Copies of records, on their way from the thread that reads them to the thread that writes them.

use std::ops::Range;

use drawlot_positions::Rank;

use super::record_slice::RecordSlice;
use crate::Result;

/// How many buffers keep two threads busy.
pub const BUFFERS: usize = 4;
/// A buffer of this size stays in a core's cache.
pub const BUFFER_BYTES: u64 = 256 << 10;

#[derive(Default)]
pub struct RecordBuffer {
    bytes: Vec<u8>,
    /// Each record's rank, and where it ends among the bytes.
    records: Vec<(Rank, usize)>,
}

impl RecordBuffer {
    /// Adds the record that `write` appends.
    #[inline]
    pub fn push(
        &mut self,
        rank: Rank,
        write: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let start = self.bytes.len();
        write(&mut self.bytes).inspect_err(|_| self.bytes.truncate(start))?;
        self.records.push((rank, self.bytes.len()));
        Ok(())
    }

    /// How many records it has.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Those records.
    #[inline]
    pub fn records(&self) -> RecordSlice<'_> {
        RecordSlice { bytes: &self.bytes, start: 0, records: &self.records }
    }

    /// Adds records that are these ranges of `bytes`. Neighbours are copied together.
    #[inline]
    pub fn extend(&mut self, bytes: &[u8], records: impl Iterator<Item = (Rank, Range<usize>)>) {
        let (mut run, mut end) = (0..0, self.bytes.len());
        self.records.extend(records.map(|(rank, range)| {
            if range.start != run.end {
                self.bytes.extend_from_slice(&bytes[run.clone()]);
                run.start = range.start;
            }
            (run.end, end) = (range.end, end + range.len());
            (rank, end)
        }));
        self.bytes.extend_from_slice(&bytes[run]);
    }

    /// Empties it, and makes room for just this many records and bytes.
    pub fn clear_for(&mut self, records: usize, bytes: usize) {
        self.clear();
        self.records.reserve_exact(records);
        self.bytes.reserve_exact(bytes);
    }

    /// The memory that it keeps when it is emptied.
    pub fn capacity(&self) -> usize {
        self.bytes.capacity() + self.records.capacity() * size_of::<(Rank, usize)>()
    }

    /// The memory that they take.
    pub fn held_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.records[..])
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.records.clear();
    }
}
