//! Hands a scan its bytes, a chunk at a time and in order, from a file, a stream or a decoder.

use std::io::{self, Read};

use drawlot_blocks::{Buffer, Device, Offset, Pattern};

use super::Indexing;
use super::pipeline::More;
use crate::Result;
use crate::compress::{Codec, Decoder, Found, Frames, Spacing, Start};
use crate::input::{Bytes, Part};
use crate::records::Encoding;
use crate::run::Run;

#[derive(Default)]
pub(super) struct Chunk {
    /// Where the buffer starts in the file, and how much of its front lies before the scan's start.
    offset: Offset,
    skip: usize,
    buffer: Buffer,
    frames: Frames,
    /// The spans that end in this chunk, if they are wanted.
    pub(super) spans: Vec<Found>,
    /// How much of the input itself has been passed with this chunk.
    pub(super) passed: u64,
}

impl Chunk {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.skip..]
    }
}

enum Supply<'a> {
    /// Up to this offset.
    Device(Offset),
    Stream(Box<dyn Read + Send>),
    /// Frames up to this size are left to the workers. Without one, every chunk is full.
    Decoder(Box<Decoder<'a>>, Option<usize>),
}

/// The half of the work that is done in order. Plain chunks end at multiples of the chunk size.
pub(super) struct Chunks<'a> {
    supply: Supply<'a>,
    next: Offset,
    size: u64,
    block_size: u64,
}

/// The half that is done side by side.
pub(super) struct Loader<'a> {
    pub(super) device: Option<Device>,
    packing: Option<(Codec, &'a str)>,
    finds_spans: bool,
    /// The input's own bytes: where the scan starts, and where they end if that is known.
    pub(super) first: Offset,
    pub(super) total: Option<u64>,
    /// What a chunk may hold beyond the chunk size.
    pub(super) extra_bytes: usize,
}

pub(super) fn open<'a>(
    run: &'a Run,
    part: &mut Part,
    (name, from): (&'a str, Offset),
    indexing: Option<Indexing<'_>>,
) -> Result<(Chunks<'a>, Loader<'a>)> {
    let (size, block_size, bytes) = (run.budget.chunk(), run.io.block_size(), part.bytes(run)?);
    let (device, total) = match &bytes {
        Bytes::Device(device, end) => (Some(device.clone()), Some(end.0)),
        Bytes::Stream(_) => (None, None),
    };
    device.iter().for_each(|device| device.advise(Pattern::Sequential));
    let packing = part.codec().map(|codec| (codec, name));
    let finds_spans = indexing.is_some() && part.codec().is_some_and(Codec::has_spans);
    let mut loader = Loader { device, packing, finds_spans, first: from, total, extra_bytes: 0 };
    let supply = match (bytes, packing) {
        (Bytes::Device(_, end), None) => Supply::Device(end),
        (Bytes::Stream(stream), None) => Supply::Stream(stream),
        (bytes, Some(packing)) => {
            let front = Start::default();
            let start = indexing.and_then(|indexing| indexing.start).unwrap_or(&front);
            loader.first = Offset(start.packed);
            let packed = match bytes {
                Bytes::Device(device, end) => Box::new(device.reader(loader.first..end)),
                Bytes::Stream(stream) => stream,
            };
            let mut decoder = Decoder::new(run, packing, packed, start)?;
            if finds_spans {
                decoder.find_spans(Spacing { block_size });
            }
            // A frame may end within a UTF-16 character, and a chunk may not.
            let may_cut = part.dialect.encoding == Encoding::Bytes && packing.0.has_spans();
            let limit = may_cut.then(|| decoder.frame_limit(run.budget.frame())).transpose()?;
            loader.extra_bytes = limit.map_or(0, |limit| size + limit * 9 / 4);
            let header = from - start.plain;
            if io::copy(&mut (&mut decoder).take(header), &mut io::sink())? < header {
                return Err(part.changed("it shrank"));
            }
            Supply::Decoder(Box::new(decoder), limit)
        }
    };
    Ok((Chunks { supply, next: from, size: size as u64, block_size }, loader))
}

impl Chunks<'_> {
    pub(super) fn claim(&mut self, chunk: &mut Chunk) -> Result<More> {
        let (start, limit) = (self.next, (self.next + 1).align_up(self.size));
        match &mut self.supply {
            Supply::Device(end) => {
                self.next = limit.min(*end).max(start);
                chunk.offset =
                    if start < self.next { start.align_down(self.block_size) } else { start };
                chunk.buffer.resize((self.next - chunk.offset) as usize);
            }
            Supply::Stream(stream) => {
                chunk.offset = start;
                chunk.buffer.resize((limit - start) as usize);
                let len = fill(stream, &mut chunk.buffer)?;
                chunk.buffer.resize(len);
                self.next += len as u64;
            }
            Supply::Decoder(decoder, limit) => {
                let size = self.size as usize;
                if !limit.map_or(Ok(false), |limit| decoder.cut(&mut chunk.frames, size, limit))? {
                    chunk.buffer.resize(size);
                    let len = decoder.fill(&mut chunk.buffer, *limit)?;
                    chunk.buffer.resize(len);
                }
                (chunk.spans, chunk.passed) = (decoder.take_found(), decoder.position());
                return Ok(!decoder.is_done());
            }
        }
        (chunk.skip, chunk.passed) = ((start - chunk.offset) as usize, self.next.0);
        Ok(self.next == limit)
    }
}

fn fill(stream: &mut dyn Read, buffer: &mut [u8]) -> Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match stream.read(&mut buffer[len..])? {
            0 => break,
            read => len += read,
        }
    }
    Ok(len)
}

impl Loader<'_> {
    pub(super) fn load(&self, chunk: &mut Chunk) -> Result<()> {
        match (self.packing, &self.device) {
            (Some(packing), _) => {
                let spans = self.finds_spans.then_some(&mut chunk.spans);
                chunk.frames.decode(packing, &mut chunk.buffer, spans)
            }
            (None, Some(device)) if !chunk.buffer.is_empty() => {
                Ok(device.read_at(chunk.offset, &mut chunk.buffer)?)
            }
            _ => Ok(()),
        }
    }
}
