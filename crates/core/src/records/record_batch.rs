//! Records on their way from the thread that reads them back to the thread that writes them.

use std::io::{self, Write};

use drawlot_blocks::{Io, Spool};
use drawlot_positions::Rank;

use super::record::Record;
use crate::Result;
use crate::runtime::small_spool;

/// How many batches keep both threads busy.
pub const BATCHES: usize = 4;
/// A batch stays in a core's cache.
pub const BATCH_BYTES: u64 = 256 << 10;
const RECORDS: usize = 8 << 10;

#[derive(Default)]
pub struct RecordBatch<'a> {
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

impl<'a> RecordBatch<'a> {
    #[inline]
    pub fn has_room(&self) -> bool {
        (self.bytes.len() as u64) < BATCH_BYTES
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
        if len > BATCH_BYTES {
            let mut copy = small_spool(io);
            write(&mut copy)?;
            self.long = Some((rank, Long::Copied(copy)));
            return Ok(());
        }
        write(&mut self.bytes)?;
        self.records.push((rank, self.bytes.len()));
        Ok(())
    }

    /// Adds a record without copying it, which fills the batch.
    pub fn push_in_place(&mut self, rank: Rank, record: Record<'a>) {
        self.long = Some((rank, Long::InPlace(record)));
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
