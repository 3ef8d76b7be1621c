//! An open output, which takes records.

use std::io::{self, Write};

use drawlot_blocks::{AtomicFile, Io};

use super::sink::Sink;
use crate::Result;
use crate::base::budget::small_spool;
use crate::base::record::Record;
use crate::container::RecordWriter;

/// A container's [`RecordWriter`], and the place that its bytes go to.
pub(crate) struct RecordOutput<'a> {
    pub(super) writer: Box<dyn RecordWriter>,
    pub(super) sink: Sink<'a>,
}

impl RecordOutput<'_> {
    /// Replaces the writer. Nothing may have been written yet.
    pub(crate) fn set_writer(&mut self, writer: Box<dyn RecordWriter>) {
        self.writer = writer;
    }

    /// Writes the header.
    pub(crate) fn begin(&mut self) -> Result<()> {
        if self.sink.takes_single_records() { Ok(()) } else { self.writer.begin(&mut self.sink) }
    }

    #[inline]
    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        self.writer.put(record, &mut self.sink)?;
        Ok(self.sink.end_record()?)
    }

    /// Puts a record that is too long for memory, and that `copy` writes out piece by piece.
    pub(super) fn put_long(
        &mut self,
        io: &Io,
        copy: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if self.writer.is_verbatim() {
            copy(&mut self.sink)?;
            return Ok(self.sink.end_record()?);
        }
        let mut record = small_spool(io);
        copy(&mut record)?;
        self.put(Record::of(&record))
    }

    /// Takes back all that was written. False if some of it has gone where it cannot be taken back.
    pub(crate) fn restart(&mut self) -> Result<bool> {
        self.writer.restart();
        Ok(self.sink.restart()?)
    }

    pub(super) fn finish(mut self) -> Result<Option<AtomicFile>> {
        if !self.sink.takes_single_records() {
            self.writer.finish(&mut self.sink)?;
        }
        Ok(self.sink.finish()?)
    }
}
