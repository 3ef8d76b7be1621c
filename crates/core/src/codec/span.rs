//! Spans, the parts of a compressed file that can be decoded on their own, as a scan finds them.

use std::ops::Range;

use crc32fast::Hasher;
use drawlot_blocks::Offset;
use libdeflater::{CompressionLvl, Compressor, Decompressor};

/// How far back deflate may refer.
pub const WINDOW: usize = 32 << 10;

/// The state that is needed to start decoding between two deflate blocks of a gzip member.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    /// The block starts with the low `bit_count` bits of `bits`, and goes on at the span's first
    /// byte.
    pub bit_count: u8,
    pub bits: u8,
    /// The decoded bytes before the block that it may refer to, compressed as raw deflate.
    pub stored: Vec<u8>,
}

impl Checkpoint {
    pub(super) fn new(bit_count: u8, last_byte: u8, window: &[u8]) -> Self {
        let mut compressor = Compressor::new(CompressionLvl::default());
        let mut stored = vec![0; compressor.deflate_compress_bound(window.len())];
        let len = compressor.deflate_compress(window, &mut stored).expect("the bound is enough");
        stored.truncate(len);
        Self { bit_count, bits: (u16::from(last_byte) >> (8 - bit_count)) as u8, stored }
    }

    pub(super) fn window(&self) -> Option<Vec<u8>> {
        let mut window = vec![0; WINDOW];
        let len = Decompressor::new().deflate_decompress(&self.stored, &mut window).ok()?;
        window.truncate(len);
        Some(window)
    }
}

/// Where a decoder starts.
#[derive(Default)]
pub struct Start {
    pub decoded: Offset,
    pub compressed: u64,
    /// `None` at the start of a frame.
    pub checkpoint: Option<Checkpoint>,
}

/// How far apart gzip checkpoints are.
#[derive(Clone, Copy)]
pub struct Spacing {
    /// The index's block size. Below the default, checkpoints move closer together in proportion.
    pub block_size: u64,
}

impl Spacing {
    /// Whether `span` is long enough to end at a checkpoint. It is once its compressed size is 36
    /// times what it adds to the index, or once it decodes to 3 MiB, so that the smallest memory
    /// budget can still hold it.
    pub(super) fn is_due(self, span: &ScannedSpan) -> bool {
        const PAGE: u64 = 4096;
        let scale = PAGE / self.block_size.min(PAGE);
        let (compressed, decoded) = (span.compressed_len() * scale, span.decoded * scale);
        // A window takes whole pages of the index, and the next is likely to be as large as the
        // last.
        let stored = span.checkpoint.as_ref().map_or(WINDOW / 2, |c| c.stored.len() + 128) as u64;
        let record_entries = decoded / 1400;
        decoded >= 3 << 20
            || decoded > 0 && compressed >= 36 * (stored.next_multiple_of(PAGE) + record_entries)
    }
}

/// A span, as a scan finds it. Each starts, in decoded bytes, where the one before it ends.
#[derive(Clone, Default)]
pub struct ScannedSpan {
    pub compressed: Range<u64>,
    pub decoded: u64,
    /// The CRC-32 of the compressed bytes.
    pub crc: Hasher,
    pub checkpoint: Option<Checkpoint>,
}

impl ScannedSpan {
    pub(super) fn at(compressed: u64, checkpoint: Option<Checkpoint>) -> Self {
        Self { compressed: compressed..compressed, checkpoint, ..Self::default() }
    }

    pub fn compressed_len(&self) -> u64 {
        self.compressed.end - self.compressed.start
    }

    /// Merges `next` into this span if both are small, so that tiny frames do not get an index
    /// entry each. Returns whether it did.
    pub fn absorb(&mut self, next: &Self) -> bool {
        let fits = self.decoded < 16 << 10
            && next.checkpoint.is_none()
            && next.compressed.start == self.compressed.end
            && (self.decoded + next.decoded).max(next.compressed.end - self.compressed.start)
                <= 64 << 10;
        if fits {
            self.compressed.end = next.compressed.end;
            self.decoded += next.decoded;
            self.crc.combine(&next.crc);
        }
        fits
    }

    pub(super) fn add_to(self, list: &mut Vec<Self>) {
        if !list.last_mut().is_some_and(|last| last.absorb(&self)) {
            list.push(self);
        }
    }
}
