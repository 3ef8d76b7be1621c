//! The predicted cost of taking picks from one file of a population, and from all of them.

use drawlot_core::runtime::Workers;
use drawlot_core::source::{Part, Route, StoredColumns, Work};

use super::{Member, Population};
use crate::Cost;

/// Below this many picks, rounding their expected number would be too coarse.
const FEW_PICKS: f64 = 8.0;

/// What a pass is expected to take.
#[derive(Clone, Copy)]
pub(crate) struct Taking<'a> {
    /// The share that is picked of the records in `part`.
    pub(crate) density: f64,
    pub(crate) part: Part,
    /// If files store each column apart, only these are read.
    pub(crate) columns: Option<&'a StoredColumns>,
    pub(crate) workers: &'a Workers,
}

impl<'a> Taking<'a> {
    /// Whole records, from anywhere.
    pub(crate) fn new(density: f64, workers: &'a Workers) -> Self {
        Self { density, part: Part::WHOLE, columns: None, workers }
    }

    /// The expected cost for one file by `route`. There are `all_picks` in all the files together.
    /// `cost` gives that of any work on the file.
    fn expected(
        self,
        file: &Member,
        route: Route,
        all_picks: f64,
        cost: impl Fn(Work) -> Option<Cost>,
    ) -> Option<Cost> {
        let facts = file.facts();
        match route {
            Route::Skip => return Some(Cost::default()),
            Route::Scan | Route::ScanAndIndex if facts.records.is_none() => {
                return cost(Work::Scan);
            }
            _ => {}
        }
        let picks = self.density.min(1.0) * self.part.share() * facts.estimated_records()? as f64;
        // A counted file that holds no pick is not read.
        if picks == 0.0 {
            return Some(Cost::default());
        }
        // Each of all the picks misses this file with the chance 1 - picks / all_picks.
        let chance = picks.min(1.0 - (1.0 - picks / all_picks.max(picks)).powf(all_picks.max(1.0)));
        let (picks, fetch) =
            ((picks / chance).max(1.0), |picks: f64| cost(Work::Fetch(picks as u64, self.part)));
        let if_picked = match route {
            Route::Fetch if (1.01..FEW_PICKS).contains(&picks) => {
                let (fewer, more) = (fetch(picks)?, fetch(picks + 1.0)?);
                fewer.times(1.0 - picks.fract()).plus(more.times(picks.fract()))
            }
            Route::Fetch => fetch(picks.round())?,
            _ => cost(Work::Scan)?,
        };
        Some(if_picked.times(chance))
    }

    /// The expected cost if `file` is the only one.
    pub(crate) fn cost(self, file: &Member, route: Route) -> Option<Cost> {
        self.expected(file, route, 0.0, |work| file.cost(work, self.columns, self.workers))
    }
}

impl Population {
    /// The expected cost of `taking` by each file's route.
    ///
    /// The cost of a catalogued file is rough. So their sum is scaled by the ratio of the exact cost to
    /// the rough one, for the few of them whose containers are at hand.
    pub(crate) fn cost(&self, routes: &[Route], taking: Taking<'_>) -> Option<Cost> {
        let records = |file: &Member| file.facts().estimated_records().unwrap_or(0) as f64;
        let all_records = self.files.iter().map(records).sum::<f64>().max(1.0);
        let all_picks = taking.density.min(1.0) * taking.part.share() * all_records;
        let Taking { columns, workers, .. } = taking;
        let [mut open, mut catalogued, mut rough, mut exact] = [Cost::default(); 4];
        let mut end = 0.0;
        for (file, &route) in self.files.iter().zip(routes) {
            let start = end;
            end += records(file) / all_records;
            let own = Taking { part: taking.part.within(Part { start, end }), ..taking };
            let cost =
                own.expected(file, route, all_picks, |work| file.cost(work, columns, workers))?;
            let sum = if file.place_in_catalog().is_some() { &mut catalogued } else { &mut open };
            *sum = sum.plus(cost);
            if let Some(container) = file.restored() {
                let cost_of = |work| container.cost(work, columns, workers);
                exact = exact.plus(own.expected(file, route, all_picks, cost_of).unwrap_or(cost));
                rough = rough.plus(cost);
            }
        }
        let ratio = |exact: f64, rough: f64| if rough > 0.0 { exact / rough } else { 1.0 };
        let blocks = catalogued.blocks * ratio(exact.blocks, rough.blocks);
        Some(open.plus(Cost::new(blocks, catalogued.seconds * ratio(exact.seconds, rough.seconds))))
    }
}
