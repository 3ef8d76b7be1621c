//! Recognises compressed data, decodes it in order or one span at a time, and compresses output.
//!
//! *Compressed* offsets count the file's own bytes, and *decoded* offsets the bytes that they
//! decode to. A *frame* is the unit that a format allows to be concatenated: a gzip member, a zstd
//! frame, a bzip2 or xz stream. A *span* is a part of a file that can be decoded without what comes
//! before it.

mod codec;
mod decoder;
mod encode;
mod frame_decoder;
mod frames;
mod header;
mod inflate;
mod lookahead;
mod span;
mod span_decoder;
mod step;

pub(crate) use codec::Codec;
pub(crate) use decoder::{Decoder, FrameCounts};
pub use encode::Compression;
pub(crate) use encode::{EncodedBuffer, Encoder, Envelope, Scheme};
pub(crate) use frames::Frames;
pub(crate) use header::is_serial;
pub(crate) use span::{Checkpoint, ScannedSpan, Spacing, Start, WINDOW};
pub(crate) use span_decoder::SpanDecoder;
