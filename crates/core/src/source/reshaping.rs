//! Rewrites the records of batches on their way to a consumer.

use std::ops::Range;

use super::{Batch, Consumer, Records, Worker};
use crate::Result;
use crate::runtime::Allowance;

/// New records for some rows of a batch.
#[derive(Default)]
pub struct Rewritten {
    pub bytes: Vec<u8>,
    pub ranges: Vec<Range<usize>>,
}

impl Rewritten {
    /// Adds what `rewrite` makes of the record in a `row`, which must not be longer than `longest`.
    pub fn add(
        &mut self,
        (batch, row): (&Batch<'_>, usize),
        longest: Allowance,
        rewrite: impl FnOnce(&[u8], &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let (record, start) = (batch.records.get(row), self.bytes.len());
        longest
            .check(record.len(), "rewriting a record")
            .map_err(|error| batch.placed(row, error))?;
        rewrite(&record.whole()?, &mut self.bytes).map_err(|error| batch.placed(row, error))?;
        self.ranges.push(start..self.bytes.len());
        Ok(())
    }

    /// The `batch` with these records, which lie nowhere in its file.
    pub fn in_batch<'a>(&'a self, batch: &Batch<'a>) -> Batch<'a> {
        let records = Records::Ranges(&self.bytes, &self.ranges);
        Batch { records, has_one_line_records: false, place: None, ..*batch }
    }
}

/// What is shown a batch once it has been reshaped.
pub type Show<'a> = &'a mut dyn FnMut(&Batch<'_>) -> Result<()>;

/// A consumer that hands on what a function makes of each batch.
pub struct Reshaping<'a, F>(pub &'a dyn Consumer, pub F);

impl<F: Fn(&Batch<'_>, Show<'_>) -> Result<()> + Sync> Consumer for Reshaping<'_, F> {
    fn worker(&self, room: usize) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(ReshapingWorker(self.0.worker(room)?, &self.1)))
    }

    fn flush(&self) -> Result<()> {
        self.0.flush()
    }
}

struct ReshapingWorker<'a, F>(Box<dyn Worker + 'a>, &'a F);

impl<F: Fn(&Batch<'_>, Show<'_>) -> Result<()> + Sync> Worker for ReshapingWorker<'_, F> {
    /// A batch that fails is refused, and fails again in its turn.
    fn process(&mut self, batch: &Batch<'_>) -> bool {
        let mut is_taken = false;
        (self.1)(batch, &mut |batch| {
            is_taken = self.0.process(batch);
            Ok(())
        })
        .is_ok()
            && is_taken
    }

    fn commit(&mut self) -> Result<()> {
        self.0.commit()
    }

    fn process_in_turn(&mut self, batch: &Batch<'_>) -> Result<()> {
        (self.1)(batch, &mut |batch| self.0.process_in_turn(batch))
    }
}
