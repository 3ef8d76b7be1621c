//! A pass that reads what the records hold: their weights, groups, keys and measures.

use std::sync::Arc;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Columns, RecordWriter, Schema, Taken};
use drawlot_core::value::Amount;

use super::notations::{Notations, Role};
use crate::population::{Population, Reading};
use crate::select::{AmountCursor, AmountList};
use crate::{Measure, Output, Request, Result};

/// Finds what a record counts for. That can take time, so it is done only on request.
pub(crate) struct Gauge {
    source: Source,
    /// The measures of the further datasets of `--paired`.
    mates: Vec<AmountCursor>,
}

enum Source {
    /// There is no total, so each record counts as one.
    Nothing,
    Column,
    Bases(Arc<dyn Schema>),
    /// The size that this writer would give it.
    Bytes(Box<dyn RecordWriter>),
}

impl Gauge {
    fn new(
        run: &Run,
        population: &Population,
        (request, columns): (&Request, &Columns),
        mates: &[AmountList],
    ) -> Result<Self> {
        let schema = &population.schema;
        let source = match request.measure {
            None => Source::Nothing,
            Some(_) if columns.measure.is_some() => Source::Column,
            Some(Measure::Bases) => Source::Bases(schema.clone()),
            Some(_) => {
                // A blank file has any column that it is asked for.
                if schema.column("bytes").is_ok_and(|column| column.index.is_some())
                    && !population.facts().all(|facts| facts.is_blank)
                {
                    run.reporter.warn(format!(
                        "{}: --measure bytes is the length of a record, but there is a column of that \
                         name too; `--measure column:bytes` adds that up",
                        population.name()
                    ));
                }
                Source::Bytes(schema.writer(run, Output::stdout().write_options(false, 1))?)
            }
        };
        Ok(Self { source, mates: mates.iter().map(AmountList::cursor).collect() })
    }

    #[inline]
    pub(crate) fn measure(&mut self, taken: &Taken<'_>) -> Result<Amount> {
        let own = match &mut self.source {
            Source::Nothing => return Ok(Amount::ONE),
            Source::Column => taken.values.measure,
            Source::Bases(schema) => Amount::whole(schema.bases(taken.record)?),
            Source::Bytes(writer) => Amount::whole(writer.size_of(taken.record)?),
        };
        self.mates.iter_mut().try_fold(own, |sum, mate| Ok(sum + mate.at(taken.rank.position)?))
    }
}

/// Hands each picked record to `receive`, with its values in the request's columns.
pub(crate) fn read_values(
    run: &Run,
    population: &mut Population,
    (request, mates): (&Request, &[AmountList]),
    reading: Reading<'_>,
    mut receive: impl FnMut(&Taken<'_>, &mut Gauge) -> Result<()> + Send,
) -> Result<()> {
    let columns = population.columns(request)?;
    let mut gauge = Gauge::new(run, population, (request, &columns), mates)?;
    let (mut weights, mut measures) = (Notations::default(), Notations::default());
    let Reading { routes, picks, density, picks_every, first, until, .. } = reading;
    let wanted = columns.all().next().map(|_| &columns);
    let reading = Reading { routes, picks, density, picks_every, columns: wanted, first, until };
    population.take(run, reading, &mut |taken| {
        let Taken { rank, values, .. } = &taken;
        weights.note(rank.position, values.notation, || values.weight);
        measures.note(rank.position, values.measure_notation, || {
            values.measure.billionths() as f64 / 1e9
        });
        receive(&taken, &mut gauge)
    })?;
    let roles =
        [(weights, Role::Weight, &columns.weight), (measures, Role::Measure, &columns.measure)];
    roles.into_iter().try_for_each(|(notations, role, column)| {
        column
            .as_ref()
            .map_or(Ok(()), |column| notations.report(&run.reporter, population, (role, column)))
    })
}
