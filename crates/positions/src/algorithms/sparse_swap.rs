//! `sparse-swap`: `swap` with a map that holds only the slots whose content has moved. It makes the
//! same choices as `swap`, one draw each, in O(1) expected time and space each.

use std::io;

use super::swap::trace_swap;
use crate::hash_table::HashTable;
use crate::memory::try_with_capacity;
use crate::positions::Sampler;
use crate::random::CountingRng;
use crate::{Algorithm, Error, Positions, RandomSource, Work};

/// The size of the map and the sample together.
pub(crate) fn bytes(m: u64) -> u128 {
    HashTable::<u64>::bytes(m) + 8 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, rng: CountingRng<impl RandomSource>) -> io::Result<Positions> {
    let mut shuffle = SparseShuffle { live: n, moved: HashTable::new(m)?, rng };
    let mut sample = try_with_capacity(m)?;
    sample.extend((0..m).map(|_| shuffle.draw()));
    Ok(Positions::from_unsorted(sample, shuffle.work()))
}

/// Draws one position at a time, up to `limit`. The map grows only as positions are taken, so
/// `limit` may be all of n.
pub(crate) fn lazily(
    n: u64,
    limit: u64,
    budget: usize,
    rng: CountingRng<impl RandomSource + Send + 'static>,
) -> io::Result<impl Sampler> {
    Ok(LazySampler {
        shuffle: SparseShuffle { live: n, moved: HashTable::new(1)?, rng },
        undrawn: n - limit,
        budget,
    })
}

/// A Fisher-Yates shuffle in progress. Slot i holds i, unless `moved` says otherwise.
struct SparseShuffle<R> {
    /// The number of slots that can still be drawn.
    live: u64,
    moved: HashTable<u64>,
    rng: CountingRng<R>,
}

impl<R: RandomSource> SparseShuffle<R> {
    #[inline]
    fn draw(&mut self) -> u64 {
        let slot = self.rng.below(self.live);
        self.live -= 1;
        // The last live slot may itself have been overwritten earlier.
        let last = self.moved.get(self.live).unwrap_or(self.live);
        let position = self.moved.insert(slot, last).unwrap_or(slot);
        trace_swap(&mut self.rng, slot, position, last);
        position
    }

    fn work(&self) -> Work {
        Work { steps: self.moved.probes, ..self.rng.work }
    }
}

struct LazySampler<R> {
    shuffle: SparseShuffle<R>,
    /// The number of positions that stay undrawn.
    undrawn: u64,
    budget: usize,
}

impl<R: RandomSource + Send + 'static> Sampler for LazySampler<R> {
    fn next(&mut self) -> io::Result<Option<u64>> {
        if self.shuffle.live == self.undrawn {
            return Ok(None);
        }
        let capacity = self.shuffle.moved.capacity();
        if self.shuffle.moved.len() == capacity {
            // The old map and the new one exist together for a moment.
            let (needed, budget) = (HashTable::<u64>::bytes(3 * capacity), self.budget);
            if needed > budget as u128 {
                let (algorithm, instead) = (Algorithm::SparseSwap, Algorithm::Swap);
                let error = Error::Memory { algorithm, needed, budget, instead };
                return Err(io::Error::new(io::ErrorKind::OutOfMemory, error));
            }
            self.shuffle.moved.grow(2 * capacity)?;
        }
        Ok(Some(self.shuffle.draw()))
    }

    fn work(&self) -> Work {
        self.shuffle.work()
    }
}
