//! Hands a scan its bytes, a chunk at a time and in order, from a file, a stream or a decoder.

use std::io::{self, Read};

use drawlot_blocks::{Buffer, Device, Offset, Pattern, StallWatch};
use drawlot_core::Result;
use drawlot_core::codec::{Codec, Decoder, FrameCounts, Frames, ScannedSpan, Spacing, Start};
use drawlot_core::runtime::{More, Run};

use crate::file::{StoredBytes, TextFile};
use crate::footer::Holdback;
use crate::records::Encoding;

/// The settings of a scan that builds an index. Such a scan also finds a compressed file's spans.
#[derive(Clone, Copy)]
pub(crate) struct Indexing<'a> {
    pub(crate) with_checksum: bool,
    /// The index's block size, which may differ from the run's.
    pub(crate) block_size: u64,
    /// Where decoding starts, if not at the front.
    pub(crate) start: Option<&'a Start>,
}

#[derive(Default)]
pub(super) struct Chunk {
    /// Where the buffer starts in the file, and how much of its front lies before the scan's start.
    offset: Offset,
    skip: usize,
    buffer: Buffer,
    frames: Frames,
    /// The spans that end in this chunk, if they are wanted.
    pub(super) spans: Vec<ScannedSpan>,
    /// The offset that the scan has reached after this chunk, in the bytes as they are stored.
    pub(super) passed: u64,
    /// How far the decoder has come with this chunk, if there is one.
    pub(super) frame_counts: FrameCounts,
    /// Whether this chunk ends BGZF data that has no end-of-file block.
    pub(super) lacks_end_block: bool,
    /// Whether it ends compressed data that zero bytes follow.
    pub(super) is_padded: bool,
    /// The footer, in the last chunk of an input whose end was not known beforehand.
    pub(super) footer: Vec<u8>,
    /// It is empty, and stands for a pause of the input.
    pub(super) is_stall: bool,
}

impl Chunk {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.skip..]
    }
}

enum ChunkSource<'a> {
    /// An uncompressed file, which is read up to this offset.
    Device(Offset),
    Stream(Box<dyn Read + Send>),
    /// What is left of a file that has been preloaded.
    Memory(&'a [u8]),
    /// A compressed input. Frames up to the given size are cut out for the workers to decode. With
    /// no size, everything is decoded here, and every chunk but the last is full.
    Decoder(Box<Decoder<'a>>, Option<usize>),
}

/// Assigns the input's bytes to chunks, which has to be done in order. The chunks of an
/// uncompressed input end at multiples of the chunk size.
pub(super) struct Chunks<'a> {
    source: ChunkSource<'a>,
    name: &'a str,
    holdback: Option<Holdback>,
    stall_watch: Option<StallWatch>,
    /// The bytes in one ASCII character.
    width: usize,
    next: Offset,
    size: u64,
    /// The size of the next chunk. It is small after a skip, and then doubles up to `size`.
    window: u64,
    block_size: u64,
}

/// Reads or decodes a chunk, which can be done on any thread.
pub(super) struct Loader<'a> {
    pub(super) device: Option<Device>,
    codec_and_name: Option<(Codec, &'a str)>,
    finds_spans: bool,
    /// Where the scan starts and, if it is known, where it ends, in the bytes as they are stored.
    pub(super) first: Offset,
    pub(super) total: Option<u64>,
    /// How many bytes a chunk may hold beyond the chunk size.
    pub(super) extra_bytes: usize,
}

pub(super) fn open<'a>(
    run: &'a Run,
    file: &mut TextFile,
    (name, from): (&'a str, Offset),
    indexing: Option<Indexing<'_>>,
) -> Result<(Chunks<'a>, Loader<'a>)> {
    // A decoder that stops early might do so in the middle of a UTF-16 character.
    let width = file.dialect.encoding.width();
    file.input
        .stall_watch()
        .iter()
        .for_each(|watch| watch.switch(width == 1 || file.compressed.is_none()));
    let stall_watch = file.input.stall_watch();
    let (size, block_size, bytes) =
        (run.budget.chunk(), run.io.block_size(), file.stored_bytes(&run.io)?);
    let (device, total) = match &bytes {
        StoredBytes::Device(device, end) => (Some(device.clone()), Some(end.0)),
        StoredBytes::Stream(_) => (None, None),
    };
    device.iter().for_each(|device| device.advise(Pattern::Sequential));
    let codec_and_name = file.codec().map(|codec| (codec, name));
    let finds_spans = indexing.is_some() && file.codec().is_some_and(Codec::has_spans);
    let mut loader =
        Loader { device, codec_and_name, finds_spans, first: from, total, extra_bytes: 0 };
    let source = match (bytes, codec_and_name) {
        (StoredBytes::Device(_, end), None) => ChunkSource::Device(end),
        (StoredBytes::Stream(stream), None) => ChunkSource::Stream(stream),
        (bytes, Some(codec_and_name)) => {
            let front = Start::default();
            let start = indexing.and_then(|indexing| indexing.start).unwrap_or(&front);
            loader.first = Offset(start.compressed);
            let compressed = match bytes {
                StoredBytes::Device(device, end) => Box::new(device.reader(loader.first..end)),
                StoredBytes::Stream(stream) => stream,
            };
            let mut decoder = Decoder::new(run, codec_and_name, compressed, start)?;
            decoder.watch_stalls(stall_watch.clone());
            if let Some(Indexing { block_size, .. }) = indexing.filter(|_| finds_spans) {
                decoder.find_spans(Spacing { block_size });
            }
            // A frame may end in the middle of a UTF-16 character, but a chunk must not, so UTF-16
            // is never cut into frames. Nor is a file with a footer, which is found in order.
            let may_cut = file.dialect.encoding == Encoding::Bytes
                && file.dialect.footer_lines == 0
                && codec_and_name.0.has_spans();
            let limit = may_cut.then(|| decoder.frame_limit(run.budget.frame())).transpose()?;
            loader.extra_bytes = limit.map_or(0, |limit| size + limit * 9 / 4);
            let header = from - start.decoded;
            if io::copy(&mut (&mut decoder).take(header), &mut io::sink())? < header {
                return Err(file.input.changed("it shrank"));
            }
            ChunkSource::Decoder(Box::new(decoder), limit)
        }
    };
    let holdback =
        Holdback::new(&file.dialect).filter(|_| !matches!(source, ChunkSource::Device(_)));
    Ok((
        Chunks {
            source,
            name,
            holdback,
            stall_watch,
            width,
            next: from,
            size: size as u64,
            window: size as u64,
            block_size,
        },
        loader,
    ))
}

/// As [`open`], for a file whose `decoded` bytes are in memory from its first on.
pub(super) fn open_preloaded<'a>(
    run: &Run,
    file: &TextFile,
    (name, from): (&'a str, Offset),
    decoded: &'a [u8],
) -> Result<(Chunks<'a>, Loader<'a>)> {
    let (size, block_size) = (run.budget.chunk() as u64, run.io.block_size());
    // The end of an uncompressed file's records is known, and leaves its footer out.
    let end = file.end.filter(|_| file.compressed.is_none());
    let records = decoded.get(from.0 as usize..end.map_or(decoded.len(), |end| end.0 as usize));
    let records = records.ok_or_else(|| file.input.changed("it shrank"))?;
    let holdback = Holdback::new(&file.dialect).filter(|_| end.is_none());
    let loader = Loader {
        device: None,
        codec_and_name: None,
        finds_spans: false,
        first: from,
        total: Some(decoded.len() as u64),
        extra_bytes: 0,
    };
    let source = ChunkSource::Memory(records);
    Ok((
        Chunks {
            source,
            name,
            holdback,
            stall_watch: None,
            width: 1,
            next: from,
            size,
            window: size,
            block_size,
        },
        loader,
    ))
}

impl Chunks<'_> {
    /// Passes over some bytes of an uncompressed file.
    pub(super) fn skip(&mut self, bytes: u64) {
        if bytes > 0 {
            (self.next, self.window) = (self.next + bytes, self.block_size);
        }
    }

    pub(super) fn claim(&mut self, chunk: &mut Chunk) -> Result<More> {
        let more = self.claim_with_footer(chunk)?;
        let stalled = self.stall_watch.as_ref().filter(|watch| watch.has_stalled());
        chunk.is_stall = stalled.is_some() && chunk.buffer.is_empty() && chunk.frames.is_empty();
        stalled.filter(|_| chunk.is_stall).iter().for_each(|watch| watch.resume());
        let more = more || stalled.is_some() && matches!(self.source, ChunkSource::Stream(_));
        if let Some(holdback) = &mut self.holdback {
            holdback.pass(&mut chunk.buffer);
            if !more {
                chunk.footer = holdback.finish().map_err(|error| error.in_file(self.name))?;
            }
        }
        Ok(more)
    }

    fn claim_with_footer(&mut self, chunk: &mut Chunk) -> Result<More> {
        let (start, limit) = (self.next, (self.next + 1).align_up(self.window));
        self.window = self.size.min(2 * self.window);
        match &mut self.source {
            ChunkSource::Device(end) => {
                self.next = limit.min(*end).max(start);
                chunk.offset =
                    if start < self.next { start.align_down(self.block_size) } else { start };
                chunk.buffer.resize((self.next - chunk.offset) as usize);
            }
            ChunkSource::Stream(stream) => {
                chunk.offset = start;
                chunk.buffer.resize((limit - start) as usize);
                let len = fill(stream, &mut chunk.buffer, self.stall_watch.as_ref(), self.width)?;
                chunk.buffer.resize(len);
                self.next += len as u64;
            }
            ChunkSource::Memory(rest) => {
                let bytes;
                (bytes, *rest) = rest.split_at(rest.len().min((limit - start) as usize));
                chunk.offset = start;
                chunk.buffer.copy_from(bytes);
                self.next += bytes.len() as u64;
            }
            ChunkSource::Decoder(decoder, limit) => {
                let size = self.size as usize;
                if !limit.map_or(Ok(false), |limit| decoder.cut(&mut chunk.frames, size, limit))? {
                    chunk.buffer.resize(size);
                    let len = decoder.fill(&mut chunk.buffer, *limit)?;
                    chunk.buffer.resize(len);
                }
                (chunk.spans, chunk.passed) = (decoder.take_spans(), decoder.position());
                chunk.frame_counts = decoder.frames();
                chunk.lacks_end_block = decoder.lacks_end_block();
                chunk.is_padded = decoder.is_padded();
                return Ok(!decoder.is_done());
            }
        }
        (chunk.skip, chunk.passed) = ((start - chunk.offset) as usize, self.next.0);
        Ok(self.next == limit)
    }
}

/// Reads until `buffer` is full or the stream ends, or stalls after a whole character of this `width`.
fn fill(
    stream: &mut dyn Read,
    buffer: &mut [u8],
    watch: Option<&StallWatch>,
    width: usize,
) -> Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match (stream.read(&mut buffer[len..]), watch.filter(|watch| watch.has_stalled())) {
            (Ok(0), _) => break,
            (Err(_), Some(_)) if len.is_multiple_of(width) => break,
            (Err(_), Some(watch)) => watch.resume(),
            (read, _) => len += read?,
        }
    }
    Ok(len)
}

impl Loader<'_> {
    pub(super) fn load(&self, chunk: &mut Chunk) -> Result<()> {
        match (self.codec_and_name, &self.device) {
            (Some(codec_and_name), _) => {
                let spans = self.finds_spans.then_some(&mut chunk.spans);
                chunk.frames.decode(codec_and_name, &mut chunk.buffer, spans)
            }
            (None, Some(device)) if !chunk.buffer.is_empty() => {
                Ok(device.read_at(chunk.offset, &mut chunk.buffer)?)
            }
            _ => Ok(()),
        }
    }
}
