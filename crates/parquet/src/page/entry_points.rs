//! Entry points: the places in a large page from which its values can be read without those before.
//!
//! They exist for PLAIN values that are not compressed, or whose Snappy fragments stand alone.
//! `docs/parquet-index-format.md` gives their bytes.

use std::ops::Range;

use byteorder::{LE, ReadBytesExt};
use drawlot_core::{Error, Result};
use parquet::basic::Type as Physical;

use super::body::{Depth, Page};
use super::codec::{Codec, SMALL_PAGE, StoredFragment};
use super::decoded::{Decoded, Decompress};
use super::levels::Levels;
pub(crate) use super::snappy::FRAGMENT;
use super::stored::Stored;
use super::values::{Plain, Values};
use crate::damage::damaged;
use crate::metadata::{Encoding, put_varint};
use crate::table::Leaf;

/// Levels that take more than this share of their page would make the index too large.
const LEVELS_SHARE: u64 = 32;
/// A compressor never needs twice a fragment's length to store it.
const LONGEST_STORED: u32 = 2 * FRAGMENT as u32;

struct Fragment {
    stored: StoredFragment,
    /// How many values start before it, and where in it the first of the others does.
    values_before: u32,
    first_value: u32,
}

pub(crate) struct EntryPoints {
    pub(crate) levels: Levels,
    is_compressed: bool,
    /// The length of all the fragments, once they are decompressed.
    decoded: u32,
    fragments: Vec<Fragment>,
}

impl EntryPoints {
    /// Reads the body at the cursor, and checks its checksum. Returns the page's entry points if it
    /// allows any, and its CRC-32.
    pub(crate) fn find(page: Page<'_>, stored: &mut Stored<'_>) -> Result<(Option<Self>, u32)> {
        let (Page { header, leaf, .. }, codec) = (page, page.codec_of_values());
        let may_have_some = header.is_data()
            && header.encoding == Encoding::PLAIN
            && leaf.physical != Physical::BOOLEAN
            && matches!(codec, Codec::None | Codec::Snappy)
            && u64::from(header.decoded) > SMALL_PAGE;
        if !may_have_some {
            return Ok((None, page.hash(stored)?));
        }
        let (longest, mut log) = (stored.run.budget.for_row(), Some(Vec::new()));
        let ((levels, starts, decoded), crc) =
            page.read_logged(stored, (Depth::Whole, true), &mut log, |levels, body| {
                let (bytes, count) = (&mut body.bytes, levels.present(leaf)?);
                let (mut starts, decoded) = (Vec::new(), bytes.position() + bytes.left());
                for value in 0..count {
                    let at = bytes.position() as usize;
                    if at >= starts.len() * FRAGMENT {
                        starts.resize(at / FRAGMENT, (value as u32, 0));
                        starts.push((value as u32, (at % FRAGMENT) as u32));
                    }
                    Plain { bytes, width: leaf.width, longest }.skip(1)?;
                }
                starts.resize(decoded.div_ceil(FRAGMENT as u64) as usize, (count as u32, 0));
                Ok((levels, starts, decoded))
            })?;
        let levels_len = (levels.repetition.len() + levels.definition.len()) as u64;
        let is_short =
            |own: &StoredFragment| own.bytes.end - own.bytes.start <= LONGEST_STORED.into();
        let log = log.filter(|log| log.len() == starts.len() && log.iter().all(is_short));
        let found = log.filter(|_| levels_len <= decoded / LEVELS_SHARE).map(|log| {
            let fragment = |(stored, (values_before, first_value))| Fragment {
                stored,
                values_before,
                first_value,
            };
            let fragments = log.into_iter().zip(starts).map(fragment).collect();
            Self { levels, is_compressed: codec != Codec::None, decoded: decoded as u32, fragments }
        });
        Ok((found, crc))
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let Levels { count, repetition, definition } = &self.levels;
        let start = self.fragments.first().map_or(0, |first| first.stored.bytes.start);
        let mut out = start.to_le_bytes().to_vec();
        let [repetition_len, definition_len] = [repetition, definition].map(|own| own.len() as u32);
        let is_compressed = self.is_compressed.into();
        let numbers = [is_compressed, self.decoded, *count as u32, repetition_len, definition_len];
        out.extend(numbers.map(u32::to_le_bytes).as_flattened());
        out.extend(repetition.iter().chain(definition));
        for Fragment { stored: StoredFragment { bytes, crc }, values_before, first_value } in
            &self.fragments
        {
            let numbers = [(bytes.end - bytes.start) as u32, *crc, *values_before, *first_value];
            out.extend(numbers.map(u32::to_le_bytes).as_flattened());
        }
        out
    }

    /// `None` unless the bytes make sense for a page that is stored in `page`.
    pub(crate) fn decode(mut bytes: &[u8], page: &Range<u64>) -> Option<Self> {
        fn numbers<const N: usize>(bytes: &mut &[u8]) -> Option<[u32; N]> {
            let mut numbers = [0; N];
            bytes.read_u32_into::<LE>(&mut numbers).ok().map(|()| numbers)
        }
        let mut end = bytes.read_u64::<LE>().ok().filter(|start| page.contains(start))?;
        let [is_compressed, decoded, count, repetition_len, definition_len] = numbers(&mut bytes)?;
        let repetition = bytes.split_off(..repetition_len as usize)?.to_vec();
        let definition = bytes.split_off(..definition_len as usize)?.to_vec();
        let mut fragments = Vec::new();
        while !bytes.is_empty() {
            let [len @ ..=LONGEST_STORED, crc, values_before, first_value] = numbers(&mut bytes)?
            else {
                return None;
            };
            let stored = StoredFragment { bytes: end..end + u64::from(len), crc };
            end = stored.bytes.end;
            fragments.push(Fragment { stored, values_before, first_value });
        }
        let makes_sense = end <= page.end
            && fragments.len() == (decoded as usize).div_ceil(FRAGMENT)
            && fragments.first()?.values_before == 0
            && fragments.is_sorted_by_key(|fragment| fragment.values_before);
        let levels = Levels { count: count.into(), repetition, definition };
        makes_sense.then_some(Self {
            levels,
            is_compressed: is_compressed != 0,
            decoded,
            fragments,
        })
    }

    /// The fragment in which the value with this number starts.
    fn fragment_of(&self, value: u64) -> usize {
        self.fragments.partition_point(|fragment| u64::from(fragment.values_before) <= value) - 1
    }

    /// A stand-in for the values, which copies none, and adds to `ranges` what copying would read.
    pub(crate) fn range_planner<'a>(&'a self, ranges: &'a mut Vec<Range<u64>>) -> impl Values {
        RangePlanner { points: self, next: 0, ranges }
    }

    pub(crate) fn values<'a>(&'a self, leaf: &'a Leaf, stored: Stored<'a>) -> impl Values {
        let source = Fragments { points: self, stored, next: 0, framed: Vec::new() };
        Entered { leaf, bytes: Decoded::new(source, self.decoded.into()), at: None, next: 0 }
    }
}

struct RangePlanner<'a> {
    points: &'a EntryPoints,
    next: u64,
    ranges: &'a mut Vec<Range<u64>>,
}

impl Values for RangePlanner<'_> {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.next += count;
        Ok(())
    }

    fn copy(&mut self, _: &mut Vec<u8>) -> Result<()> {
        // A value ends where the next one starts.
        let [first, last] = [self.next, self.next + 1]
            .map(|value| &self.points.fragments[self.points.fragment_of(value)].stored.bytes);
        match self.ranges.last_mut() {
            Some(earlier) if earlier.contains(&first.start) => {
                earlier.end = earlier.end.max(last.end)
            }
            _ => self.ranges.push(first.start..last.end),
        }
        self.skip(1)
    }
}

/// The fragments from any one on, each checked against the index.
struct Fragments<'a> {
    points: &'a EntryPoints,
    stored: Stored<'a>,
    next: usize,
    /// A fragment with its length before it, which makes it Snappy data of its own.
    framed: Vec<u8>,
}

impl Decompress for Fragments<'_> {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        let Some(Fragment { stored: StoredFragment { bytes, crc }, .. }) =
            self.points.fragments.get(self.next)
        else {
            return Ok(0..0);
        };
        let len = FRAGMENT.min(self.points.decoded as usize - self.next * FRAGMENT);
        let stored_len = (bytes.end - bytes.start) as usize;
        (self.stored.position, self.next) = (bytes.start, self.next + 1);
        let stored = self.stored.peek(stored_len)?.get(..stored_len);
        let stored = stored.filter(|stored| crc32fast::hash(stored) == *crc).ok_or_else(|| {
            Error::data(
                "a page does not match the checksum in its index, so the file has been damaged or \
                 changed since it was indexed",
            )
        })?;
        if !self.points.is_compressed {
            stored.clone_into(buffer);
            return Ok(0..buffer.len());
        }
        self.framed.clear();
        put_varint(&mut self.framed, len as u64);
        self.framed.extend_from_slice(stored);
        buffer.resize(len, 0);
        Ok(0..snap::raw::Decoder::new().decompress(&self.framed, buffer).map_err(damaged)?)
    }
}

struct Entered<'a> {
    leaf: &'a Leaf,
    bytes: Decoded<Fragments<'a>>,
    /// The number of the value that `bytes` is at, and of the value that is due.
    at: Option<u64>,
    next: u64,
}

impl Values for Entered<'_> {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.next += count;
        Ok(())
    }

    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let Fragments { points, ref stored, next: first_unread, .. } = self.bytes.source;
        let (number, longest) = (points.fragment_of(self.next), stored.run.budget.for_row());
        let at = match self.at {
            Some(at) if number < first_unread => at,
            _ => {
                self.bytes.source.next = number;
                self.bytes.jump_to((number * FRAGMENT) as u64);
                self.bytes.skip(points.fragments[number].first_value.into())?;
                points.fragments[number].values_before.into()
            }
        };
        let mut plain = Plain { bytes: &mut self.bytes, width: self.leaf.width, longest };
        plain.skip(self.next - at)?;
        self.next += 1;
        self.at = Some(self.next);
        plain.copy(out)
    }
}
