//! Tells whether a byte starts a record from the bytes beside it, and reads a record from its start.
//!
//! Every record has exactly one first byte, so the first bytes among uniformly drawn bytes are a
//! uniform sample of the records, whatever their lengths.

use drawlot_blocks::{Device, Offset, Pattern, Request};
use drawlot_positions::Rank;

use super::cutter::{Base, Cutter};
use super::{Piece, Take, Taken};
use crate::input::{Part, Population};
use crate::records::{Dialect, Encoding, Marks, RecordNo, Scanner, Word, words_for};
use crate::run::Run;
use crate::select::Picks;
use crate::{Format, Result};

/// Reads in flight at once.
const BATCH: usize = 1024;

/// Why probing could not be exact for this population, if it could not.
pub(crate) fn why_not_probe(population: &Population) -> Option<String> {
    let reason = |part: &Part| match part.dialect {
        _ if part.is_stream() => Some("a stream cannot be read at random"),
        _ if population.stride > 1 => Some("--interleaved pairs cannot be told without counting"),
        Dialect { format: Format::Fastq, .. } => {
            Some("in FASTQ a quality line may look like a title")
        }
        Dialect { format: Format::Fixed, .. } => {
            Some("fixed-width records are found by arithmetic")
        }
        Dialect { quote: Some(_), .. } => {
            Some("in quoted CSV or TSV a newline may lie inside quotes (see --quote none)")
        }
        Dialect { escape: Some(_), .. } => Some("under --escape a newline may be escaped"),
        Dialect { encoding: Encoding::Utf16Le | Encoding::Utf16Be, .. } => Some("it is UTF-16"),
        _ => None,
    };
    let mut parts = population.parts.iter().filter(|part| part.data_bytes() != Some(0));
    parts.find_map(|part| match part.codec() {
        Some(codec) => Some(format!("{}: it is compressed ({codec})", part.name)),
        None => reason(part).map(|reason| format!("{}: {reason}", part.name)),
    })
}

/// One part, open for probing. Its bytes have the population's places from `base` on.
pub(crate) struct Prober<'a> {
    run: &'a Run,
    part: &'a Part,
    device: Device,
    base: u64,
}

impl<'a> Prober<'a> {
    pub(crate) fn new(run: &'a Run, part: &'a Part, base: u64) -> Result<Self> {
        let device = part.device(run)?;
        device.advise(Pattern::Sparse);
        Ok(Self { run, part, device, base })
    }

    fn offset(&self, place: u64) -> Offset {
        Offset(self.part.dialect.header_bytes + place - self.base)
    }

    /// Adds to `hits` those of `first` and the further `places` in this part that start a record.
    pub(crate) fn probe(
        &self,
        first: Rank,
        places: &mut dyn Picks,
        hits: &mut Vec<Rank>,
    ) -> Result<()> {
        let end = self.base + self.part.data_bytes().unwrap_or(0);
        let (mut batch, known) = (vec![first], hits.len());
        while !batch.is_empty() {
            while batch.len() < BATCH
                && let Some(place) = places.next_before(end)?
            {
                batch.push(place);
            }
            // The byte before each place, and the byte at it. The first record follows a line end.
            let mut pairs = vec![[self.part.dialect.newline.last(), 0]; batch.len()];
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
            self.run.tick(crate::Phase::Probing, &self.part.name, hits.len() as u64, None)?;
            batch.extend(places.next_before(end)?);
        }
        // A last line that is still being written is no record.
        if let Some(&last) = hits[known..].last()
            && self.part.has_grown(&self.device)?
            && self.cut(last, &mut |_| Ok(()))?
        {
            hits.pop();
        }
        Ok(())
    }

    fn starts_record(&self, mut place: u64, mut before: u8, byte: u8) -> Result<bool> {
        let Dialect { format, newline, .. } = self.part.dialect;
        let end = newline.last();
        Ok(match format {
            Format::Lines => before == end,
            Format::Fasta => before == end && byte == b'>',
            Format::Csv | Format::Tsv => b"\r\n".contains(&before) && !b"\r\n".contains(&byte),
            _ if byte == end || byte == b'\r' => false,
            _ => {
                // Carriage returns at the front of a line are not part of its record.
                while before == b'\r' && end != b'\r' {
                    place -= 1;
                    before = end;
                    if place > self.base {
                        self.device
                            .read_at(self.offset(place) - 1, std::slice::from_mut(&mut before))?;
                    }
                }
                before == end
            }
        })
    }

    /// Reads the records that start at `hits`, which all lie in this part.
    pub(crate) fn read(&self, hits: &[Rank], take: &mut Take<'_>) -> Result<()> {
        let mut may_go_on = false;
        for &hit in hits {
            may_go_on = self.cut(hit, take)?;
        }
        if self.part.has_grown(&self.device)? && may_go_on {
            return Err(self.part.changed("its last record grew"));
        }
        Ok(())
    }

    /// Returns whether the record ends the data, and more of it could follow.
    fn cut(&self, hit: Rank, take: &mut Take<'_>) -> Result<bool> {
        let base = Base { records: 0, bytes: self.base };
        let mut ranked = |taken: Taken<'_>| take(Taken { rank: hit, ..taken });
        let mut cutter = Cutter::new(self.run, self.part, base, None, &mut ranked);
        let mut only = std::collections::VecDeque::from([Rank { key: hit.key, position: 0 }]);
        let mut scanner = Scanner::new(&self.part.dialect);
        let (mut offset, data_end) = (self.offset(hit.position), self.part.end.unwrap_or_default());
        let mut step = self.run.io.block_size();
        while offset < data_end {
            let mut bytes = vec![0; ((offset + 1).align_up(step).min(data_end) - offset) as usize];
            let mut words = vec![Word::default(); words_for(bytes.len())];
            self.device.read_at(offset, &mut bytes)?;
            let records = scanner.mark(&bytes, &mut words).records;
            if !only.is_empty() && words[0].starts & 1 == 0 {
                return Err(self.part.changed("it was modified"));
            }
            let (marks, first) = (Marks(&words), RecordNo(0));
            let piece = Piece {
                offset,
                bytes: &bytes,
                marks,
                first,
                records,
                values: (first, &[]),
                checksum: None,
                spans: &[],
            };
            cutter.feed(&piece, &mut only)?;
            if !cutter.is_open() {
                return Ok(false);
            }
            (offset, step) =
                (offset + bytes.len() as u64, (2 * step).min(self.run.budget.chunk() as u64));
        }
        cutter.close(scanner.ending())?;
        Ok(scanner.may_go_on() && !self.part.is_trimmed)
    }
}
