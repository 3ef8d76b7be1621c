//! The state that the passes of one sample share, and the pass that takes known picks.

use drawlot_core::records::{Distinct, Every, Picks, Put, REST, Record, WithRest};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::Route;
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::picks::seeded_picks;
use crate::plan::{Pass, Sample};
use crate::population::{Population, Reading};
use crate::select::{AmountList, RankList};
use crate::{Request, Result, Seed};

/// One request that is being drawn from one population.
pub(super) struct Selection<'a> {
    pub(super) run: &'a Run,
    pub(super) population: &'a mut Population,
    pub(super) request: &'a Request,
    pub(super) with_rest: bool,
    seed: Seed,
    pub(super) keys: &'a Keys,
    /// For a total under `--paired`, the measures in each further dataset.
    pub(super) mates: &'a [AmountList],
    /// For a split, the rank at which each part ends.
    pub(super) part_ends: Vec<Rank>,
}

/// A pass that ranks records. Unless it `keeps_records`, the records that it hands on are empty.
#[derive(Clone, Copy)]
pub(super) struct Ranking<'a> {
    pub(super) pass: &'a Pass,
    pub(super) keeps_records: bool,
}

impl Ranking<'_> {
    #[inline]
    pub(super) fn kept(self, record: Record<'_>) -> Record<'_> {
        if self.keeps_records { record } else { Record::Bytes(&[]) }
    }
}

impl<'a> Selection<'a> {
    pub(super) fn new(
        run: &'a Run,
        population: &'a mut Population,
        Sample { request, with_rest, .. }: Sample<'a>,
        (seed, keys): (Seed, &'a Keys),
    ) -> Self {
        Self { run, population, request, with_rest, seed, keys, mates: &[], part_ends: Vec::new() }
    }

    /// What the drawn records must add up to, and whether they are measured for that.
    pub(super) fn quota(&self) -> (Amount, bool) {
        let cut = &self.request.cut;
        let counted = || Amount::whole(cut.of(self.population.records_at_least()));
        (cut.quota().unwrap_or_else(counted), cut.is_total())
    }

    /// Every draw among `n` records, repeats included.
    pub(super) fn draws(&self, n: u64, memory: SpillMemory) -> Result<Box<dyn Picks>> {
        match self.part_ends.last() {
            Some(&end) => Ok(Box::new(self.keys.ranks(0..n, Rank::MIN..end))),
            None => {
                seeded_picks(&self.run.io, &self.run.ledger, self.request, self.seed, n, memory)
            }
        }
    }

    /// Takes the records whose positions follow from the seed and n.
    pub(super) fn take_seeded(&mut self, pass: &Pass, put: &mut Put<'_>) -> Result<()> {
        let known = self.population.records()?;
        if let Some(n) = known.filter(|&n| n == 0 || !self.request.replace) {
            self.check_enough(Amount::whole(n), "")?;
        }
        let n = known.unwrap_or(u64::MAX);
        let mut picks = self.draws(n, pass.memory)?;
        if self.request.replace {
            picks = Box::new(Distinct::new(picks));
        }
        self.take(&pass.routes, picks, self.request.density(n), put)
    }

    /// Takes the records that an earlier pass has listed, each as often as it is listed. They are some
    /// of `n`.
    pub(super) fn take_listed(
        &mut self,
        routes: &[Route],
        (list, n): (&RankList, u64),
        put: &mut Put<'_>,
    ) -> Result<()> {
        let density = list.len() as f64 / n.max(1) as f64;
        if !self.request.replaces_by_content() {
            return self.take(routes, list.picks(), density, put);
        }
        let (mut draws, reporter) = (list.picks(), &self.run.reporter);
        self.take(routes, Box::new(Distinct::new(list.picks())), density, &mut |rank, record| {
            while let Some(draw) = draws.next_before(rank.position + 1)? {
                // One record may be drawn very often.
                reporter.check_cancelled()?;
                put(draw, record)?;
            }
            if rank.key == REST { put(rank, record) } else { Ok(()) }
        })
    }

    /// Reads the picks, and all the other records too if the rest is wanted.
    fn take(
        &mut self,
        routes: &[Route],
        mut picks: Box<dyn Picks>,
        mut density: f64,
        put: &mut Put<'_>,
    ) -> Result<()> {
        if self.with_rest {
            (picks, density) = (Box::new(WithRest(picks, Every::default())), 1.0);
        }
        let reading = Reading::new(routes, &mut *picks, density);
        self.population.take(self.run, reading, &mut |taken| put(taken.rank, taken.record))?;
        self.run.ledger.add_draws(picks.draws());
        Ok(())
    }
}
