//! Makes batches of the rows whose cells have come from every column. It runs on any thread.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use drawlot_blocks::Device;
use drawlot_core::runtime::Run;
use drawlot_core::source::{BATCH_BYTES, BATCH_RECORDS, Batch, Consumer, JobWorker, Records};
use drawlot_core::value::{TextStyle, Value};
use drawlot_core::{Error, Phase, Result};
use drawlot_positions::Rank;

use super::cells::{CellIter, Cells};
use super::layout::RowLayout;
use super::window::Window;
use crate::damage::placed;
use crate::render::{operand_value, value};
use crate::table::{CellOrigin, Leaf, Operand};

/// Outside a job's turn, its columns' segments may exceed their usual length by this much in all.
const LONG_CELLS: usize = 256 << 10;

/// The run, and the file that is read.
type Source<'a> = (&'a Run, &'a Device);

/// Where the rows of one read go. Its methods are the last two stages of the read's pipeline.
pub(crate) struct Delivery<'a, 'c> {
    pub(crate) source: Source<'a>,
    pub(crate) layout: &'a RowLayout<'a>,
    pub(crate) consumer: &'c dyn Consumer,
    /// The room that a worker is made with.
    pub(crate) room: usize,
    /// How many rows the file has.
    pub(crate) rows: u64,
}

/// What a job has to hand on.
#[derive(Default)]
pub(crate) struct JobRows<'c> {
    pub(crate) rows: Option<ReadyRows>,
    worker: JobWorker<'c>,
}

/// Some rows of a window, with all their cells.
pub(crate) struct ReadyRows {
    pub(crate) window: Arc<Window>,
    /// Their places in the window.
    pub(crate) places: Range<usize>,
    /// The cells of each stored column.
    pub(crate) columns: Vec<Cells>,
    /// The picks among them, if rows have been read that are not picked.
    pub(crate) only: Option<VecDeque<Rank>>,
}

impl<'c> Delivery<'_, 'c> {
    /// Lets a job's worker take rows ahead of its turn. Whatever fails here is tried again in its turn, so
    /// errors come in file order.
    pub(crate) fn process(&self, JobRows { rows, worker }: &mut JobRows<'c>) {
        let Some(rows) = rows else { return };
        _ = rows.show_batches(self.source, self.layout, false, |batch| {
            Ok(worker.get(self.consumer, self.room)?.process(batch))
        });
    }

    /// Hands all of a job's rows on, in their turn.
    pub(crate) fn commit(&self, JobRows { rows, worker }: &mut JobRows<'c>) -> Result<bool> {
        let (run, device) = self.source;
        let Some(mut rows) = rows.take() else {
            return run.reporter.check_cancelled().map(|()| true);
        };
        worker.commit()?;
        rows.show_batches(self.source, self.layout, true, |batch| {
            worker.get(self.consumer, self.room)?.process_in_turn(batch).map(|()| true)
        })?;
        let last = rows.window.picks.position(rows.places.end - 1) - self.layout.base.records;
        let passed = last as f64 / self.rows as f64 * device.len() as f64;
        run.reporter
            .progress(Phase::Fetching, device.name(), passed as u64, Some(device.len()))
            .map(|()| true)
    }
}

impl ReadyRows {
    /// Shows `take` batches of the rows, for as long as it takes them. The rows that it has not taken
    /// are still here afterwards, even after an error. Long cells are read only `in_turn`.
    fn show_batches(
        &mut self,
        (run, device): Source<'_>,
        layout: &RowLayout<'_>,
        in_turn: bool,
        mut take: impl FnMut(&Batch<'_>) -> Result<bool>,
    ) -> Result<()> {
        let (mut ranks, mut rows) = (Vec::new(), JoinedRows::default());
        let longest = self.columns.len() * self.window.segment_len + LONG_CELLS;
        while self.list_next_ranks(&mut ranks) {
            if !in_turn && self.columns.iter().map(Cells::front_bytes).sum::<usize>() > longest {
                break;
            }
            let mut stored = self.columns.iter_mut();
            let cells = layout.cells.iter().map(|origin| match origin {
                CellOrigin::Stored(..) => stored.next().expect("each has its column").front(),
                CellOrigin::Constant(cell) => Ok(CellIter::Constant(cell)),
            });
            let mut cells = cells.collect::<Result<Vec<_>>>()?;
            let (of_fields, of_record) = cells.split_at_mut(layout.fields.len());
            let mut records = Records::Unread;
            if !of_record.is_empty() {
                let number = ranks[0].position - layout.base.records;
                rows.join(run, of_record, ranks.len()).map_err(|error| {
                    placed(error, |error| error.in_record(number).in_file(device.name()))
                })?;
                ranks.truncate(rows.ranges.len());
                records = Records::Ranges(&rows.bytes, &rows.ranges);
            }
            let fields: Vec<_> = (layout.fields.iter().zip(of_fields))
                .map(|((leaf, operand), cells)| {
                    read_values(leaf, operand.as_ref(), cells, ranks.len())
                })
                .collect();
            let batch = Batch {
                file: device.name(),
                base: layout.base,
                ranks: &ranks,
                records,
                has_one_line_records: false,
                place: None,
                fields: &fields,
                text_style: TextStyle::default(),
            };
            if !take(&batch)? {
                break;
            }
            drop(fields);
            let unread: Vec<_> = cells.iter().filter_map(CellIter::unread).collect();
            for (column, unread) in self.columns.iter_mut().zip(unread) {
                column.advance_to(ranks.len(), unread);
            }
            self.places.start += ranks.len();
            self.only.iter_mut().for_each(|only| drop(only.drain(..ranks.len())));
        }
        Ok(())
    }

    /// Lists the picks of the next rows that follow each other within the front segment of every
    /// column. Returns whether there are any.
    fn list_next_ranks(&mut self, ranks: &mut Vec<Rank>) -> bool {
        let picks = &self.window.picks;
        if let Some(only) = &self.only {
            let next =
                only.front().map_or(self.places.end, |pick| picks.count_before(pick.position));
            self.columns.iter_mut().for_each(|column| column.skip(next - self.places.start));
            self.places.start = next;
        }
        let most = self.places.len().min(BATCH_RECORDS);
        let len = self.columns.iter().map(Cells::front_count).fold(most, usize::min);
        let places = self.places.start..self.places.start + len;
        ranks.clear();
        match &self.only {
            None => picks.copy(places, ranks),
            Some(only) => {
                let pairs = only.iter().zip(places);
                let run = pairs.take_while(|(pick, at)| pick.position == picks.position(*at));
                ranks.extend(run.map(|(pick, _)| *pick));
            }
        }
        !ranks.is_empty()
    }
}

fn read_values<'a>(
    leaf: &'a Leaf,
    operand: Option<&Operand>,
    cells: &mut CellIter<'a>,
    count: usize,
) -> Vec<Value<'a>> {
    // A copy stays in registers.
    let mut own = *cells;
    let values = match operand {
        None => (0..count).map(|_| value(leaf, own.next_cell())).collect(),
        Some(operand) => {
            (0..count).map(|_| operand_value(leaf, operand, own.next_cell())).collect()
        }
    };
    *cells = own;
    values
}

/// The records of a batch.
#[derive(Default)]
struct JoinedRows {
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

impl JoinedRows {
    /// Makes up to `count` rows, each of the next cell of every column. It fails only if the first is
    /// too long, and otherwise stops before such a row.
    fn join(&mut self, run: &Run, columns: &mut [CellIter<'_>], count: usize) -> Result<()> {
        let (longest, most) = (run.budget.for_row(), run.settings.max_record_size);
        self.bytes.clear();
        self.ranges.clear();
        while self.ranges.len() < count && self.bytes.len() < BATCH_BYTES {
            let len = columns.iter().map(|cells| cells.peek().len() as u64).sum();
            if len > longest.bytes().min(most) && !self.ranges.is_empty() {
                break;
            }
            longest.check(len, "a row")?;
            if len > most {
                let message = format!("it is longer than {most} bytes; raise --max-record-size");
                return Err(Error::limit(message));
            }
            let start = self.bytes.len();
            columns.iter_mut().for_each(|cells| self.bytes.extend_from_slice(cells.next_cell()));
            self.ranges.push(start..self.bytes.len());
        }
        Ok(())
    }
}
