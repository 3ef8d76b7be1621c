//! A sample as an iterator. The engine pushes records, so it runs on a thread of its own, and a short
//! queue lies between it and the caller.

use std::iter::FusedIterator;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::{fmt, io, mem, panic, vec};

use drawlot_core::runtime::Abandonment;

use crate::{Dataset, Error, Output, Request, Result, Stats};

type Batch = Vec<Vec<u8>>;

/// A batch is sent once it takes this many bytes.
const BATCH_BYTES: usize = 64 << 10;

impl Dataset {
    /// Draws a sample as it is iterated, in bounded memory. The records are those that
    /// [`Output::each`] gets: terminator included and header left out, and for Parquet lines of JSON.
    ///
    /// Warnings, such as of too few records, go to the [`Observer`](crate::Observer) and into
    /// [`Iter::stats`], which has the seed too. [`Request::strict`] makes a short sample an error.
    ///
    /// ```
    /// use drawlot::{Dataset, Input, Options, Request};
    ///
    /// let mut dataset = Dataset::open(Input::bytes(*b"a\nb\nc\n", "letters"), &Options::new())?;
    /// for record in dataset.iter(&Request::num(2).seed(7).strict(true))? {
    ///     assert_eq!(record?.len(), 2);
    /// }
    ///
    /// let mut records = dataset.iter(&Request::num(5))?;
    /// assert_eq!(records.by_ref().collect::<Result<Vec<_>, _>>()?.len(), 3);
    /// assert_eq!(records.stats().map(|stats| stats.warnings.len()), Some(1));
    /// # Ok::<(), drawlot::Error>(())
    /// ```
    pub fn iter(&mut self, request: &Request) -> Result<Iter<'_>> {
        if request.receipt.is_some() {
            return Err(Error::usage(
                "a receipt holds the hashes of files, so the records cannot go to an iterator",
            ));
        }
        // A request that cannot be planned fails here, and not as the first item.
        self.explain(request)?;
        let (request, abandonment) = (request.clone(), self.run.reporter.abandonment());
        let (sender, batches) = mpsc::sync_channel(1);
        // The dataset is handed over only once the thread exists, so that it cannot be lost.
        let (lender, lent) = mpsc::channel::<Dataset>();
        let work = move || {
            let mut dataset = lent.recv().expect("the dataset follows at once");
            let outcome = send_sample(&mut dataset, &request, &sender);
            (dataset, outcome)
        };
        let thread =
            thread::Builder::new().name("drawlot-iter".into()).stack_size(8 << 20).spawn(work)?;
        lender.send(self.lend()).expect("the thread waits for the dataset");
        let drawing = Some(Drawing { batches, thread });
        Ok(Iter {
            dataset: self,
            drawing,
            abandonment,
            batch: Batch::new().into_iter(),
            stats: None,
        })
    }
}

fn send_sample(dataset: &mut Dataset, request: &Request, to: &SyncSender<Batch>) -> Result<Stats> {
    let send = |batch| to.send(batch).map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe));
    let (mut batch, mut bytes) = (Batch::new(), 0);
    let collect = Output::each(|record| {
        batch.push(record.to_vec());
        bytes += record.len() + size_of::<Vec<u8>>();
        if bytes < BATCH_BYTES {
            return Ok(());
        }
        bytes = 0;
        send(mem::take(&mut batch))
    });
    let outcome = dataset.sample(request, collect);
    // If nobody listens any more, nobody wants the outcome either.
    let _ = send(batch);
    outcome
}

/// The records of a sample. See [`Dataset::iter`].
///
/// An error is the last item, and means that the records before it are not the whole sample. Dropping
/// the iterator stops the work, once any read that is under way has returned.
#[must_use = "dropping it stops the sample"]
pub struct Iter<'a> {
    dataset: &'a mut Dataset,
    /// `None` once the dataset is back.
    drawing: Option<Drawing>,
    abandonment: Abandonment,
    batch: vec::IntoIter<Vec<u8>>,
    stats: Option<Stats>,
}

struct Drawing {
    batches: Receiver<Batch>,
    thread: JoinHandle<(Dataset, Result<Stats>)>,
}

impl Iter<'_> {
    /// The seed, the warnings and the cost, once the iterator has come to its end without an error.
    pub fn stats(&self) -> Option<&Stats> {
        self.stats.as_ref()
    }

    /// Waits for the thread, and takes the dataset back.
    fn finish(&mut self) -> Option<Result<Stats>> {
        let Drawing { batches, thread } = self.drawing.take()?;
        drop(batches);
        match thread.join() {
            Ok((dataset, outcome)) => {
                *self.dataset = dataset;
                Some(outcome)
            }
            Err(_) if thread::panicking() => None,
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

impl Iterator for Iter<'_> {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(record) = self.batch.next() {
                return Some(Ok(record));
            }
            match self.drawing.as_ref()?.batches.recv() {
                Ok(batch) => self.batch = batch.into_iter(),
                Err(_) => match self.finish()? {
                    Ok(stats) => self.stats = Some(stats),
                    Err(error) => return Some(Err(error)),
                },
            }
        }
    }
}

impl FusedIterator for Iter<'_> {}

impl Drop for Iter<'_> {
    fn drop(&mut self) {
        self.abandonment.set(true);
        self.finish();
        self.abandonment.set(false);
    }
}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").field("stats", &self.stats).finish_non_exhaustive()
    }
}
