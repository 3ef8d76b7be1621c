//! Decodes the literals and matches of a compressed block. Nearly all of a decoder's time is spent here.
#![allow(unsafe_code)]

use byteorder::{ByteOrder, LE};

use super::bits::{BitReader, Bits, Halt, low_bits};
use super::codes::Codes;
use super::table::Entry;
use crate::codec::WINDOW;

/// The most that is decoded before the window is moved back to the front of the buffer.
pub(super) const BUFFER: usize = WINDOW + (128 << 10);
/// A match is copied in pieces of this size, the last of which may reach past its end.
const PIECE: usize = 16;
/// What one turn of a loop may write: two pairs of literals, one more, and the longest match.
const OVERSHOOT: usize = 5 + 258 + 2 * PIECE;
/// What one turn of the quick loop may look at of the input: two refills.
const LOOKAHEAD: usize = 16;

const INVALID_SYMBOL: Halt = Halt::Damage("a block has an invalid symbol");
const TOO_FAR_BACK: Halt = Halt::Damage("a match starts before the data does");

/// The latest decoded bytes.
pub(super) struct Decoded {
    pub(super) bytes: Box<[u8; BUFFER + OVERSHOOT]>,
    pub(super) len: usize,
}

impl Decoded {
    pub(super) fn new() -> Self {
        Self { bytes: vec![0; BUFFER + OVERSHOOT].try_into().expect("it has that length"), len: 0 }
    }

    /// Decodes until it has more than `limit` bytes, or the block ends. Returns whether it has ended.
    pub(super) fn decode(
        &mut self,
        reader: &mut BitReader<'_>,
        codes: &Codes,
        limit: usize,
    ) -> Result<bool, Halt> {
        self.decode_quickly(reader, codes, limit)?;
        while self.len <= limit {
            if self.decode_one(reader, codes)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Decodes one symbol, or nothing if the input ends within it. Returns whether it ends the block.
    fn decode_one(&mut self, reader: &mut BitReader<'_>, codes: &Codes) -> Result<bool, Halt> {
        let word = reader.peek();
        let entry = codes.literals.get(word);
        if entry.is(Entry::LITERAL) {
            reader.skip(entry.bits())?;
            self.bytes[self.len] = entry.literal();
            self.len += 1;
        } else if entry.is(Entry::END_OF_BLOCK | Entry::INVALID) {
            reader.skip(entry.bits())?;
            return if entry.is(Entry::INVALID) { Err(INVALID_SYMBOL) } else { Ok(true) };
        } else {
            let rest = word >> entry.bits();
            let distance = codes.distances.get(rest);
            reader.skip(entry.bits() + distance.bits())?;
            if distance.is(Entry::INVALID) {
                return Err(INVALID_SYMBOL);
            }
            self.len = copy_match(
                &mut self.bytes,
                self.len,
                entry.length_in(word),
                distance.distance_in(rest),
            )?;
        }
        Ok(false)
    }

    /// Shifts by a variable amount are much of the work, and BMI2 makes each one instruction.
    fn decode_quickly(
        &mut self,
        reader: &mut BitReader<'_>,
        codes: &Codes,
        limit: usize,
    ) -> Result<(), Halt> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("bmi1") {
            #[target_feature(enable = "bmi1,bmi2")]
            fn with_bmi(
                own: &mut Decoded,
                reader: &mut BitReader<'_>,
                codes: &Codes,
                limit: usize,
            ) -> Result<(), Halt> {
                own.quick_loop(reader, codes, limit)
            }
            // SAFETY: the processor has been found to have these instructions.
            return unsafe { with_bmi(self, reader, codes, limit) };
        }
        self.quick_loop(reader, codes, limit)
    }

    /// Decodes literals and matches for as long as neither the input nor the room can end within one.
    #[inline(always)]
    fn quick_loop(
        &mut self,
        reader: &mut BitReader<'_>,
        Codes { literals, pairs, distances, .. }: &Codes,
        limit: usize,
    ) -> Result<(), Halt> {
        let Some(last) =
            reader.input.len().checked_sub(LOOKAHEAD).filter(|&last| reader.at <= last)
        else {
            return Ok(());
        };
        // Only the low six bits of the count are kept right.
        let (Bits { mut word, mut count }, input, mut at) = (reader.bits, reader.input, reader.at);
        let (bytes, mut len, limit) = (&mut *self.bytes, self.len, limit.min(BUFFER));
        // After a refill, all 64 bits of the word are the next of the input, and at least 56 are counted.
        // The next refill adds the uncounted ones again, which does no harm.
        macro_rules! refill {
            () => {
                // SAFETY: a turn starts with `LOOKAHEAD` bytes left, and this takes at most 7, twice.
                word |= LE::read_u64(unsafe { input.get_unchecked(at..at + 8) }).wrapping_shl(count);
                at += (!count >> 3 & 7) as usize;
                count |= 56;
            };
        }
        macro_rules! consume {
            ($entry:expr) => {
                word = word.wrapping_shr($entry.bits_unmasked());
                count = count.wrapping_sub($entry.bits_unmasked());
            };
        }
        macro_rules! put_first_literal {
            ($entry:ident) => {
                let (byte, count) = $entry.first_literal();
                bytes[len] = byte;
                len += count;
            };
        }
        macro_rules! put_literal {
            ($entry:ident) => {
                put_first_literal!($entry);
                bytes[len] = $entry.literal();
                len += 1;
                consume!($entry);
                $entry = pairs.first(word);
            };
        }

        refill!();
        let (mut entry, mut outcome) = (pairs.first(word), Ok(()));
        while at <= last && len < limit {
            if entry.is(Entry::LITERAL) {
                put_literal!(entry);
                if entry.is(Entry::LITERAL) {
                    put_literal!(entry);
                    if entry.is(Entry::LITERAL) {
                        put_literal!(entry);
                        refill!();
                        continue;
                    }
                }
                refill!();
            }
            if entry.is(Entry::SUBTABLE | Entry::END_OF_BLOCK | Entry::INVALID) {
                std::hint::cold_path();
                entry = literals.resolve(entry, word);
                if entry.is(Entry::END_OF_BLOCK | Entry::INVALID) {
                    break;
                } else if entry.is(Entry::LITERAL) {
                    put_literal!(entry);
                    refill!();
                    continue;
                }
            }
            put_first_literal!(entry);
            let length = entry.length_in(word);
            consume!(entry);
            let mut of_distance = distances.first(word);
            if of_distance.is(Entry::SUBTABLE | Entry::INVALID) {
                std::hint::cold_path();
                of_distance = distances.resolve(of_distance, word);
                if of_distance.is(Entry::INVALID) {
                    outcome = Err(INVALID_SYMBOL);
                    break;
                }
            }
            let distance = of_distance.distance_in(word);
            consume!(of_distance);
            // The next entry is looked up before the copy, so that the two overlap. A match takes at most
            // 48 of the 64 bits, so enough are left for that.
            entry = pairs.first(word);
            refill!();
            let Ok(end) = copy_match(bytes, len, length, distance) else {
                outcome = Err(TOO_FAR_BACK);
                break;
            };
            len = end;
        }
        (reader.bits, reader.at) = (Bits { word: low_bits(word, count), count: count % 64 }, at);
        self.len = len;
        outcome
    }
}

/// Appends a match to the first `len` bytes, and returns where it ends.
#[inline(always)]
fn copy_match(
    bytes: &mut [u8; BUFFER + OVERSHOOT],
    len: usize,
    length: usize,
    distance: usize,
) -> Result<usize, Halt> {
    let (start, end) = (len.checked_sub(distance).ok_or(TOO_FAR_BACK)?, len + length);
    if distance >= PIECE {
        bytes.copy_within(start..start + PIECE, len);
        let mut done = PIECE;
        while done < length {
            bytes.copy_within(start + done..start + done + PIECE, len + done);
            done += PIECE;
        }
    } else {
        repeat(bytes, start, len, end);
    }
    Ok(end)
}

/// Fills the bytes from `at` to `end` with those from `start` to `at`, which are less than a piece.
#[inline(always)]
fn repeat(bytes: &mut [u8; BUFFER + OVERSHOOT], start: usize, mut at: usize, end: usize) {
    let (piece, step): ([u8; PIECE], _) = match at - start {
        1 => ([bytes[start]; PIECE], PIECE),
        // Only its first bytes are right, and the next piece covers the others.
        distance => (std::array::from_fn(|offset| bytes[start + offset]), distance),
    };
    while at < end {
        bytes[at..at + PIECE].copy_from_slice(&piece);
        at += step;
    }
}
