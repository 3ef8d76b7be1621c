//! Cuts the picked records out of marked bytes, and makes batches of them. Every access path ends here.

use std::io::Write;
use std::ops::Range;

use drawlot_blocks::{Offset, Spool};
use drawlot_core::Result;
use drawlot_core::records::{Picks, Queued, Record};
use drawlot_core::runtime::{Run, small_spool};
use drawlot_core::source::{
    BATCH_BYTES, BATCH_RECORDS, Base, Batch, Consumer, JobWorker, Place, Records, Worker,
};
use drawlot_positions::Rank;

use super::Marked;
use super::validation::too_long;
use crate::fields::{FieldReader, Scratch};
use crate::file::TextFile;
use crate::records::{Dialect, Ending, MarkCursor};

/// What all the threads that cut one file's records share.
pub(super) struct Cutter<'a> {
    name: String,
    dialect: Dialect,
    max_record_size: u64,
    pub(super) base: Base,
    fields: FieldReader<'a>,
    run: &'a Run,
    pub(super) consumer: &'a dyn Consumer,
}

/// Buffers that one thread uses again for each batch.
#[derive(Default)]
pub(super) struct Buffers {
    ranks: Vec<Rank>,
    ranges: Vec<Range<usize>>,
    starts: Vec<usize>,
    fields: Scratch,
}

/// Why no further batch can be made of some marked bytes.
pub(super) enum Obstacle {
    /// The next picked record starts at this byte, and goes on in later bytes.
    Unfinished(usize),
    /// The function that takes the batches has refused one.
    Refused,
}

impl<'a> Cutter<'a> {
    pub(super) fn new(
        run: &'a Run,
        file: &TextFile,
        base: Base,
        fields: FieldReader<'a>,
        consumer: &'a dyn Consumer,
    ) -> Self {
        Self {
            name: file.name().to_owned(),
            dialect: file.dialect,
            max_record_size: run.settings.max_record_size,
            base,
            fields,
            run,
            consumer,
        }
    }

    pub(super) fn worker<'w>(
        &self,
        of_job: &'w mut JobWorker<'a>,
    ) -> Result<&'w mut (dyn Worker + 'a)> {
        of_job.get(self.consumer, self.run.budget.for_worker())
    }

    /// Shows `take` batches of the picked records that start in `marked`, for as long as it takes
    /// them. The picks that it has not taken are still in `picks` afterwards, even after an error.
    #[inline]
    pub(super) fn cut(
        &self,
        marked: &Marked<'_>,
        cursor: &mut MarkCursor,
        picks: &mut Queued<impl Picks>,
        Buffers { ranks, ranges, starts, fields }: &mut Buffers,
        mut take: impl FnMut(&Batch<'_>) -> Result<bool>,
    ) -> Result<Option<Obstacle>> {
        let first = self.base.records + marked.first.0;
        loop {
            ranks.clear();
            picks.list_before(first + marked.records, BATCH_RECORDS, ranks)?;
            cursor.find(
                marked.marks,
                ranks.iter().map(|rank| rank.position - first),
                starts,
                ranges,
            );
            let Some(last) = ranges.last_mut() else { return Ok(None) };
            if marked.ending == Some(Ending::Complete) {
                last.end = last.end.min(marked.bytes.len());
            }
            let len = self.batch_len(ranges);
            let is_taken = match &ranges[..len] {
                [] if ranges[0].end == usize::MAX => Ok(false),
                [] => Err(self.too_long(marked.offset + ranges[0].start as u64)),
                ranges => {
                    let records = Records::Ranges(marked.bytes, ranges);
                    let has_one_line_records = marked.has_one_line_records;
                    self.show(&ranks[..len], records, marked.offset, fields, |batch| {
                        take(&Batch { has_one_line_records, ..*batch })
                    })
                }
            };
            picks.put_back(&ranks[if matches!(is_taken, Ok(true)) { len } else { 0 }..]);
            match (is_taken?, len) {
                (false, 0) => return Ok(Some(Obstacle::Unfinished(ranges[0].start))),
                (false, _) => return Ok(Some(Obstacle::Refused)),
                (true, _) if len == ranks.len() && len < BATCH_RECORDS => return Ok(None),
                (true, _) => {
                    cursor.move_to(
                        marked.marks,
                        ranks[len - 1].position - first,
                        ranges[len - 1].start,
                    );
                }
            }
        }
    }

    /// How many of the records make the next batch. It ends before one that is unfinished or too long.
    #[inline]
    fn batch_len(&self, ranges: &[Range<usize>]) -> usize {
        let longest = self.max_record_size.min(isize::MAX as u64) as usize;
        if ranges[ranges.len() - 1].end - ranges[0].start <= BATCH_BYTES.min(longest) {
            return ranges.len();
        }
        let mut bytes = 0;
        let fits = |range: &&Range<usize>| {
            let fits = bytes < BATCH_BYTES && range.len() <= longest;
            bytes = bytes.saturating_add(range.len());
            fits
        };
        ranges.iter().take_while(fits).count()
    }

    /// Reads the fields of records whose bytes start at `offset`, and shows `take` the batch.
    #[inline]
    fn show<T>(
        &self,
        ranks: &[Rank],
        records: Records<'_>,
        offset: Offset,
        scratch: &mut Scratch,
        take: impl FnOnce(&Batch<'_>) -> Result<T>,
    ) -> Result<T> {
        let in_population = self.base.bytes + offset.0 - self.dialect.header_bytes;
        take(&Batch {
            file: &self.name,
            base: self.base,
            ranks,
            records,
            has_one_line_records: false,
            place: Some(Place { in_file: offset, in_population }),
            fields: &self.fields.read(records, scratch)?,
            text_style: self.fields.text_style(),
        })
    }

    fn too_long(&self, start: Offset) -> drawlot_core::Error {
        too_long(start, self.max_record_size).in_file(&self.name)
    }
}

/// Cuts records in file order, and so can join the parts of one that spans several jobs.
pub(super) struct OrderedCutter<'a> {
    pub(super) cutter: &'a Cutter<'a>,
    worker: Box<dyn Worker + 'a>,
    buffers: Buffers,
    /// The *open* record: one that is picked, and whose end has not been seen yet. `carried` holds
    /// its bytes so far.
    open: Option<(Rank, Offset)>,
    carried: Spool,
}

impl<'a> OrderedCutter<'a> {
    pub(super) fn new(cutter: &'a Cutter<'a>) -> Result<Self> {
        let (worker, carried) = (cutter.consumer.worker(0)?, small_spool(&cutter.run.io));
        Ok(Self { cutter, worker, buffers: Buffers::default(), open: None, carried })
    }

    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Hands over the picked records that start in `marked`. If a record is open, `marked` must
    /// continue exactly where the previous bytes ended.
    pub(super) fn feed(
        &mut self,
        marked: &Marked<'_>,
        picks: &mut Queued<impl Picks>,
    ) -> Result<()> {
        self.continue_open_record(marked)?;
        self.cut_from(marked, MarkCursor::default(), picks)?;
        marked.is_rest_wanted.set(self.is_open());
        Ok(())
    }

    /// Adds to the open record, if there is one, the bytes at the start of `marked` that belong to it.
    pub(super) fn continue_open_record(&mut self, marked: &Marked<'_>) -> Result<()> {
        if !self.is_open() {
            return Ok(());
        }
        let end = marked.marks.next_cut(0);
        self.carry(&marked.bytes[..end.unwrap_or(marked.bytes.len())])?;
        end.map(|_| Ending::Complete).or(marked.ending).map_or(Ok(()), |ending| self.close(ending))
    }

    /// Hands over the picked records that start in `marked`, none of which lies before the `cursor`.
    pub(super) fn cut_from(
        &mut self,
        marked: &Marked<'_>,
        mut cursor: MarkCursor,
        picks: &mut Queued<impl Picks>,
    ) -> Result<()> {
        let take = |batch: &Batch<'_>| self.worker.process_in_turn(batch).map(|()| true);
        let obstacle = self.cutter.cut(marked, &mut cursor, picks, &mut self.buffers, take)?;
        let Some(Obstacle::Unfinished(start)) = obstacle else { return Ok(()) };
        self.open = picks.next_before(u64::MAX)?.map(|rank| (rank, marked.offset + start as u64));
        self.carried.clear();
        self.carry(&marked.bytes[start..])?;
        marked.ending.map_or(Ok(()), |ending| self.close(ending))
    }

    fn carry(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some((_, start)) = self.open
            && self.carried.len() + bytes.len() as u64 > self.cutter.max_record_size
        {
            return Err(self.cutter.too_long(start));
        }
        Ok(self.carried.write_all(bytes)?)
    }

    /// Discards the open record, if there is one, because it was still being written. Returns its
    /// pick.
    pub(super) fn abandon(&mut self) -> Option<Rank> {
        self.open.take().map(|(rank, _)| rank)
    }

    /// Ends the open record, if there is one, after the last bytes that were fed, and hands it
    /// over.
    pub(super) fn close(&mut self, ending: Ending) -> Result<()> {
        let Some((rank, offset)) = self.open.take() else { return Ok(()) };
        if ending != Ending::Complete {
            self.carried.write_all(&self.cutter.dialect.completion(ending))?;
        }
        let record = Records::One(Record::of(&self.carried));
        let take = |batch: &Batch<'_>| self.worker.process_in_turn(batch);
        self.cutter.show(&[rank], record, offset, &mut self.buffers.fields, take)
    }
}
