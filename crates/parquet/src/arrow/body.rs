//! Reads some bytes of the buffers of one batch, and keeps no others.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use arrow_ipc::{Buffer, CompressionType, FieldNode};
use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Offset, Spool};
use drawlot_core::Result;
use drawlot_core::codec::{USUAL_HEADER, ZstdHeader};
use drawlot_core::runtime::Run;

use super::contents::{Block, message_in, read_bytes};
use super::damaged;
use crate::page::{PageMemory, Prefetched, zstd_decoder};

/// The largest block that an LZ4 frame may have.
const LZ4_BLOCK_BYTES: u64 = 4 << 20;
/// Before version 1.0, a message named its codec under this key.
const OLD_CODEC_KEY: &str = "ARROW:experimental_compression";

pub(super) struct Body {
    device: Device,
    codec: Option<CompressionType>,
    /// The length and the nulls of each array.
    nodes: Vec<FieldNode>,
    buffers: Vec<Buffer>,
    /// For each array of views, how many buffers hold its bytes.
    pub(super) view_buffers: Vec<i64>,
}

/// The lengths of some `ranges` added up. Damage may make that too large to count.
pub(super) fn total_len(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().fold(0, |sum: u64, range| sum.saturating_add(range.end - range.start))
}

pub(super) fn outside() -> drawlot_core::Error {
    damaged("a value lies outside its array")
}

impl Body {
    pub(super) fn open(run: &Run, device: &Device, block: &Block) -> Result<Self> {
        let bytes = read_bytes(run, device, block.start..block.body.start)?;
        let message = message_in(&bytes)?;
        let batch = message
            .header_as_record_batch()
            .or_else(|| message.header_as_dictionary_batch()?.data());
        let batch = batch.ok_or_else(|| damaged("a batch is missing"))?;
        let mut device = device.slice(Offset(block.body.start)..Offset(block.body.end));
        // Each column takes a few requests in a row, which may cost more than all of a small batch does.
        if device.len() <= device.cost().gap(1).min(run.budget.batch() as u64 * 4) {
            let mut copy = Spool::new(&run.io, device.len() as usize + 1);
            io::Write::write_all(&mut copy, &read_bytes(run, &device, 0..device.len())?)?;
            device = copy.into_device(device.name())?;
        }
        let mut pairs = message.custom_metadata().into_iter().flatten();
        let old_name =
            pairs.find(|pair| pair.key() == Some(OLD_CODEC_KEY)).and_then(|own| own.value());
        let old_codec = old_name.map(|name| match name.eq_ignore_ascii_case("zstd") {
            true => CompressionType::ZSTD,
            false => CompressionType::LZ4_FRAME,
        });
        Ok(Self {
            device,
            codec: batch.compression().map(|own| own.codec()).or(old_codec),
            nodes: batch.nodes().into_iter().flatten().copied().collect(),
            buffers: batch.buffers().into_iter().flatten().copied().collect(),
            view_buffers: batch.variadicBufferCounts().into_iter().flatten().collect(),
        })
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.codec.is_some()
    }

    /// The length of the array with this number, and whether it has nulls.
    pub(super) fn array(&self, node: usize) -> Result<(u64, bool)> {
        let node = self.nodes.get(node).ok_or_else(|| damaged("a batch lacks a column"))?;
        Ok((node.length().try_into().map_err(|_| outside())?, node.null_count() != 0))
    }

    /// Reads the `wanted` bytes of the buffer with this number, within the `memory`.
    pub(super) fn fetch(
        &self,
        memory: &PageMemory<'_>,
        buffer: usize,
        wanted: impl Iterator<Item = Range<u64>>,
    ) -> Result<Prefetched> {
        let gap = if self.is_compressed() { 0 } else { 512 };
        let (mut ranges, mut read) = (Vec::<Range<u64>>::new(), Prefetched::default());
        for range in wanted.filter(|range| range.start != range.end) {
            match ranges.last_mut() {
                _ if range.start > range.end => return Err(outside()),
                Some(last)
                    if (last.start..=last.end.saturating_add(gap)).contains(&range.start) =>
                {
                    last.end = last.end.max(range.end);
                }
                _ => ranges.push(range),
            }
        }
        let Some(end) = ranges.iter().map(|range| range.end).max() else { return Ok(read) };
        let place = self.buffers.get(buffer).ok_or_else(outside)?;
        let (start, len) = (place.offset() as u64, place.length() as u64);
        let stop =
            start.checked_add(len).filter(|&stop| stop <= self.device.len()).ok_or_else(outside)?;
        let mut stored = self.device.slice(Offset(start)..Offset(stop));
        // A compressed buffer starts with its length, or with -1 if it was left as it is after all.
        let (mut len, mut codec, mut front) = (len, None, [0; 8]);
        if self.is_compressed() && len >= 8 {
            stored.read_at(Offset(0), &mut front)?;
            stored = stored.slice(Offset(8)..Offset(len));
            codec = self.codec.filter(|_| LE::read_i64(&front) != -1);
            len = if codec.is_some() { LE::read_u64(&front) } else { len - 8 };
        }
        if end > len {
            return Err(outside());
        }
        let held = total_len(&ranges).min(len);
        let window = match codec {
            None => 0,
            Some(CompressionType::ZSTD) => {
                let mut front = vec![0; stored.len().min(USUAL_HEADER as u64) as usize];
                stored.read_at(Offset(0), &mut front)?;
                ZstdHeader::parse(&front).map_or(len, |own| own.window)
            }
            Some(_) => LZ4_BLOCK_BYTES,
        };
        memory.reserve(held.saturating_add(window.min(len)), "a row")?;
        match codec {
            None => read.read(&stored, ranges)?,
            Some(codec) => decode(codec, &stored, &mut read.make_room(ranges))?,
        }
        Ok(read)
    }
}

/// Fills each place from a compressed buffer. They ascend, and what lies between them is dropped.
fn decode(
    codec: CompressionType,
    stored: &Device,
    places: &mut [drawlot_blocks::Request<'_>],
) -> Result<()> {
    /// Keeps a failure to read apart from the complaints of a decoder.
    struct Watched<'a, R>(R, &'a mut Option<io::Error>);
    impl<R: Read> Read for Watched<'_, R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(buffer).map_err(|cause| self.1.insert(cause).kind().into())
        }
    }
    let mut failure = None;
    let input = Watched(stored.reader(Offset(0)..Offset(stored.len())), &mut failure);
    let fill = || {
        let input = BufReader::with_capacity(128 << 10, input);
        let mut decoder: Box<dyn Read> = match codec {
            CompressionType::LZ4_FRAME => Box::new(lz4_flex::frame::FrameDecoder::new(input)),
            CompressionType::ZSTD => Box::new(zstd_decoder(input)?),
            _ => return Err(io::Error::other("its codec is unknown")),
        };
        places.iter_mut().try_fold(0, |reached, place| {
            io::copy(&mut decoder.by_ref().take(place.offset.0 - reached), &mut io::sink())?;
            decoder.read_exact(place.buf).map(|()| place.offset.0 + place.buf.len() as u64)
        })
    };
    fill().map(drop).map_err(|cause| failure.map_or_else(|| damaged(cause), Into::into))
}
