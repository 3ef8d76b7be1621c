//! The drawn records of one output, while they wait as JSON for their types.

use std::io::Write;
use std::sync::Arc;

use drawlot_blocks::{Offset, Spool};
use drawlot_core::infer::{Json, JsonRows, Row, RowSource, as_text};
use drawlot_core::records::{Record, RecordBuffer, RecordSlice};
use drawlot_core::runtime::{Allowance, BackgroundTasks, Budget, Run};
use drawlot_core::source::{Schema, WriteOptions};
use drawlot_positions::Rank;

use crate::population::{MixedRow, MixedSchema, Population};
use crate::{Error, ErrorKind, Format, Result};

/// A task takes about this many bytes of records.
const CHUNK_BYTES: usize = 256 << 10;
/// Converting records takes up to this many times their size in memory.
const GROWTH: usize = 8;
/// The bytes that hold a record's length. Each has 7 bits of it, so that a chunk of text is valid UTF-8
/// as a whole, and is checked at once.
const LENGTH: usize = 5;

fn write_length(len: usize) -> [u8; LENGTH] {
    std::array::from_fn(|at| (len as u64 >> (7 * at)) as u8 & 0x7f)
}

fn read_length(bytes: &[u8]) -> Option<usize> {
    let digits = bytes.first_chunk::<LENGTH>()?.iter().rev();
    Some(digits.fold(0, |len, &digit| len << 7 | usize::from(digit)))
}

pub(crate) struct Staged {
    /// What messages call the dataset.
    pub(super) name: String,
    schema: Arc<dyn Schema>,
    /// How many rows make one record.
    stride: u64,
    pub(crate) rows: JsonRows,
    pub(super) target: Format,
    /// The target is a table in the dialect of the first file.
    pub(super) keeps_dialect: bool,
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
        (target, keeps_dialect): (Format, bool),
        options: WriteOptions,
    ) -> Self {
        Self {
            name: population.name(),
            schema: population.schema.clone(),
            stride: population.stride,
            rows,
            target,
            keeps_dialect,
            options,
            spool: Spool::new(&run.io, Budget::output_buffer(options.outputs)),
            longest: run.budget.for_pages(),
        }
    }

    pub(super) fn is_of_same_dataset(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.schema, &other.schema)
    }

    /// The schema of its records, if their files are in several formats.
    pub(super) fn mixed(&self) -> Option<&MixedSchema> {
        MixedSchema::of(&*self.schema)
    }

    /// Whether its columns have names of their own, as those of a table without a header have not.
    pub(super) fn has_names(&self) -> bool {
        !self.rows.is_untyped || !self.rows.names.is_empty()
    }

    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        let mut json = RecordBuffer::default();
        let made = self
            .check_length(record.len())
            .and_then(|()| json.push(Rank::MIN, |out| self.rows.writer.put(record, out)));
        made.map_err(|error| self.placed(error))?;
        self.put_written(json.records())
    }

    /// Takes records that a worker has made into JSON.
    pub(crate) fn put_written(&mut self, written: RecordSlice<'_>) -> Result<()> {
        let mut framed = Vec::with_capacity(written.bytes().len() + LENGTH * written.len());
        for (_, json) in written.iter() {
            self.check_length(json.len() as u64).map_err(|error| self.placed(error))?;
            framed.extend_from_slice(&write_length(json.len()));
            framed.extend_from_slice(json);
        }
        Ok(self.spool.write_all(&framed)?)
    }

    fn check_length(&self, bytes: u64) -> Result<()> {
        self.longest.check(GROWTH as u64 * bytes, "converting a record")
    }

    /// Names the dataset in an error about its records.
    fn placed(&self, error: Error) -> Error {
        if matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit) && self.mixed().is_none() {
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
        work: Arc<impl Fn(Chunk) -> Result<T> + Send + Sync + 'static>,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (mut start, end, mut wanted) = (0, self.spool.len(), CHUNK_BYTES);
        let mut tasks = BackgroundTasks::new(run.workers.background());
        let most = run.budget.jobs(GROWTH * CHUNK_BYTES).min(2 * run.workers.threads());
        while start < end {
            let mut bytes = vec![0; wanted.min((end - start) as usize)];
            self.spool.read_at(Offset(start), &mut bytes)?;
            let (mut len, mut weight) = (0, 0);
            while let Some(own) = bytes.get(len..).and_then(read_length)
                && (len == 0 || weight < CHUNK_BYTES && len + LENGTH + own <= bytes.len())
            {
                (len, weight) = (len + LENGTH + own, weight + LENGTH + own + made(own) / GROWTH);
            }
            let read = bytes.len().min(len);
            bytes.resize(len, 0);
            if read < len {
                self.spool.read_at(Offset(start + read as u64), &mut bytes[read..])?;
            }
            // The next chunk is likely to be as long, and what is read beyond it is read again.
            (start, wanted) = (start + len as u64, CHUNK_BYTES.min(2 * len));
            // A chunk with a long record is not under way beside the next.
            let pending = if start == end || weight > 2 * CHUNK_BYTES { 0 } else { most };
            let source = if self.rows.is_untyped { RowSource::Table } else { RowSource::Json };
            let (work, chunk) = (
                work.clone(),
                Chunk { bytes, schema: self.schema.clone(), stride: self.stride, source },
            );
            tasks.start(pending > 0, move || work(chunk));
            while let Some(result) = tasks.take_beyond(pending)? {
                result.map_err(|error| self.placed(error)).and_then(&mut take)?;
            }
            run.reporter.check_cancelled()?;
        }
        Ok(())
    }
}

/// Some staged records, each after its length.
pub(super) struct Chunk {
    bytes: Vec<u8>,
    schema: Arc<dyn Schema>,
    stride: u64,
    /// That of every row, unless the files are in several formats.
    source: RowSource,
}

#[derive(Clone, Copy)]
pub(super) struct StagedRow<'a> {
    pub(super) row: Row<'a>,
    /// See [`MixedRow::original`].
    pub(super) original: &'a [u8],
}

impl Chunk {
    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn records(&self) -> impl Iterator<Item = StagedRecord<'_>> {
        let (mixed, text, mut end) = (MixedSchema::of(&*self.schema), as_text(&self.bytes).ok(), 0);
        std::iter::from_fn(move || {
            let start = end + LENGTH;
            end = start + read_length(&self.bytes[end..])?;
            let text = text.and_then(|text| text.get(start..end));
            Some(StagedRecord { chunk: self, mixed, bytes: &self.bytes[start..end], text })
        })
    }
}

pub(super) struct StagedRecord<'a> {
    chunk: &'a Chunk,
    mixed: Option<&'a MixedSchema>,
    bytes: &'a [u8],
    /// The same bytes, if they are known to be text.
    text: Option<&'a str>,
}

impl StagedRecord<'_> {
    #[inline]
    pub(super) fn for_each_row(
        &self,
        mut visit: impl FnMut(StagedRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(mixed) = self.mixed else {
            let Chunk { stride, source, .. } = *self.chunk;
            let text = self.text.map_or_else(|| as_text(self.bytes), Ok)?;
            let row = |json| StagedRow { row: Row { json, source }, original: &[] };
            return Json::for_each_row(text, stride, |json| visit(row(json)));
        };
        MixedRow::all(self.bytes).try_for_each(|MixedRow { file, json, original }| {
            let (name, format) = mixed.file(file);
            let source = match format {
                _ if format.is_table() => RowSource::Table,
                _ if format.is_columnar() => RowSource::Columnar,
                _ => RowSource::Json,
            };
            let row = |json| StagedRow { row: Row { json, source }, original };
            as_text(json)
                .and_then(|text| Json::for_each_row(text, 1, |json| visit(row(json))))
                .map_err(|error| error.in_file(name))
        })
    }
}
