//! Takes drawn records in position order, and writes each to its output in the order asked for.

use drawlot_blocks::Sorter;
use drawlot_core::records::{BUFFERS, Picks, Record, RecordBuffer};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::RecordWriter;
use drawlot_positions::Rank;

use super::RecordOutput;
use crate::picks::REST;
use crate::{Phase, Result};

pub(crate) struct Emitter<'a, 'o> {
    run: &'a Run,
    /// The last output takes the records with the key [`REST`], if there are any.
    outputs: &'a mut [RecordOutput<'o>],
    /// A record goes to the first output whose cut it ranks below, or to the one after the last cut.
    cuts: Vec<Rank>,
    /// Every single draw, if a record may be drawn more than once.
    repeats: Option<Box<dyn Picks>>,
    by_key: Option<Sorter<2>>,
    sampled: u64,
}

impl<'a, 'o> Emitter<'a, 'o> {
    pub(crate) fn new(run: &'a Run, outputs: &'a mut [RecordOutput<'o>]) -> Self {
        Self { run, outputs, cuts: Vec::new(), repeats: None, by_key: None, sampled: 0 }
    }

    /// Writes the header to every output.
    pub(crate) fn begin(self) -> Result<Self> {
        self.begin_shard(0)
    }

    /// As [`begin`](Self::begin). Shards of text are joined into one file, so only the first has the header.
    pub(crate) fn begin_shard(self, index: u64) -> Result<Self> {
        let mut outputs = self
            .outputs
            .iter_mut()
            .filter(|output| index == 0 || !output.writer.can_be_continued());
        outputs.try_for_each(RecordOutput::begin).map(|()| self)
    }

    pub(crate) fn cut_at(mut self, cuts: Vec<Rank>) -> Self {
        self.cuts = cuts;
        self
    }

    pub(crate) fn repeat(mut self, draws: Option<Box<dyn Picks>>) -> Self {
        self.repeats = draws;
        self
    }

    /// Writes in key order instead, if given memory to sort in.
    pub(crate) fn by_key(mut self, memory: Option<SpillMemory>) -> Self {
        self.by_key = memory.map(|memory| self.run.workers.sorter(&self.run.io, memory.bytes()));
        self
    }

    #[inline]
    pub(crate) fn put(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        if rank.key == REST {
            return self.outputs.last_mut().map_or(Ok(()), |rest| rest.put(record));
        }
        let Some(mut repeats) = self.repeats.take() else { return self.put_once(rank, record) };
        while let Some(draw) = repeats.next_before(rank.position + 1)? {
            self.put_once(draw, record)?;
            // One record may be drawn so often that the run must stay open to cancellation.
            if self.sampled.is_multiple_of(1 << 20) {
                self.run.reporter.progress(Phase::Sorting, "", self.sampled, None)?;
            }
        }
        self.repeats = Some(repeats);
        Ok(())
    }

    /// A writer for another thread, if every record goes once to one output, as it comes.
    pub(crate) fn writer_for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        let is_direct = self.cuts.is_empty() && self.repeats.is_none() && self.by_key.is_none();
        match &*self.outputs {
            [only] if is_direct => only.writer_for_worker(),
            _ => None,
        }
    }

    /// Takes records that such a writer has written.
    pub(crate) fn put_written(&mut self, written: &RecordBuffer<'_>) -> Result<()> {
        self.sampled += written.len() as u64;
        let RecordOutput { writer, sink, .. } = &mut self.outputs[0];
        let bytes = writer.put_written(written, sink)?;
        Ok(sink.write_many(bytes)?)
    }

    #[inline]
    fn put_once(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.sampled += 1;
        let key = [rank.key, rank.position];
        match (&mut self.by_key, record) {
            (None, _) => self.output(rank).put(record)?,
            (Some(sorter), Record::Bytes(bytes)) => sorter.push(key, bytes)?,
            (Some(sorter), Record::Spooled { spool, start, len }) => {
                sorter.push_from(key, len, &mut spool.reader(start..start + len))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn output(&mut self, rank: Rank) -> &mut RecordOutput<'o> {
        &mut self.outputs[self.cuts.partition_point(|cut| *cut <= rank)]
    }

    /// Passes on what has been written, wherever somebody may be waiting for it.
    pub(crate) fn flush(&mut self) -> Result<()> {
        Ok(self.outputs.iter_mut().try_for_each(|output| output.sink.flush_if_live())?)
    }

    /// Returns the number of records drawn.
    pub(crate) fn finish(mut self) -> Result<u64> {
        let Some(sorter) = self.by_key.take() else { return Ok(self.sampled) };
        self.run.reporter.progress(Phase::Sorting, "", 0, Some(self.sampled))?;
        let (mut sorted, mut done, run) = (sorter.finish()?, 0, self.run);
        // One thread merges while another writes.
        run.workers.run_in_order(
            BUFFERS,
            |batch: &mut RecordBuffer<'_>| {
                while batch.has_room() {
                    let Some([key, position]) = sorted.next_key()? else { return Ok(false) };
                    let entry = (Rank { key, position }, sorted.payload_len());
                    batch.push(&run.io, entry, |out| sorted.copy_payload(out))?;
                }
                Ok(true)
            },
            |_| Ok(()),
            |batch| {
                batch.drain(|rank, record| {
                    done += 1;
                    self.output(rank).put(record)
                })?;
                run.reporter.progress(Phase::Sorting, "", done, Some(self.sampled)).map(|()| true)
            },
        )?;
        Ok(self.sampled)
    }
}
