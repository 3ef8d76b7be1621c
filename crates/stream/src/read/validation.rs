//! What a scan checks of every record, picked or not: its length, its structure and its quotes.

use drawlot_blocks::Offset;
use drawlot_core::records::RecordNo;
use drawlot_core::{Error, ErrorKind, Result};

use super::Marked;
use crate::file::TextFile;
use crate::inspect::TextInspector;
use crate::records::{Ending, Findings, words_for};

pub(super) fn too_long(start: Offset, limit: u64) -> Error {
    Error::limit(format!(
        "the record at byte {start} is longer than {limit} bytes; check --format, or raise \
         --max-record-size"
    ))
    .with_offset(start)
}

pub(super) struct RecordValidator<'a> {
    max_record_size: u64,
    name: &'a str,
    inspector: Option<TextInspector>,
    /// The bytes in one ASCII character.
    width: usize,
    /// The latest record to have started, and whether it has ended.
    pub(super) latest: (RecordNo, Offset),
    pub(super) ended: bool,
    last_quote: Offset,
    /// The first record that seems to have swallowed other rows, and where it starts.
    pub(super) swallowing: Option<(RecordNo, Offset)>,
}

impl<'a> RecordValidator<'a> {
    pub(super) fn new(
        max_record_size: u64,
        name: &'a str,
        file: &TextFile,
        from: (Offset, RecordNo),
    ) -> Self {
        let (latest, last_quote) = ((from.1, from.0), from.0);
        Self {
            max_record_size,
            name,
            inspector: file.inspector,
            width: file.dialect.encoding.width(),
            latest,
            ended: true,
            last_quote,
            swallowing: None,
        }
    }

    /// Checks the next bytes of the scan. `ending` is the scanner's state after them.
    pub(super) fn check(
        &mut self,
        marked: &Marked<'_>,
        findings: &Findings,
        ending: Ending,
    ) -> Result<()> {
        if let Some(quote) = findings.last_quote {
            self.last_quote = marked.offset + quote as u64;
        }
        if self.swallowing.is_none() {
            findings.suspects.iter().for_each(|&near| self.look_for_swallowed_rows(marked, near));
        }
        self.check_lengths(marked, ending).map_err(|error| error.in_file(self.name))?;
        if let Some(start) = marked.marks.last_start(words_for(marked.bytes.len())) {
            self.latest = (marked.first + (marked.records - 1), marked.offset + start as u64);
            self.ended = marked.marks.next_cut(start + 1).is_some();
        } else {
            self.ended |= marked.marks.next_cut(0).is_some();
        }
        match findings.flaw {
            Some((at, why)) => {
                // A flaw between two records is blamed on the record that should have started
                // there.
                let record =
                    self.latest.0 + u64::from(self.ended && marked.first.0 + marked.records > 0);
                Err(self.broken(record, marked.offset + at as u64, why))
            }
            None => Ok(()),
        }
    }

    fn check_lengths(&self, marked: &Marked<'_>, ending: Ending) -> Result<()> {
        let limit = self.max_record_size;
        let end_after = |at: usize| marked.marks.next_cut(at).unwrap_or(marked.bytes.len());
        let start = self.latest.1;
        if !self.ended && marked.offset + end_after(0) as u64 - start > limit {
            let error = too_long(start, limit);
            return Err(match ending {
                // A quote that opens after the record has ended is not its fault.
                Ending::OpenQuote if marked.marks.next_cut(0).is_none() => error
                    .reworded(ErrorKind::Limit, |text| format!("{text}; {}", self.open_quote())),
                _ => error,
            });
        }
        let mut from = if limit < marked.bytes.len() as u64 { 0 } else { marked.bytes.len() };
        while let Some(start) = marked.marks.next_start(from) {
            from = end_after(start + 1);
            if (from - start) as u64 > limit {
                return Err(too_long(marked.offset + start as u64, limit));
            }
        }
        Ok(())
    }

    fn broken(&self, record: RecordNo, at: Offset, why: &str) -> Error {
        Error::data(why).in_record_at(record.0, at).in_file(self.name)
    }

    fn open_quote(&self) -> String {
        format!(
            "the quote that opens at byte {} is not closed; if quotes are plain text here, use \
             --quote none",
            self.last_quote
        )
    }

    /// Fails if the input cannot end at `end`.
    pub(super) fn finish(&self, ending: Ending, end: Offset) -> Result<()> {
        match ending {
            Ending::OpenQuote => {
                let error = Error::data(self.open_quote()).with_offset(self.last_quote);
                Err(error.in_record(self.latest.0.0).in_file(self.name))
            }
            Ending::Unclosed(why) | Ending::Broken(why) => {
                Err(self.broken(self.latest.0, end, why))
            }
            _ => Ok(()),
        }
    }

    /// Notes if a stray quote seems to have joined several rows into one record. It examines each
    /// record that overlaps the 64 characters from `near` on.
    fn look_for_swallowed_rows(&mut self, marked: &Marked<'_>, near: usize) {
        let span = 64 * self.width;
        let mut from = marked.marks.last_start(near / 64).unwrap_or(0);
        while from < (near + span).min(marked.bytes.len()) && self.swallowing.is_none() {
            let end = marked.marks.next_cut(from + 1).unwrap_or(marked.bytes.len());
            let front = &marked.bytes[from..end.min(from + (16 << 10))];
            if self.inspector.as_ref().is_some_and(|own| own.surely_joins_rows(front)) {
                let (record, start) = match marked.marks.next_start(from) == Some(from) {
                    true => {
                        (marked.first + marked.marks.count(0..from), marked.offset + from as u64)
                    }
                    false => self.latest,
                };
                self.swallowing = Some((record, start));
            }
            from = marked.marks.next_start(end).unwrap_or(usize::MAX);
        }
    }
}
