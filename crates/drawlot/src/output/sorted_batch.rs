//! Records on their way from the thread that merges them to the thread that writes them.

use drawlot_blocks::{Io, Sorted, Spool};
use drawlot_positions::Rank;

use crate::Result;
use crate::base::budget::small_spool;
use crate::base::record::Record;
use crate::base::workers::More;

/// A batch stays in a core's cache.
const BYTES: u64 = 256 << 10;
const RECORDS: usize = 8 << 10;

#[derive(Default)]
pub(super) struct SortedBatch {
    bytes: Vec<u8>,
    /// Each record's rank, and where it ends among the bytes.
    records: Vec<(Rank, usize)>,
    /// A record that follows those, and may be too long for memory.
    long: Option<(Rank, Spool)>,
}

impl SortedBatch {
    /// Takes the next records in place of those that it has.
    pub(super) fn fill(&mut self, io: &Io, sorted: &mut Sorted<2>) -> Result<More> {
        self.bytes.clear();
        self.records.clear();
        while (self.bytes.len() as u64) < BYTES
            && self.records.len() < RECORDS
            && self.long.is_none()
        {
            let Some([key, position]) = sorted.next_key()? else { return Ok(false) };
            let rank = Rank { key, position };
            if sorted.payload_len() > BYTES {
                sorted.copy_payload(&mut self.long.insert((rank, small_spool(io))).1)?;
            } else {
                sorted.copy_payload(&mut self.bytes)?;
                self.records.push((rank, self.bytes.len()));
            }
        }
        Ok(true)
    }

    pub(super) fn for_each(
        &mut self,
        mut put: impl FnMut(Rank, Record<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        for &(rank, end) in &self.records {
            put(rank, Record::Bytes(&self.bytes[std::mem::replace(&mut start, end)..end]))?;
        }
        self.long.take().map_or(Ok(()), |(rank, spool)| put(rank, Record::of(&spool)))
    }
}
