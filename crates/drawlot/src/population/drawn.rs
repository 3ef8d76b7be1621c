//! Checks the drawn records, which may come from anywhere in their files, for irregular ones.

use drawlot_core::records::Record;
use drawlot_core::runtime::Reporter;
use drawlot_core::source::{Inspector, Irregularity};

use super::Population;
use crate::consume::Written;
use crate::{Message, Result};

/// How many bytes of drawn records are inspected without exception. The records that stand out get
/// as much again, and beyond that only one record in [`SPACING`] is looked at.
const ALLOWANCE: u64 = 8 << 20;
/// What inspecting a record costs besides its bytes.
const RECORD_COST: u64 = 32;
const SPACING: u64 = 1024;

pub(crate) struct DrawnChecks {
    inspector: Option<Box<dyn Inspector>>,
    /// How many of the files' records make one drawn record.
    stride: u64,
    seen: u64,
    /// What is left of the allowances for any record, and for those that stand out.
    allowances: [u64; 2],
    /// The first record of each kind, by its number among all the files' records.
    found: Vec<(Irregularity, u64)>,
}

impl DrawnChecks {
    pub(crate) fn new(population: &Population) -> Self {
        let (inspector, stride) = (population.schema.inspector(), population.stride);
        Self { inspector, stride, seen: 0, allowances: [ALLOWANCE; 2], found: Vec::new() }
    }

    #[inline]
    pub(crate) fn look_at(&mut self, position: u64, record: Record<'_>) -> Result<()> {
        let Some(inspector) = &self.inspector else { return Ok(()) };
        self.seen += 1;
        let allowance = match &mut self.allowances {
            [left @ (1..), _] => left,
            [_, left @ (1..)] if inspector.looks_irregular(record) => left,
            [spent, _] if self.seen.is_multiple_of(SPACING) => spent,
            _ => return Ok(()),
        };
        *allowance = allowance.saturating_sub(record.len() + RECORD_COST);
        if let Some((within, kind)) = inspector.inspect(record, self.stride)?
            && self.found.iter().all(|(known, _)| *known != kind)
        {
            self.found.push((kind, position * self.stride + within));
        }
        Ok(())
    }

    /// Whether the records' format has any rules to check.
    pub(crate) fn is_active(&self) -> bool {
        self.inspector.is_some()
    }

    /// As [`look_at`](Self::look_at) for each of the `records`, of which it is known which stand out.
    /// Their positions count from `first`.
    pub(crate) fn look_at_all(&mut self, records: &Written, first: u64) -> Result<()> {
        let (before, mut at, mut suspects) = (self.seen, 0, records.suspects());
        while self.is_active() && at < records.len() {
            if self.allowances[0] == 0 {
                suspects = &suspects[suspects.partition_point(|&place| place < at)..];
                let next = suspects.first().filter(|_| self.allowances[1] > 0);
                let spaced = (before + at as u64 + 1).next_multiple_of(SPACING) - before - 1;
                at = next.map_or(spaced as usize, |&next| next.min(spaced as usize));
            }
            if at < records.len() {
                let (rank, record) = records.get(at);
                self.seen = before + at as u64;
                self.look_at(rank.position - first, record)?;
            }
            at += 1;
        }
        self.seen = before + records.len() as u64;
        Ok(())
    }

    /// Gives the warnings, where the positions were the records' numbers in the file called `name`.
    pub(crate) fn report_for_one_file(self, name: &str, reporter: &Reporter) {
        self.found.into_iter().for_each(|(kind, number)| kind.warn(reporter, name, number));
    }

    /// Gives the warnings. That waits until the pass is over, because only then is it known which
    /// file each position lies in. After probing, positions count bytes instead of records.
    pub(crate) fn report(self, population: &Population, reporter: &Reporter, by_byte: bool) {
        for (kind, mut place) in self.found {
            for container in &population.files {
                let (name, facts) = (|| container.name(), container.facts());
                match if by_byte { facts.bytes } else { facts.records } {
                    Some(size) if place >= size => {
                        place -= size;
                        continue;
                    }
                    _ if by_byte => {
                        let byte = place + population.schema.header().len() as u64;
                        reporter.warn(
                            Message::new(
                                "irregular-record",
                                format!("the record at byte {byte}: {}", kind.advice),
                            )
                            .in_file(name()),
                        );
                    }
                    _ => kind.warn(reporter, &name(), place),
                }
                break;
            }
        }
    }
}
