//! Takes drawn records in position order, and writes each to its outlet in the order asked for.

use drawlot_blocks::Sorter;
use drawlot_positions::Rank;

use super::Outlet;
use crate::records::Record;
use crate::run::Run;
use crate::select::{Picks, REST};
use crate::{Phase, Result};

pub(crate) struct Emitter<'a, 'o> {
    run: &'a Run,
    /// The last takes the records with the key [`REST`], if there are any.
    outlets: &'a mut [Outlet<'o>],
    /// A record goes to the first outlet whose cut it ranks below, or to the one after the last cut.
    cuts: Vec<Rank>,
    /// Each draw of the records that may be drawn more than once.
    repeats: Option<Box<dyn Picks>>,
    by_key: Option<Sorter<2>>,
    sampled: u64,
}

impl<'a, 'o> Emitter<'a, 'o> {
    pub(crate) fn new(run: &'a Run, outlets: &'a mut [Outlet<'o>]) -> Self {
        Self { run, outlets, cuts: Vec::new(), repeats: None, by_key: None, sampled: 0 }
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
    pub(crate) fn by_key(mut self, memory: Option<usize>) -> Self {
        self.by_key =
            memory.map(|memory| Sorter::new(&self.run.io, memory).threads(self.run.threads()));
        self
    }

    #[inline]
    pub(crate) fn put(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        if rank.key == REST {
            return self.outlets.last_mut().map_or(Ok(()), |rest| rest.put(record));
        }
        let Some(mut repeats) = self.repeats.take() else { return self.put_once(rank, record) };
        while let Some(draw) = repeats.next_before(rank.position + 1)? {
            self.put_once(draw, record)?;
            // One record may be drawn for a long time.
            if self.sampled.is_multiple_of(1 << 20) {
                self.run.tick(Phase::Sorting, "", self.sampled, None)?;
            }
        }
        self.repeats = Some(repeats);
        Ok(())
    }

    #[inline]
    fn put_once(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.sampled += 1;
        let key = [rank.key, rank.position];
        match (&mut self.by_key, record) {
            (None, _) => self.outlet(rank).put(record)?,
            (Some(sorter), Record::Bytes(bytes)) => sorter.push(key, bytes)?,
            (Some(sorter), Record::Spooled { spool, start, len }) => {
                sorter.push_from(key, len, &mut spool.reader(start..start + len))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn outlet(&mut self, rank: Rank) -> &mut Outlet<'o> {
        &mut self.outlets[self.cuts.partition_point(|cut| *cut <= rank)]
    }

    /// Returns the number of records drawn.
    pub(crate) fn finish(mut self) -> Result<u64> {
        let Some(sorter) = self.by_key.take() else { return Ok(self.sampled) };
        let (mut sorted, mut done) = (sorter.finish()?, 0u64);
        while let Some([key, position]) = sorted.next_key()? {
            let outlet = self.outlet(Rank { key, position });
            match sorted.payload()? {
                Some(bytes) => outlet.put(Record::Bytes(bytes))?,
                None => {
                    sorted.copy_payload(outlet)?;
                    outlet.end_record()?;
                }
            }
            done += 1;
            if done.is_multiple_of(1 << 14) {
                self.run.tick(Phase::Sorting, "", done, Some(self.sampled))?;
            }
        }
        Ok(self.sampled)
    }
}
