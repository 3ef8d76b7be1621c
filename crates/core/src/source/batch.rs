//! The records that a container has read, and the traits through which it hands them to the engine.

use std::ops::Range;
use std::sync::Mutex;

use drawlot_blocks::Offset;
use drawlot_positions::Rank;

use crate::records::Record;
use crate::runtime::lock;
use crate::value::{TextStyle, Value};
use crate::{Error, Result};

/// A batch has at most this many records, so that all that is made of it stays in a core's cache.
pub const BATCH_RECORDS: usize = 256;

/// A batch takes no more records once it has this many bytes.
pub const BATCH_BYTES: usize = 64 << 10;

/// How much of the population comes before a file.
#[derive(Clone, Copy, Default)]
pub struct Base {
    /// The position of the file's first record.
    pub records: u64,
    /// The bytes of the earlier files' records.
    pub bytes: u64,
    /// How many the earlier files are.
    pub files: usize,
}

/// Some picked records of one file, in ascending order of position. A *row* is a place in it.
pub struct Batch<'a> {
    /// What messages call the file, and what comes before it.
    pub file: &'a str,
    pub base: Base,
    pub ranks: &'a [Rank],
    pub records: Records<'a>,
    /// It is known that no record has a newline before its end.
    pub has_one_line_records: bool,
    /// Where the records' bytes lie, if the file has them in one piece.
    pub place: Option<Place>,
    /// For each field that was asked for, its value in each row.
    pub fields: &'a [Vec<Value<'a>>],
    pub text_style: TextStyle,
}

/// The place of the first of some bytes.
#[derive(Clone, Copy)]
pub struct Place {
    pub in_file: Offset,
    /// Among the bytes of all the population's records, by which probing ranks them.
    pub in_population: u64,
}

/// The bytes of a batch's records.
#[derive(Clone, Copy)]
pub enum Records<'a> {
    /// They were not asked for.
    Unread,
    /// Each row is a range of these bytes. The ranges ascend.
    Ranges(&'a [u8], &'a [Range<usize>]),
    /// There is one row, which may be too long for memory.
    One(Record<'a>),
}

impl<'a> Records<'a> {
    #[inline]
    pub fn get(self, row: usize) -> Record<'a> {
        match self {
            Self::Unread => Record::EMPTY,
            Self::Ranges(bytes, ranges) => Record::Bytes(&bytes[ranges[row].clone()]),
            Self::One(record) => record,
        }
    }

    /// Where a row starts among the bytes.
    #[inline]
    pub fn start(self, row: usize) -> u64 {
        if let Self::Ranges(_, ranges) = self { ranges[row].start as u64 } else { 0 }
    }

    /// Whether all the records together are no longer than `room`.
    pub fn fit_in(self, room: usize) -> bool {
        match self {
            Self::Ranges(bytes, ranges) => {
                bytes.len() <= room || ranges.iter().map(Range::len).sum::<usize>() <= room
            }
            _ => self.get(0).len() <= room as u64,
        }
    }
}

impl Batch<'_> {
    /// Names the file and the record in an error about a row.
    pub fn placed(&self, row: usize, error: Error) -> Error {
        let number = self.ranks[row].position - self.base.records;
        let error = match self.place {
            Some(place) => error.in_record_at(number, place.in_file + self.records.start(row)),
            None => error.in_record(number),
        };
        error.in_file(self.file)
    }
}

/// What the engine does with the records of one pass.
pub trait Consumer: Sync {
    /// A worker for one job at a time, which may hold about `room` bytes until it commits.
    fn worker(&self, room: usize) -> Result<Box<dyn Worker + '_>>;

    /// The input has stalled, so what has been handed on should not wait in a buffer.
    fn flush(&self) -> Result<()> {
        Ok(())
    }
}

/// Works on batches. Among all the workers of a pass, the calls of [`commit`](Self::commit) and
/// [`process_in_turn`](Self::process_in_turn) must come one at a time, in the order of the records.
///
/// A container that reads on one thread needs one worker, and only `process_in_turn`.
pub trait Worker: Send {
    /// Works on a batch on any thread, and holds what must be handed on, failures included. Returns
    /// false, and does nothing, if it has no room for that.
    fn process(&mut self, batch: &Batch<'_>) -> bool;

    /// Hands on what it holds.
    fn commit(&mut self) -> Result<()>;

    /// Works on a batch whose turn has come, and hands it on without a copy. It must hold nothing.
    fn process_in_turn(&mut self, batch: &Batch<'_>) -> Result<()>;
}

/// The worker of a job, which is made when the job first has a batch for it.
#[derive(Default)]
pub struct JobWorker<'a>(Option<Box<dyn Worker + 'a>>);

impl<'a> JobWorker<'a> {
    /// The worker, which `consumer` makes with this much `room` if there is none yet.
    pub fn get(
        &mut self,
        consumer: &'a dyn Consumer,
        room: usize,
    ) -> Result<&mut (dyn Worker + 'a)> {
        Ok(match &mut self.0 {
            Some(worker) => &mut **worker,
            none => &mut **none.insert(consumer.worker(room)?),
        })
    }

    pub fn commit(&mut self) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), |worker| worker.commit())
    }
}

/// A consumer that shows each batch to one function, in order, and does nothing ahead of that.
pub struct Sequential<F>(Mutex<F>);

impl<F: FnMut(&Batch<'_>) -> Result<()> + Send> Sequential<F> {
    pub fn new(visit: F) -> Self {
        Self(Mutex::new(visit))
    }
}

impl<F: FnMut(&Batch<'_>) -> Result<()> + Send> Consumer for Sequential<F> {
    fn worker(&self, _: usize) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(self))
    }
}

impl<F: FnMut(&Batch<'_>) -> Result<()> + Send> Worker for &Sequential<F> {
    fn process(&mut self, _: &Batch<'_>) -> bool {
        false
    }

    fn commit(&mut self) -> Result<()> {
        Ok(())
    }

    fn process_in_turn(&mut self, batch: &Batch<'_>) -> Result<()> {
        lock(&self.0)(batch)
    }
}
