//! The drawn records of one output, while they wait as JSON for their types.

use std::io::{Read, Write};
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use drawlot_blocks::{Offset, Spool};
use drawlot_core::infer::{InferredTable, JsonRows};
use drawlot_core::records::{Record, RecordBuffer, RecordSlice};
use drawlot_core::runtime::{Allowance, BackgroundTasks, Budget, Run};
use drawlot_core::source::{Schema, WriteOptions};
use drawlot_positions::Rank;

use crate::population::Population;
use crate::{Error, ErrorKind, Format, Result};

/// A task takes about this many bytes of records.
const CHUNK_BYTES: usize = 128 << 10;
/// Converting records takes up to this many times their size in memory.
const GROWTH: usize = 8;

pub(crate) struct Staged {
    /// What messages call the dataset.
    pub(super) name: String,
    schema: Arc<dyn Schema>,
    /// How many rows make one record.
    pub(super) stride: u64,
    pub(crate) rows: JsonRows,
    pub(super) target: Format,
    pub(super) options: WriteOptions,
    /// Each record after its length.
    spool: Spool,
    longest: Allowance,
}

impl Staged {
    pub(super) fn new(
        run: &Run,
        population: &Population,
        rows: JsonRows,
        target: Format,
        options: WriteOptions,
    ) -> Self {
        Self {
            name: population.name(),
            schema: population.schema.clone(),
            stride: population.stride,
            rows,
            target,
            options,
            spool: Spool::new(&run.io, Budget::output_buffer(options.outputs)),
            longest: run.budget.for_pages(),
        }
    }

    pub(super) fn is_of_same_dataset(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.schema, &other.schema)
    }

    pub(super) fn empty_table(&self) -> InferredTable {
        InferredTable::new(&self.rows.names, self.rows.is_untyped)
    }

    /// Whether its columns have names of their own, as those of a table without a header have not.
    pub(super) fn has_names(&self) -> bool {
        !self.rows.is_untyped || !self.rows.names.is_empty()
    }

    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        let mut json = Vec::new();
        let made =
            self.check_length(record.len()).and_then(|()| self.rows.writer.put(record, &mut json));
        made.map_err(|error| self.placed(error))?;
        self.push(&json)
    }

    /// Takes records that a worker has made into JSON.
    pub(crate) fn put_written(&mut self, written: RecordSlice<'_>) -> Result<()> {
        written.iter().try_for_each(|(_, json)| self.push(json))
    }

    fn push(&mut self, json: &[u8]) -> Result<()> {
        self.check_length(json.len() as u64).map_err(|error| self.placed(error))?;
        self.spool.write_u32::<LE>(json.len() as u32)?;
        Ok(self.spool.write_all(json)?)
    }

    fn check_length(&self, bytes: u64) -> Result<()> {
        self.longest.check(GROWTH as u64 * bytes, "converting a record")
    }

    /// Names the dataset in an error about its records.
    fn placed(&self, error: Error) -> Error {
        if matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit) {
            error.at(&self.name)
        } else {
            error
        }
    }

    pub(crate) fn clear(&mut self) {
        self.spool.clear();
    }

    /// Does some `work` on chunks of the records, on any thread, and lets `take` have the results in order.
    /// For a record of some length, `made` says how many bytes a result may have beyond a small multiple of that.
    pub(super) fn map_chunks<T: Send + 'static>(
        &self,
        run: &Run,
        made: impl Fn(usize) -> usize,
        work: Arc<impl Fn(&RecordBuffer) -> Result<T> + Send + Sync + 'static>,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (mut reader, mut left) =
            (self.spool.reader(Offset(0)..Offset(self.spool.len())), self.spool.len());
        let mut tasks = BackgroundTasks::new(run.workers.background());
        let most = run.budget.jobs(GROWTH * CHUNK_BYTES).min(2 * run.workers.threads());
        while left > 0 {
            let (mut chunk, mut bytes) = (RecordBuffer::default(), 0);
            while left > 0 && bytes < CHUNK_BYTES {
                let len = reader.read_u32::<LE>()? as usize;
                chunk.push(Rank::MIN, |out| {
                    let start = out.len();
                    out.resize(start + len, 0);
                    Ok(reader.read_exact(&mut out[start..])?)
                })?;
                (left, bytes) = (left - 4 - len as u64, bytes + 4 + len + made(len) / GROWTH);
            }
            // A chunk with a long record is not under way beside the next.
            let pending = if left == 0 || bytes > 2 * CHUNK_BYTES { 0 } else { most };
            let work = work.clone();
            tasks.start(pending > 0, move || work(&chunk));
            while let Some(result) = tasks.take_beyond(pending)? {
                result.map_err(|error| self.placed(error)).and_then(&mut take)?;
            }
            run.reporter.check_cancelled()?;
        }
        Ok(())
    }
}
