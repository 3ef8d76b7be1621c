//! From a record's number to the block that it starts in: through an index, or by arithmetic.

use drawlot_blocks::{Io, Offset};
use drawlot_core::Result;
use drawlot_core::records::RecordNo;

use crate::file::TextFile;
use crate::index::{Reader, Segment, SpanReader};

pub(super) enum Locator {
    Arithmetic { header: u64, size: u64, records: u64, block_size: u64 },
    Index(Box<Reader>),
}

impl Locator {
    /// Returns the file's locator, and the size of the blocks that its segments describe.
    pub(super) fn new(io: &Io, file: &TextFile) -> Result<(Self, u64)> {
        if let Some(index) = &file.index {
            return Ok((Self::Index(Box::new(index.reader(io)?)), index.block_size()));
        }
        let (header, size) = (file.dialect.header_bytes, file.dialect.record_size);
        let (records, block_size) = (file.records.unwrap_or(0), io.block_size());
        Ok((Self::Arithmetic { header, size, records, block_size }, block_size))
    }

    /// The spans, if the data is compressed.
    pub(super) fn spans(&self) -> Option<SpanReader> {
        if let Self::Index(reader) = self { reader.spans() } else { None }
    }

    /// Says which records will be asked for next.
    pub(super) fn prepare(
        &mut self,
        records: impl Iterator<Item = RecordNo> + Clone,
    ) -> Result<()> {
        match self {
            Self::Index(reader) => reader.prepare(records),
            Self::Arithmetic { .. } => Ok(()),
        }
    }

    pub(super) fn segment(&mut self, record: RecordNo) -> Result<Segment> {
        match *self {
            Self::Index(ref mut reader) => reader.segment(record),
            Self::Arithmetic { header, size, records, block_size } => {
                let start = |record: u64| Offset(header + record * size);
                let first_from = |offset: Offset| offset.0.saturating_sub(header).div_ceil(size);
                let block = start(record.0).align_down(block_size);
                let (first, end) = (first_from(block), first_from(block + block_size).min(records));
                let records = end - first;
                Ok(Segment {
                    first: RecordNo(first),
                    records,
                    start: start(first),
                    end: start(end),
                })
            }
        }
    }
}
