//! Writes BGZF, plain gzip and seekable zstd. All are sequences of independently compressed frames, so the
//! output depends only on where the input is divided.

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;

use crc32fast::Hasher;
use drawlot_blocks::{Offset, Spool};
use flate2::write::DeflateEncoder;
use libdeflater::{CompressionLvl, Compressor};
use zstd_safe::{CCtx, CParameter};

use crate::settings::choose;
use crate::{Error, Result};

/// How an output is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Not at all.
    None,
    /// As BGZF, which any gzip reader takes. A tar file gets one plain gzip member.
    Gzip,
    /// As seekable zstd, which any zstd reader takes.
    Zstd,
    /// Only for the pages of Parquet, which also take the others as their codec.
    Snappy,
}

impl Compression {
    /// Every choice.
    pub const ALL: &'static [Self] = &[Self::Gzip, Self::Zstd, Self::Snappy, Self::None];

    /// The name that its flag takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Snappy => "snappy",
            Self::None => "none",
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Compression {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("compression", Self::ALL, name)
    }
}

/// The input of one BGZF block. It leaves room in a 64 KiB block for data that does not shrink.
const BGZF_INPUT: usize = 0xff00;
const BGZF_HEADER: &[u8; 16] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0";
const GZIP_HEADER: &[u8; 10] = b"\x1f\x8b\x08\0\0\0\0\0\0\xff";
/// An empty deflate block that is the last of its member.
const LAST_BLOCK: [u8; 2] = [3, 0];
const DEFLATE_LEVEL: i32 = 4;
const ZSTD_LEVEL: i32 = 3;
/// Readers of the seekable format reject a seek table with more frames than this.
const MOST_SEEKABLE_FRAMES: u64 = 1 << 27;

impl Compression {
    /// The most bytes, up to `limit`, that make whole frames.
    #[doc(hidden)]
    pub fn whole_frames(self, limit: usize) -> usize {
        if self == Self::Gzip && limit > BGZF_INPUT { limit - limit % BGZF_INPUT } else { limit }
    }
}

/// How the buffers of an output are encoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Bgzf,
    /// Each buffer is some deflate blocks of the one member.
    PlainGzip,
    Zstd,
}

/// One buffer of an output, compressed.
pub struct EncodedBuffer {
    pub compressed: Vec<u8>,
    decoded: usize,
    /// For plain gzip, that of the decoded bytes.
    crc: Hasher,
}

#[derive(Default)]
pub struct Encoder {
    deflate: Option<Compressor>,
    zstd: Option<CCtx<'static>>,
}

impl Encoder {
    pub fn encode(&mut self, scheme: Scheme, decoded: &[u8]) -> io::Result<EncodedBuffer> {
        let mut crc = Hasher::new();
        let compressed = match scheme {
            Scheme::Bgzf => self.bgzf(decoded)?,
            Scheme::PlainGzip => {
                crc.update(decoded);
                open_blocks(decoded)?
            }
            Scheme::Zstd => self.zstd(decoded).map_err(|code| {
                io::Error::other(format!("cannot compress: {}", zstd_safe::get_error_name(code)))
            })?,
        };
        Ok(EncodedBuffer { compressed, decoded: decoded.len(), crc })
    }

    fn bgzf(&mut self, decoded: &[u8]) -> io::Result<Vec<u8>> {
        let level = CompressionLvl::new(DEFLATE_LEVEL).unwrap_or_default();
        let deflate = self.deflate.get_or_insert_with(|| Compressor::new(level));
        let (mut compressed, mut body) = (Vec::new(), vec![0; (64 << 10) - 26]);
        for block in decoded.chunks(BGZF_INPUT) {
            let len = deflate.deflate_compress(block, &mut body).map_err(io::Error::other)?;
            bgzf_block(&body[..len], block, &mut compressed);
        }
        Ok(compressed)
    }

    fn zstd(&mut self, decoded: &[u8]) -> Result<Vec<u8>, usize> {
        let context = self.zstd.get_or_insert_with(CCtx::create);
        context.set_parameter(CParameter::CompressionLevel(ZSTD_LEVEL))?;
        context.set_parameter(CParameter::ChecksumFlag(true))?;
        let mut compressed = Vec::with_capacity(zstd_safe::compress_bound(decoded.len()));
        context.compress2(&mut compressed, decoded).map(|_| compressed)
    }
}

/// Deflate blocks that end on a byte, and that others may follow.
fn open_blocks(decoded: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder =
        DeflateEncoder::new(Vec::new(), flate2::Compression::new(DEFLATE_LEVEL as u32));
    encoder.write_all(decoded)?;
    encoder.flush_finish()
}

fn bgzf_block(body: &[u8], decoded: &[u8], out: &mut Vec<u8>) {
    out.extend(BGZF_HEADER);
    out.extend((body.len() as u16 + 25).to_le_bytes());
    out.extend(body);
    out.extend(
        [crc32fast::hash(decoded), decoded.len() as u32].map(u32::to_le_bytes).as_flattened(),
    );
}

/// What stands around the buffers: BGZF's empty block, gzip's header and checksum, or zstd's table of frames.
pub struct Envelope {
    pub scheme: Scheme,
    /// Each zstd frame's compressed and decoded size.
    table: Spool,
    /// The checksum and the size of what has been written, once something has.
    sum: Option<(Hasher, u64)>,
}

impl Envelope {
    pub fn new(scheme: Scheme, table: Spool) -> Self {
        Self { scheme, table, sum: None }
    }

    pub fn restart(&mut self) {
        self.table.clear();
        self.sum = None;
    }

    pub fn write_buffer(&mut self, buffer: &EncodedBuffer, out: &mut dyn Write) -> io::Result<()> {
        match self.scheme {
            Scheme::Bgzf => {}
            Scheme::PlainGzip => {
                if self.sum.is_none() {
                    out.write_all(GZIP_HEADER)?;
                }
                let (crc, size) = self.sum.get_or_insert_default();
                crc.combine(&buffer.crc);
                *size += buffer.decoded as u64;
            }
            Scheme::Zstd => {
                let sizes =
                    [buffer.compressed.len() as u32, buffer.decoded as u32].map(u32::to_le_bytes);
                self.table.write_all(sizes.as_flattened())?;
            }
        }
        out.write_all(&buffer.compressed)
    }

    pub fn write_end(&self, out: &mut dyn Write) -> io::Result<()> {
        let (len, frames) = (self.table.len(), self.table.len() / 8);
        match self.scheme {
            Scheme::PlainGzip => {
                let (crc, size) = self.sum.clone().unwrap_or_default();
                out.write_all(
                    &[&LAST_BLOCK[..], &crc.finalize().to_le_bytes(), &(size as u32).to_le_bytes()]
                        .concat(),
                )
            }
            Scheme::Bgzf => {
                let mut block = Vec::new();
                bgzf_block(&LAST_BLOCK, &[], &mut block);
                out.write_all(&block)
            }
            Scheme::Zstd if frames <= MOST_SEEKABLE_FRAMES => {
                out.write_all([0x184d_2a5e, len as u32 + 9].map(u32::to_le_bytes).as_flattened())?;
                io::copy(&mut self.table.reader(Offset(0)..Offset(len)), out)?;
                out.write_all(&[&(frames as u32).to_le_bytes()[..], b"\0\xb1\xea\x92\x8f"].concat())
            }
            _ => Ok(()),
        }
    }
}
