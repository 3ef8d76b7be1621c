//! Copies of records, on their way from the thread that reads them to the thread that writes them.

use std::io::{self, Write};

use drawlot_blocks::{Io, Spool};
use drawlot_positions::Rank;

use super::record::Record;
use crate::Result;
use crate::runtime::small_spool;

/// How many buffers keep both threads busy.
pub const BUFFERS: usize = 4;
/// A buffer stays in a core's cache.
pub const BUFFER_BYTES: u64 = 256 << 10;
const RECORDS: usize = 8 << 10;

#[derive(Default)]
pub struct RecordBuffer<'a> {
    bytes: Vec<u8>,
    /// Each record's rank, and where it ends among the bytes.
    records: Vec<(Rank, usize)>,
    /// A record that follows those, and may be too long for memory.
    long: Option<(Rank, Long<'a>)>,
}

enum Long<'a> {
    Copied(Spool),
    InPlace(Record<'a>),
}

impl<'a> RecordBuffer<'a> {
    #[inline]
    pub fn has_room(&self) -> bool {
        (self.bytes.len() as u64) < BUFFER_BYTES
            && self.records.len() < RECORDS
            && self.long.is_none()
    }

    /// Adds the record of `len` bytes that `write` writes.
    #[inline]
    pub fn push(
        &mut self,
        io: &Io,
        (rank, len): (Rank, u64),
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if len > BUFFER_BYTES {
            let mut copy = small_spool(io);
            write(&mut copy)?;
            self.long = Some((rank, Long::Copied(copy)));
            return Ok(());
        }
        write(&mut self.bytes)?;
        self.records.push((rank, self.bytes.len()));
        Ok(())
    }

    /// Adds a record without copying it, which fills the buffer.
    pub fn push_in_place(&mut self, rank: Rank, record: Record<'a>) {
        self.long = Some((rank, Long::InPlace(record)));
    }

    /// Adds the record that `write` appends, and holds it in memory however long it is.
    #[inline]
    pub fn push_in_memory(
        &mut self,
        rank: Rank,
        write: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let start = self.bytes.len();
        write(&mut self.bytes).inspect_err(|_| self.bytes.truncate(start))?;
        self.records.push((rank, self.bytes.len()));
        Ok(())
    }

    /// How many records it has in memory.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// One of those records.
    #[inline]
    pub fn get(&self, at: usize) -> (Rank, Record<'_>) {
        let start = at.checked_sub(1).map_or(0, |before| self.records[before].1);
        (self.records[at].0, Record::Bytes(&self.bytes[start..self.records[at].1]))
    }

    /// All those records, end to end.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The memory that they take.
    pub fn held_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.records[..])
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.records.clear();
        self.long = None;
    }

    /// Hands the records on, which leaves it empty.
    pub fn drain(&mut self, mut put: impl FnMut(Rank, Record<'_>) -> Result<()>) -> Result<()> {
        let mut start = 0;
        for (rank, end) in self.records.drain(..) {
            put(rank, Record::Bytes(&self.bytes[std::mem::replace(&mut start, end)..end]))?;
        }
        self.bytes.clear();
        match self.long.take() {
            Some((rank, Long::Copied(copy))) => put(rank, Record::of(&copy)),
            Some((rank, Long::InPlace(record))) => put(rank, record),
            None => Ok(()),
        }
    }
}
