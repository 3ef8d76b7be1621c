//! `--interleaved`: each pick stands for two records of the files, which are handed on as one.

use std::io::Write;

use drawlot_blocks::{Io, Spool};
use drawlot_core::records::Record;
use drawlot_core::runtime::small_spool;
use drawlot_core::source::{Alignment, Records, Schema, check_mates};
use drawlot_positions::Rank;

use super::findings::{Finding, Findings};
use super::units::{Unit, Units, Values};
use crate::Result;
use crate::picks::REST;

/// A copy of a record whose mate is in another batch.
pub(super) struct Half {
    rank: Rank,
    values: Values,
    bytes: Spool,
}

impl Half {
    fn of(io: &Io, Unit { rank, record, values }: Unit<'_>) -> Result<Self> {
        let mut bytes = small_spool(io);
        record.write_to(&mut bytes)?;
        Ok(Self { rank, values: *values, bytes })
    }

    pub(super) fn unit(&self) -> Unit<'_> {
        Unit { rank: self.rank, record: Record::of(&self.bytes), values: &self.values }
    }
}

/// Joins the two records of each pair, and checks that they are mates.
pub(super) struct PairJoiner<'a> {
    io: &'a Io,
    /// What messages call the population.
    name: &'a str,
    schema: &'a dyn Schema,
    /// What stands between the two records.
    joint: Vec<u8>,
    pair: Spool,
    /// The records have measures of their own, and do not just count as one.
    adds_measures: bool,
    /// The two reads of the pair. Of a read that is no alignment, only the name is known.
    reads: [Alignment; 2],
    /// The latest record, if it starts a pair.
    pub(super) first: Option<Half>,
    /// The worker's first record, if that ends a pair that started in an earlier job.
    pub(super) second: Option<Half>,
}

impl<'a> PairJoiner<'a> {
    pub(super) fn new(
        io: &'a Io,
        name: &'a str,
        schema: &'a dyn Schema,
        adds_measures: bool,
    ) -> Self {
        let (joint, pair, reads) = (schema.between_records(), small_spool(io), Default::default());
        Self { io, name, schema, joint, pair, adds_measures, reads, first: None, second: None }
    }

    /// Shows `visit` each pair that ends among these `records`.
    pub(super) fn join_all(
        &mut self,
        records: &Units<'_>,
        findings: &mut Findings,
        mut visit: impl FnMut(&Units<'_>, &mut Findings) -> Result<()>,
    ) -> Result<()> {
        let mut records = (0..records.ranks.len()).map(|row| records.get(row));
        while let Some(record) = records.next() {
            if !record.rank.position.is_multiple_of(2) {
                match self.first.take() {
                    Some(first) => self.join([first.unit(), record], findings, &mut visit)?,
                    // Any later one has lost its first record to a filter.
                    None if self.second.is_some() => {}
                    None => self.second = Some(Half::of(self.io, record)?),
                }
            } else if let Some(second) = records.next() {
                self.join([record, second], findings, &mut visit)?;
            } else {
                self.first = Some(Half::of(self.io, record)?);
            }
        }
        Ok(())
    }

    /// Shows `visit` one pair. It has the values of its first record, but the measures are added up.
    pub(super) fn join(
        &mut self,
        [first, second]: [Unit<'_>; 2],
        findings: &mut Findings,
        mut visit: impl FnMut(&Units<'_>, &mut Findings) -> Result<()>,
    ) -> Result<()> {
        if let Err(error) = self.check_mates([first, second]) {
            findings.add(second.rank, Finding::Failure(error));
        }
        self.pair.clear();
        first.record.write_to(&mut self.pair)?;
        self.pair.write_all(&self.joint)?;
        second.record.write_to(&mut self.pair)?;
        let mut values = *first.values;
        if second.values.is_skipped {
            values = Values::SKIPPED;
        }
        if self.adds_measures {
            values.measure += second.values.measure;
        }
        let pair = Units {
            ranks: &[Rank { position: second.rank.position / 2, ..second.rank }],
            values: &[values],
            records: Records::One(Record::of(&self.pair)),
            first_byte: 0,
        };
        visit(&pair, findings)
    }

    fn check_mates(&mut self, pair: [Unit<'_>; 2]) -> Result<()> {
        let Some(reads) = self.schema.reads().filter(|_| pair[0].rank.key != REST) else {
            return Ok(());
        };
        for (unit, read) in pair.iter().zip(&mut self.reads) {
            match reads.has_alignments() {
                true => reads.read_alignment(unit.record, read)?,
                false => read.name = reads.mate_name(unit.record)?,
            }
        }
        let ([first, second], number) = (&self.reads, pair[0].rank.position);
        let checked = match reads.has_alignments() {
            true => first.check_mate(second),
            false => check_mates(&first.name, &second.name),
        };
        checked.map_err(|error| {
            let place = format_args!("{}: records {number} and {}", self.name, number + 1);
            error.at(place).with_record(number)
        })
    }
}
