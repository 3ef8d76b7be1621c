//! The algorithms of the stream model, run on a stream whose length is not known.

use std::{fmt, io};

use crate::algorithms::heap::{self, Heap};
use crate::algorithms::reservoir::{self, Reservoir};
use crate::algorithms::reservoir_skip::SkippingReservoir;
use crate::random::CountingRng;
use crate::{Algorithm, Generator, Seed, Work};

/// A record that enters the sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Admission {
    /// The number of the record.
    pub position: u64,
    /// The record that leaves in its place. None does for the first m.
    pub evicted: Option<u64>,
}

/// A sample of m of the records so far. It starts as the first m.
pub(crate) trait RunningSample {
    /// Goes on to the next record below `end` that enters the sample.
    fn admit_before(&mut self, end: u64) -> Option<Admission>;
    fn work(&self) -> Work;
}

/// A draw that learns n only when the stream ends. The records that were admitted and not evicted
/// are then the sample that [`Draw`](crate::Draw) gives for that n, and the work is the same.
pub struct OnePass {
    m: u64,
    seed: Seed,
    start: Start,
    /// How many of the first m records have been admitted.
    filled: u64,
    /// It starts with record m, since a shorter stream leaves nothing to chance.
    sample: Option<Box<dyn RunningSample + Send>>,
    bytes: u128,
}

type Start = fn(u64, CountingRng<Generator>) -> io::Result<Box<dyn RunningSample + Send>>;

impl OnePass {
    /// Returns `None` if the algorithm needs n in advance.
    pub fn new(algorithm: Algorithm, m: u64, seed: Seed) -> Option<Self> {
        let (start, bytes): (Start, _) = match algorithm {
            Algorithm::Heap => (|m, rng| Ok(Box::new(Heap::new(m, rng)?)), heap::bytes(m)),
            Algorithm::Reservoir => {
                (|m, rng| Ok(Box::new(Reservoir::new(m, rng)?)), reservoir::bytes(m))
            }
            Algorithm::ReservoirSkip => {
                (|m, rng| Ok(Box::new(SkippingReservoir::new(m, rng)?)), reservoir::bytes(m))
            }
            _ => return None,
        };
        Some(Self { m, seed, start, filled: 0, sample: None, bytes })
    }

    /// The memory that it will hold.
    pub fn bytes(&self) -> u128 {
        self.bytes
    }

    /// The next record below `end` that enters the sample. The stream must have that many records.
    pub fn admit_before(&mut self, end: u64) -> io::Result<Option<Admission>> {
        if self.filled < self.m.min(end) {
            self.filled += 1;
            return Ok(Some(Admission { position: self.filled - 1, evicted: None }));
        }
        if self.sample.is_none() && 0 < self.m && self.m < end {
            self.sample = Some((self.start)(self.m, CountingRng::new(Generator::new(self.seed)))?);
        }
        Ok(self.sample.as_mut().and_then(|sample| sample.admit_before(end)))
    }

    /// The work done so far.
    pub fn work(&self) -> Work {
        self.sample.as_ref().map(|sample| sample.work()).unwrap_or_default()
    }
}

impl fmt::Debug for OnePass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnePass").field("m", &self.m).finish_non_exhaustive()
    }
}
