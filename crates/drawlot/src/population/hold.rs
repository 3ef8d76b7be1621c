//! Lets a lane process a file's records before the file's turn.

use drawlot_core::source::{Batch, Consumer, Sequential, Worker};

use crate::{Error, Result};

/// What is left for a file's turn.
pub(super) struct HeldFile<'a> {
    worker: Box<dyn Worker + 'a>,
    /// How reading it has ended.
    outcome: Result<()>,
}

impl<'a> HeldFile<'a> {
    /// Lets `read` hand a whole file's batches to one worker of `consumer`. `None` if they do not fit
    /// in `room`, so that the file must be read again in its turn.
    pub(super) fn read(
        consumer: &'a dyn Consumer,
        room: usize,
        read: impl FnOnce(&dyn Consumer) -> Result<()>,
    ) -> Option<Self> {
        let (mut worker, mut fits) = (consumer.worker(room).ok()?, true);
        let outcome = read(&Sequential::new(|batch: &Batch<'_>| {
            fits = worker.process(batch);
            if fits { Ok(()) } else { Err(Error::limit("the records do not fit in their lane")) }
        }));
        fits.then_some(Self { worker, outcome })
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.worker.commit().and(self.outcome)
    }
}
