//! `--paired`: the first dataset decides the picks, and the others follow it.

use std::io::{BufRead, Write};
use std::sync::Arc;

use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::records::{Every, Record};
use drawlot_core::runtime::{Reporter, Run, SMALL_SPOOL, small_spool};
use drawlot_core::source::{Gaps, Route, Schema, check_mates};
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::execute::execute;
use super::matches::Matches;
use super::selection::Selection;
use crate::consume::{self, Columns, Consumption, KeepAll, Receiver, Unit};
use crate::design::Design;
use crate::picks::REST;
use crate::plan::Plan;
use crate::population::{PassInput, Population};
use crate::select::{AmountList, AmountLog, RankList, RankLog};
use crate::{Error, Message, Result};

/// What stands in a list of measures for a record that `--skip-missing` passes over.
pub(super) const SKIPPED_MEASURE: Amount = Amount::MAX;

/// The measure of each record of a further dataset, since a pair counts all its records.
pub(crate) fn measure_all(
    run: &Run,
    population: &mut Population,
    plan: &Plan,
    design: &Design,
) -> Result<AmountList> {
    // The other columns are read from the first dataset alone.
    let columns = &Columns::of_measure(design, population)?;
    let consumption =
        Consumption { columns, keeps_records: false, bound: None, is_whole_population: true };
    execute(run, population, plan, &mut [], |population, _| {
        let (mut measures, every) = (AmountLog::new(&run.io, SMALL_SPOOL), &mut Every::default());
        let (input, note) = (PassInput::new(plan.routes(), every, 1.0), &mut |unit: Unit<'_>| {
            measures.fill_up_to(unit.rank.position, SKIPPED_MEASURE)?;
            measures.push(unit.values.measure)
        });
        consume::read(run, population, input, consumption, || KeepAll, note)?;
        measures.fill_up_to(population.records_at_least(), SKIPPED_MEASURE)?;
        measures.into_list()
    })
}

/// The name by which a record's mates can be recognised. It is empty if records have none.
fn mate_name(schema: &dyn Schema, record: Record<'_>) -> Result<Vec<u8>> {
    schema.reads().map_or(Ok(Vec::new()), |reads| reads.mate_name(record))
}

/// Notes what is being drawn from the first dataset.
pub(super) struct FirstSampleLog {
    schema: Arc<dyn Schema>,
    ranks: RankLog,
    /// The records' names, one a line.
    names: Spool,
    /// The records of the rest are listed too, since only the first dataset can tell which match.
    lists_rest: bool,
}

/// What was drawn from the first dataset.
pub(crate) struct FirstSample {
    name: String,
    pub(super) records: u64,
    gaps: Option<Gaps>,
    ranks: RankList,
    names: Spool,
    pub(super) part_ends: Vec<Rank>,
    pub(super) matches: Option<Matches>,
    pub(super) weights: Option<RankList>,
}

impl FirstSampleLog {
    pub(super) fn new(io: &Io, schema: Arc<dyn Schema>, lists_rest: bool) -> Self {
        Self { schema, lists_rest, ranks: RankLog::new(io, SMALL_SPOOL), names: small_spool(io) }
    }

    pub(super) fn note(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        if rank.key != REST || self.lists_rest {
            self.ranks.push(rank)?;
        }
        if rank.key != REST {
            self.names.write_all(&mate_name(&*self.schema, record)?)?;
            self.names.write_all(b"\n")?;
        }
        Ok(())
    }

    pub(super) fn finish(
        self,
        first: &Population,
        part_ends: Vec<Rank>,
        matches: Option<Matches>,
        weights: Option<RankList>,
    ) -> Result<FirstSample> {
        let (name, records) = (first.name(), first.records_at_least());
        let gaps = first.gaps();
        Ok(FirstSample {
            name,
            records,
            gaps,
            ranks: self.ranks.into_list()?,
            names: self.names,
            part_ends,
            matches,
            weights,
        })
    }
}

impl FirstSample {
    /// The share of the records that was drawn.
    pub(crate) fn density(&self) -> f64 {
        self.ranks.len() as f64 / self.records.max(1) as f64
    }

    /// Takes the same positions from another dataset, and checks that their records are mates.
    pub(super) fn take_mates(
        &self,
        other: &mut Selection<'_>,
        routes: &[Route],
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let (name, schema) = (other.population.name(), other.population.schema.clone());
        let mut names = self.names.reader(Offset(0)..Offset(self.names.len()));
        // Unequal counts explain unequal names, so a wrong name waits until the file has been counted.
        let (mut first_name, mut mismatch) = (Vec::new(), Ok(()));
        other.take_listed(routes, &self.ranks, self.records, &mut |unit: Unit<'_>| {
            let Unit { rank, record, .. } = unit;
            if rank.key != REST && mismatch.is_ok() {
                first_name.clear();
                names.read_until(b'\n', &mut first_name)?;
                let (first, own) = (first_name.trim_ascii_end(), mate_name(&*schema, record)?);
                if !first.is_empty() && !own.is_empty() {
                    let place = format_args!("{} and {name}: record {}", self.name, rank.position);
                    mismatch = check_mates(first, &own)
                        .map_err(|error| error.at(place).with_record(rank.position));
                }
            }
            if mismatch.is_ok() { out.put(unit) } else { Ok(()) }
        })?;
        self.compare(&other.run.reporter, other.population).and(mismatch)
    }

    /// Fails if the other dataset is known to have another number of records. Warns if it is known
    /// to have empty lines in other places, since one may stand for a record that has no value.
    pub(super) fn compare(&self, reporter: &Reporter, population: &Population) -> Result<()> {
        if let Some((own, theirs)) = self.gaps.zip(population.gaps()).filter(|(a, b)| a != b) {
            let describe = |name: &str, gaps: Gaps| match gaps.lines {
                0 => format!("{name} has none among its records"),
                lines => format!("{name} has {lines}, the first before record {}", gaps.first),
            };
            reporter.warn(Message::new(
                "misaligned-mates",
                format!(
                    "--paired may match the wrong records, because empty lines are no records, and \
                 stand at different places: {}, and {}; -f lines, with --header if there is one, \
                 counts every line",
                    describe(&self.name, own),
                    describe(&population.name(), theirs)
                ),
            ));
        }
        match population.records()? {
            Some(records) if records != self.records => Err(Error::data(format!(
                "--paired needs equal counts, but {} has {} records and {} has {records}",
                self.name,
                self.records,
                population.name()
            ))),
            _ => Ok(()),
        }
    }
}
