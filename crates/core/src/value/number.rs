//! Text as a number, and what it shows of how its column writes numbers.

/// How a number was written. A point or a comma has been read as the decimal mark, and only the
/// whole column can show whether that was right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    /// It shows nothing, as 0 does, or a number that is not stored as text.
    #[default]
    Neutral,
    /// It has no mark, as `950`.
    Whole,
    /// Its point is surely a decimal one, as in `0.125`.
    Point,
    /// Its comma is surely a decimal one, as in `2,5`.
    Comma,
    /// As `12.000`.
    PointOrThousands,
    /// As `1,234`.
    CommaOrThousands,
}

impl Notation {
    pub const COUNT: usize = Self::CommaOrThousands as usize + 1;
}

/// How a number that is not known is written, in any letter case. Beside the spellings of R, pandas
/// and SQL, `\N` is that of database dumps, `.` that of SAS and Stata, and `?` that of ARFF.
const MISSING: [&str; 14] = [
    "", "NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "+NaN", "null", "(null)", "None", r"\N", ".",
    "?",
];

/// What a file's kind suggests about the points and commas in its numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalStyle {
    /// JSON has only the decimal point, and so have the places that part fields with commas.
    #[default]
    Point,
    /// Tables with tabs or pipes come from everywhere.
    Unknown,
    /// Semicolons part fields where the comma is the decimal mark.
    Comma,
}

impl DecimalStyle {
    /// That of a table with this delimiter.
    pub fn of_table(delimiter: u8) -> Self {
        match delimiter {
            b',' => Self::Point,
            b';' => Self::Comma,
            _ => Self::Unknown,
        }
    }
}

/// The text as a finite number, with any spaces around it.
#[inline(always)]
pub(super) fn parse(text: &[u8], style: DecimalStyle) -> Option<(f64, Notation)> {
    if let Some((number, decimals)) = plain_decimal(text) {
        let notation = match decimals {
            0 if number > 0.0 => Notation::Whole,
            0 => Notation::Neutral,
            3 if style != DecimalStyle::Point => notation(text, style),
            _ => Notation::Point,
        };
        return Some((number, notation));
    }
    parse_any(text, style)
}

#[inline(never)]
fn parse_any(text: &[u8], style: DecimalStyle) -> Option<(f64, Notation)> {
    let text = str::from_utf8(text).ok()?.trim();
    let number: f64 = match text.contains(',') && style == DecimalStyle::Comma {
        true => text.replacen(',', ".", 1).parse().ok()?,
        false => text.parse().ok()?,
    };
    let notation = notation(text.trim_start_matches('+').as_bytes(), style);
    number.is_finite().then_some((number, notation))
}

/// The notation of a valid number.
fn notation(text: &[u8], style: DecimalStyle) -> Notation {
    match (text.iter().find(|byte| b".,".contains(byte)), may_be_grouped(text), style) {
        (None, ..) if text.iter().all(|&byte| byte == b'0') => Notation::Neutral,
        (None, ..) => Notation::Whole,
        (Some(b','), true, _) => Notation::CommaOrThousands,
        (Some(b','), false, _) => Notation::Comma,
        (_, true, DecimalStyle::Comma) => Notation::PointOrThousands,
        // A program that writes 950 without decimals drops the last zeros of 12.500 too, so among
        // whole numbers such zeros hint at thousands. Without them, nothing does.
        (_, true, DecimalStyle::Unknown) if text.ends_with(b"0") => Notation::PointOrThousands,
        (_, true, DecimalStyle::Unknown) => Notation::Neutral,
        _ => Notation::Point,
    }
}

/// Whether the text is like `12.000` or `1,234`, whose one mark may set off thousands.
fn may_be_grouped(text: &[u8]) -> bool {
    let [b'1'..=b'9', front @ .., b'.' | b',', a, b, c] = text else { return false };
    front.len() <= 2 && front.iter().chain([a, b, c]).all(u8::is_ascii_digit)
}

#[inline]
pub(super) fn is_missing(text: &[u8]) -> bool {
    // Every key is looked at, and the first character rules out nearly all.
    let is_ruled_out = |first: &u8| first.is_ascii_alphanumeric() && !matches!(first, b'n' | b'N');
    !text.first().is_some_and(is_ruled_out) && is_listed_as_missing(text)
}

fn is_listed_as_missing(text: &[u8]) -> bool {
    let is_listed = |text: &str| MISSING.iter().any(|word| word.eq_ignore_ascii_case(text));
    str::from_utf8(text).map(str::trim).is_ok_and(is_listed)
}

/// What to add to the refusal of text that looks like a number in some other notation.
pub(super) fn explain_number(text: &str) -> Option<String> {
    let text = text.trim();
    let is_mark = |c: char| ".,'\u{2019}_".contains(c) || c.is_whitespace();
    let marks: Vec<_> = text.char_indices().filter(|(_, c)| is_mark(*c)).collect();
    let &(at, last) = marks.last().filter(|_| text.starts_with(|c: char| c.is_ascii_digit()))?;
    if !text.chars().all(|c| c.is_ascii_digit() || is_mark(c)) {
        return None;
    }
    let digits = |text: &str| text.replace(is_mark, "");
    let (whole, decimal) =
        (digits(text), format!("{}.{}", digits(&text[..at]), digits(&text[at..])));
    let is_decimal = ".,".contains(last) && marks.iter().filter(|mark| mark.1 == last).count() == 1;
    Some(match marks.len() {
        1 if may_be_grouped(text.as_bytes()) => format!(
            "it is {decimal} if the comma is a decimal one, and {whole} if it sets off thousands; \
             write the one that is meant"
        ),
        1 if is_decimal => format!(
            "a decimal comma is read only in a semicolon table; write {decimal}, and drop any \
             points that set off thousands"
        ),
        _ => format!(
            "marks that set off thousands are not read, since they can be taken for decimal ones; \
             write {}",
            if is_decimal { decimal } else { whole }
        ),
    })
}

/// A fast parser for up to 15 bytes of digits with an optional point. Both the digits and the power
/// of ten are exact as floats, so their quotient is the correctly rounded value that a full parser
/// would give. It also returns how many digits follow the point.
#[inline(always)]
fn plain_decimal(text: &[u8]) -> Option<(f64, u32)> {
    if text.len() > 15 || !text.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut unit, mut bytes) = (0i64, 1i64, text.iter());
    let digit = |byte: u8| Some(byte.wrapping_sub(b'0')).filter(|&digit| digit < 10).map(i64::from);
    loop {
        match bytes.next() {
            None => return Some((digits as f64, 0)),
            Some(b'.') => break,
            Some(&byte) => digits = digits * 10 + digit(byte)?,
        }
    }
    for &byte in bytes {
        (digits, unit) = (digits * 10 + digit(byte)?, unit * 10);
    }
    // Ten to the power of k ends in k zero bits.
    Some((digits as f64 / unit as f64, unit.trailing_zeros()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_parser_agrees_with_the_standard_one() {
        for number in (0..200_000u64).map(|i| i * i * 1237 % 99_999_999_999_999) {
            let mut text = number.to_string();
            text.insert(1 + number as usize % text.len(), '.');
            assert_eq!(
                plain_decimal(text.as_bytes()).map(|read| read.0),
                text.parse().ok(),
                "{text}"
            );
        }
    }
}
