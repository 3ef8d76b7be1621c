//! A sample's record numbers, without any records.

use std::fmt;
use std::time::Instant;

use drawlot_core::records::Picks;
use drawlot_core::runtime::Run;
use drawlot_positions::Draw;

use crate::design::{Cut, Design};
use crate::{Access, Algorithm, Cost, Error, Options, Request, Result, Seed, Stats, draw, plan};

/// The ascending numbers of the records that [`Dataset::sample`](crate::Dataset::sample) takes from
/// `n` records for the same request. Of the options, only the resources matter.
pub fn positions(n: u64, request: &Request, options: &Options) -> Result<Positions> {
    let started = Instant::now();
    let run = Run::new(&options.settings)?;
    let design = &Design::new(request)?;
    if design.has_filter() {
        return Err(Error::usage("--where needs records, and positions has none"));
    }
    if request.receipt.is_some() {
        return Err(Error::usage("a receipt pins files, and positions has none"));
    }
    let seed = design.seed.map_or_else(Seed::from_system, Ok)?;
    if let Some(flag) = design
        .field_flag
        .or(design.cut.is_total().then_some("--total"))
        .or(seed.probes.then_some("a `probe:` seed"))
    {
        return Err(Error::usage(format!(
            "{flag} depends on the records, so there are no positions without them"
        )));
    } else if n > 1 << 63 {
        return Err(Error::usage("the population can be at most 2^63"));
    }
    super::sample::note_seed(&run.reporter, design, seed);
    draw::warn_if_too_few(&run.reporter, design, n)?;
    let picks = draw::seeded_picks(&run, design, seed, n, run.budget.spill_memory(false))?;
    let spill = plan::spill_of_algorithm(&run, design, n, run.budget.spill_memory(false));
    run.ledger.add_plan([Cost::default(), spill]);
    // No thread may outlive a call.
    run.workers.stop();
    let is_plain = !design.has_replacement
        && !request.systematic
        && design.skip == 0
        && !matches!(design.cut, Cut::Probability(_));
    let m = is_plain.then(|| design.cut.of(n));
    Ok(Positions { run, picks, started, seed, algorithm: request.algorithm, n, m, sampled: 0 })
}

/// Record numbers in ascending order. See [`positions`].
pub struct Positions {
    run: Run,
    picks: Box<dyn Picks>,
    started: Instant,
    seed: Seed,
    algorithm: Algorithm,
    n: u64,
    /// How many distinct positions the algorithm draws, unless the design has no such number.
    m: Option<u64>,
    sampled: u64,
}

impl Positions {
    /// For `--trace`: makes the same draw once more, and gives `show` a line for each step.
    #[doc(hidden)]
    pub fn trace(&self, show: impl FnMut(fmt::Arguments<'_>) + Send + 'static) -> Result<()> {
        let m = self.m.ok_or_else(|| {
            Error::usage("--trace does not go with -p, --replace, --systematic or --skip: it follows an algorithm that draws m of n")
        })?;
        let draw = Draw::new(self.algorithm, self.n, m, self.seed.bits).io(&self.run.io);
        let draw = draw.memory(self.run.budget.spill_memory(false).bytes());
        Ok(draw.traced(show).start()?.try_for_each(|position| position.map(drop))?)
    }

    /// The seed, and what the numbers so far have cost.
    pub fn finish(mut self) -> Stats {
        self.run.ledger.add_access(Access::Arithmetic);
        self.run.ledger.add_draws(self.picks.draws());
        Stats {
            seed: Some(self.seed),
            records: Some(self.n),
            sampled: self.sampled,
            algorithm: Some(self.algorithm),
            ..Stats::of_call(&mut self.run, self.started)
        }
    }
}

impl fmt::Debug for Positions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Positions")
            .field("seed", &self.seed)
            .field("n", &self.n)
            .finish_non_exhaustive()
    }
}

impl Iterator for Positions {
    type Item = Result<u64>;

    #[inline]
    fn next(&mut self) -> Option<Result<u64>> {
        let pick = self.picks.next_before(u64::MAX).transpose()?;
        self.sampled += u64::from(pick.is_ok());
        Some(pick.map(|rank| rank.position))
    }
}
