//! Collects rows in row groups, has those encoded on the background threads, and writes them in order.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::Arc;

use drawlot_blocks::{Io, Spool, ThreadPool};
use drawlot_core::records::{Record, RecordSlice};
use drawlot_core::runtime::{BackgroundTasks, RowGroupSizes, Run};
use drawlot_core::source::{RecordWriter, Verbatim, WriteOptions};
use drawlot_core::{Format, Result};

use super::compress::codec_of;
use super::footer::{PendingFooter, bytes_of_group};
use super::group::{ColumnStyle, EncodedGroup, encode};
use super::rows::{Cells, Rows, Runs};
use crate::key_values::widen_indices;
use crate::metadata::{KeyValue, MAGIC};
use crate::table::{Cell, Table};

/// A row group has at least this much for each column, or the footer would be a large part of the file.
const LEAST_CHUNK: u64 = 16 << 10;

/// What is the same for every file that a writer writes.
struct Settings {
    table: Arc<Table>,
    key_values: Vec<KeyValue>,
    styles: Vec<ColumnStyle>,
    io: Io,
    threads: ThreadPool,
    /// The size of a row group in memory, and how many may be with the encoders.
    group_bytes: usize,
    most_pending: usize,
    /// The longest footer that can be read in the same memory.
    longest_footer: u64,
    /// Each record is two rows.
    is_interleaved: bool,
}

pub(crate) struct ParquetWriter {
    settings: Arc<Settings>,
    /// The rows of the next row group: first those on disk, if it is larger than memory allows.
    runs: Option<Runs>,
    rows: Rows,
    /// How many row groups have been ended.
    groups: u64,
    pending: BackgroundTasks<Result<EncodedGroup>>,
    footer: PendingFooter,
    /// The categorical leaves that need wider indices than the input's.
    overflowed: BTreeSet<usize>,
    written: u64,
}

/// The memory for each of the spools of an output whose row groups have this much.
fn buffer_beside(group_bytes: usize) -> usize {
    (group_bytes / 4).min(64 << 10)
}

impl ParquetWriter {
    pub(crate) fn new(
        run: &Run,
        options: &WriteOptions,
        (table, key_values, mut styles): (Arc<Table>, Vec<KeyValue>, Vec<ColumnStyle>),
    ) -> Result<Self> {
        let (RowGroupSizes { bytes: group_bytes, longest_footer }, most_pending) =
            run.budget.row_groups(options)?;
        if let Some(compression) = options.compression {
            styles.iter_mut().for_each(|style| style.codec = codec_of(compression));
        }
        Ok(Self::for_file(Arc::new(Settings {
            table,
            key_values,
            styles,
            io: run.io.clone(),
            threads: run.workers.background(),
            group_bytes,
            most_pending: most_pending.min(run.workers.threads()),
            is_interleaved: run.settings.interleaved,
            longest_footer,
        })))
    }

    fn for_file(settings: Arc<Settings>) -> Self {
        Self {
            runs: None,
            rows: Rows::default(),
            groups: 0,
            pending: BackgroundTasks::new(settings.threads.clone()),
            footer: PendingFooter::new(&settings.io, buffer_beside(settings.group_bytes)),
            overflowed: BTreeSet::new(),
            written: 0,
            settings,
        }
    }

    /// The least size of the next row group. It doubles with each 32nd of the longest footer beyond the
    /// first eighth, so the footer stays short of that however many rows there are.
    fn least_group(&self) -> u64 {
        let doublings = (32 * self.groups * bytes_of_group(&self.settings.table)
            / self.settings.longest_footer)
            .saturating_sub(4);
        // A group is ended before it would exceed its memory, and so is never quite full.
        let usual = (LEAST_CHUNK * self.settings.table.leaves.len() as u64)
            .max(self.settings.group_bytes as u64 / 2);
        usual.saturating_mul(1 << doublings.min(63))
    }

    /// Empties the memory for rows. They end a row group, or else wait on disk for more.
    #[cold]
    fn make_room(&mut self, out: &mut dyn Write) -> Result<()> {
        let least = self.least_group();
        // Among many outputs, none may keep a row that is longer than its share.
        let is_oversized = self.rows.held() > self.settings.group_bytes;
        if self.runs.is_none()
            && (self.rows.held() as u64 >= least || least <= self.settings.group_bytes as u64 / 2)
        {
            let spare = self.write_until_pending(self.settings.most_pending - 1, out)?;
            self.end_group(is_oversized)?;
            self.rows = spare;
        } else if self.move_rows_to_disk()? >= least {
            self.write_until_pending(0, out)?;
            self.end_group(true)?;
        }
        if is_oversized || self.least_group() > self.settings.group_bytes as u64 {
            self.write_until_pending(0, out)?;
        }
        if is_oversized {
            self.rows = Rows::default();
        }
        self.rows.bytes.reserve_exact(self.settings.group_bytes);
        Ok(())
    }

    /// Returns the size of all the rows that are on disk.
    fn move_rows_to_disk(&mut self) -> Result<u64> {
        let runs = self.runs.get_or_insert_with(|| {
            Runs::new(&self.settings.io, buffer_beside(self.settings.group_bytes))
        });
        runs.add(&self.settings.table.leaves, &mut self.rows).map(|()| runs.held)
    }

    /// Starts to encode the rows that have been collected. A caller that `will_wait` for them encodes
    /// them itself.
    fn end_group(&mut self, will_wait: bool) -> Result<()> {
        if self.runs.is_some() && !self.rows.starts.is_empty() {
            self.move_rows_to_disk()?;
        }
        let (Rows { bytes, starts }, memory) =
            (std::mem::take(&mut self.rows), self.settings.group_bytes);
        // A buffer that one long row has enlarged is not used again.
        let is_reusable = bytes.capacity() <= memory;
        // Only the pages that are filled take memory.
        let out = Spool::new(
            &self.settings.io,
            2 * bytes.len().max(memory) + self.settings.table.leaves.len() * 256,
        );
        let cells =
            self.runs.take().map_or_else(|| Cells::InMemory(bytes.into(), starts), Cells::OnDisk);
        let settings = self.settings.clone();
        self.pending.start(!will_wait, move || {
            let mut encoded = encode((&settings.table, &settings.styles), cells, memory, out);
            encoded
                .iter_mut()
                .filter(|_| !is_reusable)
                .for_each(|group| group.spare = Rows::default());
            encoded
        });
        self.groups += 1;
        Ok(())
    }

    /// Writes the oldest row groups, until only `left` are with the encoders. Returns a spare buffer.
    fn write_until_pending(&mut self, left: usize, out: &mut dyn Write) -> Result<Rows> {
        // Every shard is a whole file, so the start is not left to `begin`.
        if self.written == 0 {
            out.write_all(MAGIC)?;
            self.written = MAGIC.len() as u64;
        }
        let mut spare = Rows::default();
        while let Some(group) = self.pending.take_beyond(left)?.transpose()? {
            Record::of(&group.bytes).write_to(&mut &mut *out)?;
            self.footer.add(&group, self.written)?;
            self.written += group.bytes.len();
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
        let held = self.rows.held();
        if held > 0
            && held + record.len() as usize + size_of::<[usize; 2]>() > self.settings.group_bytes
        {
            self.make_room(out)?;
        }
        let Rows { bytes, starts } = &mut self.rows;
        let start = bytes.len();
        starts.push(start);
        record.write_to(bytes)?;
        if self.settings.is_interleaved {
            let past_cell = |rest, leaf| Cell::new(leaf, rest).after();
            starts.push(
                bytes.len()
                    - self.settings.table.leaves.iter().fold(&bytes[start..], past_cell).len(),
            );
        }
        if self.rows.held() > self.settings.group_bytes { self.make_room(out) } else { Ok(()) }
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(Verbatim::default()))
    }

    fn put_written<'b>(
        &mut self,
        mut written: RecordSlice<'b>,
        out: &mut dyn Write,
    ) -> Result<&'b [u8]> {
        while written.len() > 0 {
            // The rows that are sure not to end the row group are copied together.
            let room =
                self.settings.group_bytes.saturating_sub(self.rows.held() + size_of::<usize>());
            let count = if self.settings.is_interleaved {
                0
            } else {
                written.count_within(room as u64, size_of::<usize>())
            };
            self.rows.extend(written.split_front(count));
            if written.len() > 0 {
                self.put(Record::Bytes(written.split_front(1).bytes()), out)?;
            }
        }
        Ok(&[])
    }

    fn restart(&mut self) {
        *self = Self::for_file(self.settings.clone());
    }

    fn detach_file(&mut self, out: &mut dyn Write) -> Result<Option<Box<dyn RecordWriter>>> {
        if self.runs.is_some() || self.rows.starts.is_empty() {
            return Ok(None);
        }
        self.write_until_pending(self.settings.most_pending - 1, out)?;
        self.end_group(false)?;
        let next = Self::for_file(self.settings.clone());
        Ok(Some(Box::new(std::mem::replace(self, next))))
    }

    fn memory_in_use(&self) -> f64 {
        self.pending.len() as f64 / self.settings.most_pending as f64
    }

    fn compression(&self) -> Option<drawlot_core::Compression> {
        Some(drawlot_core::Compression::None)
    }

    fn row_groups(&self) -> Option<RowGroupSizes> {
        let Settings { group_bytes: bytes, longest_footer, .. } = *self.settings;
        Some(RowGroupSizes { bytes, longest_footer })
    }

    fn binary_format(&self) -> Option<Format> {
        Some(Format::Parquet)
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        if self.runs.is_some() || !self.rows.starts.is_empty() {
            self.end_group(true)?;
        }
        self.write_until_pending(0, out)?;
        let mut key_values = self.settings.key_values.clone();
        widen_indices(&mut key_values, &self.overflowed);
        self.footer.finish((&self.settings.table, &key_values), self.written, out)
    }
}
