//! Records that may yet be drawn, kept in the order they came.
//!
//! Once they are on disk, they may be dealt into *tiers* by their keys. When the bound on the keys falls
//! below a tier, that is dropped unread, and its disk and cache serve the next records. The one list of
//! all the ranks says from which tier each next record comes.

use std::io::{self, Write};
use std::ops::Range;

use drawlot_blocks::{Buffer, Offset, Spool, SpoolWriter};
use drawlot_core::records::{BUFFER_BYTES, Record};
use drawlot_core::runtime::Run;
use drawlot_positions::Rank;

use super::list::{RankLog, decode, read_array};
use crate::Result;
use crate::consume::{Kept, Receiver, Unit, Written};

/// In place of a record's length, this says that the length follows in 8 bytes.
const LONG: u32 = u32::MAX;

/// Each tier ends where this share of the keys below its start are left. Together they cover the fall of the
/// bound from one pruning to the next, which is by a factor of about e².
const TIER_RATIO: f64 = 0.72;
const TIERS: i32 = 6;
/// What the buffers of the tiers take.
const TIERS_BYTES: usize = 7 << 20;
/// The tiers are cut at the quantiles of about this many keys.
const SAMPLED: u64 = 1 << 15;

pub(crate) struct Candidates<'a> {
    run: &'a Run,
    ranks: RankLog,
    /// Each record's length.
    lengths: Spool,
    /// The bytes of as many of the first records as there are `untiered`.
    first: SpoolWriter,
    untiered: u64,
    /// The size of all the records so far, and that at which the tiers start.
    bytes: u64,
    tiers_from: u64,
    /// The lowest key of each tier but the first. A tier that has been dropped still has its cut.
    cuts: Vec<u64>,
    tiers: Vec<SpoolWriter>,
}

fn tier_of(cuts: &[u64], key: u64) -> usize {
    cuts.iter().filter(|&&cut| cut <= key).count()
}

/// Whether candidates with this much memory for their records get tiers, if they may.
pub(crate) fn has_memory_for_tiers(for_records: usize) -> bool {
    for_records >= 2 * TIERS_BYTES
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(run: &'a Run, (for_ranks, for_records): (usize, usize)) -> Self {
        let (ranks, first) = (
            RankLog::new(&run.io, for_ranks),
            SpoolWriter::new(&run.io, for_records, run.workers.background()),
        );
        let lengths = Spool::new(&run.io, for_ranks / 4);
        Self {
            run,
            ranks,
            lengths,
            first,
            untiered: 0,
            bytes: 0,
            tiers_from: u64::MAX,
            cuts: Vec::new(),
            tiers: Vec::new(),
        }
    }

    /// Candidates of which those with the lowest keys will be drawn.
    pub(super) fn with_tiers(run: &'a Run, (for_ranks, for_records): (usize, usize)) -> Self {
        let room = has_memory_for_tiers(for_records).then(|| for_records - TIERS_BYTES);
        Self {
            tiers_from: room.map_or(u64::MAX, |room| room as u64),
            ..Self::new(run, (for_ranks, room.unwrap_or(for_records)))
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn ranks(&self) -> &RankLog {
        &self.ranks
    }

    #[inline]
    pub(crate) fn push(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.bytes += record.len();
        if self.bytes > self.tiers_from && self.tiers.is_empty() {
            self.start_tiers()?;
        }
        self.ranks.push(rank)?;
        let short = u32::try_from(record.len()).unwrap_or(LONG);
        self.lengths.write_all(&short.to_le_bytes())?;
        if short == LONG {
            self.lengths.write_all(&record.len().to_le_bytes())?;
        }
        let spool = if self.tiers.is_empty() {
            self.untiered += 1;
            &mut self.first
        } else {
            match self.tiers.get_mut(tier_of(&self.cuts, rank.key)) {
                Some(tier) => tier,
                None => return Ok(()),
            }
        };
        Ok(record.write_to(spool)?)
    }

    #[cold]
    fn start_tiers(&mut self) -> Result<()> {
        let mut keys = Vec::new();
        self.ranks.for_each(self.ranks.len().min(SAMPLED), |rank| {
            keys.push(rank.key);
            Ok(())
        })?;
        keys.sort_unstable();
        let quantile =
            |tier| keys.get((keys.len() as f64 * TIER_RATIO.powi(tier)) as usize).copied();
        self.cuts = (1..TIERS).rev().filter_map(quantile).collect();
        let new_tier = || SpoolWriter::new(&self.run.io, 0, self.run.workers.background());
        self.tiers.resize_with(self.cuts.len() + 1, new_tier);
        Ok(())
    }

    /// No record with a key above `bound` will be drawn, so those may be left out from now on.
    #[inline]
    pub(super) fn drop_above(&mut self, bound: u64) {
        self.tiers.truncate(tier_of(&self.cuts, bound) + 1);
    }

    /// Hands `out` each candidate that `select` gives a rank. With several `batches`, they are read
    /// on other threads while `out` runs, which is only possible between passes.
    pub(crate) fn drain(
        self,
        batches: usize,
        mut select: impl FnMut(Rank) -> Result<Option<Rank>> + Send,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let Self { run, ranks, lengths, first, untiered, bytes, cuts, tiers, .. } = self;
        // Where they can, the threads that read the records also prepare them for the outputs.
        let new_written =
            || out.written_for_worker().filter(|own| own.is_verbatim() && bytes > BUFFER_BYTES);
        let mut unused: Vec<_> = std::iter::from_fn(new_written).take(batches).collect();
        let spools = [first].into_iter().chain(tiers).map(SpoolWriter::finish);
        let spools = &spools.collect::<io::Result<Vec<_>>>()?;
        let (mut numbers, mut ranks) = (0..ranks.len(), ranks.reader());
        let (mut lengths, mut ends) =
            (lengths.reader(Offset(0)..Offset(lengths.len())), vec![0; spools.len()]);
        run.workers.run_in_order(
            batches,
            |batch: &mut Batch<'_>| {
                batch.start(&ends);
                batch.written = batch.written.take().or_else(|| unused.pop());
                let mut bytes = 0;
                while bytes < BUFFER_BYTES
                    && let Some(number) = numbers.next()
                {
                    let rank = decode(&read_array(&mut ranks)?);
                    let len = match u32::from_le_bytes(read_array(&mut lengths)?) {
                        LONG => u64::from_le_bytes(read_array(&mut lengths)?),
                        short => short.into(),
                    };
                    let at = if number < untiered { 0 } else { 1 + tier_of(&cuts, rank.key) };
                    let Some(end) = ends.get_mut(at) else { continue };
                    let start = std::mem::replace(end, *end + len);
                    bytes += len + LISTED_BYTES;
                    if len > BUFFER_BYTES {
                        batch.long = select(rank)?.map(|rank| {
                            (
                                rank,
                                Record::Spooled { spool: &spools[at], start: Offset(start), len },
                            )
                        });
                    } else if let Some(rank) = select(rank)? {
                        batch.add(rank, at, start..*end);
                    }
                }
                Ok(!numbers.is_empty())
            },
            |batch| batch.read(spools),
            |batch| batch.hand_on(out).map(|()| true),
        )
    }
}

/// About the memory that a batch takes to list one record, besides the record's own bytes.
const LISTED_BYTES: u64 = (size_of::<Kept>() + size_of::<Range<usize>>() + 1) as u64;

/// Some consecutive records that have been selected.
#[derive(Default)]
struct Batch<'a> {
    selected: Vec<Kept>,
    /// The spool that each lies in, and its bytes: first among those that are read of that spool, and
    /// once they have been read, among all the `bytes`.
    spools: Vec<u8>,
    ranges: Vec<Range<usize>>,
    /// What is read of each spool, and where that is among the `bytes`.
    reads: Vec<(Range<u64>, usize)>,
    bytes: Buffer,
    written: Option<Written>,
    /// A record that follows those, and is left where it is.
    long: Option<(Rank, Record<'a>)>,
}

impl Batch<'_> {
    fn start(&mut self, starts: &[u64]) {
        self.selected.clear();
        self.spools.clear();
        self.ranges.clear();
        self.reads.clear();
        self.reads.extend(starts.iter().map(|&start| (start..start, 0)));
    }

    #[inline]
    fn add(&mut self, rank: Rank, spool: usize, bytes: Range<u64>) {
        let (read, _) = &mut self.reads[spool];
        read.end = bytes.end;
        self.selected.push(Kept::new(self.ranges.len(), rank.key, rank.position));
        self.spools.push(spool as u8);
        self.ranges.push((bytes.start - read.start) as usize..(bytes.end - read.start) as usize);
    }

    fn read(&mut self, spools: &[Spool]) -> Result<()> {
        let len_of = |read: &Range<u64>| (read.end - read.start) as usize;
        self.bytes.resize(self.reads.iter().map(|(read, _)| len_of(read)).sum());
        let mut end = 0;
        for ((read, start), spool) in self.reads.iter_mut().zip(spools) {
            (*start, end) = (end, end + len_of(read));
            spool.read_at(Offset(read.start), &mut self.bytes[*start..end])?;
        }
        for (range, &spool) in self.ranges.iter_mut().zip(&self.spools) {
            let (_, start) = self.reads[usize::from(spool)];
            *range = start + range.start..start + range.end;
        }
        if let Some(written) = &mut self.written {
            written.clear(BUFFER_BYTES as usize);
            written.copy_rows(&self.selected, (&self.bytes, &self.ranges), false);
        }
        Ok(())
    }

    fn hand_on(&mut self, out: &mut dyn Receiver) -> Result<()> {
        match &mut self.written {
            Some(written) => out.put_written(written)?,
            None => self.selected.iter().try_for_each(|&Kept { row, rank, .. }| {
                out.put(Unit::new(rank, Record::Bytes(&self.bytes[self.ranges[row].clone()])))
            })?,
        }
        self.long.take().map_or(Ok(()), |(rank, record)| out.put(Unit::new(rank, record)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault_sweep::sweep;

    #[test]
    fn a_fault_in_the_tiers_is_an_error_and_never_another_record() {
        let rank = |position: u64| Rank { key: position * 37 % 100, position };
        let record = |position: u64| vec![position as u8; 50_000];
        sweep(|run| {
            let mut candidates = Candidates::with_tiers(run, (1 << 10, 2 * TIERS_BYTES));
            for position in 0..220 {
                candidates.push(rank(position), Record::Bytes(&record(position)))?;
                candidates.drop_above(if position < 200 { u64::MAX } else { 50 });
            }
            assert_eq!(candidates.tiers.len(), 4);
            let mut expected = (0..220).map(rank).filter(|rank| rank.key <= 50);
            let select = |rank: Rank| Ok((rank.key <= 50).then_some(rank));
            candidates.drain(2, select, &mut |unit: Unit<'_>| {
                assert_eq!(Some(unit.rank), expected.next());
                assert!(unit.record.whole()? == record(unit.rank.position));
                Ok(())
            })?;
            assert_eq!(expected.next(), None);
            Ok(())
        });
    }
}
