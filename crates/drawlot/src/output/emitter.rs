//! Takes drawn records in position order, and writes each to its output in the order asked for.

use drawlot_core::records::{Picks, Record, RecordSlice};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Inspector, RecordWriter, Verbatim};
use drawlot_positions::Rank;

use super::RecordOutput;
use crate::consume::{Receiver, Unit, Written};
use crate::order::{Ordered, Orderer};
use crate::picks::REST;
use crate::{Phase, Result};

/// A worker has a buffer for each output, so among more than this the records go one by one.
const MOST_FOR_WORKERS: usize = 256;

pub(crate) struct Emitter<'a, 'o> {
    run: &'a Run,
    /// The last output takes the records with the key [`REST`], if there are any.
    outputs: &'a mut [RecordOutput<'o>],
    /// A record goes to the first output whose cut it ranks below, or to the one after the last cut.
    cuts: Vec<Rank>,
    /// Every single draw, if a record may be drawn more than once.
    repeats: Option<Box<dyn Picks>>,
    by_key: Option<Orderer<'a>>,
    /// If there is one, it takes the drawn records in place of the outputs.
    diverted: Option<&'a mut dyn Receiver>,
    sampled: u64,
}

impl<'a, 'o> Emitter<'a, 'o> {
    pub(crate) fn new(run: &'a Run, outputs: &'a mut [RecordOutput<'o>]) -> Self {
        Self {
            run,
            outputs,
            cuts: Vec::new(),
            repeats: None,
            by_key: None,
            diverted: None,
            sampled: 0,
        }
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

    /// Writes in key order instead, if it is given an orderer.
    pub(crate) fn by_key(self, by_key: Option<Orderer<'a>>) -> Self {
        Self { by_key, ..self }
    }

    /// Hands each draw to `receiver` with its rank, and writes nothing.
    pub(crate) fn divert(self, receiver: &'a mut dyn Receiver) -> Self {
        Self { diverted: Some(receiver), ..self }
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

    /// Where a worker can prepare the records, unless each must be seen on its own.
    pub(crate) fn written_for_worker(
        &self,
        inspector: Option<Box<dyn Inspector>>,
    ) -> Option<Written> {
        if self.repeats.is_some()
            || self.diverted.is_some()
            || self.outputs.len() > MOST_FOR_WORKERS
        {
            return None;
        }
        let writer = |(at, output): (usize, &RecordOutput<'_>)| match self.by_key {
            // The first part goes to the orderer, whatever output its records end in.
            Some(_) if at == 0 => Some(Box::new(Verbatim::default()) as Box<dyn RecordWriter>),
            _ => output.writer_for_worker(),
        };
        let writers = self.outputs.iter().enumerate().map(writer).collect::<Option<_>>()?;
        let cuts = if self.by_key.is_some() { Vec::new() } else { self.cuts.clone() };
        Some(Written::new(writers, cuts, inspector))
    }

    /// Takes the records that a worker has prepared.
    pub(crate) fn put_written(&mut self, written: &mut Written) -> Result<()> {
        self.sampled += written.drawn();
        for (at, (part, output)) in written.parts().zip(&mut *self.outputs).enumerate() {
            match &mut self.by_key {
                Some(orderer) if at == 0 => orderer.take_all(part)?,
                _ => output.put_written(part.records())?,
            }
        }
        Ok(())
    }

    #[inline]
    fn put_once(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.sampled += 1;
        match (&mut self.by_key, &mut self.diverted) {
            (None, None) => self.output(rank).put(record),
            (Some(orderer), _) => orderer.push(rank, record),
            (_, Some(receiver)) => receiver.put(Unit::new(rank, record)),
        }
    }

    /// Writes records whose ranks ascend.
    fn put_ordered(&mut self, mut records: RecordSlice<'_>) -> Result<()> {
        while records.len() > 0 {
            let at = self.cuts.partition_point(|cut| *cut <= records.get(0).0);
            let own = records.split_front(
                self.cuts.get(at).map_or(records.len(), |&cut| records.count_below(cut)),
            );
            self.outputs[at].put_all(own)?;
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
        let Some(orderer) = self.by_key.take() else { return Ok(self.sampled) };
        let (mut done, all, reporter) = (0, self.sampled, &self.run.reporter);
        reporter.progress(Phase::Sorting, "", 0, Some(all))?;
        orderer.finish(&mut |ordered| {
            done += match ordered {
                Ordered::Many(records) => {
                    self.put_ordered(records).map(|()| records.len() as u64)?
                }
                Ordered::Long(rank, record) => self.output(rank).put(record).map(|()| 1)?,
            };
            reporter.progress(Phase::Sorting, "", done, Some(all))
        })?;
        Ok(all)
    }
}
