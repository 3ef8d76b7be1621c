//! The merge-scan's reads when the data is compressed: its unit is then the span.
//!
//! A span is read and decoded by one batch only, and only as far as its last wanted byte. Should that
//! batch fill up with picks before the span ends, it decodes the rest and leaves it to those after it.

use std::ops::Range;

use crc32fast::Hasher;
use drawlot_blocks::{Buffer, Device, Offset, Pattern, Request};

use super::itinerary::Batch;
use super::pipeline;
use crate::compress::{Codec, Unpacker};
use crate::index::{Span, SpanReader, SpanTable, Windows};
use crate::run::Run;
use crate::{Error, Phase, Result};

/// A batch takes no more spans than this.
const MOST_SPANS: usize = 1024;

/// A span, and how many of its plain bytes are wanted.
pub(super) type Wanted = (Span, usize);

/// The bytes that one job of a fetch holds at most, picks aside.
pub(crate) fn job_bytes(run: &Run, table: &SpanTable) -> u64 {
    let (plain, packed) = (u64::from(table.most_plain), u64::from(table.most_packed));
    let window = if table.codec.has_large_window() { plain } else { 0 };
    5 * run.budget.chunk() as u64 + plain * 5 / 4 + window + packed + (256 << 10)
}

/// How many such jobs fit in memory, beside what one leaves to the next. 0 if none does.
pub(crate) fn jobs(run: &Run, table: &SpanTable, picks_bytes: usize) -> usize {
    let room = run.budget.spans(table.codec).saturating_sub(table.most_plain.into());
    (room / (job_bytes(run, table) + picks_bytes as u64)) as usize
}

/// Chooses the spans of each batch.
pub(super) struct SpanPlan {
    pub(super) reader: SpanReader,
    /// A batch takes no more spans once it has this many bytes, packed or plain.
    capacity: usize,
    /// Bytes in a character: no batch ends within one.
    width: u64,
    /// Plain bytes that an earlier batch leaves behind.
    left: Range<Offset>,
    /// Where the latest span ends.
    reached: Offset,
}

impl SpanPlan {
    pub(super) fn new(reader: SpanReader, capacity: usize, width: usize) -> Self {
        Self { reader, capacity, width: width as u64, left: Range::default(), reached: Offset(0) }
    }

    /// Extends the batch over as much of `bytes` as fits, and returns how far that is.
    pub(super) fn cover(&mut self, batch: &mut Batch, bytes: Range<Offset>) -> Result<Offset> {
        let mut at = bytes.start;
        let holder = |batch: &Batch, at| {
            batch.spans.last().map(|(span, _)| span.plain.clone()).filter(|span| span.contains(&at))
        };
        if batch.is_full() {
            if let Some(span) = holder(batch, at) {
                batch.decode_to(span.end);
                self.leave(batch, at..span.end);
            }
            return Ok(at);
        }
        if self.left.contains(&at) {
            let from = batch.extents.first().map_or(at, |extent| extent.start);
            at = bytes.end.min(self.left.end);
            (batch.inherited, batch.len) = (from..at, (at - from) as usize);
            batch.extents.clear();
            batch.extents.push(from..at);
        }
        while at < bytes.end {
            let span = match holder(batch, at) {
                Some(span) => span,
                None if self.has_room(batch) => self.add_span(batch, at)?,
                None => {
                    let whole = at.align_down(self.width).max(bytes.start);
                    self.leave(batch, whole..at);
                    return Ok(whole);
                }
            };
            at = bytes.end.min(span.end);
            batch.decode_to(at);
        }
        Ok(at)
    }

    /// The next batch may want bytes again that an earlier one had.
    pub(super) fn turn_back(&mut self) {
        (self.left, self.reached) = Default::default();
    }

    fn has_room(&self, batch: &Batch) -> bool {
        batch.len.max(batch.packed_len) < self.capacity && batch.spans.len() < MOST_SPANS
    }

    fn add_span(&mut self, batch: &mut Batch, at: Offset) -> Result<Range<Offset>> {
        let span = self.reader.span(at)?;
        let plain = span.plain.clone();
        if plain.start < std::mem::replace(&mut self.reached, plain.end) {
            return Err(Error::index("is damaged (its entries are out of order)"));
        }
        if batch.extents.last().is_none_or(|last| last.end != plain.start) {
            batch.extents.push(plain.start..plain.start);
        }
        batch.packed_len += span.packed_len();
        batch.spans.push((span, 0));
        Ok(plain)
    }

    /// `bytes` are the last in the batch's buffer.
    fn leave(&mut self, batch: &mut Batch, bytes: Range<Offset>) {
        if !bytes.is_empty() {
            (batch.bequeathed, self.left) = (bytes.clone(), bytes);
        }
    }
}

impl Batch {
    /// Wants the last span up to `end`.
    fn decode_to(&mut self, end: Offset) {
        if let (Some((span, wanted)), Some(extent)) =
            (self.spans.last_mut(), self.extents.last_mut())
            && end > extent.end
        {
            self.len += (end - extent.end) as usize;
            (extent.end, *wanted) = (end, (end - span.plain.start) as usize);
        }
    }
}

/// One job's means of turning spans into plain bytes.
#[derive(Default)]
pub(super) struct SpanLoader {
    packed: Buffer,
    unpacker: Unpacker,
}

impl SpanLoader {
    /// Fills `out` with the wanted bytes of `spans`, end to end.
    pub(super) fn load(
        &mut self,
        (device, codec, windows): (&Device, Codec, &Windows),
        spans: &[Wanted],
        mut out: &mut [u8],
    ) -> Result<()> {
        let packed_len = |spans: &[Wanted]| spans.iter().map(|(span, _)| span.packed_len()).sum();
        self.packed.resize(packed_len(spans));
        let (mut rest, mut requests) = (&mut self.packed[..], Vec::new());
        for row in spans.chunk_by(|a, b| a.0.packed.end == b.0.packed.start) {
            let buf;
            (buf, rest) = rest.split_at_mut(packed_len(row));
            requests.push(Request { offset: row[0].0.packed.start, buf });
        }
        device.read_many(&mut requests)?;

        let mut rest = &self.packed[..];
        for (span, wanted) in spans {
            let (packed, plain);
            (packed, rest) = rest.split_at(span.packed_len());
            (plain, out) = out.split_at_mut(*wanted);
            // The format's own checksum comes at the end of a frame, which may never be reached.
            if crc32fast::hash(packed) != span.crc {
                return Err(span.mismatch());
            }
            let checkpoint = windows.checkpoint(span)?;
            let input = (packed, checkpoint.as_ref());
            let outcome = self.unpacker.unpack(codec, input, span.plain_len(), plain);
            outcome.ok_or_else(|| span.mismatch())?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct Check {
    spans: Vec<Wanted>,
    loader: SpanLoader,
    plain: Buffer,
    crc: Hasher,
}

/// The CRC-32 of all that the spans decode to, each on its own as a sample would decode it.
pub(crate) fn checksum(run: &Run, device: &Device, mut reader: SpanReader) -> Result<u32> {
    let (table, windows) = (reader.table, reader.windows.clone());
    let (mut spans, mut crc) = (reader.all(), Hasher::new());
    device.advise(Pattern::Sequential);
    pipeline::run(
        run,
        jobs(run, &table, 0).max(1),
        |job: &mut Check| {
            job.spans.clear();
            let mut bytes = 0;
            while bytes < run.budget.chunk() && job.spans.len() < MOST_SPANS {
                let Some(span) = spans.next().transpose()? else { return Ok(false) };
                let plain = span.plain_len();
                bytes += plain.max(span.packed_len());
                job.spans.push((span, plain));
            }
            Ok(true)
        },
        |job| {
            job.plain.resize(job.spans.iter().map(|(_, wanted)| wanted).sum());
            job.loader.load((device, table.codec, &windows), &job.spans, &mut job.plain)?;
            job.crc.reset();
            job.crc.update(&job.plain);
            Ok(())
        },
        |job| {
            crc.combine(&job.crc);
            let passed = job.spans.last().map_or(device.len(), |(span, _)| span.packed.end.0);
            run.tick(Phase::Scanning, device.name(), passed, Some(device.len()))
        },
    )?;
    Ok(crc.finalize())
}
