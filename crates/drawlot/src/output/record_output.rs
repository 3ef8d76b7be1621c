//! An open output, which takes records.

use std::collections::VecDeque;
use std::io::Write;

use drawlot_core::records::{Record, RecordSlice};
use drawlot_core::source::RecordWriter;

use super::destination::PerFile;
use super::numbered::{Finished, Numbered};
use super::sink::Sink;
use crate::Result;
use crate::convert::Staged;

/// A container's [`RecordWriter`], and the place that its bytes go to.
pub(crate) struct RecordOutput<'a> {
    pub(super) writer: Box<dyn RecordWriter>,
    pub(super) sink: Sink<'a>,
    /// If it is written as numbered files, the sink is that of the latest.
    pub(super) numbered: Option<Box<Numbered>>,
    /// Earlier numbered files that are still being encoded, oldest first.
    pub(super) ending: VecDeque<EndingFile<'a>>,
    /// While it has this, the records go there, and nothing is written.
    pub(crate) staged: Option<Box<Staged>>,
    /// How many records it has been given. Staged ones count again once they are written.
    pub(crate) records: u64,
}

pub(super) struct EndingFile<'a> {
    /// `None` if it has written all that it had to.
    writer: Option<Box<dyn RecordWriter>>,
    sink: Sink<'a>,
}

impl RecordOutput<'_> {
    /// Replaces the writer. Nothing may have been written yet.
    pub(crate) fn set_writer(&mut self, writer: Box<dyn RecordWriter>) {
        self.writer = writer;
    }

    /// Writes the header.
    pub(crate) fn begin(&mut self) -> Result<()> {
        if self.staged.is_some() {
            return Ok(());
        } else if let Some(numbered) = &mut self.numbered {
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

    /// Goes on to the next numbered file, unless a record of this size fits in this one.
    fn make_room(&mut self, size: u64) -> Result<()> {
        if let Some(numbered) = self.numbered.as_mut().filter(|numbered| numbered.is_full_for(size))
        {
            let writer = self.writer.detach_file(&mut self.sink)?;
            if writer.is_none() {
                end_file(&mut *self.writer, &mut self.sink)?;
                self.writer.restart();
            }
            self.sink.start_to_finish()?;
            let sink = std::mem::replace(&mut self.sink, numbered.start(numbered.number + 1)?);
            self.ending.push_back(EndingFile { writer, sink });
        }
        while self.must_finish_oldest() {
            self.finish_oldest()?;
        }
        self.begin_numbered_file()
    }

    /// The files that are ending share their memory with the present one.
    fn must_finish_oldest(&self) -> bool {
        let in_use = |file: &EndingFile<'_>| {
            file.sink.memory_in_use()
                + file.writer.as_ref().map_or(0.0, |writer| writer.memory_in_use())
        };
        let all_in_use = || {
            self.ending.iter().map(in_use).sum::<f64>()
                + self.sink.memory_in_use()
                + self.writer.memory_in_use()
        };
        let most = self.numbered.as_ref().map_or(0, |numbered| numbered.most_ending());
        self.ending.front().is_some_and(|oldest| {
            in_use(oldest) == 0.0 || self.ending.len() > most || all_in_use() > 1.0
        })
    }

    fn finish_oldest(&mut self) -> Result<()> {
        let Some((EndingFile { writer, mut sink }, numbered)) =
            self.ending.pop_front().zip(self.numbered.as_mut())
        else {
            return Ok(());
        };
        writer.map_or(Ok(()), |mut writer| end_file(&mut *writer, &mut sink))?;
        let (file, digest) = sink.finish()?;
        numbered.finished.digests.extend(digest);
        file.map_or(Ok(()), |file| numbered.keep(file))
    }

    #[inline]
    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        self.records += 1;
        if let Some(staged) = &mut self.staged {
            return staged.put(record);
        } else if let Some(numbered) = &self.numbered {
            let size = if let PerFile::Bytes(_) = numbered.limit {
                self.writer.size_of(record)?
            } else {
                0
            };
            self.make_room(size)?;
            self.numbered.iter_mut().for_each(|numbered| numbered.count_records(1, size));
        }
        self.sink.count_records(1, record)?;
        self.writer.put(record, &mut self.sink)?;
        Ok(self.sink.end_record()?)
    }

    /// As [`put`](Self::put) for each of the `records`.
    pub(crate) fn put_all(&mut self, records: RecordSlice<'_>) -> Result<()> {
        match self.writer_for_worker().is_some_and(|writer| writer.is_verbatim()) {
            true => self.put_written(records),
            false => records.iter().try_for_each(|(_, record)| self.put(Record::Bytes(record))),
        }
    }

    /// Takes records that a [writer for a worker](Self::writer_for_worker) has written.
    pub(super) fn put_written(&mut self, mut written: RecordSlice<'_>) -> Result<()> {
        self.records += written.len() as u64;
        if let Some(staged) = &mut self.staged {
            return staged.put_written(written);
        }
        while written.len() > 0 {
            self.make_room(written.get(0).1.len() as u64)?;
            let count = self
                .numbered
                .as_ref()
                .map_or(written.len(), |numbered| numbered.count_fitting(written));
            let own = written.split_front(count.max(1));
            self.numbered
                .iter_mut()
                .for_each(|numbered| numbered.count_records(own.len(), own.bytes().len() as u64));
            self.sink.count_records(own.len(), Record::Bytes(own.bytes()))?;
            let bytes = self.writer.put_written(own, &mut self.sink)?;
            self.sink.write_many(bytes)?;
        }
        Ok(())
    }

    /// A writer for another thread, unless each record must be seen on its own.
    pub(super) fn writer_for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        match &self.staged {
            Some(staged) => staged.rows.writer.for_worker(),
            None => self.writer.for_worker().filter(|_| !self.sink.takes_single_records()),
        }
    }

    /// Takes back all that was written. False if some of it has gone where it cannot be taken back.
    pub(crate) fn restart(&mut self) -> Result<bool> {
        self.staged.iter_mut().for_each(|staged| staged.clear());
        self.records = 0;
        self.finish_ending()?;
        self.writer.restart();
        if let Some(numbered) = &mut self.numbered {
            let mut open = std::mem::take(&mut numbered.finished).open.into_iter();
            let can_restart = self.sink.restart()? && !open.any(|file| file.is_in_place());
            self.sink = numbered.start(0)?;
            return Ok(can_restart);
        }
        Ok(self.sink.restart()?)
    }

    fn finish_ending(&mut self) -> Result<()> {
        (0..self.ending.len()).try_for_each(|_| self.finish_oldest())
    }

    pub(super) fn finish(mut self) -> Result<Finished> {
        self.finish_ending()?;
        self.begin_numbered_file()?;
        if !self.sink.takes_single_records() {
            end_file(&mut *self.writer, &mut self.sink)?;
        }
        let mut finished = self.numbered.map(|numbered| numbered.finished).unwrap_or_default();
        let (file, digest) = self.sink.finish()?;
        finished.open.extend(file);
        finished.digests.extend(digest);
        Ok(finished)
    }
}

fn end_file(writer: &mut dyn RecordWriter, sink: &mut Sink<'_>) -> Result<()> {
    writer.finish(sink)?;
    Ok(writer.counting_header().map_or(Ok(()), |header| sink.rewrite_header(&header))?)
}
