//! Collects rows in row groups, has those encoded on the background threads, and writes them in order.

use std::collections::{BTreeSet, VecDeque};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};

use drawlot_blocks::{Io, ThreadPool};
use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::runtime::Run;
use drawlot_core::source::{RecordWriter, Verbatim};
use drawlot_core::{Format, Result};

use super::footer::PendingFooter;
use super::group::{ColumnStyle, EncodedGroup, Rows, encode};
use crate::key_values::widen_indices;
use crate::metadata::{KeyValue, MAGIC};
use crate::table::{Cell, Table};

pub(crate) struct ParquetWriter {
    table: Arc<Table>,
    key_values: Vec<KeyValue>,
    styles: Arc<[ColumnStyle]>,
    io: Io,
    threads: ThreadPool,
    /// The size of a row group in memory, and how many may be with the encoders.
    group_bytes: usize,
    most_pending: usize,
    /// Each record is two rows.
    is_interleaved: bool,
    rows: Rows,
    pending: VecDeque<Receiver<Result<EncodedGroup>>>,
    footer: PendingFooter,
    /// The categorical leaves that need wider indices than the input's.
    overflowed: BTreeSet<usize>,
    written: u64,
}

impl ParquetWriter {
    /// A writer for one of this many `outputs`.
    pub(crate) fn new(
        run: &Run,
        outputs: usize,
        (table, key_values, styles): (Arc<Table>, Vec<KeyValue>, Vec<ColumnStyle>),
    ) -> Self {
        let (group_bytes, most_pending) = run.budget.row_groups(outputs);
        Self {
            table,
            key_values,
            styles: styles.into(),
            io: run.io.clone(),
            threads: run.workers.background(),
            group_bytes,
            most_pending: most_pending.min(run.workers.threads()),
            is_interleaved: run.settings.interleaved,
            rows: Rows::default(),
            pending: VecDeque::new(),
            footer: PendingFooter::new(&run.io),
            overflowed: BTreeSet::new(),
            written: 0,
        }
    }

    /// Starts to encode the rows that have been collected. The caller would only wait for the last
    /// ones, so it encodes those itself.
    fn end_group(&mut self, is_last: bool) {
        let (sender, receiver) = sync_channel(1);
        let (table, styles, rows) =
            (self.table.clone(), self.styles.clone(), std::mem::take(&mut self.rows));
        // A buffer that one long row has enlarged is not used again.
        let is_reusable = rows.bytes.capacity() <= self.group_bytes;
        let work = move || {
            let mut encoded = encode(&table, &styles, rows);
            encoded.iter_mut().filter(|_| !is_reusable).for_each(|group| group.spare = Vec::new());
            // Nobody listens once the run has failed or started over.
            drop(sender.send(encoded));
        };
        match (!is_last && self.threads.threads() > 1).then(|| self.threads.get()).flatten() {
            Some(pool) => pool.spawn_fifo(work),
            None => work(),
        }
        self.pending.push_back(receiver);
    }

    /// Writes the oldest row groups, until only `left` are with the encoders. Returns a spare buffer.
    fn write_until_pending(&mut self, left: usize, out: &mut dyn Write) -> Result<Vec<u8>> {
        // Every shard is a whole file, so the start is not left to `begin`.
        if self.written == 0 {
            out.write_all(MAGIC)?;
            self.written = MAGIC.len() as u64;
        }
        let mut spare = Vec::new();
        while self.pending.len() > left
            && let Some(oldest) = self.pending.pop_front()
        {
            let group = oldest.recv().map_err(io::Error::other)??;
            out.write_all(&group.bytes)?;
            self.footer.add(&group, self.written)?;
            self.written += group.bytes.len() as u64;
            self.overflowed.extend(group.overflowed);
            spare = group.spare;
        }
        Ok(spare)
    }
}

impl RecordWriter for ParquetWriter {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        let held = self.rows.bytes.len() + size_of_val(&self.rows.starts[..]);
        if held > 0 && held + record.len() as usize > self.group_bytes {
            let spare = self.write_until_pending(self.most_pending - 1, out)?;
            self.end_group(false);
            self.rows.bytes = spare;
            self.rows.bytes.reserve_exact(self.group_bytes);
        }
        let Rows { bytes, starts } = &mut self.rows;
        let start = bytes.len();
        starts.push(start);
        record.write_to(bytes)?;
        if self.is_interleaved {
            let past_cell = |rest, leaf| Cell::new(leaf, rest).after();
            starts.push(
                bytes.len() - self.table.leaves.iter().fold(&bytes[start..], past_cell).len(),
            );
        }
        Ok(())
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(Verbatim::default()))
    }

    fn put_written<'b>(
        &mut self,
        written: &'b RecordBuffer<'_>,
        out: &mut dyn Write,
    ) -> Result<&'b [u8]> {
        (0..written.len()).try_for_each(|at| self.put(written.get(at).1, out))?;
        Ok(&[])
    }

    fn restart(&mut self) {
        self.pending.clear();
        self.overflowed.clear();
        (self.rows, self.footer, self.written) = (Rows::default(), PendingFooter::new(&self.io), 0);
    }

    fn compression(&self) -> Option<drawlot_core::Compression> {
        Some(drawlot_core::Compression::None)
    }

    fn binary_format(&self) -> Option<Format> {
        Some(Format::Parquet)
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        if !self.rows.starts.is_empty() {
            self.end_group(true);
        }
        self.write_until_pending(0, out)?;
        let mut key_values = self.key_values.clone();
        widen_indices(&mut key_values, &self.overflowed);
        self.footer.finish((&self.table, &key_values), self.written, out)
    }
}
