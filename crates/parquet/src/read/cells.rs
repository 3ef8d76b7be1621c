//! The cells of one column that wait for those of the other columns. They are held in segments, each
//! of which goes to disk if the run has no memory left for it.

use std::collections::VecDeque;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use drawlot_blocks::{Offset, Permit};
use drawlot_core::Result;
use drawlot_core::runtime::Run;

use crate::page::Values;
use crate::spill::SharedSpill;
use crate::table::CellMap;

/// Segments go to disk together until they have this many bytes. A wide table has short segments,
/// and keeping track of each one by itself would take more memory than the budget has.
const SPILLED_TOGETHER: usize = 64 << 10;

/// Segments that are stored one after the other. A segment is whole cells, each after its length in
/// 4 bytes.
struct Segments {
    /// Where each segment ends.
    ends: Box<[Boundary]>,
    store: Store,
}

/// A place between two segments, as the cells and the bytes that come before it.
#[derive(Clone, Copy, Default)]
struct Boundary {
    cells: u32,
    bytes: u32,
}

impl Segments {
    fn count(&self) -> usize {
        self.ends.last().map_or(0, |end| end.cells as usize)
    }

    /// The cells and the bytes of the segment that holds this cell.
    fn around(&self, cell: usize) -> (Range<usize>, Range<usize>) {
        let at = self.ends.partition_point(|end| end.cells as usize <= cell);
        let (start, end) = (self.ends[..at].last().copied().unwrap_or_default(), self.ends[at]);
        (start.cells as usize..end.cells as usize, start.bytes as usize..end.bytes as usize)
    }
}

enum Store {
    Memory { bytes: Vec<u8>, _permit: Permit },
    Spilled(SharedSpill, Offset),
}

/// A queue of cells. Queues may share a segment, so one is divided without a look at its cells.
#[derive(Default)]
pub(crate) struct Cells {
    /// How many it holds.
    pub(super) count: usize,
    stored: VecDeque<Arc<Segments>>,
    /// The number of its first cell among the first stored segments.
    first: usize,
    /// The number and the offset, within the front segment, of a cell at or before that one.
    known: (usize, usize),
    /// The bytes of the front segment, if that is on disk and has been read.
    loaded: Vec<u8>,
}

impl Cells {
    /// Adds the cells of a task.
    pub(super) fn append(&mut self, mut later: Self) {
        self.count += later.count;
        self.stored.append(&mut later.stored);
    }

    /// Takes the first `count` cells away, as a queue of their own.
    pub(super) fn split_front(&mut self, count: usize) -> Self {
        let mut covered = 0;
        let is_needed = |segments: &&Arc<Segments>| {
            covered += segments.count();
            covered - segments.count() < self.first + count
        };
        let stored = self.stored.iter().take_while(is_needed).cloned().collect();
        let front = Self { count, stored, first: self.first, ..Self::default() };
        self.skip(count);
        front
    }

    pub(super) fn skip(&mut self, count: usize) {
        if count >= self.front_count() {
            self.known = (0, 0);
            self.loaded.clear();
        }
        (self.count, self.first) = (self.count - count, self.first + count);
        while let Some(passed) = self.stored.pop_front_if(|front| front.count() <= self.first) {
            self.first -= passed.count();
        }
    }

    /// The cells and the bytes of the front segment.
    fn front_segment(&self) -> (Range<usize>, Range<usize>) {
        self.stored.front().map(|segments| segments.around(self.first)).unwrap_or_default()
    }

    /// How many cells are left in the front segment.
    pub(super) fn front_count(&self) -> usize {
        self.front_segment().0.end - self.first
    }

    /// The length of the front segment.
    pub(super) fn front_bytes(&self) -> usize {
        self.front_segment().1.len()
    }

    /// The cells that are left in the front segment, of which there must be some.
    pub(super) fn front(&mut self) -> Result<CellIter<'_>> {
        let (numbers, place) = self.front_segment();
        let bytes = match &self.stored[0].store {
            Store::Memory { bytes, .. } => bytes,
            Store::Spilled(spill, start) => {
                if self.loaded.is_empty() {
                    self.loaded.resize(place.len(), 0);
                    let read =
                        spill.read_at(Offset(start.0 + place.start as u64), &mut self.loaded);
                    read.inspect_err(|_| self.loaded.clear())?;
                }
                &self.loaded
            }
        };
        let mut cells = CellIter::Stored(&bytes[self.known.1..]);
        (numbers.start + self.known.0..self.first).for_each(|_| _ = cells.next_cell());
        Ok(cells)
    }

    /// Moves past `count` cells of the [`front`](Self::front), after which this many bytes are `unread`.
    pub(super) fn advance_to(&mut self, count: usize, unread: usize) {
        let (numbers, place) = self.front_segment();
        self.known = (self.first - numbers.start + count, place.len() - unread);
        self.skip(count);
    }
}

/// The cells of one column, in the rows that follow. The caller knows how many there are.
#[derive(Clone, Copy)]
pub(super) enum CellIter<'a> {
    Stored(&'a [u8]),
    Constant(&'a [u8]),
}

impl<'a> CellIter<'a> {
    #[inline(always)]
    pub(super) fn peek(&self) -> &'a [u8] {
        match *self {
            Self::Stored(bytes) => {
                let (len, rest) = bytes.split_first_chunk().expect("cells are whole");
                &rest[..u32::from_le_bytes(*len) as usize]
            }
            Self::Constant(cell) => cell,
        }
    }

    #[inline(always)]
    pub(super) fn next_cell(&mut self) -> &'a [u8] {
        let cell = self.peek();
        if let Self::Stored(bytes) = self {
            *bytes = &bytes[4 + cell.len()..];
        }
        cell
    }

    /// How many bytes of a stored column's segment are left.
    pub(super) fn unread(&self) -> Option<usize> {
        if let Self::Stored(bytes) = self { Some(bytes.len()) } else { None }
    }
}

/// Makes [`Cells`].
pub(crate) struct CellWriter<'a> {
    run: &'a Run,
    spill: &'a SharedSpill,
    segment_len: usize,
    cells: Cells,
    /// Whole segments that will go to disk together, and where each ends.
    unwritten: Vec<u8>,
    ends: Vec<Boundary>,
    /// How many cells the segment that is being filled has.
    count: usize,
    /// The segment that is being filled. A cell's bytes are appended to it.
    pub(super) bytes: Vec<u8>,
    /// Where the last cell's length stands.
    start: usize,
    /// How much of that cell has been dropped, because it is too long.
    pub(super) dropped: u64,
}

impl<'a> CellWriter<'a> {
    pub(crate) fn new(run: &'a Run, spill: &'a SharedSpill, segment_len: usize) -> Self {
        Self {
            run,
            spill,
            segment_len,
            cells: Cells::default(),
            unwritten: Vec::new(),
            ends: Vec::new(),
            count: 0,
            bytes: Vec::new(),
            start: 0,
            dropped: 0,
        }
    }

    #[inline]
    pub(super) fn begin_cell(&mut self) {
        self.start = self.bytes.len();
        self.bytes.extend([0; 4]);
    }

    /// The length of the cell that has been begun.
    #[inline]
    pub(super) fn cell_len(&self) -> usize {
        self.bytes.len() - self.start - 4
    }

    /// Empties the cell that has been begun, and keeps only its length.
    pub(super) fn drop_cell(&mut self) {
        self.dropped += self.bytes.drain(self.start + 4..).len() as u64;
    }

    #[inline]
    pub(super) fn end_cell(&mut self) -> Result<()> {
        let len = self.cell_len() as u32;
        self.bytes[self.start..][..4].copy_from_slice(&len.to_le_bytes());
        self.count += 1;
        if self.bytes.len() >= self.segment_len { self.end_segment() } else { Ok(()) }
    }

    /// Adds a whole `cell`, or what the `map` makes of it.
    pub(crate) fn add_cell(&mut self, cell: &[u8], map: Option<&CellMap>) -> Result<()> {
        self.begin_cell();
        match map {
            Some(map) => map.apply(cell, &mut self.bytes)?,
            None => self.bytes.extend_from_slice(cell),
        }
        self.end_cell()
    }

    /// Adds what the `map` makes of all the `cells`, and finishes.
    pub(super) fn map_all(mut self, mut cells: Cells, map: &CellMap) -> Result<Cells> {
        while cells.count > 0 {
            let (count, mut front) = (cells.front_count(), cells.front()?);
            (0..count).try_for_each(|_| self.add_cell(front.next_cell(), Some(map)))?;
            cells.skip(count);
        }
        self.finish()
    }

    /// Adds up to `count` cells that are each the next of the `values`, and returns how many.
    #[inline]
    pub(super) fn add_values(
        &mut self,
        values: &mut dyn Values,
        count: u64,
        level: u8,
    ) -> Result<u64> {
        let added = values.copy_cells(count, level, &mut self.bytes, self.segment_len)?;
        self.count += added as usize;
        if self.bytes.len() >= self.segment_len {
            self.end_segment()?;
        }
        Ok(added)
    }

    fn end_segment(&mut self) -> Result<()> {
        let start = self.ends.last().copied().unwrap_or_default();
        let cells = start.cells + std::mem::take(&mut self.count) as u32;
        self.ends.push(Boundary { cells, bytes: start.bytes + self.bytes.len() as u32 });
        if self.unwritten.is_empty()
            && let Some(permit) = self.run.cells.try_acquire(self.bytes.len())
        {
            self.add_segments(Store::Memory { bytes: self.bytes.clone(), _permit: permit });
        } else if self.unwritten.len() + self.bytes.len() >= SPILLED_TOGETHER {
            self.spill_segments()?;
        } else {
            self.unwritten.extend(&self.bytes);
        }
        self.bytes.clear();
        self.run.reporter.check_cancelled()
    }

    fn spill_segments(&mut self) -> Result<()> {
        let place = self.spill.append(|out| {
            out.write_all(&self.unwritten)?;
            Ok(out.write_all(&self.bytes)?)
        })?;
        self.unwritten.clear();
        self.add_segments(Store::Spilled(self.spill.clone(), Offset(place.start)));
        Ok(())
    }

    fn add_segments(&mut self, store: Store) {
        let segments = Segments { ends: self.ends.drain(..).collect(), store };
        self.cells.count += segments.count();
        self.cells.stored.push_back(Arc::new(segments));
    }

    pub(crate) fn finish(mut self) -> Result<Cells> {
        if !self.bytes.is_empty() {
            self.end_segment()?;
        }
        if !self.unwritten.is_empty() {
            self.spill_segments()?;
        }
        Ok(self.cells)
    }
}
