//! Records that may yet be drawn, kept in the order they came.

use std::io::{self, BufRead, Write};

use drawlot_blocks::{Offset, SpoolWriter};
use drawlot_core::records::{BUFFER_BYTES, Put, Record, RecordBuffer};
use drawlot_core::runtime::Run;
use drawlot_positions::Rank;

use super::list::{RankLog, decode, read_array};
use crate::Result;

/// In place of a record's length, this says that the length follows in 8 bytes.
const LONG: u32 = u32::MAX;

pub(crate) struct Candidates<'a> {
    run: &'a Run,
    ranks: RankLog,
    /// Each record's length and bytes.
    records: SpoolWriter,
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(run: &'a Run, (for_ranks, for_records): (usize, usize)) -> Self {
        let records = SpoolWriter::new(&run.io, for_records, run.workers.background());
        Self { run, ranks: RankLog::new(&run.io, for_ranks), records }
    }

    pub(super) fn ranks(&self) -> &RankLog {
        &self.ranks
    }

    #[inline]
    pub(crate) fn push(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.ranks.push(rank)?;
        let short = u32::try_from(record.len()).unwrap_or(LONG);
        self.records.write_all(&short.to_le_bytes())?;
        if short == LONG {
            self.records.write_all(&record.len().to_le_bytes())?;
        }
        Ok(record.write_to(&mut self.records)?)
    }

    /// Hands `put` each candidate that `select` gives a rank. With several `batches`, they are read
    /// on one thread while `put` runs on another, which is only possible between passes.
    pub(crate) fn drain(
        self,
        batches: usize,
        mut select: impl FnMut(Rank) -> Result<Option<Rank>> + Send,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let (run, spool) = (self.run, &self.records.finish()?);
        let (mut ranks, mut left) = (self.ranks.reader(), self.ranks.len());
        let (mut at, end) = (Offset(0), Offset(spool.len()));
        let mut records = spool.reader(at..end);
        run.workers.run_in_order(
            batches,
            |batch: &mut RecordBuffer<'_>| {
                while left > 0 && batch.has_room() {
                    left -= 1;
                    let (start, len) = match u32::from_le_bytes(read_array(&mut records)?) {
                        LONG => (at + 12, u64::from_le_bytes(read_array(&mut records)?)),
                        short => (at + 4, short.into()),
                    };
                    at = start + len;
                    match select(decode(&read_array(&mut ranks)?))? {
                        selected if len > BUFFER_BYTES => {
                            records = spool.reader(at..end);
                            if let Some(rank) = selected {
                                batch.push_in_place(rank, Record::Spooled { spool, start, len });
                            }
                        }
                        Some(rank) => {
                            batch.push(&run.io, (rank, len), |out| copy(&mut records, len, out))?
                        }
                        None => copy(&mut records, len, &mut io::sink())?,
                    }
                }
                Ok(left > 0)
            },
            |_| Ok(()),
            |batch| batch.drain(&mut *put).map(|()| true),
        )
    }
}

#[inline]
fn copy(from: &mut impl BufRead, mut len: u64, to: &mut (impl Write + ?Sized)) -> io::Result<()> {
    while len > 0 {
        let buffered = from.fill_buf()?;
        let piece = len.min(buffered.len() as u64) as usize;
        if piece == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        to.write_all(&buffered[..piece])?;
        from.consume(piece);
        len -= piece as u64;
    }
    Ok(())
}
