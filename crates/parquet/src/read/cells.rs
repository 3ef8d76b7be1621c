//! The cells of one column that wait for those of the other columns. They are held in segments, each
//! of which goes to disk if the run has no memory left for it.

use std::collections::VecDeque;
use std::io::Write;
use std::ops::Range;

use drawlot_blocks::{Offset, Permit};
use drawlot_core::Result;
use drawlot_core::runtime::Run;

use crate::spill::SharedSpill;

/// Whole cells, each after its length in 4 bytes.
enum Segment {
    Memory { bytes: Vec<u8>, _permit: Permit },
    Spilled(SharedSpill, Range<u64>),
}

/// A queue of cells.
#[derive(Default)]
pub(super) struct Cells {
    /// How many it holds.
    pub(super) count: usize,
    segments: VecDeque<Segment>,
    /// The segment that is being read, and how much of it has been.
    front: Vec<u8>,
    used: usize,
}

impl Cells {
    pub(super) fn append(&mut self, mut later: Self) {
        self.count += later.count;
        self.segments.append(&mut later.segments);
    }

    /// Takes the first cell. There must be one.
    #[inline]
    pub(super) fn pop(&mut self) -> Result<&[u8]> {
        if self.used == self.front.len() {
            self.next_segment()?;
        }
        let (len, rest) = self.front[self.used..].split_first_chunk().expect("cells are whole");
        let cell = &rest[..u32::from_le_bytes(*len) as usize];
        (self.used, self.count) = (self.used + 4 + cell.len(), self.count - 1);
        Ok(cell)
    }

    #[cold]
    fn next_segment(&mut self) -> Result<()> {
        self.used = 0;
        match self.segments.pop_front().expect("only cells that have come are taken") {
            Segment::Memory { bytes, .. } => self.front = bytes,
            Segment::Spilled(spill, place) => {
                self.front.resize((place.end - place.start) as usize, 0);
                spill.read_at(Offset(place.start), &mut self.front)?;
            }
        }
        Ok(())
    }
}

/// Makes [`Cells`].
pub(super) struct CellWriter<'a> {
    run: &'a Run,
    spill: &'a SharedSpill,
    segment_len: usize,
    cells: Cells,
    /// The segment that is being filled. A cell's bytes are appended to it.
    pub(super) bytes: Vec<u8>,
    /// Where the last cell's length stands.
    start: usize,
    /// How much of that cell has been dropped, because it is too long.
    pub(super) dropped: u64,
}

impl<'a> CellWriter<'a> {
    pub(super) fn new(run: &'a Run, spill: &'a SharedSpill, segment_len: usize) -> Self {
        Self {
            run,
            spill,
            segment_len,
            cells: Cells::default(),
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
        self.cells.count += 1;
        if self.bytes.len() >= self.segment_len { self.end_segment() } else { Ok(()) }
    }

    fn end_segment(&mut self) -> Result<()> {
        self.cells.segments.push_back(match self.run.cells.try_acquire(self.bytes.len()) {
            Some(permit) => Segment::Memory { bytes: self.bytes.clone(), _permit: permit },
            None => {
                let place = self.spill.append(|out| Ok(out.write_all(&self.bytes)?))?;
                Segment::Spilled(self.spill.clone(), place)
            }
        });
        self.bytes.clear();
        self.run.reporter.check_cancelled()
    }

    pub(super) fn finish(mut self) -> Result<Cells> {
        if !self.bytes.is_empty() {
            self.end_segment()?;
        }
        Ok(self.cells)
    }
}
