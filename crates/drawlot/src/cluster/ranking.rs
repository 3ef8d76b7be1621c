//! The passes of a worker that read fields and no whole records.

use std::io;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Every, Picks, Record};
use drawlot_core::runtime::lock;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::Catalogued;
use super::task::{Task, Worker};
use crate::consume::{
    self, Columns, Consumption, Filter, KeepAll, Kept, Receiver, Survey, Unit, Units,
};
use crate::design::{Design, FieldMethod, Method};
use crate::picks::SeededPicks;
use crate::population::Population;
use crate::select::{LowestRanks, key_filter, weight_filter};
use crate::{Dataset, Options, Request, Result};

/// As [`Worker::units`].
pub fn units(
    task: &Task,
    entries: &[Option<Catalogued>],
    request: &Request,
    options: &Options,
    visit: impl FnMut(Rank, u128) -> Result<()> + Send,
) -> Result<()> {
    Worker::new(task, entries, request, options)?.units(visit)
}

/// Gives the warnings about fields, from each task's [survey](Worker::survey_of_fields), in their order.
pub fn report_fields(dataset: &Dataset, request: &Request, surveys: &[String]) -> Result<()> {
    let (Dataset { run, population, .. }, mut all) = (dataset, Survey::default());
    for survey in surveys {
        all.absorb(serde_json::from_str(survey).map_err(io::Error::from)?);
    }
    all.report(&run.reporter, population, &Columns::of(&Design::new(request)?, population)?)
}

impl Worker<'_> {
    /// Shows `visit` the rank and the measure, in billionths, of each record that lies below the task's
    /// threshold. Under `--key` the rank is that of the record's key. Under `--weight` it leaves out
    /// records that enough of its others rank below.
    pub fn units(&self, mut visit: impl FnMut(Rank, u128) -> Result<()> + Send) -> Result<()> {
        let (Self { run, design, task, context, .. }, bound) =
            (self, &AtomicU64::new(self.task.threshold.key));
        let mut lowest = design.weight.is_some().then(|| {
            let quota = design.cut.quota_among(context.matches_among(task.n));
            let memory = run.budget.spill_memory(true).for_one_pass();
            LowestRanks::new(run, quota, design.cut.is_total(), memory, bound)
        });
        self.rank(Rank::MIN..task.threshold, bound, |rank, _, measure| {
            lowest.as_mut().map_or(Ok(()), |lowest| lowest.offer(rank, measure, Record::EMPTY))?;
            visit(rank, measure.billionths())
        })
    }

    /// Shows `visit` the rank, the position and the measure of each record whose rank is among `ranks`.
    /// It may leave out those whose keys are above `bound`.
    pub(super) fn rank(
        &self,
        ranks: Range<Rank>,
        bound: &AtomicU64,
        mut visit: impl FnMut(Rank, u64, Amount) -> Result<()> + Send,
    ) -> Result<()> {
        let (Self { design, keys, .. }, wanted) = (self, ranks.clone());
        let has_key = !design.key.is_empty();
        let receiver = &mut |Unit { rank, values, .. }: Unit<'_>| {
            let own = if has_key { Rank { position: values.key as u64, ..rank } } else { rank };
            if wanted.contains(&own) { visit(own, rank.position, values.measure) } else { Ok(()) }
        };
        match design.method {
            Method::Fields(FieldMethod::Weighted) => {
                self.read_all(|| weight_filter(keys, bound), receiver)
            }
            Method::Fields(_) => self.read_all(|| key_filter(keys, bound), receiver),
            _ => {
                let picks = SeededPicks::new(keys, self.task.positions(), ranks);
                self.read_fields((picks, 0.0), Columns::of, || KeepAll, receiver).map(drop)
            }
        }
    }

    /// How many of its records meet the request's filter.
    pub fn count_matches(&self) -> Result<u64> {
        let mut matches = 0;
        let count = &mut |_: Unit<'_>| {
            matches += 1;
            Ok(())
        };
        self.read_fields(self.every(), Columns::of_filter, || KeepAll, count)?;
        Ok(matches)
    }

    /// Reads the design's fields in every record, only for their [survey](Self::survey_of_fields).
    pub fn look_at_fields(&self) -> Result<()> {
        self.read_all(|| |_: &Units<'_>, _: &mut Vec<Kept>| (), &mut |_: Unit<'_>| Ok(()))
    }

    /// What is odd about the design's fields, as JSON for [`report_fields`], if it has read every record.
    pub fn survey_of_fields(&self) -> Result<Option<String>> {
        let text = lock(&self.survey).as_ref().map(serde_json::to_string).transpose();
        Ok(text.map_err(io::Error::from)?)
    }

    fn every(&self) -> (Every, f64) {
        (Every(self.task.positions()), 1.0)
    }

    /// Reads the design's columns from every record, and hands on the units that pass a filter.
    pub(super) fn read_all<F: Filter>(
        &self,
        new_filter: impl Fn() -> F + Sync,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        *lock(&self.survey) =
            Some(self.read_fields(self.every(), Columns::of, new_filter, receiver)?);
        Ok(())
    }

    /// The same, where each unit comes with its plain rank.
    pub(super) fn read_all_ranked<F: Filter>(
        &self,
        new_filter: impl Fn() -> F + Sync,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        let picks = SeededPicks::new(&self.keys, self.task.positions(), Rank::MIN..Rank::MAX);
        *lock(&self.survey) =
            Some(self.read_fields((picks, 1.0), Columns::of, new_filter, receiver)?);
        Ok(())
    }

    fn read_fields<F: Filter>(
        &self,
        (picks, density): (impl Picks, f64),
        columns_of: fn(&Design, &Population) -> Result<Columns>,
        new_filter: impl Fn() -> F + Sync,
        receiver: &mut dyn Receiver,
    ) -> Result<Survey> {
        let mut survey = Survey::default();
        self.read(picks, density, |population, input, _| {
            let columns = &columns_of(&self.design, population)?;
            let consumption = Consumption { keeps_records: false, ..Consumption::copying(columns) };
            survey.absorb(consume::read_and_survey(
                &self.run,
                population,
                input,
                consumption,
                &new_filter,
                receiver,
            )?);
            Ok(())
        })?;
        Ok(survey)
    }
}
