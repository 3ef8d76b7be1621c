//! Where the drawn records go: past the checks, to the outputs.

use std::sync::Arc;

use drawlot_core::source::Schema;

use super::mates::FirstSampleLog;
use super::separated_mates::SeparatedMates;
use crate::Result;
use crate::consume::{Receiver, Unit, Written};
use crate::output::Emitter;
use crate::population::{DrawnChecks, Population};

pub(crate) struct Drawn<'e, 'a, 'o> {
    emitter: &'e mut Emitter<'a, 'o>,
    schema: Arc<dyn Schema>,
    pub(crate) checks: DrawnChecks,
    /// The position that the checks call record 0.
    pub(crate) first_position: u64,
    pub(super) log: Option<FirstSampleLog>,
    pub(super) separated_mates: Option<SeparatedMates>,
}

impl<'e, 'a, 'o> Drawn<'e, 'a, 'o> {
    pub(crate) fn new(population: &Population, emitter: &'e mut Emitter<'a, 'o>) -> Self {
        let (schema, checks) = (population.schema.clone(), DrawnChecks::new(population));
        Self { emitter, schema, checks, first_position: 0, log: None, separated_mates: None }
    }
}

impl Receiver for Drawn<'_, '_, '_> {
    #[inline]
    fn put(&mut self, Unit { rank, record, .. }: Unit<'_>) -> Result<()> {
        self.log.as_mut().map_or(Ok(()), |log| log.note(rank, record))?;
        self.checks.look_at(rank.position - self.first_position, record)?;
        self.separated_mates.as_mut().map_or(Ok(()), |watch| watch.note(rank, record))?;
        self.emitter.put(rank, record)
    }

    fn flush(&mut self) -> Result<()> {
        self.emitter.flush()
    }

    fn written_for_worker(&self) -> Option<Written> {
        // The checks need the records as they were read.
        let is_checked = self.checks.is_active() || self.separated_mates.is_some();
        let written =
            self.emitter.written_for_worker(self.schema.inspector()).filter(|_| self.log.is_none());
        written.filter(|written| written.is_verbatim() || !is_checked)
    }

    fn put_written(&mut self, written: &mut Written) -> Result<()> {
        self.checks.look_at_all(written, self.first_position)?;
        self.separated_mates.as_mut().map_or(Ok(()), |watch| watch.note_all(written))?;
        self.emitter.put_written(written)
    }
}
