//! A sample's record numbers, without any records.

use std::time::Instant;

use crate::run::Run;
use crate::select::Picks;
use crate::{Error, Options, Report, Request, Result, Seed, draw};

/// The ascending numbers of the records that [`Dataset::sample`](crate::Dataset::sample) takes from
/// `n` records for the same request. Of the options, only the resources matter.
pub fn positions(n: u64, request: &Request, options: &Options) -> Result<Positions> {
    let started = Instant::now();
    let run = Run::new(options)?;
    request.check(false)?;
    let seed = request.seed.map_or_else(Seed::from_system, Ok)?;
    if let Some(flag) = request.column_flag().or(seed.probes.then_some("a `probe:` seed")) {
        return Err(Error::usage(format!(
            "{flag} depends on the records, so there are no positions without them"
        )));
    } else if n > 1 << 63 {
        return Err(Error::usage("the population can be at most 2^63"));
    }
    let m = request.size.of(n);
    if m > n
        && (n == 0 || !request.replace)
        && !matches!(request.size, crate::request::Size::Probability(_))
    {
        draw::too_few(&run, request, format!("{m} records were asked for, but there are {n}"))?;
    }
    let picks = draw::picks(&run, request, seed, n, run.budget.stores(false))?;
    let report = Report {
        seed: Some(seed),
        records: Some(n),
        algorithm: request.algorithm,
        ..Report::default()
    };
    Ok(Positions { run, picks, started, report })
}

/// Record numbers in ascending order. See [`positions`].
pub struct Positions {
    run: Run,
    picks: Box<dyn Picks>,
    started: Instant,
    report: Report,
}

impl Positions {
    /// The seed, and what the numbers so far have cost.
    pub fn finish(mut self) -> Report {
        self.run.tally(crate::Access::Arithmetic, 0.0);
        self.run.tally_draws(self.picks.draws());
        let Report { seed, records, algorithm, sampled, .. } = self.report;
        Report { seed, records, algorithm, sampled, ..Report::measure(&mut self.run, self.started) }
    }
}

impl Iterator for Positions {
    type Item = Result<u64>;

    #[inline]
    fn next(&mut self) -> Option<Result<u64>> {
        let pick = self.picks.next_before(u64::MAX).transpose()?;
        self.report.sampled += u64::from(pick.is_ok());
        Some(pick.map(|rank| rank.position))
    }
}
