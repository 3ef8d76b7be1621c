//! The state that the passes of one sample share, and the pass that takes known picks.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Every, Picks};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::Route;
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::matches::Matches;
use super::mates::SKIPPED_MEASURE;
use super::picks::seeded_picks;
use crate::consume::{self, Columns, Consumption, Filter, KeepAll, Receiver, Unit};
use crate::design::Design;
use crate::picks::{Distinct, REST, Rekeyed, SeededPicks, WithRest};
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
    /// If a pass has listed them, the draws are made among these.
    pub(super) matches: Option<Matches>,
    /// The `_weight` of each listed record, if the output has that column and they may differ.
    pub(super) weights: Option<RankList>,
    /// It is a further dataset of `--paired`, to which the filter does not apply.
    pub(super) follows: bool,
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
        Self {
            run,
            population,
            design,
            seed,
            keys,
            mates: &[],
            part_ends: Vec::new(),
            matches: None,
            weights: None,
            follows: false,
        }
    }

    /// How many records the design draws from, if that is known.
    pub(super) fn units(&self) -> Result<Option<u64>> {
        match self.design.has_filter() {
            true => Ok(self.matches.as_ref().map(Matches::len)),
            false => self.population.records(),
        }
    }

    /// Keeps as many of the lowest ranks as the design draws, and lowers `bound` as it goes.
    pub(super) fn lowest_ranks<'b>(&self, pass: &Pass, bound: &'b AtomicU64) -> LowestRanks<'b>
    where
        'a: 'b,
    {
        let cut = &self.design.cut;
        let quota = cut.quota_among(
            self.matches.as_ref().map_or(self.population.records_at_least(), Matches::len),
        );
        LowestRanks::new(self.run, quota, cut.is_total(), pass.memory, bound)
            .skipping(self.design.skip)
    }

    /// Gives the same `_weight` to every record that is drawn from `n`.
    pub(super) fn share_weight(&self, n: u64) {
        let weight = self.design.weight_among(n);
        self.population.projector.iter().for_each(|own| own.set_weight(Some(weight)));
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
        match (self.part_ends.last(), &self.matches) {
            (Some(&end), None) => Ok(Box::new(SeededPicks::new(self.keys, 0..n, Rank::MIN..end))),
            (Some(&end), Some(matches)) => Ok(matches.below(end)),
            (None, None) => seeded_picks(self.run, self.design, self.seed, n, memory),
            (None, Some(matches)) => matches.draws(self.design, self.keys, n),
        }
    }

    /// Takes the records whose positions follow from the seed and n.
    pub(super) fn take_seeded(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let known = self.population.records()?;
        // A ranking has given its own warning.
        let is_ranked = self.design.ranks_matches();
        self.share_weight(self.units()?.unwrap_or(0));
        if let Some(n) =
            self.units()?.filter(|&n| !is_ranked && (n == 0 || !self.design.has_replacement))
        {
            self.check_enough(Amount::whole(n.saturating_sub(self.design.skip)))?;
        }
        let n = known.unwrap_or(u64::MAX);
        let mut picks = self.draws(n, pass.memory)?;
        if self.design.has_replacement {
            picks = Box::new(Distinct::new(picks));
        }
        let of_matches = |matches: &Matches| {
            self.design.density(matches.len()) * matches.len() as f64 / n.max(1) as f64
        };
        let density = self.matches.as_ref().map_or(self.design.density(n), of_matches);
        self.take(&pass.routes, picks, density, self.matches.is_some(), out)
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
        if !self.design.lists_repeats() && self.weights.is_none() {
            return self.take(routes, list.picks(), density, true, out);
        }
        let mut picks: Box<dyn Picks> = Box::new(Distinct::new(list.picks()));
        if let Some((weights, projector)) =
            self.weights.as_ref().zip(self.population.projector.as_ref())
        {
            picks = Box::new(Rekeyed(picks, weights.picks()));
            projector.set_weight(None);
        }
        let (mut draws, reporter) = (list.picks(), &self.run.reporter);
        self.take(routes, picks, density, true, &mut |unit: Unit<'_>| {
            while let Some(rank) = draws.next_before(unit.rank.position + 1)? {
                if rank.key == REST {
                    continue;
                }
                // One record may be drawn very often.
                reporter.check_cancelled()?;
                out.put(Unit { rank, ..unit })?;
            }
            if unit.rank.key == REST { out.put(unit) } else { Ok(()) }
        })
    }

    /// Reads the picks, and all the other records too if the rest is wanted. Unless the picks are
    /// `known_to_match`, only those that do are handed on.
    fn take(
        &mut self,
        routes: &[Route],
        mut picks: Box<dyn Picks>,
        mut density: f64,
        known_to_match: bool,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        // Under a filter, a dataset that follows another finds the rest among its picks.
        let adds_rest = self.design.has_rest && !(self.follows && self.design.has_filter());
        if adds_rest {
            (picks, density) = (Box::new(WithRest(picks, Every::default())), 1.0);
        }
        let columns = match self.design.has_filter() && (adds_rest || !known_to_match) {
            true => Columns::of_filter(self.design, self.population)?,
            false => Columns::default(),
        };
        let input = PassInput::new(routes, &mut *picks, density);
        consume::read(
            self.run,
            self.population,
            input,
            Consumption::copying(&columns),
            || KeepAll,
            out,
        )?;
        self.run.ledger.add_draws(picks.draws());
        Ok(())
    }
}
