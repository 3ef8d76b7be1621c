//! The encodings of values, each as a way to pass over some and to copy others into a row.

use std::vec::IntoIter;

use drawlot_core::runtime::Allowance;
use drawlot_core::{Error, Result};
use parquet::basic::Type as Physical;

use super::alp;
use super::decoded::{Decoded, Decompress};
use super::delta::{Deltas, read_lengths};
use super::dictionary::Dictionary;
use super::hybrid::Hybrid;
use super::memory::PageMemory;
use crate::damage::damaged;
use crate::metadata::{Encoding, put_varint};
use crate::table::Leaf;

/// The values of a page that are not null, in order.
pub(crate) trait Values {
    fn skip(&mut self, count: u64) -> Result<()>;

    /// Appends the next value, in the form that it has in a row.
    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()>;

    /// Appends up to `count` values, each after its length in 4 bytes and the definition `level`. It
    /// stops early once `out` has `full` bytes, and returns how many it has appended.
    fn copy_cells(&mut self, count: u64, level: u8, out: &mut Vec<u8>, full: usize) -> Result<u64> {
        for copied in 1..=count {
            let start = out.len();
            out.extend_from_slice(&[0, 0, 0, 0, level]);
            self.copy(out)?;
            let len = (out.len() - start - 4) as u32;
            out[start..][..4].copy_from_slice(&len.to_le_bytes());
            if out.len() >= full {
                return Ok(copied);
            }
        }
        Ok(count)
    }
}

/// What a decoder must know besides the bytes.
pub(super) struct Context<'a, 'm> {
    pub(super) leaf: &'a Leaf,
    /// How many values the page has, and about how many of them will be copied.
    pub(super) count: u64,
    pub(super) wanted: u64,
    pub(super) dictionary: Option<&'a Dictionary>,
    pub(super) memory: &'a PageMemory<'m>,
    pub(super) longest: Allowance,
}

pub(super) fn open<'a>(
    encoding: Encoding,
    bytes: &'a mut Decoded<impl Decompress>,
    context: Context<'a, '_>,
) -> Result<Box<dyn Values + 'a>> {
    let Context { leaf, count, wanted, dictionary, memory, longest } = context;
    let (physical, width) = (leaf.physical, leaf.width);
    let is_array = matches!(physical, Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY);
    let rest = |bytes: &mut Decoded<_>, out| rest(bytes, memory, out);
    Ok(match (encoding, physical) {
        // A page of nulls may lack even the header of its encoding.
        _ if count == 0 => Box::new(Plain { bytes, width, longest }),
        (Encoding::PLAIN, Physical::BOOLEAN) => {
            // With this before them, they are one bit-packed run.
            let mut run = Vec::new();
            put_varint(&mut run, count.div_ceil(8) << 1 | 1);
            Box::new(Booleans(Hybrid::new(rest(bytes, run)?, 1)))
        }
        (Encoding::PLAIN, _) => Box::new(Plain { bytes, width, longest }),
        (Encoding::RLE, Physical::BOOLEAN) => {
            bytes.u32()?;
            Box::new(Booleans(Hybrid::new(rest(bytes, Vec::new())?, 1)))
        }
        (Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY, _) => {
            let shared = dictionary.ok_or_else(|| damaged("a page's dictionary is missing"))?;
            let indices = indices(bytes, memory)?;
            Box::new(Indexed { indices, shared, own: shared.loaded_for(wanted, memory)?, longest })
        }
        (Encoding::DELTA_BINARY_PACKED, Physical::INT32 | Physical::INT64) => {
            let is_wide = physical == Physical::INT64;
            Box::new(DeltaIntegers { deltas: Deltas::open(bytes)?, bytes, is_wide })
        }
        (Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY, _) if is_array => {
            let has_prefixes = encoding == Encoding::DELTA_BYTE_ARRAY;
            let prefixes = has_prefixes.then(|| read_lengths(bytes, count, memory)).transpose()?;
            let suffixes = read_lengths(bytes, count, memory)?;
            Box::new(DeltaArrays { prefixes, suffixes, bytes, last: Vec::new(), width, longest })
        }
        (Encoding::BYTE_STREAM_SPLIT, _) if physical != Physical::BOOLEAN && width.is_some() => {
            let width = width.unwrap_or(0);
            if bytes.left() != count * width as u64 {
                return Err(damaged("a page's streams of bytes have the wrong length"));
            }
            let (bytes, strides) = (rest(bytes, Vec::new())?, (1, count as usize));
            Box::new(Strided { bytes, width, strides, next: 0 })
        }
        (Encoding::ALP, Physical::FLOAT | Physical::DOUBLE) => {
            let width = width.unwrap_or(0);
            memory.reserve(2 * count * width as u64, "a page")?;
            let bytes = alp::decode(rest(bytes, Vec::new())?, physical, count as u32)?;
            Box::new(Strided { bytes, width, strides: (width, 1), next: 0 })
        }
        (Encoding(number), _) => {
            return Err(Error::data(format!(
                "the encoding with the number {number} is not known for values of {physical}"
            )));
        }
    })
}

/// Appends all that is left of a page.
fn rest(
    bytes: &mut Decoded<impl Decompress>,
    memory: &PageMemory<'_>,
    mut out: Vec<u8>,
) -> Result<Vec<u8>> {
    memory.reserve(bytes.left(), "a page")?;
    out.reserve_exact(bytes.left() as usize);
    bytes.append(bytes.left(), &mut out).map(|()| out)
}

/// The values of a page that gives them by their places in a dictionary.
pub(super) fn indices(
    bytes: &mut Decoded<impl Decompress>,
    memory: &PageMemory<'_>,
) -> Result<Hybrid<Vec<u8>>> {
    let [bits @ ..=32] = bytes.array()? else {
        return Err(damaged("a page's dictionary indices are too wide"));
    };
    Ok(Hybrid::new(rest(bytes, memory, Vec::new())?, bits.into()))
}

fn too_few() -> Error {
    damaged("a page has too few values")
}

pub(super) struct Plain<'a, S> {
    pub(super) bytes: &'a mut Decoded<S>,
    pub(super) width: Option<usize>,
    pub(super) longest: Allowance,
}

impl<S: Decompress> Values for Plain<'_, S> {
    #[inline]
    fn skip(&mut self, count: u64) -> Result<()> {
        match self.width {
            Some(width) => self.bytes.skip(count * width as u64),
            None => (0..count).try_for_each(|_| {
                let len = self.bytes.u32()?;
                self.bytes.skip(len.into())
            }),
        }
    }

    #[inline(always)]
    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let len = match self.width {
            Some(width) => width as u64,
            None => self.bytes.u32().inspect(|len| out.extend(len.to_le_bytes()))?.into(),
        };
        self.bytes.check_holds(len)?;
        self.longest.check(len, "a value")?;
        self.bytes.append(len, out)
    }
}

struct Booleans(Hybrid<Vec<u8>>);

impl Values for Booleans {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.0.skip(count)
    }

    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.0.read().map(|bit| out.push((bit != 0).into()))
    }
}

/// Values that are given by their indices in a dictionary.
struct Indexed<'a> {
    indices: Hybrid<Vec<u8>>,
    shared: &'a Dictionary,
    /// A copy in memory of a shared dictionary that is on disk.
    own: Option<Dictionary>,
    longest: Allowance,
}

impl Values for Indexed<'_> {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.indices.skip(count)
    }

    #[inline(always)]
    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let dictionary = self.own.as_ref().unwrap_or(self.shared);
        let (start, len) = dictionary.find(self.indices.read()?)?;
        self.longest.check(len, "a value")?;
        dictionary.append(start, len, out)
    }
}

/// Stands in for [`Indexed`], to learn how many of a dictionary's first values are needed. It copies nothing.
pub(crate) struct DictionaryUse {
    pub(super) indices: Hybrid<Vec<u8>>,
    pub(crate) needed: u32,
}

impl Values for DictionaryUse {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.indices.skip(count)
    }

    fn copy(&mut self, _: &mut Vec<u8>) -> Result<()> {
        self.indices.read().map(|index| self.needed = self.needed.max(index.saturating_add(1)))
    }
}

struct DeltaIntegers<'a, S> {
    deltas: Deltas,
    bytes: &'a mut Decoded<S>,
    is_wide: bool,
}

impl<S: Decompress> Values for DeltaIntegers<'_, S> {
    fn skip(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| self.deltas.read(self.bytes).map(drop))
    }

    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let value = self.deltas.read(self.bytes)?.to_le_bytes();
        out.extend_from_slice(if self.is_wide { &value } else { &value[..4] });
        Ok(())
    }
}

/// Byte arrays whose lengths come first. Each may start with a prefix of the one before it.
struct DeltaArrays<'a, S> {
    prefixes: Option<IntoIter<u32>>,
    suffixes: IntoIter<u32>,
    bytes: &'a mut Decoded<S>,
    last: Vec<u8>,
    width: Option<usize>,
    longest: Allowance,
}

impl<S: Decompress> DeltaArrays<'_, S> {
    /// Makes the next value the last one.
    fn advance(&mut self) -> Result<()> {
        let prefix = self.prefixes.as_mut().and_then(Iterator::next).unwrap_or(0) as usize;
        let suffix = u64::from(self.suffixes.next().ok_or_else(too_few)?);
        if prefix > self.last.len() {
            return Err(damaged("a value shares more with the one before it than that one has"));
        }
        self.bytes.check_holds(suffix)?;
        self.longest.check(prefix as u64 + suffix, "a value")?;
        self.last.truncate(prefix);
        self.bytes.append(suffix, &mut self.last)
    }
}

impl<S: Decompress> Values for DeltaArrays<'_, S> {
    fn skip(&mut self, count: u64) -> Result<()> {
        match self.prefixes {
            Some(_) => (0..count).try_for_each(|_| self.advance()),
            None => self.bytes.skip((&mut self.suffixes).take(count as usize).map(u64::from).sum()),
        }
    }

    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.advance()?;
        match self.width {
            None => out.extend((self.last.len() as u32).to_le_bytes()),
            Some(width) if width == self.last.len() => {}
            Some(_) => return Err(damaged("a value has another length than its column")),
        }
        out.extend_from_slice(&self.last);
        Ok(())
    }
}

/// Values of one width that are all in memory.
struct Strided {
    bytes: Vec<u8>,
    width: usize,
    /// The distance from one value to the next, and from one byte of a value to the next.
    strides: (usize, usize),
    next: usize,
}

impl Values for Strided {
    fn skip(&mut self, count: u64) -> Result<()> {
        self.next += count as usize;
        Ok(())
    }

    fn copy(&mut self, out: &mut Vec<u8>) -> Result<()> {
        for byte in 0..self.width {
            let at = self.next * self.strides.0 + byte * self.strides.1;
            out.push(*self.bytes.get(at).ok_or_else(too_few)?);
        }
        self.skip(1)
    }
}
