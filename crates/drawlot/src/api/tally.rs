//! Counting the records that match, by groups and with a sum.

use std::time::Instant;

use drawlot_core::records::Record;
use drawlot_core::source::Verbatim;

use super::dataset::as_one_call;
use crate::compute::{Program, check_sightings};
use crate::design::Design;
use crate::plan::record_prediction;
use crate::{Dataset, Error, Output, Request, Result, Stats, draw, output};

/// What to count. Its methods are those of a [`Request`], and `sum`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tally {
    /// It has only the expressions.
    pub(crate) request: Request,
    by: Vec<String>,
    sum: Option<String>,
}

impl Default for Tally {
    fn default() -> Self {
        Self { request: Request::all(), by: Vec::new(), sum: None }
    }
}

impl Tally {
    /// All the records, as one group.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts only the records that meet this condition. See [`Request::filter`].
    pub fn filter(self, condition: impl Into<String>) -> Self {
        Self { request: self.request.filter(condition), ..self }
    }

    /// Names a computed column. See [`Request::computed`].
    pub fn computed(self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        Self { request: self.request.computed(name, expression), ..self }
    }

    /// Counts on its own each group of records that agree in these columns.
    pub fn by_columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { by: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Also adds up this column, exactly to nine decimal places. Missing values are passed over.
    pub fn sum(self, column: impl Into<String>) -> Self {
        Self { sum: Some(column.into()), ..self }
    }
}

impl Dataset {
    /// Writes a table as CSV, with a row for each group: its columns, its `count` and any `sum`. In the
    /// statistics, `sampled` is the number of records that were counted.
    pub fn tally(&mut self, tally: &Tally, output: Output<'_>) -> Result<Stats> {
        as_one_call(&mut [self], |datasets| datasets[0].write_tally(tally, output))
    }

    fn write_tally(
        &mut self,
        Tally { request, by, sum }: &Tally,
        output: Output<'_>,
    ) -> Result<Stats> {
        let (started, design) = (Instant::now(), Design::new(request)?);
        if sum.is_some() && self.population.stride > 1 {
            return Err(Error::usage("--sum adds up single records; leave out --interleaved"));
        }
        let names = by.iter().chain(sum);
        let own_fields = self
            .population
            .own_fields(&self.run, design.expressions.texts().chain(names.clone()))?;
        let (design, names): (_, Vec<_>) =
            (&Design { own_fields, ..design }, names.map(String::as_str).collect());
        let (program, columns) = Program::new(design, &self.population, &names, true)?;
        let plan = self.planner().tally(design, &program.read)?;
        record_prediction(&self.run, &plan.passes);
        plan.passes.iter().for_each(|pass| pass.start(&self.run));

        let Self { run, population, .. } = self;
        let mut outputs =
            output::open(run, &[population], vec![(output, Box::new(Verbatim::default()))])?;
        let (groups, summed) = columns.split_at(by.len());
        let table = draw::tally(run, population, plan.routes(), &program, groups, summed.first())?;
        population.records()?;
        check_sightings(&run.reporter, population, design)?;
        outputs[0].set_writer(Box::new(Verbatim::new(&table.header[..])));
        outputs[0].begin()?;
        let counted = table.rows(|row| outputs[0].put(Record::Bytes(row)))?;
        output::commit(run, &[population], outputs)?;
        Ok(self.stats(started, counted))
    }
}
