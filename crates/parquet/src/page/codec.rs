//! The codecs, each as a source of a page's decompressed bytes.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use drawlot_core::codec::{GzipReader, USUAL_HEADER, ZstdHeader};
use drawlot_core::{Error, Result};

use super::decoded::Decompress;
use super::memory::PageMemory;
use super::snappy::{self, FRAGMENT};
use super::stored::{Bookmark, Section};
use crate::damage::damaged;
use crate::metadata::Reader;

/// A page up to this size is decompressed to its end, which costs little and checks more.
pub(super) const SMALL_PAGE: u64 = 2 * FRAGMENT as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    None,
    Snappy,
    Gzip,
    Brotli,
    /// LZ4 in Hadoop's framing, although some writers have meant other things by it.
    Lz4,
    Zstd,
    Lz4Raw,
}

/// The stored bytes of one fragment of a page.
#[derive(Clone)]
pub(super) struct StoredFragment {
    pub(super) bytes: Range<u64>,
    pub(super) crc: u32,
}

/// The fragments that have been decompressed. `None` if they are not wanted, or do not stand alone.
pub(super) type FragmentLog = Option<Vec<StoredFragment>>;

impl Codec {
    pub(crate) fn from_code(code: u8) -> Result<Self> {
        let unread = |name| Error::data(format!("it is compressed with {name}, which is not read"));
        Ok(match code {
            0 => Self::None,
            1 => Self::Snappy,
            2 => Self::Gzip,
            3 => return Err(unread("LZO")),
            4 => Self::Brotli,
            5 => Self::Lz4,
            6 => Self::Zstd,
            7 => Self::Lz4Raw,
            _ => return Err(unread("an unknown codec")),
        })
    }

    /// Whether data that starts with `front` ends with a checksum of its own.
    pub(super) fn has_checksum(self, front: &[u8]) -> bool {
        self == Self::Gzip
            || self == Self::Zstd && ZstdHeader::parse(front).is_some_and(|own| own.has_checksum)
    }

    /// A source of the `len` bytes that the rest of `section` decompresses to.
    pub(super) fn source<'s>(
        self,
        section: &'s mut Section<'_, '_>,
        len: u64,
        memory: &'s PageMemory<'_>,
        log: &'s mut FragmentLog,
    ) -> Result<Box<dyn Decompress + 's>> {
        // Writers store nothing for nothing, whatever the codec would make of it.
        let codec = if len == 0 && section.left() == 0 { Self::None } else { self };
        Ok(match codec {
            Self::None => Box::new(Uncompressed { section, log }),
            Self::Snappy if len > SMALL_PAGE => {
                let start = section.bookmark();
                let mut front = Reader::new(section.front(5)?);
                let before = front.rest.len();
                if front.varint() != Ok(len) {
                    return Err(damaged("a page has another length than its header says"));
                }
                let used = before - front.rest.len();
                section.consume(used);
                let (next, state) = (section.position(), Some(Default::default()));
                Box::new(Snappy { section, start, len, next, state, memory, log })
            }
            Self::Snappy | Self::Lz4 | Self::Lz4Raw => {
                Box::new(Whole(Some(codec.decompress_whole(section, len, memory)?)))
            }
            Self::Gzip => Box::new(Streamed(GzipReader::new(section), len)),
            Self::Brotli => {
                memory.reserve(len.min(16 << 20), "a page")?;
                Box::new(Streamed(brotli::Decompressor::new(section, 32 << 10), len))
            }
            Self::Zstd => {
                let header = ZstdHeader::parse(section.front(USUAL_HEADER)?);
                memory.reserve(header.map_or(len, |own| own.window.min(len)), "a page")?;
                Box::new(Streamed(zstd_decoder(section)?, len))
            }
        })
    }

    fn decompress_whole(
        self,
        section: &mut Section<'_, '_>,
        len: u64,
        memory: &PageMemory<'_>,
    ) -> Result<Vec<u8>> {
        memory.reserve(section.left() + len, "a page")?;
        let (mut stored, mut out) = (vec![0; section.left() as usize], vec![0; len as usize]);
        section.read_exact(&mut stored)?;
        let is_whole = match self {
            Self::Snappy => {
                snap::raw::Decoder::new().decompress(&stored, &mut out) == Ok(out.len())
            }
            Self::Lz4 => {
                hadoop_lz4(&stored, &mut out).is_some()
                    || lz4_block(&stored, &mut out)
                    || lz4_flex::frame::FrameDecoder::new(&stored[..]).read_exact(&mut out).is_ok()
            }
            _ => lz4_block(&stored, &mut out),
        };
        if is_whole { Ok(out) } else { Err(damaged("a page cannot be decompressed")) }
    }
}

/// It takes any window, since that is only filled as far as the data is long.
pub(crate) fn zstd_decoder<R: BufRead>(stored: R) -> io::Result<impl Read + use<R>> {
    let mut decoder = zstd::Decoder::with_buffer(stored)?;
    decoder.window_log_max(31)?;
    Ok(decoder)
}

fn lz4_block(stored: &[u8], out: &mut [u8]) -> bool {
    lz4_flex::block::decompress_into(stored, out).is_ok_and(|len| len == out.len())
}

/// Each frame has its decompressed length, and then blocks, each after its stored length.
fn hadoop_lz4(mut stored: &[u8], mut out: &mut [u8]) -> Option<()> {
    let length = |rest: &mut &[u8]| Some(u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?));
    while !stored.is_empty() {
        let mut frame = out.split_off_mut(..length(&mut stored)? as usize)?;
        while !frame.is_empty() {
            let block_len = length(&mut stored)? as usize;
            let len =
                lz4_flex::block::decompress_into(stored.split_off(..block_len)?, frame).ok()?;
            frame.split_off_mut(..len)?;
        }
    }
    out.is_empty().then_some(())
}

/// A page that has been decompressed at once.
struct Whole(Option<Vec<u8>>);

impl Decompress for Whole {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        *buffer = self.0.take().unwrap_or_default();
        Ok(0..buffer.len())
    }
}

/// A decompressor from another crate, and the length that it should give.
struct Streamed<R>(R, u64);

impl<R: Read> Decompress for Streamed<R> {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        buffer.resize(self.1.clamp(1, FRAGMENT as u64) as usize, 0);
        let own_or_damage = |error: io::Error| {
            let cannot = |cause| damaged(format_args!("a page cannot be decompressed: {cause}"));
            error.downcast::<Error>().unwrap_or_else(cannot)
        };
        Ok(0..self.0.read(buffer).map_err(own_or_damage)?)
    }
}

struct Uncompressed<'s, 'p, 'a> {
    section: &'s mut Section<'p, 'a>,
    log: &'s mut FragmentLog,
}

impl Decompress for Uncompressed<'_, '_, '_> {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        let start = self.section.position();
        buffer.resize(self.section.left().min(FRAGMENT as u64) as usize, 0);
        self.section.read_exact(buffer)?;
        if let Some(log) = self.log.as_mut().filter(|_| !buffer.is_empty()) {
            let bytes = start..self.section.position();
            log.push(StoredFragment { bytes, crc: crc32fast::hash(buffer) });
        }
        Ok(0..buffer.len())
    }
}

struct Snappy<'s, 'p, 'a, 'm> {
    section: &'s mut Section<'p, 'a>,
    start: Bookmark,
    len: u64,
    /// Where the next fragment is stored.
    next: u64,
    /// `None` once the page has been decompressed at once.
    state: Option<snappy::Decompressor>,
    memory: &'s PageMemory<'m>,
    log: &'s mut FragmentLog,
}

impl Decompress for Snappy<'_, '_, '_, '_> {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        let Some(state) = &mut self.state else { return Ok(0..0) };
        let (start, done, mut crc) = (self.next, state.done, crc32fast::Hasher::new());
        if done >= self.len {
            let is_spent = state.is_spent() && self.section.left() == 0;
            return if is_spent {
                Ok(0..0)
            } else {
                Err(damaged("a page has bytes after its end"))
            };
        }
        let mut note = |input: &[u8]| {
            if self.log.is_some() {
                crc.update(input);
                self.next += input.len() as u64;
            }
        };
        let Some(step) = state.step(buffer, (self.section, self.len - done), &mut note)? else {
            (self.state, *self.log) = (None, None);
            self.section.return_to(&self.start);
            *buffer = Codec::Snappy.decompress_whole(self.section, self.len, self.memory)?;
            return Ok(done as usize..buffer.len());
        };
        match self.log {
            Some(log) if step.stands_alone => {
                log.push(StoredFragment { bytes: start..self.next, crc: crc.finalize() });
            }
            _ => *self.log = None,
        }
        Ok(snappy::OUTPUT..snappy::OUTPUT + step.len)
    }
}
