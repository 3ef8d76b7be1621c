//! The functions and operators whose result is null if any operand is.

use std::borrow::Cow;
use std::ops::Range;

use drawlot_core::{Error, Result};
use memchr::memmem;
use regex::bytes::Regex;

use crate::convert::round;
use crate::scalar::Scalar;
use crate::tree::Kind;

/// No function takes more.
pub(crate) const MOST_OPERANDS: usize = 3;
/// Computed columns that each join the one before to itself could otherwise fill the memory.
const LONGEST_JOINED: usize = 16 << 20;

#[derive(Clone)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    Negate,
    Abs,
    Floor,
    Round,
    Join,
    Lower,
    Upper,
    Length,
    Trim {
        start: bool,
        end: bool,
    },
    Substring,
    SplitPart,
    StartsWith,
    Contains,
    Matches(Regex),
    /// What the group with this number matches.
    Extract(Regex, usize),
}

impl Function {
    /// The types of its operands, how many of them must be given, and the type of its result.
    pub(crate) fn signature(&self) -> (&'static [Kind], usize, Kind) {
        use Function::*;
        use Kind::{Boolean, Number, Text};
        match self {
            Add | Subtract | Multiply | Divide | Remainder | BitAnd | BitOr => {
                (&[Number; 2], 2, Number)
            }
            Negate | Abs | Floor => (&[Number], 1, Number),
            Round => (&[Number; 2], 1, Number),
            Join => (&[Text; 2], 2, Text),
            Lower | Upper | Extract(..) => (&[Text], 1, Text),
            Length => (&[Text], 1, Number),
            Trim { .. } => (&[Text; 2], 1, Text),
            Substring => (&[Text, Number, Number], 2, Text),
            SplitPart => (&[Text, Text, Number], 3, Text),
            StartsWith | Contains => (&[Text; 2], 2, Boolean),
            Matches(_) => (&[Text], 1, Boolean),
        }
    }

    /// The operands that were not given are null, and no other is.
    pub(crate) fn apply<'a>(&self, operands: [Scalar<'a>; MOST_OPERANDS]) -> Result<Scalar<'a>> {
        match operands {
            [Scalar::Text(text), second, third] => self.of_text(text, second, &third),
            [Scalar::Integer(first), Scalar::Integer(second), _] => self.of_integers(first, second),
            [Scalar::Integer(only), Scalar::Null, _] => self.of_integers(only, 0),
            [first, second, _] => self.of_floats(&first, &second),
        }
    }

    fn of_integers(&self, first: i128, second: i128) -> Result<Scalar<'static>> {
        let result = match self {
            Self::Add => first.checked_add(second),
            Self::Subtract => first.checked_sub(second),
            Self::Multiply => first.checked_mul(second),
            Self::Divide => return Ok(Scalar::Float(first as f64 / second as f64)),
            Self::Remainder if second == 0 => return Ok(Scalar::Null),
            Self::Remainder => first.checked_rem(second),
            Self::BitAnd => Some(first & second),
            Self::BitOr => Some(first | second),
            Self::Negate => first.checked_neg(),
            Self::Abs => first.checked_abs(),
            Self::Round if second < 0 => {
                match 10i128.checked_pow(second.unsigned_abs().min(99) as u32) {
                    Some(unit) => {
                        first.checked_add(first.signum() * (unit / 2)).map(|own| own / unit * unit)
                    }
                    None => Some(0),
                }
            }
            _ => Some(first),
        };
        result.map(Scalar::Integer).ok_or_else(|| Error::data("a whole number exceeds 128 bits"))
    }

    fn of_floats(&self, one: &Scalar<'_>, other: &Scalar<'_>) -> Result<Scalar<'static>> {
        let (first, second) = (one.to_float(), other.to_float());
        Ok(Scalar::Float(match self {
            Self::Add => first + second,
            Self::Subtract => first - second,
            Self::Multiply => first * second,
            Self::Divide => first / second,
            Self::Remainder => first % second,
            Self::BitAnd | Self::BitOr => return self.of_integers(whole(one)?, whole(other)?),
            Self::Negate => -first,
            Self::Abs => first.abs(),
            Self::Floor => first.floor(),
            _ => round(first, whole(other)?.clamp(-400, 400) as i32),
        }))
    }

    fn of_text<'a>(
        &self,
        text: Cow<'a, [u8]>,
        second: Scalar<'a>,
        third: &Scalar<'_>,
    ) -> Result<Scalar<'a>> {
        let other: &[u8] = if let Scalar::Text(other) = &second { other } else { b" " };
        let range = match self {
            Self::Join if text.len() + other.len() > LONGEST_JOINED => {
                return Err(Error::limit("|| makes a text of more than 16MiB"));
            }
            Self::Join => return Ok(Scalar::text([&text, other].concat())),
            Self::Lower => return Ok(in_case(&text, u8::to_ascii_lowercase, char::to_lowercase)),
            Self::Upper => return Ok(in_case(&text, u8::to_ascii_uppercase, char::to_uppercase)),
            Self::Length => return Ok(Scalar::Integer(character_starts(&text).count() as i128)),
            Self::StartsWith => return Ok(Scalar::Boolean(text.starts_with(other))),
            Self::Contains => return Ok(Scalar::Boolean(memmem::find(&text, other).is_some())),
            Self::Matches(pattern) => return Ok(Scalar::Boolean(pattern.is_match(&text))),
            Self::Extract(pattern, group) => {
                let found = pattern.captures(&text).and_then(|groups| groups.get(*group));
                found.map_or(0..0, |found| found.range())
            }
            &Self::Trim { start, end } => trimmed(&text, other, start, end),
            Self::SplitPart => part(&text, other, whole(third)?),
            _ => {
                let len = Some(third).filter(|len| **len != Scalar::Null).map(whole).transpose()?;
                substring(&text, whole(&second)?, len)
            }
        };
        Ok(match text {
            Cow::Borrowed(text) => Scalar::text(&text[range]),
            Cow::Owned(text) => Scalar::text(text[range].to_vec()),
        })
    }
}

/// A number that must have no fraction. One that was not given is 0.
fn whole(number: &Scalar<'_>) -> Result<i128> {
    match *number {
        Scalar::Integer(number) => Ok(number),
        Scalar::Float(number) if number.fract() == 0.0 => Ok(number as i128),
        Scalar::Float(number) => Err(Error::data(format!("{number} is no whole number"))),
        _ => Ok(0),
    }
}

/// Where each character of UTF-8 starts.
fn character_starts(text: &[u8]) -> impl DoubleEndedIterator<Item = usize> + Clone {
    text.iter().enumerate().filter(|&(_, byte)| byte & 0xc0 != 0x80).map(|(at, _)| at)
}

fn characters(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.chunk_by(|_, next| next & 0xc0 == 0x80)
}

/// Each character stays one character, so `ß` has no upper case. Bytes that are not UTF-8 stay too.
fn in_case<I: ExactSizeIterator<Item = char>>(
    text: &[u8],
    of_ascii: fn(&u8) -> u8,
    of_any: fn(char) -> I,
) -> Scalar<'static> {
    if text.is_ascii() {
        return Scalar::text(text.iter().map(of_ascii).collect::<Vec<_>>());
    }
    let mut changed = Vec::with_capacity(text.len());
    for chunk in text.utf8_chunks() {
        for own in chunk.valid().chars() {
            let only =
                Some(of_any(own)).filter(|all| all.len() == 1).and_then(|mut all| all.next());
            changed.extend(only.unwrap_or(own).encode_utf8(&mut [0; 4]).as_bytes());
        }
        changed.extend(chunk.invalid());
    }
    Scalar::text(changed)
}

/// What is left without the `unwanted` characters at its start, its end, or both.
fn trimmed(text: &[u8], unwanted: &[u8], start: bool, end: bool) -> Range<usize> {
    let is_unwanted = |own: &&[u8]| characters(unwanted).any(|other| other == *own);
    let front = characters(text).take_while(|own| start && is_unwanted(own)).map(<[u8]>::len).sum();
    let back = characters(&text[front..]).rev().take_while(|own| end && is_unwanted(own));
    front..text.len() - back.map(<[u8]>::len).sum::<usize>()
}

/// Characters count from 1, or from -1 at the end. A negative `len` takes those before `start`.
fn substring(text: &[u8], start: i128, len: Option<i128>) -> Range<usize> {
    let starts = character_starts(text);
    let first = match start {
        ..0 => starts.clone().count() as i128 + start,
        _ => start - 1,
    };
    let other_end = len.map_or(i128::MAX, |len| first.saturating_add(len));
    let offset = |place: i128| {
        starts.clone().nth(place.clamp(0, text.len() as i128) as usize).unwrap_or(text.len())
    };
    offset(first.min(other_end))..offset(first.max(other_end))
}

/// Parts count from 1, or from -1 at the end. With an empty separator, each character is a part.
fn part(text: &[u8], separator: &[u8], number: i128) -> Range<usize> {
    let ends = || -> Box<dyn Iterator<Item = usize>> {
        match separator {
            [] => Box::new(character_starts(text).skip(1).chain([text.len()])),
            _ => Box::new(memmem::find_iter(text, separator).chain([text.len()])),
        }
    };
    let place = if number < 0 { ends().count() as i128 + number } else { number - 1 };
    let mut start = 0;
    let mut parts = ends().map(|end| std::mem::replace(&mut start, end + separator.len())..end);
    usize::try_from(place).ok().and_then(|place| parts.nth(place)).unwrap_or(0..0)
}
