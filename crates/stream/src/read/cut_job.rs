//! The records of one job of a scan or a fetch. Any thread processes as many as it can before the
//! job's turn. What is left for the turn is usually just the record that spans two jobs.

use std::collections::VecDeque;

use drawlot_core::Result;
use drawlot_core::records::{Picks, Queued};
use drawlot_core::source::{Batch, JobWorker};

use super::Marked;
use super::cutter::{Buffers, Cutter, OrderedCutter};
use crate::records::MarkCursor;

pub(super) struct CutJob<'a> {
    picks: Queued<Box<dyn Picks>>,
    /// The job has too many picks to list, so it must take the others in its turn.
    pub(super) has_more_picks: bool,
    worker: JobWorker<'a>,
    buffers: Buffers,
    /// How many of the job's pieces of marked bytes are done, and the place in the next one.
    done: usize,
    cursor: MarkCursor,
}

impl Default for CutJob<'_> {
    fn default() -> Self {
        Self {
            picks: Queued::new(Box::new(VecDeque::new())),
            has_more_picks: false,
            worker: JobWorker::default(),
            buffers: Buffers::default(),
            done: 0,
            cursor: MarkCursor::default(),
        }
    }
}

impl<'a> CutJob<'a> {
    /// Gives it the picks of its next records.
    pub(super) fn assign(&mut self, picks: Box<dyn Picks>) {
        (self.picks, self.done, self.cursor) = (Queued::new(picks), 0, MarkCursor::default());
    }

    /// Processes records until one is in the way. Whatever fails here is tried again by
    /// [`commit`](Self::commit), so errors come in file order.
    pub(super) fn process<'m>(
        &mut self,
        cutter: &Cutter<'a>,
        pieces: impl Iterator<Item = Marked<'m>>,
    ) {
        let Self { picks, worker, buffers, done, cursor, .. } = self;
        let mut take = |batch: &Batch<'_>| Ok(cutter.worker(worker)?.process(batch));
        for marked in pieces {
            if !matches!(cutter.cut(&marked, cursor, picks, buffers, &mut take), Ok(None)) {
                return;
            }
            (*done, *cursor) = (*done + 1, MarkCursor::default());
        }
    }

    /// Hands all the job's records on, in its turn. `pieces` are those that `process` was given.
    pub(super) fn commit<'m>(
        &mut self,
        ordered: &mut OrderedCutter<'_>,
        pieces: impl Iterator<Item = Marked<'m>> + Clone,
    ) -> Result<()> {
        let mut begun = pieces.clone().take(self.done + 1);
        begun.try_for_each(|marked| ordered.continue_open_record(&marked))?;
        self.worker.commit()?;
        let mut left = pieces.skip(self.done);
        if let Some(marked) = left.next() {
            ordered.cut_from(&marked, self.cursor, &mut self.picks)?;
        }
        left.try_for_each(|marked| ordered.feed(&marked, &mut self.picks))
    }
}
