//! What the experiments share: seeds, sizes, and the calls into the algorithms and the engine.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot::{Access, Dataset, Input, Observer, Options, Output, Request, Result, Stats};
use drawlot::{Seed, Severity};
use drawlot_blocks::{CostModel, Counts, Io, Offset, SpillFile, Stamp, Storage, Traffic, Virtual};
use drawlot_positions::{Algorithm, Draw, Generator, RandomSource, Work};

/// The width of a simulated record, which holds its own position.
pub(crate) const RECORD: u64 = 8;
pub(crate) const TRILLION: u64 = 1_000_000_000_000;
/// Enough memory that no algorithm spills unless an experiment lowers its budget.
const AMPLE_MEMORY: usize = 1 << 30;

/// Gives the experiments their seeds and settings, and runs their trials.
pub(crate) struct Harness {
    seeds: Generator,
    quick: bool,
    temp_dir: PathBuf,
    observer: Option<Arc<dyn Observer>>,
}

/// A virtual file with the costs of the external-memory model: a request costs only its blocks, so
/// the engine never gains by reading through a gap.
struct ModelDisk(Virtual);

impl Storage for ModelDisk {
    fn stamp(&self) -> io::Result<Stamp> {
        self.0.stamp()
    }

    fn read_many(&self, requests: &mut [drawlot_blocks::Request<'_>]) -> io::Result<()> {
        self.0.read_many(requests)
    }

    fn cost(&self) -> CostModel {
        CostModel::new(0.0, CostModel::SSD.bandwidth)
    }
}

fn simulated_file(n: u64) -> Arc<dyn Storage> {
    Arc::new(ModelDisk(Virtual::new(n * RECORD)))
}

impl Harness {
    pub(crate) fn new(
        seed: Seed,
        quick: bool,
        temp_dir: Option<PathBuf>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Result<Self> {
        let seeds = Generator::new(seed.to_string().parse().map_err(io::Error::other)?);
        let temp_dir = temp_dir.unwrap_or_else(|| Io::default().temp_dir().into());
        let harness = Self { seeds, quick, temp_dir, observer };
        // Fail now, before the work, if the directory cannot hold a spill file.
        SpillFile::create(&harness.io(4096))?;
        Ok(harness)
    }

    #[cfg(test)]
    pub(crate) fn for_tests() -> Self {
        Self::new(1.into(), true, None, None).unwrap()
    }

    /// Chooses between the setting for a quick run and that for a full one.
    pub(crate) fn quick_or_full<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    pub(crate) fn temp_dir(&self) -> &Path {
        &self.temp_dir
    }

    pub(crate) fn announce(&self, experiment: &str) {
        if let Some(observer) = &self.observer {
            observer.message(Severity::Note, &format!("measuring {experiment}"));
        }
    }

    /// Fails once the observer has cancelled.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.observer.as_ref().is_some_and(|observer| observer.cancelled()) {
            return Err(io::Error::new(io::ErrorKind::Interrupted, "interrupted").into());
        }
        Ok(())
    }

    /// The seed for the next trial. Every trial takes one, so this also checks for cancellation.
    pub(crate) fn next_seed(&mut self) -> Result<u64> {
        self.check_cancelled().map(|()| self.seeds.word())
    }

    /// An `Io` whose counters are at zero.
    pub(crate) fn io(&self, block_size: u64) -> Io {
        Io::builder().block_size(block_size).temp_dir(self.temp_dir.clone()).build()
    }

    pub(crate) fn draw(&mut self, algorithm: Algorithm, n: u64, m: u64) -> Result<Draw> {
        Ok(Draw::new(algorithm, n, m, self.next_seed()?.into()).memory(AMPLE_MEMORY))
    }

    /// Draws a whole sample, and returns the work that it took.
    pub(crate) fn work(&mut self, algorithm: Algorithm, n: u64, m: u64) -> Result<Work> {
        run_to_end(self.draw(algorithm, n, m)?, n, m)
    }

    /// The positions of a small sample.
    pub(crate) fn positions(&mut self, algorithm: Algorithm, n: u64, m: u64) -> Result<Vec<u64>> {
        let draw = self.draw(algorithm, n, m)?.memory(1 << 20).io(&self.io(4096));
        let (positions, mut check) =
            (draw.start()?.collect::<io::Result<Vec<_>>>()?, SampleCheck::default());
        positions.iter().try_for_each(|&position| check.add(position))?;
        check.finish(n, m).map(|()| positions)
    }

    /// Runs `swap` with its array on disk, with blocks of `b` positions, and returns its I/Os.
    pub(crate) fn swap_on_disk(&mut self, [n, m, b]: [u64; 3]) -> Result<Counts> {
        let io = self.io(b * RECORD);
        let draw = self.draw(Algorithm::Swap, n, m)?.memory(0).io(&io);
        draw.start_unsorted()?.try_for_each(|position| position.map(drop))?;
        Ok(io.counts())
    }

    /// Fetches records of a simulated file in the order given, with room for one block of `b`.
    /// Returns the blocks read.
    pub(crate) fn fetch(
        &self,
        positions: impl Iterator<Item = io::Result<u64>>,
        n: u64,
        b: u64,
    ) -> Result<u64> {
        let io = self.io(b * RECORD);
        let file = io.device(simulated_file(n), "simulated file", Traffic::Data);
        let (mut held, mut record) = (None, [0; RECORD as usize]);
        for position in positions {
            let position = position?;
            if held.replace(position / b) != Some(position / b) {
                file.read_at(Offset(position * RECORD), &mut record)?;
            }
        }
        Ok(io.counts().data_blocks_read)
    }

    /// Has the engine sample a simulated file of n records, `b` to a block.
    pub(crate) fn sample(
        &mut self,
        algorithm: Algorithm,
        access: Access,
        [n, m, b]: [u64; 3],
    ) -> Result<Stats> {
        let options = Options::new().record_size(RECORD).block_size(b * RECORD).access(access);
        let options = options.memory(AMPLE_MEMORY as u64).temp_dir(&self.temp_dir).threads(1);
        let input = Input::storage(simulated_file(n), "simulated file");
        let request = Request::num(m).algorithm(algorithm).seed(self.next_seed()?);
        let mut check = SampleCheck::default();
        let output = Output::each(|record| {
            check.add(u64::from_le_bytes(record.try_into().map_err(io::Error::other)?))
        });
        let report = Dataset::open([input], &options)?.sample(&request, output)?;
        check.finish(n, m).map(|()| report)
    }
}

/// Runs a draw of m from n to its end, checks the sample, and returns the work that it took.
pub(crate) fn run_to_end(draw: Draw, n: u64, m: u64) -> Result<Work> {
    let (mut positions, mut check) = (draw.start()?, SampleCheck::default());
    positions.try_for_each(|position| check.add(position?))?;
    check.finish(n, m).map(|()| positions.work())
}

/// Checks that a sample is m ascending positions below n. A low cost proves nothing otherwise.
#[derive(Default)]
struct SampleCheck {
    seen: u64,
    min_next: u64,
}

impl SampleCheck {
    #[inline]
    fn add(&mut self, position: u64) -> io::Result<()> {
        if position < self.min_next {
            return Err(io::Error::other("a sample came out of order; this is a bug in drawlot"));
        }
        (self.seen, self.min_next) = (self.seen + 1, position.saturating_add(1));
        Ok(())
    }

    fn finish(self, n: u64, m: u64) -> Result<()> {
        if self.seen != m || self.min_next > n {
            let message = format!("a sample was not {m} of {n} records; this is a bug in drawlot");
            return Err(io::Error::other(message).into());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_sample_is_an_error_and_not_a_measurement() {
        let is_two_of_five = |sample: &[u64]| {
            let mut check = SampleCheck::default();
            sample.iter().all(|&position| check.add(position).is_ok()) && check.finish(5, 2).is_ok()
        };
        assert!(is_two_of_five(&[0, 4]));
        assert!(![&[1][..], &[1, 1], &[3, 2], &[0, 5]].into_iter().any(is_two_of_five));
    }
}
