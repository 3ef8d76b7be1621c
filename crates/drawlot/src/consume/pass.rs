//! Runs one pass: it sets up the workers, has the population read, and gives the warnings.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

use drawlot_core::runtime::{Run, lock};
use drawlot_core::source::{Consumer, Route};
use drawlot_positions::Rank;

use super::columns::{Columns, MeasureOf};
use super::notations::{Notations, SeenNotations};
use super::ordered::Ordered;
use super::survey::Survey;
use super::units::{Filter, KeepAll, Receiver, Unit};
use super::worker::PassConsumer;
use crate::picks::BothMates;
use crate::population::{PassInput, Population, Wanted};
use crate::{Message, Result};

/// What a pass needs of the picked records.
#[derive(Clone, Copy)]
pub(crate) struct Consumption<'a> {
    pub(crate) columns: &'a Columns,
    /// If this is false, the receiver gets empty records.
    pub(crate) keeps_records: bool,
    /// A key that the receiver lowers as it goes. A unit above it at its turn is treated as if it had
    /// not been picked, so that not even a failure depends on how stale a worker's bound was.
    pub(crate) bound: Option<&'a AtomicU64>,
    /// The pass reads the fields of every record that there is, so it can judge the columns as a whole.
    pub(crate) is_whole_population: bool,
}

impl<'a> Consumption<'a> {
    /// Takes whole records, of which those that pass the filter of the `columns` are handed on.
    pub(crate) fn copying(columns: &'a Columns) -> Self {
        Self { columns, keeps_records: true, bound: None, is_whole_population: false }
    }
}

/// Hands every picked record to `receiver`.
pub(crate) fn copy(
    run: &Run,
    population: &mut Population,
    input: PassInput<'_>,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    read(run, population, input, Consumption::copying(&Columns::default()), || KeepAll, receiver)
}

/// Hands to `receiver` the picked units that pass a filter, of which each worker gets a new one.
/// Afterwards n is known, unless the pass stopped early.
pub(crate) fn read<F: Filter>(
    run: &Run,
    population: &mut Population,
    input: PassInput<'_>,
    consumption: Consumption<'_>,
    new_filter: impl Fn() -> F + Sync,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    read_and_survey(run, population, input, consumption, new_filter, receiver).map(drop)
}

/// As [`read`]. Returns what was odd about the fields of the picked records.
pub(crate) fn read_and_survey<F: Filter>(
    run: &Run,
    population: &mut Population,
    input: PassInput<'_>,
    consumption: Consumption<'_>,
    new_filter: impl Fn() -> F + Sync,
    receiver: &mut dyn Receiver,
) -> Result<Survey> {
    warn_of_column_called_bytes(run, population, consumption.columns);
    let outcome = read_files(run, population, input, consumption, new_filter, receiver);
    let spanning = (population.stride > 1).then(|| population.warn_of_spanning_pair(run)).flatten();
    let (notations, mut survey) = outcome?;
    population.records()?;
    spanning.map_or(Ok(()), |pair| check_spanning_pair(run, population, pair))?;
    if consumption.is_whole_population {
        survey.report(&run.reporter, population, consumption.columns)?;
    }
    if let Some(outcome) = &consumption.columns.outcome {
        lock(outcome).census = std::mem::take(&mut survey.census);
    }
    notations.report(&run.reporter, population, consumption.columns).map(|()| survey)
}

/// Hands to `receiver` the records that start at the `hits` of probing.
pub(crate) fn copy_hits(
    run: &Run,
    population: &mut Population,
    hits: &[Rank],
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let read = |population: &mut Population, consumer: &dyn Consumer| {
        population.read_hits(run, hits, consumer)
    };
    with_consumer(
        run,
        population,
        Consumption::copying(&Columns::default()),
        || KeepAll,
        receiver,
        read,
    )
    .map(drop)
}

fn read_files<F: Filter>(
    run: &Run,
    population: &mut Population,
    input: PassInput<'_>,
    consumption: Consumption<'_>,
    new_filter: impl Fn() -> F + Sync,
    receiver: &mut dyn Receiver,
) -> Result<(Notations, Survey)> {
    let wants_records = wants_records(population, consumption);
    let projected =
        population.projector.as_ref().filter(|_| wants_records).map_or(&[][..], |own| own.fields());
    let fields = &[&consumption.columns.program.read, projected].concat();
    let wanted = Wanted { fields, ..consumption.columns.program.wanted(wants_records) };
    with_consumer(run, population, consumption, new_filter, receiver, |population, consumer| {
        if population.stride == 1 {
            return population.read(run, input, wanted, consumer);
        }
        let until = input.until.map(|pairs| pairs.saturating_mul(2));
        let input = PassInput { picks: &mut BothMates::new(input.picks), until, ..input };
        population.read(run, input, wanted, consumer)
    })
}

fn wants_records(
    population: &Population,
    Consumption { columns, keeps_records, .. }: Consumption<'_>,
) -> bool {
    // The records of a pair are checked to be mates.
    keeps_records
        || columns.measures_records()
        || population.stride > 1 && population.schema.reads().is_some()
}

/// Lets `read` hand batches to the engine's workers.
fn with_consumer<F: Filter>(
    run: &Run,
    population: &mut Population,
    consumption @ Consumption { columns, keeps_records, bound, .. }: Consumption<'_>,
    new_filter: impl Fn() -> F + Sync,
    receiver: &mut dyn Receiver,
    read: impl FnOnce(&mut Population, &dyn Consumer) -> Result<()>,
) -> Result<(Notations, Survey)> {
    let (name, schema, stride) = (&population.name(), population.schema.clone(), population.stride);
    let projector = population.projector.clone().filter(|_| wants_records(population, consumption));
    let (schema, seen, notations) = (&*schema, &SeenNotations::default(), Notations::default());
    let ordered = Mutex::new(Ordered {
        receiver,
        bound,
        stride,
        notations,
        survey: Survey::default(),
        seen,
        first_of_pair: None,
    });
    let consumer = PassConsumer {
        run,
        name,
        schema,
        stride,
        columns,
        projector: projector.as_deref(),
        keeps_records,
        new_filter: &new_filter,
        seen,
        ordered,
    };
    read(population, &consumer)?;
    let Ordered { notations, survey, .. } = &mut *lock(&consumer.ordered);
    Ok((std::mem::take(notations), std::mem::take(survey)))
}

/// Checks that the records of a pair that spans two files are mates, even if it was not drawn.
/// A stream cannot be read again for that.
fn check_spanning_pair(run: &Run, population: &mut Population, position: u64) -> Result<()> {
    let names_mates = population.schema.reads().is_some_and(|reads| reads.names_mates());
    if !names_mates || population.files.iter().any(|file| file.is_stream()) {
        return Ok(());
    }
    let routes = vec![Route::Fetch; population.files.len()];
    let picks = &mut VecDeque::from([Rank { key: 0, position }]);
    let input = PassInput { until: Some(position + 1), ..PassInput::new(&routes, picks, 0.0) };
    read_files(
        run,
        population,
        input,
        Consumption::copying(&Columns::default()),
        || KeepAll,
        &mut |_: Unit<'_>| Ok(()),
    )
    .map(drop)
}

fn warn_of_column_called_bytes(run: &Run, population: &Population, columns: &Columns) {
    // A blank file has any column that it is asked for.
    if columns.measure == MeasureOf::Bytes
        && population.table.column("bytes").is_ok_and(|column| column.index.is_some())
        && !population.facts().all(|facts| facts.is_blank)
    {
        run.reporter.warn(population.about(Message::new(
            "ambiguous-measure",
            "--measure bytes is the length of a record, but there is a column of that \
             name too; `--measure column:bytes` adds that up",
        )));
    }
}
