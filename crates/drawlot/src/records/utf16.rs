//! UTF-16 is scanned as one byte a code unit, and the marks are then spread out again.

use std::borrow::Cow;

use super::{Encoding, Word};

/// One byte for each whole code unit: itself if it is ASCII, else one that means nothing.
pub(crate) fn narrow(bytes: &[u8], encoding: Encoding) -> Cow<'_, [u8]> {
    let low = match encoding {
        Encoding::Bytes => return Cow::Borrowed(bytes),
        Encoding::Utf16Le => 0,
        Encoding::Utf16Be => 1,
    };
    let units = bytes.as_chunks::<2>().0.iter();
    units.map(|unit| if unit[1 - low] == 0 { unit[low].min(0x80) } else { 0x80 }).collect()
}

/// Moves bit i of the first half of `words` to bit 2i.
pub(super) fn widen(words: &mut [Word]) {
    for index in (0..words.len()).rev() {
        let (Word { starts, cuts }, half) = (words[index / 2], 32 * (index % 2));
        words[index] = Word { starts: spread(starts >> half), cuts: spread(cuts >> half) };
    }
}

fn spread(bits: u64) -> u64 {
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
