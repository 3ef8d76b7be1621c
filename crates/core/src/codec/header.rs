//! Finds the sizes of BGZF blocks and zstd frames from their headers. All else in a header is left
//! for the decoders to check.

use byteorder::{ByteOrder, LE};

use super::Codec;
use super::kinds::{Unsupported, bgzf_len, is_skippable};
use super::lookahead::Lookahead;
use crate::Result;

/// The most that a BGZF block holds, compressed or decoded.
pub(super) const BGZF_BLOCK: usize = 64 << 10;
const ZSTD_BLOCK: usize = 128 << 10;
/// The format allows larger windows, but the library neither writes nor reads them.
const LARGEST_ZSTD_WINDOW: u64 = 1 << 31;
/// Enough bytes for a zstd frame header, or for a BGZF header with a few extra subfields from other
/// tools.
pub(super) const HEADER: usize = 64;
/// Enough for a zstd frame header, or for the header that `bgzip` writes.
pub const USUAL_HEADER: usize = 18;

pub struct ZstdHeader {
    len: usize,
    /// The decoded size, if the header states it.
    content: Option<u64>,
    /// The history that a streaming decoder has to keep.
    pub window: u64,
    pub has_checksum: bool,
    /// The number of the dictionary that it was compressed with, or 0 if it names none.
    dictionary: u32,
}

impl ZstdHeader {
    pub fn parse(front: &[u8]) -> Option<Self> {
        let &[0x28, 0xb5, 0x2f, 0xfd, flags, window, ..] = front else { return None };
        let is_one_segment = flags & 0x20 != 0;
        let dictionary_at = 5 + usize::from(!is_one_segment);
        let at = dictionary_at + [0, 1, 2, 4][usize::from(flags & 3)];
        let dictionary = front.get(dictionary_at..at)?.iter().rev();
        let dictionary = dictionary.fold(0, |number, &byte| number << 8 | u32::from(byte));
        let width = [usize::from(is_one_segment), 2, 4, 8][usize::from(flags >> 6)];
        let field = front.get(at..at + width)?;
        let content =
            (width > 0).then(|| LE::read_uint(field, width) + 256 * u64::from(width == 2));
        let stated = (8 + u64::from(window & 7)) << (7 + (window >> 3));
        let window =
            if is_one_segment { u64::MAX } else { stated }.min(content.unwrap_or(u64::MAX));
        Some(Self { len: at + width, content, window, has_checksum: flags & 4 != 0, dictionary })
    }

    /// What keeps the frame from being decoded with any amount of memory, if anything does.
    pub(super) fn unsupported(&self) -> Option<Unsupported> {
        match self.dictionary {
            0 => (self.window > LARGEST_ZSTD_WINDOW).then_some(Unsupported::Window(self.window)),
            number => Some(Unsupported::Dictionary(number)),
        }
    }
}

/// Whether data that starts with `front` probably has to be decoded by one thread, because its
/// frames are large or do not say how large they are.
pub fn is_serial(codec: Codec, front: &[u8]) -> bool {
    let is_small = |header: ZstdHeader| header.content.is_some_and(|size| size <= 8 << 20);
    match codec {
        Codec::Bgzf => false,
        Codec::Zstd => !is_skippable(front) && !ZstdHeader::parse(front).is_some_and(is_small),
        Codec::Gzip | Codec::Bzip2 | Codec::Xz => true,
    }
}

/// The decoded size of the zstd frame that `front` starts with, if it gives that.
pub fn zstd_frame_size(front: &[u8]) -> Option<u64> {
    ZstdHeader::parse(front)?.content
}

/// The sizes of a frame whose end was found without decoding it.
#[derive(Clone, Copy)]
pub(super) struct FrameSize {
    pub(super) compressed: usize,
    /// An upper bound on the decoded size, if the frame is valid.
    pub(super) decoded: usize,
}

/// Measures the next frame, and leaves all of it in the source's buffer. `None` if the frame is cut
/// short, does not say where it ends, or exceeds `limit` either compressed or decoded.
pub(super) fn measure(
    codec: Codec,
    source: &mut Lookahead<'_>,
    limit: usize,
) -> Result<Option<FrameSize>> {
    let front = source.peek(HEADER)?;
    let frame = match codec.family() {
        Codec::Gzip => {
            let Some(compressed @ HEADER_AND_TRAILER..) = bgzf_len(front) else { return Ok(None) };
            let size = source.peek(compressed)?.get(compressed - 4..compressed).map(LE::read_u32);
            let decoded = size.map(|size| size as usize).filter(|&size| size <= BGZF_BLOCK);
            decoded.map(|decoded| FrameSize { compressed, decoded })
        }
        Codec::Zstd if is_skippable(front) => {
            let size = front.get(4..8).map(LE::read_u32);
            size.map(|size| FrameSize { compressed: (size as usize).saturating_add(8), decoded: 0 })
        }
        Codec::Zstd => match ZstdHeader::parse(front) {
            Some(header) => walk_blocks(&header, source, limit)?,
            None => None,
        },
        _ => None,
    };
    Ok(match frame.filter(|frame| frame.compressed.max(frame.decoded) <= limit) {
        Some(frame) if source.peek(frame.compressed)?.len() >= frame.compressed => Some(frame),
        _ => None,
    })
}

/// The bytes of a BGZF block that are not deflate data.
const HEADER_AND_TRAILER: usize = 26;

/// Finds the end of a zstd frame by stepping from one block header to the next.
fn walk_blocks(
    header: &ZstdHeader,
    source: &mut Lookahead<'_>,
    limit: usize,
) -> Result<Option<FrameSize>> {
    let stated = header.content.map(|size| usize::try_from(size).unwrap_or(usize::MAX));
    let (mut compressed, mut bound) = (header.len, 0);
    while compressed.max(stated.unwrap_or(bound)) <= limit {
        let Some(block) = source.peek(compressed + 3)?.get(compressed..compressed + 3) else {
            break;
        };
        let block = LE::read_u24(block) as usize;
        // Bit 0 marks the last block. Kind 0 is raw, 1 is one repeated byte, and 2 is compressed.
        let (kind, size) = (block >> 1 & 3, block >> 3);
        compressed += 3 + if kind == 1 { 1 } else { size };
        bound = bound.saturating_add(if kind == 2 { ZSTD_BLOCK } else { size });
        if block & 1 == 1 {
            let compressed = compressed + 4 * usize::from(header.has_checksum);
            return Ok(Some(FrameSize { compressed, decoded: stated.unwrap_or(bound) }));
        }
    }
    Ok(None)
}
