//! Notices when a column of groups or keys writes whole numbers in more than one way. Values are
//! compared as text, so `7`, `7.0` and `007` are three values.

use std::borrow::Cow;

use drawlot_core::value::overlapping_words;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

/// The longest text that is looked at. A longer one is hardly a number that a program has rewritten.
const LONGEST: usize = 48;

/// A value, and the position of the first record that has one like it.
#[derive(Serialize, Deserialize)]
pub(super) struct Example {
    pub(super) text: String,
    pub(super) position: u64,
}

impl Example {
    #[cold]
    fn new(text: &[u8], position: u64) -> Self {
        Self { text: String::from_utf8_lossy(text).into(), position }
    }
}

/// A set of hashes, with one bit for each. The more it holds, the more others it seems to hold.
#[derive(Default, Serialize, Deserialize)]
struct HashBits([[u64; 32]; 4]);

impl HashBits {
    #[inline(always)]
    fn insert(&mut self, hash: u128) {
        let words = self.0.as_flattened_mut();
        words[(hash as usize >> 6) % words.len()] |= 1 << (hash % 64);
    }

    fn absorb(&mut self, other: &Self) {
        let words = self.0.as_flattened_mut().iter_mut();
        words.zip(other.0.as_flattened()).for_each(|(own, other)| *own |= other);
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.0
            .as_flattened()
            .iter()
            .zip(other.0.as_flattened())
            .any(|(own, other)| own & other != 0)
    }
}

/// One example of each way in which a column writes whole numbers.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Spellings {
    /// The shortest like `7` or `-7`.
    plain: Option<Example>,
    /// The longest like `007` or `+7`.
    padded: Option<Example>,
    /// The first like `7.0` or `1e+05`, as pandas and R write the integers of a column of floats.
    float: Option<Example>,
    /// Some value is like `7.5`, so `7.0` is at home in the column.
    has_fractions: bool,
    /// The values that may be plain numbers, and the plain spellings of the other whole numbers.
    values: HashBits,
    respelt: HashBits,
}

/// What the text of a value stands for.
enum Meaning<'a> {
    /// A whole number, with its plain spelling.
    Whole(Cow<'a, [u8]>),
    Fraction,
    NoNumber,
}

/// The digits at the front, and the rest.
fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// Every value of a column may come here, so this allocates only for rare spellings.
fn meaning_of(text: &[u8]) -> Meaning<'_> {
    let text = text.trim_ascii();
    let sign = usize::from(matches!(text, [b'-' | b'+', ..]));
    let (whole, rest) = split_digits(&text[sign..]);
    let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
    match rest {
        _ if whole.is_empty() => Meaning::NoNumber,
        [] if fraction.iter().any(|&digit| digit != b'0') => Meaning::Fraction,
        [] => {
            let zeros = whole[..whole.len() - 1].iter().take_while(|&&digit| digit == b'0').count();
            Meaning::Whole(match &whole[zeros..] {
                digits if text[0] != b'-' || digits == b"0" => digits.into(),
                digits if zeros == 0 => text[..=digits.len()].into(),
                digits => [b"-", digits].concat().into(),
            })
        }
        [b'e' | b'E', b'+', ..] => match String::from_utf8_lossy(text).parse::<f64>() {
            Ok(number) if number.fract() == 0.0 => {
                Meaning::Whole(number.to_string().into_bytes().into())
            }
            _ => Meaning::NoNumber,
        },
        _ => Meaning::NoNumber,
    }
}

/// Whether the text has no point and no plus sign. Digits have a bit that both of those lack.
#[inline(always)]
fn lacks_marks(text: &[u8]) -> bool {
    const DIGIT_BITS: u64 = 0x1010_1010_1010_1010;
    overlapping_words(text).is_some_and(|[first, last]| first & last & DIGIT_BITS == DIGIT_BITS)
        || !text.iter().any(|byte| matches!(byte, b'.' | b'+'))
}

fn len_of(example: &Option<Example>) -> Option<usize> {
    example.as_ref().map(|example| example.text.len())
}

impl Spellings {
    /// Looks at the text of one value, which has this `hash`. Most take only a few comparisons.
    #[inline(always)]
    pub(super) fn add(&mut self, text: &[u8], hash: u128, position: u64) {
        match text {
            _ if text.len() > LONGEST => {}
            [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] | [b'0'] if lacks_marks(text) => {
                self.values.insert(hash);
                if len_of(&self.plain).is_none_or(|len| text.len() < len)
                    && text[1..].iter().all(u8::is_ascii_digit)
                {
                    self.plain = Some(Example::new(text, position));
                }
            }
            [b'0'..=b'9', ..] | [b'-' | b'+' | b' ', b'0'..=b'9', ..] => {
                self.add_unusual(text, position);
            }
            _ => {}
        }
    }

    fn add_unusual(&mut self, text: &[u8], position: u64) {
        match meaning_of(text) {
            Meaning::Whole(plain) => self.respelt.insert(xxh3_128(&plain)),
            Meaning::Fraction => return self.has_fractions = true,
            Meaning::NoNumber => return,
        }
        let example = || Example::new(text, position);
        if text.iter().rev().any(|byte| matches!(byte, b'.' | b'e' | b'E')) {
            self.float.get_or_insert_with(example);
        } else if len_of(&self.padded).is_none_or(|len| text.len() > len) {
            self.padded = Some(example());
        }
    }

    /// Adds what `later` records have.
    pub(super) fn absorb(&mut self, later: Self) {
        self.values.absorb(&later.values);
        self.respelt.absorb(&later.respelt);
        self.has_fractions |= later.has_fractions;
        for Example { text, position } in [later.plain, later.padded, later.float].iter().flatten()
        {
            self.add(text.as_bytes(), xxh3_128(text.as_bytes()), *position);
        }
    }

    pub(super) fn has_plain_numbers(&self) -> bool {
        self.plain.is_some()
    }

    /// A plain number, a number that is written in another way, and the plain spelling of that one.
    /// Either some number seems to occur in both ways, or floats stand in a column of integers.
    pub(super) fn conflict(&self) -> Option<(&Example, &Example, String)> {
        let (plain, has_twins) = (self.plain.as_ref()?, self.values.overlaps(&self.respelt));
        let float = self.float.as_ref().filter(|_| has_twins || !self.has_fractions);
        // Numbers of one width, such as postal codes, need not all start with a zero.
        let padded =
            self.padded.as_ref().filter(|padded| has_twins && padded.text.len() > plain.text.len());
        let other = float.or(padded)?;
        let Meaning::Whole(respelt) = meaning_of(other.text.as_bytes()) else { return None };
        Some((plain, other, String::from_utf8_lossy(&respelt).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_has_one_plain_spelling() {
        let plain = |text: &str| match meaning_of(text.as_bytes()) {
            Meaning::Whole(plain) => String::from_utf8_lossy(&plain).into_owned(),
            Meaning::Fraction => "a fraction".into(),
            Meaning::NoNumber => "no number".into(),
        };
        for (texts, expected) in [
            (&["7", "007", "+7", " 7", "7.", "7.00", "0.7e+01"][..], "7"),
            (&["-7", "-07", "-7.0"], "-7"),
            (&["0", "00", "-0", "0.0"], "0"),
            (&["7.5", "-0.01"], "a fraction"),
            (&["10.0.0.1", "2024-01-01", "7x", "-", "", "1e+x"], "no number"),
        ] {
            texts.iter().for_each(|text| assert_eq!(plain(text), expected, "{text:?}"));
        }
    }
}
