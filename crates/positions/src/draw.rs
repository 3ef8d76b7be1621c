//! The one entry to every algorithm, and the place that decides what fits memory.

use drawlot_blocks::{Io, Sorter};
use std::fmt;

use crate::algorithms::{
    beta_binomial, bucket, complement, external, floyd, floyd_shuffled, hash, heap, hidden_shuffle,
    keys, reservoir, reservoir_skip, selection, skipping, sort, sparse_swap, swap, tree, vitter,
};
use crate::disk::DiskArray;
use crate::keys::POSITION_LIMIT;
use crate::positions::Precomputed;
use crate::random::{CountingRng, Traced};
use crate::{Algorithm, Error, Generator, Positions, RandomSource, Seed, Unsorted, Work};

const DEFAULT_MEMORY: usize = 256 << 20;

/// A request for m of the positions `0..n`, each subset equally likely. m > n gives all n.
///
/// The sample depends on the algorithm, n, m and the seed, and not on memory.
///
/// ```
/// use drawlot_positions::{Algorithm, Draw};
///
/// let mut positions = Draw::new(Algorithm::Floyd, 1 << 40, 100, 7.into()).memory(1 << 20).start()?;
/// assert_eq!(positions.by_ref().count(), 100);
/// assert_eq!(positions.draws(), 100);
/// # Ok::<(), drawlot_positions::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Draw<R = Generator> {
    algorithm: Algorithm,
    n: u64,
    m: u64,
    source: R,
    /// The `keys` algorithm uses the seed directly, if there is one, instead of `source`.
    seed: Option<Seed>,
    memory: usize,
    io: Option<Io>,
}

impl Draw {
    /// A draw that a seed decides, on every platform and in every release.
    pub fn new(algorithm: Algorithm, n: u64, m: u64, seed: Seed) -> Draw {
        Draw { seed: Some(seed), ..Draw::with_source(algorithm, n, m, Generator::new(seed)) }
    }
}

impl<R: RandomSource + Send + 'static> Draw<R> {
    /// A draw from any source of randomness. `keys` takes four words from it as its seed.
    pub fn with_source(algorithm: Algorithm, n: u64, m: u64, source: R) -> Draw<R> {
        Draw { algorithm, n, m: m.min(n), source, seed: None, memory: DEFAULT_MEMORY, io: None }
    }

    /// The budget for whatever grows with m or n: 256 MiB unless set. Fixed buffers add up to 5 MiB.
    pub fn memory(mut self, bytes: usize) -> Draw<R> {
        self.memory = bytes;
        self
    }

    /// Where spill files go, and whose counters they move.
    pub fn io(mut self, io: &Io) -> Draw<R> {
        self.io = Some(io.clone());
        self
    }

    /// Starts the draw. Algorithms that hold their sample do all their work in this call.
    ///
    /// m = 0 and m >= n leave nothing to chance, and take no draws, work or memory.
    pub fn start(mut self) -> Result<Positions, Error> {
        self.check_population()?;
        let (n, m) = (self.n, self.m);
        if m == 0 || m == n {
            self.source.trace(format_args!("take {m} of {n}, which leaves nothing to chance"));
            return Ok(Positions::from_sorted(0..m, Work::default()));
        }
        Ok(match self.algorithm {
            Algorithm::Keys => {
                let from_source = || Seed::from_words([(); 4].map(|()| self.source.word()));
                let seed = self.seed.unwrap_or_else(from_source);
                keys::sample(n, m, seed, self.source)
            }
            Algorithm::Swap if !self.fits(swap::bytes(n)) => {
                let (io, memory) = (self.io.get_or_insert_default().clone(), self.memory);
                self.swap_on_disk()?.sort(&io, memory)?
            }
            Algorithm::Swap => sorted(swap::in_memory(n, m, self.into_rng())?),
            Algorithm::Hash => self.in_memory_or_external(hash::bytes, hash::sample)?,
            Algorithm::Tree => self.in_memory_or_external(tree::bytes, tree::sample)?,
            Algorithm::Sort => self.in_memory_or_external(sort::bytes, sort::sample)?,
            Algorithm::Bucket => self.in_memory_or_external(bucket::bytes, bucket::sample)?,
            Algorithm::External => self.external()?,
            Algorithm::Floyd => self.in_memory(floyd::bytes, floyd::sample)?,
            Algorithm::FloydShuffled => {
                sorted(self.in_memory(floyd_shuffled::bytes, floyd_shuffled::list)?)
            }
            Algorithm::SparseSwap => self.in_memory(sparse_swap::bytes, sparse_swap::sample)?,
            Algorithm::Selection => skipping::sample(n, m, self.into_rng(), selection::skip),
            Algorithm::Vitter => skipping::sample(n, m, self.into_rng(), vitter::skip),
            Algorithm::BetaBinomial => skipping::sample(n, m, self.into_rng(), beta_binomial::skip),
            Algorithm::HiddenShuffle => hidden_shuffle::sample(n, m, self.into_rng()),
            Algorithm::Heap => self.in_memory(heap::bytes, heap::sample)?,
            Algorithm::Reservoir => self.in_memory(reservoir::bytes, reservoir::sample)?,
            Algorithm::ReservoirSkip => self.in_memory(reservoir::bytes, reservoir_skip::sample)?,
        })
    }

    /// The same sample as [`start`](Draw::start), in the uniformly random order in which `swap`,
    /// `sparse-swap` or `floyd-shuffled` draws it. Other algorithms are refused.
    ///
    /// `sparse-swap` draws a position only when it is asked for one, so m need not be known: pass
    /// `u64::MAX` and stop at will. It yields an error if its map outgrows the budget.
    pub fn start_unsorted(self) -> Result<Unsorted, Error> {
        self.check_population()?;
        let (n, m, memory) = (self.n, self.m, self.memory);
        let in_drawn_order =
            |(list, work): (Vec<u64>, _)| Precomputed(list.into_iter().map(Ok), work);
        Ok(match self.algorithm {
            Algorithm::Swap if !self.fits(swap::bytes(n)) => Unsorted::new(self.swap_on_disk()?),
            Algorithm::Swap => {
                Unsorted::new(in_drawn_order(swap::in_memory(n, m, self.into_rng())?))
            }
            Algorithm::SparseSwap => {
                Unsorted::new(sparse_swap::lazily(n, m, memory, self.into_rng())?)
            }
            Algorithm::FloydShuffled => Unsorted::new(in_drawn_order(
                self.in_memory(floyd_shuffled::bytes, floyd_shuffled::list)?,
            )),
            other => return Err(Error::Unordered(other)),
        })
    }

    /// About how many blocks of this size it reads and writes in spill files, and how many of those
    /// are each a request of their own.
    #[doc(hidden)]
    pub fn predicted_spill(&self, block: u64) -> (f64, f64) {
        let (n, m, size) = (self.n, self.m, complement::size(self.n, self.m));
        let sorting = |memory, count: u64| {
            2.0 * Sorter::<1>::spilled_bytes(memory, count as f64, 0.0) / block as f64
        };
        let needed = match self.algorithm {
            _ if size == 0 => return (0.0, 0.0),
            Algorithm::Swap if !self.fits(swap::bytes(n)) => {
                let scattered = 2.0 * m as f64;
                return (
                    scattered + 8.0 * m as f64 / block as f64 + sorting(self.memory, m),
                    scattered,
                );
            }
            Algorithm::Hash | Algorithm::Tree | Algorithm::Sort | Algorithm::Bucket => {
                hash::bytes(size)
            }
            Algorithm::External => u128::MAX,
            _ => 0,
        };
        if self.fits(needed) {
            return (0.0, 0.0);
        }
        (external::spilled_bytes(n, size, self.memory) / block as f64, 0.0)
    }

    /// The same draw, which gives `show` a line for each random number and for each step.
    #[doc(hidden)]
    pub fn traced(
        self,
        show: impl FnMut(fmt::Arguments<'_>) + Send + 'static,
    ) -> Draw<impl RandomSource + Send + 'static> {
        let Draw { algorithm, n, m, source, seed, memory, io } = self;
        Draw { algorithm, n, m, source: Traced { source, show }, seed, memory, io }
    }

    /// Runs an algorithm that can only work in memory, or fails if it would exceed the budget.
    fn in_memory<T>(self, bytes: MemoryNeeded, run: SampleFn<R, T>) -> Result<T, Error> {
        let needed = bytes(self.m);
        if !self.fits(needed) {
            return Err(self.too_large(needed));
        }
        Ok(run(self.n, self.m, self.into_rng())?)
    }

    /// Runs an algorithm that keeps the first distinct values drawn. If it would exceed the budget,
    /// `external` draws the same sample instead.
    fn in_memory_or_external(
        self,
        bytes: MemoryNeeded,
        run: SampleFn<R, Positions>,
    ) -> Result<Positions, Error> {
        let (n, m, size) = (self.n, self.m, complement::size(self.n, self.m));
        if !self.fits(bytes(size)) {
            return self.external();
        }
        complement::sample(n, m, self.into_rng(), run)
    }

    fn external(self) -> Result<Positions, Error> {
        let Draw { n, m, source, memory, io, .. } = self;
        let io = io.unwrap_or_default();
        complement::sample(n, m, CountingRng::new(source), |n, size, rng| {
            external::sample(n, size, rng, &io, memory)
        })
    }

    fn swap_on_disk(mut self) -> Result<swap::OnDisk<R>, Error> {
        if self.n > DiskArray::MAX_SLOTS {
            return Err(self.too_large(swap::bytes(self.n)));
        }
        let io = self.io.take().unwrap_or_default();
        Ok(swap::OnDisk::new(self.n, self.m, self.into_rng(), &io)?)
    }

    fn check_population(&self) -> Result<(), Error> {
        if self.n > POSITION_LIMIT { Err(Error::Population(self.n.into())) } else { Ok(()) }
    }

    fn fits(&self, bytes: u128) -> bool {
        bytes <= self.memory as u128
    }

    fn too_large(&self, needed: u128) -> Error {
        let same_sample =
            self.algorithm == Algorithm::Swap && self.fits(sparse_swap::bytes(self.m));
        let instead = if same_sample { Algorithm::SparseSwap } else { Algorithm::Keys };
        Error::Memory { algorithm: self.algorithm, needed, budget: self.memory, instead }
    }

    fn into_rng(self) -> CountingRng<R> {
        CountingRng::new(self.source)
    }
}

/// Gives the bytes that an algorithm needs for m positions.
type MemoryNeeded = fn(u64) -> u128;
/// An algorithm that takes n, m and its randomness.
type SampleFn<R, T> = fn(u64, u64, CountingRng<R>) -> std::io::Result<T>;

fn sorted((sample, work): (Vec<u64>, Work)) -> Positions {
    Positions::from_unsorted(sample, work)
}
