//! The rows of a row group that wait to be encoded, which is done a column at a time.
//!
//! A row group may have to be larger than memory, or the footer would be. Then its rows go to disk in
//! *runs*. A run has the cells of each column together, so that a column can be read without the others.

use std::io::Write;
use std::ops::Range;

use byteorder::{ByteOrder, LE};
use bytes::Bytes;
use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::Result;
use drawlot_core::records::RecordSlice;

use crate::table::{Cell, Leaf};

/// Rows in memory, one after another.
#[derive(Default)]
pub(super) struct Rows {
    pub(super) bytes: Vec<u8>,
    /// Where each row's next cell starts.
    pub(super) starts: Vec<usize>,
}

impl Rows {
    /// The memory that they take.
    #[inline]
    pub(super) fn held(&self) -> usize {
        self.bytes.len() + size_of_val(&self.starts[..])
    }

    pub(super) fn extend(&mut self, rows: RecordSlice<'_>) {
        let mut end = self.bytes.len();
        self.starts.extend(rows.iter().map(|(_, row)| {
            end += row.len();
            end - row.len()
        }));
        self.bytes.extend_from_slice(rows.bytes());
    }
}

/// Rows on disk. In each run, the cells of a column come after their length.
pub(super) struct Runs {
    spool: Spool,
    /// For each run, the length of its next column, and then its cells.
    next: Vec<Range<u64>>,
    pub(super) rows: u64,
    /// The memory that the rows took.
    pub(super) held: u64,
}

const LENGTH: usize = size_of::<u64>();

impl Runs {
    /// `buffer` is how much of them it may keep in memory.
    pub(super) fn new(io: &Io, buffer: usize) -> Self {
        Self { spool: Spool::new(io, buffer), next: Vec::new(), rows: 0, held: 0 }
    }

    /// Moves the `rows` to a new run.
    pub(super) fn add(&mut self, leaves: &[Leaf], rows: &mut Rows) -> Result<()> {
        (self.rows, self.held) =
            (self.rows + rows.starts.len() as u64, self.held + rows.held() as u64);
        let mut cells = Vec::new();
        for (column, leaf) in leaves.iter().enumerate() {
            cells.clear();
            for start in &mut rows.starts {
                let end = rows.bytes.len() - Cell::new(leaf, &rows.bytes[*start..]).after().len();
                cells.extend(&rows.bytes[std::mem::replace(start, end)..end]);
            }
            self.spool.write_all(&(cells.len() as u64).to_le_bytes())?;
            let start = self.spool.len();
            self.next.extend((column == 0).then_some(start..start + cells.len() as u64));
            self.spool.write_all(&cells)?;
        }
        // Each column is read with the length of the next, so the last one needs one too.
        self.spool.write_all(&[0; LENGTH])?;
        rows.bytes.clear();
        rows.starts.clear();
        Ok(())
    }
}

/// The cells of a row group, from one column on.
pub(super) enum Cells {
    /// The bytes of some [`Rows`], and where each row's next cell starts.
    InMemory(Bytes, Vec<usize>),
    OnDisk(Runs),
}

/// Whether to go on to the next column after a look at this one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Then {
    Stay,
    Advance,
}

impl Cells {
    pub(super) fn rows(&self) -> u64 {
        match self {
            Self::InMemory(_, starts) => starts.len() as u64,
            Self::OnDisk(runs) => runs.rows,
        }
    }

    /// The bytes that all the cells lie in, if they are in memory.
    pub(super) fn shared(&self) -> Option<Bytes> {
        if let Self::InMemory(bytes, _) = self { Some(bytes.clone()) } else { None }
    }

    /// How many bytes the next column has on disk.
    pub(super) fn column_on_disk(&self) -> u64 {
        let Self::OnDisk(runs) = self else { return 0 };
        runs.next.iter().map(|cells| cells.end - cells.start).sum()
    }

    /// Shows `visit` each cell of the next column, which is that of `leaf`.
    #[inline(always)]
    pub(super) fn visit(
        &mut self,
        leaf: &Leaf,
        then: Then,
        mut visit: impl FnMut(&mut Cell<'_>) -> Result<()>,
    ) -> Result<()> {
        // It returns how many bytes follow the cell.
        let mut visit_first = |bytes: &[u8]| {
            let mut cell = Cell::new(leaf, bytes);
            visit(&mut cell).map(|()| cell.after().len())
        };
        match self {
            Self::InMemory(bytes, starts) => {
                for start in starts {
                    let end = bytes.len() - visit_first(&bytes[*start..])?;
                    *start = if then == Then::Advance { end } else { *start };
                }
            }
            Self::OnDisk(Runs { spool, next, .. }) => {
                let mut buffer = Vec::new();
                for place in next {
                    buffer.resize((place.end - place.start) as usize + LENGTH, 0);
                    spool.read_at(Offset(place.start), &mut buffer)?;
                    let (mut cells, next_len) = buffer.split_at(buffer.len() - LENGTH);
                    while !cells.is_empty() {
                        cells = &cells[cells.len() - visit_first(cells)?..];
                    }
                    if then == Then::Advance {
                        let start = place.end + LENGTH as u64;
                        *place = start..start + LE::read_u64(next_len);
                    }
                }
            }
        }
        Ok(())
    }
}
