//! Recognises compressed data, decodes it in order or one span at a time, and compresses output.
//!
//! *Compressed* offsets count the file's own bytes, and *decoded* offsets the bytes that they
//! decode to. A *frame* is the unit that a format allows to be concatenated: a gzip member, a zstd
//! frame, a bzip2 or xz stream. A *span* is a part of a file that can be decoded without what comes
//! before it.

mod decoder;
mod encode;
mod frame_decoder;
mod frames;
mod gzip_reader;
mod header;
mod inflate;
mod kinds;
mod lookahead;
mod span;
mod span_decoder;
mod step;
mod whole_members;

pub use decoder::{Decoder, FrameCounts};
pub use encode::{Compression, EncodedBuffer, Encoder, Envelope, Scheme};
pub use frames::Frames;
pub use gzip_reader::GzipReader;
pub use header::{USUAL_HEADER, ZstdHeader, is_serial, zstd_frame_size};
pub use kinds::Codec;
pub use span::{Checkpoint, ScannedSpan, Spacing, Start, WINDOW};
pub use span_decoder::SpanDecoder;
