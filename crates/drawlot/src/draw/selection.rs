//! The state that the passes of one sample share, and the pass that takes known picks.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Every, Picks};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::Route;
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::mates::SKIPPED_MEASURE;
use super::picks::seeded_picks;
use crate::consume::{self, Columns, Consumption, Filter, Receiver, Unit};
use crate::design::{Design, FieldMethod, Method};
use crate::picks::{Distinct, REST, SeededPicks, WithRest};
use crate::plan::Pass;
use crate::population::{PassInput, Population};
use crate::select::{AmountList, LowestRanks, RankList};
use crate::{Result, Seed};

/// One design that is being drawn from one population.
pub(super) struct Selection<'a> {
    pub(super) run: &'a Run,
    pub(super) population: &'a mut Population,
    pub(super) design: &'a Design,
    pub(super) seed: Seed,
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

impl<'a> Selection<'a> {
    /// The `keys` must be those of the `seed`.
    pub(super) fn new(
        run: &'a Run,
        population: &'a mut Population,
        design: &'a Design,
        seed: Seed,
        keys: &'a Keys,
    ) -> Self {
        Self { run, population, design, seed, keys, mates: &[], part_ends: Vec::new() }
    }

    /// Keeps as many of the lowest ranks as the design draws, and lowers `bound` as it goes.
    pub(super) fn lowest_ranks<'b>(&self, pass: &Pass, bound: &'b AtomicU64) -> LowestRanks<'b>
    where
        'a: 'b,
    {
        let cut = &self.design.cut;
        let quota = cut.quota_among(self.population.records_at_least());
        LowestRanks::new(self.run, quota, cut.is_total(), pass.memory, bound)
    }

    /// Reads the design's columns from the picked records, as [`consume::read`] does. A unit's
    /// measure includes those of its mates in the further datasets.
    pub(super) fn read<F: Filter>(
        &mut self,
        input: PassInput<'_>,
        keeps_records: bool,
        bound: Option<&AtomicU64>,
        new_filter: impl Fn() -> F + Sync,
        mut receive: impl FnMut(Unit<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let mut mates: Vec<_> = self.mates.iter().map(AmountList::cursor).collect();
        let mut with_mates = |unit: Unit<'_>| {
            if mates.is_empty() {
                return receive(unit);
            }
            let mut values = *unit.values;
            for mate in &mut mates {
                match mate.at(unit.rank.position)? {
                    SKIPPED_MEASURE => return Ok(()),
                    measure => values.measure += measure,
                }
            }
            receive(Unit { values: &values, ..unit })
        };
        self.read_into(input, keeps_records, bound, new_filter, &mut with_mates)
    }

    /// As [`read`](Self::read), for a design that has no measures.
    pub(super) fn read_into<F: Filter>(
        &mut self,
        input: PassInput<'_>,
        keeps_records: bool,
        bound: Option<&AtomicU64>,
        new_filter: impl Fn() -> F + Sync,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let columns = &Columns::of(self.design, self.population)?;
        let is_whole_population = self.design.reads_every_record();
        let consumption = Consumption { columns, keeps_records, bound, is_whole_population };
        consume::read(self.run, self.population, input, consumption, new_filter, out)
    }

    /// Every draw among `n` records, repeats included.
    pub(super) fn draws(&self, n: u64, memory: SpillMemory) -> Result<Box<dyn Picks>> {
        match self.part_ends.last() {
            Some(&end) => Ok(Box::new(SeededPicks::new(self.keys, 0..n, Rank::MIN..end))),
            None => seeded_picks(self.run, self.design, self.seed, n, memory),
        }
    }

    /// Takes the records whose positions follow from the seed and n.
    pub(super) fn take_seeded(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let known = self.population.records()?;
        if let Some(n) = known.filter(|&n| n == 0 || !self.design.has_replacement) {
            self.check_enough(Amount::whole(n), "")?;
        }
        let n = known.unwrap_or(u64::MAX);
        let mut picks = self.draws(n, pass.memory)?;
        if self.design.has_replacement {
            picks = Box::new(Distinct::new(picks));
        }
        self.take(&pass.routes, picks, self.design.density(n), out)
    }

    /// Takes the records that an earlier pass has listed, each as often as it is listed. They are some
    /// of `n`.
    pub(super) fn take_listed(
        &mut self,
        routes: &[Route],
        list: &RankList,
        n: u64,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let density = list.len() as f64 / n.max(1) as f64;
        if self.design.method != Method::Fields(FieldMethod::Resampled) {
            return self.take(routes, list.picks(), density, out);
        }
        let (mut draws, reporter) = (list.picks(), &self.run.reporter);
        self.take(routes, Box::new(Distinct::new(list.picks())), density, &mut |unit: Unit<'_>| {
            while let Some(rank) = draws.next_before(unit.rank.position + 1)? {
                // One record may be drawn very often.
                reporter.check_cancelled()?;
                out.put(Unit { rank, ..unit })?;
            }
            if unit.rank.key == REST { out.put(unit) } else { Ok(()) }
        })
    }

    /// Reads the picks, and all the other records too if the rest is wanted.
    fn take(
        &mut self,
        routes: &[Route],
        mut picks: Box<dyn Picks>,
        mut density: f64,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        if self.design.has_rest {
            (picks, density) = (Box::new(WithRest(picks, Every::default())), 1.0);
        }
        consume::copy(
            self.run,
            self.population,
            PassInput::new(routes, &mut *picks, density),
            out,
        )?;
        self.run.ledger.add_draws(picks.draws());
        Ok(())
    }
}
