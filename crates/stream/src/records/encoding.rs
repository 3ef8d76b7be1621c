//! Encodings. To scan UTF-16, each code unit is narrowed to one byte, and the boundaries that are
//! found there are widened again to offsets in the original bytes.

use std::borrow::Cow;

use super::Word;

/// How characters map to bytes, as far as finding a record's end needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// UTF-8, or any code page that extends ASCII.
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    pub(crate) const ALL: [Self; 3] = [Self::Bytes, Self::Utf16Le, Self::Utf16Be];

    pub(crate) fn name(self) -> &'static str {
        self.utf16().map_or("UTF-8 or a code page", encoding_rs::Encoding::name)
    }

    /// Bytes in one ASCII character.
    pub(crate) fn width(self) -> usize {
        if self == Self::Bytes { 1 } else { 2 }
    }

    pub(crate) fn utf16(self) -> Option<&'static encoding_rs::Encoding> {
        match self {
            Self::Bytes => None,
            Self::Utf16Le => Some(encoding_rs::UTF_16LE),
            Self::Utf16Be => Some(encoding_rs::UTF_16BE),
        }
    }

    pub(crate) fn encode(self, ascii: &[u8]) -> Vec<u8> {
        match self {
            Self::Bytes => ascii.to_vec(),
            Self::Utf16Le => ascii.iter().flat_map(|&byte| [byte, 0]).collect(),
            Self::Utf16Be => ascii.iter().flat_map(|&byte| [0, byte]).collect(),
        }
    }
}

/// One byte for each whole code unit: the character itself if it is ASCII, and otherwise 0x80,
/// which no format treats as special.
pub(crate) fn narrow(bytes: &[u8], encoding: Encoding) -> Cow<'_, [u8]> {
    if encoding == Encoding::Bytes {
        return Cow::Borrowed(bytes);
    }
    let mut narrowed = Vec::new();
    narrow_utf16_into(bytes, encoding, &mut narrowed);
    Cow::Owned(narrowed)
}

/// As [`narrow`] for UTF-16, into a buffer that is used again.
#[inline]
pub(crate) fn narrow_utf16_into(bytes: &[u8], encoding: Encoding, narrowed: &mut Vec<u8>) {
    let units = bytes.as_chunks::<2>().0.iter();
    // This is `min(unit, 0x80)`. Flipping the top bit turns it into a signed minimum, for which
    // every CPU has a vector instruction.
    let byte = |unit: u16| ((unit ^ 0x8000) as i16).min(0x8080u16 as i16) as u8;
    narrowed.clear();
    match encoding {
        Encoding::Utf16Be => narrowed.extend(units.map(|unit| byte(u16::from_be_bytes(*unit)))),
        _ => narrowed.extend(units.map(|unit| byte(u16::from_le_bytes(*unit)))),
    }
}

/// Moves bit i of the first half of `words` to bit 2i.
pub(super) fn widen(words: &mut [Word]) {
    for index in (0..words.len()).rev() {
        let (Word { starts, cuts }, half) = (words[index / 2], 32 * (index % 2));
        words[index] =
            Word { starts: interleave_zeros(starts >> half), cuts: interleave_zeros(cuts >> half) };
    }
}

/// Moves bit i of the low 32 bits to bit 2i.
fn interleave_zeros(bits: u64) -> u64 {
    const STEPS: [(u32, u64); 5] = [
        (16, 0x0000_ffff_0000_ffff),
        (8, 0x00ff_00ff_00ff_00ff),
        (4, 0x0f0f_0f0f_0f0f_0f0f),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    STEPS.iter().fold(bits & 0xffff_ffff, |bits, &(shift, mask)| (bits | bits << shift) & mask)
}

/// `bytes` as UTF-8 if they are UTF-16, else as they are.
pub(crate) fn to_utf8(bytes: &[u8], encoding: Encoding) -> Cow<'_, [u8]> {
    match encoding.utf16() {
        None => Cow::Borrowed(bytes),
        Some(utf16) => utf16.decode_without_bom_handling(bytes).0.into_owned().into_bytes().into(),
    }
}
