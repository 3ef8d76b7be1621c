//! An open output, which takes records.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::RecordWriter;

use super::destination::PerFile;
use super::numbered::{Finished, Numbered};
use super::sink::Sink;
use crate::Result;

/// A container's [`RecordWriter`], and the place that its bytes go to.
pub(crate) struct RecordOutput<'a> {
    pub(super) writer: Box<dyn RecordWriter>,
    pub(super) sink: Sink<'a>,
    /// If it is written as numbered files, the sink is that of the latest.
    pub(super) numbered: Option<Box<Numbered>>,
}

impl RecordOutput<'_> {
    /// Replaces the writer. Nothing may have been written yet.
    pub(crate) fn set_writer(&mut self, writer: Box<dyn RecordWriter>) {
        self.writer = writer;
    }

    /// Writes the header.
    pub(crate) fn begin(&mut self) -> Result<()> {
        if let Some(numbered) = &mut self.numbered {
            let mut header = Vec::new();
            self.writer.begin(&mut header)?;
            numbered.count_frame(header.len() as u64 + self.writer.footer_size());
            return Ok(self.sink.write_all(&header)?);
        }
        if self.sink.takes_single_records() { Ok(()) } else { self.writer.begin(&mut self.sink) }
    }

    /// Every numbered file has its header, even those of a later shard.
    fn begin_numbered_file(&mut self) -> Result<()> {
        if self.numbered.as_ref().is_some_and(|numbered| numbered.lacks_header()) {
            self.begin()
        } else {
            Ok(())
        }
    }

    /// Goes on to the next numbered file, unless the record fits in this one.
    fn make_room(&mut self, record: Record<'_>) -> Result<()> {
        let Some(numbered) = &mut self.numbered else { return Ok(()) };
        let size =
            if let PerFile::Bytes(_) = numbered.limit { self.writer.size_of(record)? } else { 0 };
        if numbered.is_full_for(size) {
            end_file(&mut *self.writer, &mut self.sink)?;
            self.writer.restart();
            let full = std::mem::replace(&mut self.sink, numbered.start(numbered.number + 1)?);
            full.finish()?.map_or(Ok(()), |file| numbered.keep(file))?;
        }
        self.begin_numbered_file()?;
        if let Some(numbered) = &mut self.numbered {
            numbered.count_record(size);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        if self.numbered.is_some() {
            self.make_room(record)?;
        }
        self.writer.put(record, &mut self.sink)?;
        Ok(self.sink.end_record()?)
    }

    /// A writer for another thread, unless each record must be seen on its own.
    pub(super) fn writer_for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        self.writer
            .for_worker()
            .filter(|_| self.numbered.is_none() && !self.sink.takes_single_records())
    }

    /// Takes back all that was written. False if some of it has gone where it cannot be taken back.
    pub(crate) fn restart(&mut self) -> Result<bool> {
        self.writer.restart();
        if let Some(numbered) = &mut self.numbered {
            let mut open = std::mem::take(&mut numbered.finished).open.into_iter();
            let can_restart = self.sink.restart()? && !open.any(|file| file.is_in_place());
            self.sink = numbered.start(0)?;
            return Ok(can_restart);
        }
        Ok(self.sink.restart()?)
    }

    pub(super) fn finish(mut self) -> Result<Finished> {
        self.begin_numbered_file()?;
        if !self.sink.takes_single_records() {
            end_file(&mut *self.writer, &mut self.sink)?;
        }
        let mut finished = self.numbered.map(|numbered| numbered.finished).unwrap_or_default();
        finished.open.extend(self.sink.finish()?);
        Ok(finished)
    }
}

fn end_file(writer: &mut dyn RecordWriter, sink: &mut Sink<'_>) -> Result<()> {
    writer.finish(sink)?;
    Ok(writer.counting_header().map_or(Ok(()), |header| sink.rewrite_header(&header))?)
}
