//! Probing: tests whether a random byte starts a record by looking at the byte before it, and reads
//! the records that are hit.
//!
//! Every record has exactly one first byte, so the first bytes among uniformly drawn bytes are a
//! uniform sample of the records, whatever their lengths.

use std::collections::VecDeque;

use drawlot_blocks::{Device, Offset, Pattern, Request};
use drawlot_core::records::{Picks, Queued, RecordNo};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Base, Batch, Consumer, Probeable, Sequential};
use drawlot_core::{Format, Result};
use drawlot_positions::Rank;

use super::cutter::{Cutter, OrderedCutter};
use super::{Marked, last_records};
use crate::fields::FieldReader;
use crate::file::TextFile;
use crate::records::{Dialect, Encoding, Marks, Scanner, Word, shows_feature, words_for};

/// How many reads are in flight at once.
const BATCH: usize = 1024;

/// Why probing could not be exact for this file, if it could not.
pub(crate) fn why_not_probe(file: &TextFile) -> Option<String> {
    if let Some(codec) = file.codec() {
        return Some(format!("it is compressed ({codec})"));
    }
    let reason = match file.dialect {
        _ if file.input.is_stream() => "a stream cannot be read at random",
        Dialect { format: Format::Fastq, .. } => "in FASTQ a quality line may look like a title",
        Dialect { format, .. } if format.is_fixed_width() => {
            "fixed-width records are found by arithmetic"
        }
        Dialect { format, .. } if format.is_framed() => {
            "where a record starts depends on those before it"
        }
        Dialect { record_start: Some(_), .. } => "under --record-start a line may start no record",
        Dialect { format: Format::Paragraphs, .. } => {
            "where a record of several lines starts depends on the lines before it"
        }
        Dialect { footer_lines: 1.., .. } => {
            "under --footer-lines a line may be part of the footer"
        }
        Dialect { skips_empty_rows: true, .. } => "under --skip-empty-rows a row may be no record",
        Dialect { quote: Some(_), .. } => {
            "in quoted CSV or TSV a newline may lie inside quotes (see --quote none)"
        }
        Dialect { escape: Some(_), .. } => "under --escape a newline may be escaped",
        Dialect { encoding: Encoding::Utf16Le | Encoding::Utf16Be, .. } => "it is UTF-16",
        _ => return None,
    };
    Some(reason.into())
}

impl Probeable for TextFile {
    fn seconds_per_try(&self) -> f64 {
        self.input.cost_model().seconds(1.0, self.budget.block_size() as f64)
    }

    fn probe(
        &self,
        run: &Run,
        base: u64,
        bytes: &mut dyn Picks,
        hits: &mut Vec<Rank>,
    ) -> Result<()> {
        match bytes.next_before(base + self.data_bytes().unwrap_or(0))? {
            Some(first) => Prober::new(run, self, base)?.probe(first, bytes, hits),
            None => Ok(()),
        }
    }

    fn check_last_records(&self, run: &Run) -> Result<()> {
        last_records::check_without_scan(run, self)
    }

    fn read_hits(
        &self,
        run: &Run,
        base: u64,
        hits: &[Rank],
        consumer: &dyn Consumer,
    ) -> Result<()> {
        Prober::new(run, self, base)?.read(hits, consumer)
    }
}

/// One file, open for probing. A *place* numbers a byte among those of all the population's
/// records, and this file's places start at `base`.
struct Prober<'a> {
    run: &'a Run,
    file: &'a TextFile,
    device: Device,
    base: u64,
}

impl<'a> Prober<'a> {
    fn new(run: &'a Run, file: &'a TextFile, base: u64) -> Result<Self> {
        let device = file.input.device(&run.io)?;
        device.advise(Pattern::Sparse);
        Ok(Self { run, file, device, base })
    }

    fn offset(&self, place: u64) -> Offset {
        Offset(self.file.dialect.header_bytes + place - self.base)
    }

    /// Adds to `hits` those of `first` and the further `places` in this file that start a record.
    fn probe(&self, first: Rank, places: &mut dyn Picks, hits: &mut Vec<Rank>) -> Result<()> {
        let end = self.base + self.file.data_bytes().unwrap_or(0);
        let (mut batch, known) = (vec![first], hits.len());
        while !batch.is_empty() {
            while batch.len() < BATCH
                && let Some(place) = places.next_before(end)?
            {
                batch.push(place);
            }
            // The byte before each place, and the byte at it. The first record follows a line end.
            let mut pairs = vec![[self.file.dialect.newline.last(), 0]; batch.len()];
            let mut requests = Vec::with_capacity(batch.len());
            for (place, pair) in batch.iter().zip(&mut pairs) {
                let is_first = usize::from(place.position == self.base);
                let offset = self.offset(place.position) + is_first as u64 - 1;
                requests.push(Request { offset, buf: &mut pair[is_first..] });
            }
            self.device.read_many(&mut requests)?;
            for (place, [before, byte]) in batch.drain(..).zip(pairs) {
                if self.starts_record(place.position, before, byte)? {
                    hits.push(place);
                }
            }
            self.run.reporter.progress(
                drawlot_core::Phase::Probing,
                self.file.name(),
                hits.len() as u64,
                None,
            )?;
            batch.extend(places.next_before(end)?);
        }
        // A last line that is still being written does not count as a record.
        if let Some(&last) = hits[known..].last()
            && self.file.input.has_grown(&self.device)?
            && self.cut(last, &Sequential::new(|_: &Batch<'_>| Ok(())))?
        {
            hits.pop();
        }
        Ok(())
    }

    fn starts_record(&self, place: u64, before: u8, byte: u8) -> Result<bool> {
        let Dialect { format, newline, .. } = self.file.dialect;
        let end = newline.last();
        Ok(match format {
            Format::Lines => before == end,
            Format::Fasta => before == end && byte == b'>',
            Format::Csv | Format::Tsv => b"\r\n".contains(&before) && !b"\r\n".contains(&byte),
            _ if byte == end || byte == b'\r' || Some(byte) == format.comment_mark() => false,
            Format::Gff => {
                !b"> ".contains(&byte)
                    && self.starts_line(place, before)?
                    && self.is_feature(place)?
            }
            _ => self.starts_line(place, before)?,
        })
    }

    /// Whether only carriage returns stand before `place` on its line. They are no part of a record.
    fn starts_line(&self, mut place: u64, mut before: u8) -> Result<bool> {
        let end = self.file.dialect.newline.last();
        while before == b'\r' && end != b'\r' {
            place -= 1;
            before = end;
            if place > self.base {
                self.device.read_at(self.offset(place) - 1, std::slice::from_mut(&mut before))?;
            }
        }
        Ok(before == end)
    }

    /// Whether the GFF line at `place` is a feature, and not part of a sequence.
    fn is_feature(&self, place: u64) -> Result<bool> {
        let (mut offset, data_end) = (self.offset(place), self.file.end.unwrap_or_default());
        while offset < data_end {
            let until = (offset + 1).align_up(self.run.io.block_size()).min(data_end);
            let mut bytes = vec![0; (until - offset) as usize];
            self.device.read_at(offset, &mut bytes)?;
            let end = self.file.dialect.newline.last();
            if let Some(byte) = bytes.into_iter().find(|&byte| byte == end || shows_feature(byte)) {
                return Ok(byte != end);
            }
            offset = until;
        }
        Ok(false)
    }

    /// Reads the records that start at `hits`, which all lie in this file.
    fn read(&self, hits: &[Rank], consumer: &dyn Consumer) -> Result<()> {
        let mut last_record_may_grow = false;
        for &hit in hits {
            last_record_may_grow = self.cut(hit, consumer)?;
        }
        if self.file.input.has_grown(&self.device)? && last_record_may_grow {
            return Err(self.file.input.changed("its last record grew"));
        }
        Ok(())
    }

    /// Reads the record at `hit`. Returns whether it reaches the end of the data, and would be
    /// incomplete if the file grew.
    fn cut(&self, hit: Rank, consumer: &dyn Consumer) -> Result<bool> {
        // The record is numbered as if its first byte's position were its own.
        let base = Base { records: hit.position, bytes: self.base, files: 0 };
        let no_fields = FieldReader::new(self.run, &[], self.file.dialect, Vec::new())?;
        let cutter = Cutter::new(self.run, self.file, base, no_fields, consumer);
        let (mut cutter, mut only) =
            (OrderedCutter::new(&cutter)?, Queued::new(VecDeque::from([hit])));
        let mut scanner = Scanner::new(&self.file.dialect);
        let (mut offset, data_end) = (self.offset(hit.position), self.file.end.unwrap_or_default());
        let mut step = self.run.io.block_size();
        while offset < data_end {
            let mut bytes = vec![0; ((offset + 1).align_up(step).min(data_end) - offset) as usize];
            let mut words = vec![Word::default(); words_for(bytes.len())];
            self.device.read_at(offset, &mut bytes)?;
            let records = scanner.mark(&bytes, &mut words).records;
            if !cutter.is_open() && words[0].starts & 1 == 0 {
                return Err(self.file.input.changed("it was modified"));
            }
            let marked = Marked::new(offset, &bytes, Marks(&words), RecordNo(0), records);
            cutter.feed(&marked, &mut only)?;
            if !cutter.is_open() {
                return Ok(false);
            }
            (offset, step) =
                (offset + bytes.len() as u64, (2 * step).min(self.run.budget.chunk() as u64));
        }
        cutter.close(scanner.ending())?;
        Ok(scanner.last_record_may_grow() && !self.file.is_trimmed)
    }
}
