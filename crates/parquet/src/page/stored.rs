//! A file's bytes as they are stored: those that were read ahead, and a cursor that reads the rest.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use drawlot_blocks::{Device, DeviceReader, Offset, Request};
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Result};

use crate::damage::damaged;
use crate::metadata::{Malformed, PageHeader};

/// The most that is read at a time of a page that was not read ahead.
const STEP: u64 = 256 << 10;

/// Some ranges of a file, which were read with all the requests in flight at once.
#[derive(Default)]
pub(crate) struct Prefetched {
    /// In ascending order, each with the place of its first byte in `bytes`.
    ranges: Vec<(Range<u64>, usize)>,
    bytes: Vec<u8>,
}

impl Prefetched {
    /// Reads `wanted` in place of what it holds. Ranges that touch are read as one.
    pub(crate) fn read(&mut self, device: &Device, wanted: Vec<Range<u64>>) -> Result<()> {
        let mut requests = self.make_room(wanted);
        if requests.is_empty() { Ok(()) } else { Ok(device.read_many(&mut requests)?) }
    }

    /// As [`read`](Self::read), but the caller must fill the places that it returns, which ascend.
    pub(crate) fn make_room(&mut self, mut wanted: Vec<Range<u64>>) -> Vec<Request<'_>> {
        wanted.retain(|range| !range.is_empty());
        wanted.sort_unstable_by_key(|range| range.start);
        wanted.dedup_by(|next, earlier| {
            let touches = next.start <= earlier.end;
            earlier.end = if touches { earlier.end.max(next.end) } else { earlier.end };
            touches
        });
        let mut len = 0;
        let place = |range: Range<u64>| {
            let start = len;
            len += (range.end - range.start) as usize;
            (range, start)
        };
        self.ranges = wanted.into_iter().map(place).collect();
        self.bytes.resize(len.max(self.bytes.len()), 0);
        let place = |(range, _): &(Range<u64>, _)| {
            (Offset(range.start), (range.end - range.start) as usize)
        };
        Request::filling(&mut self.bytes, self.ranges.iter().map(place))
    }

    /// The bytes from `offset` on, as far as they have been read.
    pub(crate) fn from(&self, offset: u64) -> &[u8] {
        match self.ranges.get(self.ranges.partition_point(|(range, _)| range.end <= offset)) {
            Some((range, at)) if range.start <= offset => {
                &self.bytes[at + (offset - range.start) as usize..][..(range.end - offset) as usize]
            }
            _ => &[],
        }
    }

    /// The bytes of a range that was asked for.
    pub(crate) fn get(&self, range: &Range<u64>) -> &[u8] {
        &self.from(range.start)[..(range.end - range.start) as usize]
    }
}

/// A cursor in a file.
pub(crate) struct Stored<'a> {
    pub(super) run: &'a Run,
    device: &'a Device,
    prefetched: &'a Prefetched,
    pub(crate) position: u64,
    /// Nothing from here on is read before it is needed.
    horizon: u64,
    /// Nor is anything from here on, until the cursor gets here.
    likely_end: u64,
    step: u64,
    /// How far ahead of a read the disk is set to work, and up to where it has been.
    lead: u64,
    announced: u64,
    /// The bytes from `buffered_at` on, and a reader of those that follow them.
    buffer: Vec<u8>,
    buffered_at: u64,
    reader: Option<DeviceReader>,
}

impl<'a> Stored<'a> {
    /// A cursor at the start of `range`, most of which is expected to be read.
    pub(crate) fn new(
        run: &'a Run,
        device: &'a Device,
        prefetched: &'a Prefetched,
        range: Range<u64>,
    ) -> Self {
        let (position, horizon, buffer) = (range.start, range.end, Vec::new());
        let (step, buffered_at, reader) = (STEP, 0, None);
        let (lead, announced) = (((horizon - position) / 8).clamp(STEP, 8 * STEP), 0);
        Self {
            run,
            device,
            prefetched,
            position,
            horizon,
            likely_end: horizon,
            step,
            lead,
            announced,
            buffer,
            buffered_at,
            reader,
        }
    }

    /// Reads no more than `step` bytes ahead.
    pub(crate) fn in_steps_of(self, step: u64) -> Self {
        Self { step, lead: 0, ..self }
    }

    /// Says that nothing from this `offset` on is likely to be needed.
    pub(crate) fn expect_end(&mut self, offset: u64) {
        self.likely_end = offset;
    }

    /// The bytes from the position on: at least `least` of them, unless the file ends before.
    pub(super) fn peek(&mut self, least: usize) -> Result<&[u8]> {
        let left = self.device.len().saturating_sub(self.position);
        let (least, ahead) = ((least as u64).min(left), self.prefetched.from(self.position));
        if ahead.len() as u64 >= least {
            return Ok(ahead);
        }
        let buffered_end = self.buffered_at + self.buffer.len() as u64;
        if self.position < self.buffered_at || self.position + least > buffered_end {
            self.run.reporter.check_cancelled()?;
            let end = self.horizon.max(self.position + least).min(self.device.len());
            let likely_end =
                if self.position < self.likely_end { self.likely_end.min(end) } else { end };
            let len = (likely_end - self.position).min(self.step).max(least);
            let goes_on = self.position == buffered_end && end == self.horizon;
            let reader = self.reader.take().filter(|_| goes_on);
            let fresh = || self.device.reader(Offset(self.position)..Offset(end));
            let reader = self.reader.insert(reader.unwrap_or_else(fresh));
            let from = self.announced.max(self.position + len);
            self.announced = likely_end.min(self.position + len + self.lead);
            if from < self.announced {
                self.device.will_read(Offset(from)..Offset(self.announced));
            }
            self.buffer.resize(len as usize, 0);
            self.buffered_at = self.position;
            reader.read_exact(&mut self.buffer)?;
        }
        Ok(&self.buffer[(self.position - self.buffered_at) as usize..])
    }

    /// Reads a page's header, and leaves the cursor at its body.
    pub(crate) fn header(&mut self) -> Result<PageHeader> {
        let (left, mut least) = (self.device.len().saturating_sub(self.position), 1);
        let header = loop {
            let bytes = self.peek(least)?;
            match PageHeader::parse(bytes) {
                Ok(header) if header.page_len() <= left => break header,
                Ok(_) => return Err(damaged("a page runs past the end of the file")),
                // Statistics in a header may hold whole values.
                Err(Malformed::Short) if (bytes.len() as u64) < left => {
                    least = 2 * bytes.len() + 64
                }
                Err(_) => return Err(damaged("a page's header makes no sense")),
            }
            self.run.budget.for_pages().check(least as u64, "a page's header")?;
        };
        self.position += header.len;
        Ok(header)
    }
}

/// The stored body of one page.
pub(super) struct Section<'s, 'a> {
    stored: &'s mut Stored<'a>,
    end: u64,
    /// The CRC-32 of what has been consumed, if it is wanted.
    crc: Option<crc32fast::Hasher>,
}

/// A place in a [`Section`] to come back to.
pub(super) struct Bookmark(u64, Option<crc32fast::Hasher>);

impl<'s, 'a> Section<'s, 'a> {
    pub(super) fn new(stored: &'s mut Stored<'a>, len: u32, wants_crc: bool) -> Self {
        let end = stored.position + u64::from(len);
        Self { stored, end, crc: wants_crc.then(crc32fast::Hasher::new) }
    }

    pub(super) fn position(&self) -> u64 {
        self.stored.position
    }

    pub(super) fn left(&self) -> u64 {
        self.end - self.stored.position
    }

    /// Up to the first `len` bytes of what is left.
    pub(super) fn front(&mut self, len: usize) -> Result<&[u8]> {
        let len = self.left().min(len as u64) as usize;
        Ok(&self.stored.peek(len)?[..len])
    }

    pub(super) fn bookmark(&self) -> Bookmark {
        Bookmark(self.stored.position, self.crc.clone())
    }

    pub(super) fn return_to(&mut self, Bookmark(position, crc): &Bookmark) {
        (self.stored.position, self.crc) = (*position, crc.clone());
    }

    /// Moves to the end. If the CRC is wanted, it reads the rest, and returns that.
    pub(super) fn finish(mut self) -> Result<Option<u32>> {
        while self.crc.is_some() && self.left() > 0 {
            let len = self.fill_buf()?.len();
            self.consume(len);
        }
        self.stored.position = self.end;
        Ok(self.crc.map(crc32fast::Hasher::finalize))
    }
}

impl BufRead for Section<'_, '_> {
    /// Its errors hold an [`Error`], which tells them from those of a decompressor.
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let left = self.left() as usize;
        let bytes = self.stored.peek(left.min(1)).map_err(<io::Error as From<Error>>::from)?;
        Ok(&bytes[..bytes.len().min(left)])
    }

    fn consume(&mut self, len: usize) {
        // These bytes are at hand, so looking at them again cannot fail.
        if let Some(crc) = &mut self.crc
            && let Ok(bytes) = self.stored.peek(len)
        {
            crc.update(&bytes[..len]);
        }
        self.stored.position += len as u64;
    }
}

impl Read for Section<'_, '_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buf)?;
        self.consume(len);
        Ok(len)
    }
}
