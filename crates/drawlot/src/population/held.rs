//! The records that a lane has taken from a file, until that file's turn comes.

use drawlot_core::records::Record;
use drawlot_core::source::{Base, Receive, Taken, Values};
use drawlot_positions::Rank;

use crate::{Error, Result};

/// What holding a record takes besides its bytes.
pub(super) const HELD_RECORD_BYTES: usize = size_of::<Held>();

struct Held {
    rank: Rank,
    first_byte: u64,
    values: Values,
    /// Where it ends among the bytes.
    end: usize,
}

#[derive(Default)]
pub(super) struct HeldRecords {
    bytes: Vec<u8>,
    records: Vec<Held>,
    /// More records have come than fit, so the file must be read again in its turn.
    pub(super) has_overflowed: bool,
}

impl HeldRecords {
    /// Empties it. Its memory serves the next file, unless that is more than `limit`.
    pub(super) fn clear(&mut self, limit: usize) {
        if self.bytes.capacity() + self.records.capacity() * HELD_RECORD_BYTES > limit {
            *self = Self::default();
        }
        self.bytes.clear();
        self.records.clear();
        self.has_overflowed = false;
    }

    /// LaneResult a record, or fails if everything together would then take more than `limit` bytes.
    #[inline]
    pub(super) fn push(&mut self, taken: Taken<'_>, limit: usize) -> Result<()> {
        let Taken { rank, record, first_byte, values } = taken;
        let used = self.bytes.len() + (self.records.len() + 1) * HELD_RECORD_BYTES;
        if used as u64 + record.len() > limit as u64 {
            self.has_overflowed = true;
            return Err(Error::limit("the records do not fit in their lane"));
        }
        record.write_to(&mut self.bytes)?;
        self.records.push(Held { rank, first_byte, values, end: self.bytes.len() });
        Ok(())
    }

    /// Hands the records on, with their places moved from within their file to after `base`.
    pub(super) fn hand_over(&self, base: Base, receive: &mut Receive<'_>) -> Result<()> {
        let mut start = 0;
        self.records.iter().try_for_each(|&Held { rank, first_byte, values, end }| {
            let record = Record::Bytes(&self.bytes[std::mem::replace(&mut start, end)..end]);
            let rank = Rank { position: base.records + rank.position, ..rank };
            receive(Taken { rank, record, first_byte: base.bytes + first_byte, values })
        })
    }
}
