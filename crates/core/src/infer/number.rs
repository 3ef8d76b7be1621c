//! Which type holds a number exactly as it is written.

use super::DataType;

/// A double holds every number that has this many digits, unless it is very large or very small.
pub(super) const SURE_DIGITS: usize = 15;
/// No double has more digits than this.
const MOST_DIGITS: usize = 767;

/// `None` unless `text` is a number as JSON writes it, and some type holds it. So `00501` and `+1` are none.
pub(super) fn type_of(text: &str) -> Option<DataType> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
    if whole.is_empty() || whole.len() > 1 && whole.starts_with('0') {
        return None;
    } else if rest.is_empty() && text != "-0" {
        if whole.len() <= SURE_DIGITS {
            return Some(DataType::Integer { fits_float: true });
        }
        let number = text.parse::<i64>().ok()?;
        return Some(DataType::Integer { fits_float: number as f64 as i128 == number.into() });
    }
    let (fraction, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    let is_digits =
        |digits: &&str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let fraction =
        if fraction.is_empty() { "" } else { fraction.strip_prefix('.').filter(is_digits)? };
    let is_sure = exponent.is_empty() && whole.len() + fraction.len() <= SURE_DIGITS;
    (is_sure || is_kept(text.parse().ok()?, &[whole, fraction].concat())).then_some(DataType::Float)
}

/// Whether `text` is a number as JSON writes it, and a double holds it.
#[inline]
pub fn is_exact_as_double(text: &str) -> bool {
    matches!(type_of(text), Some(DataType::Float | DataType::Integer { fits_float: true }))
}

/// Whether a double gives back the `digits` that it was read from, if it is written with as many.
fn is_kept(number: f64, digits: &str) -> bool {
    let digits = digits.trim_matches('0');
    let gives_digits = |written: String| {
        written
            .bytes()
            .take_while(|&byte| byte != b'e')
            .filter(u8::is_ascii_digit)
            .eq(digits.bytes())
    };
    digits.is_empty()
        || digits.len() <= MOST_DIGITS
            && (gives_digits(format!("{number:e}"))
                || gives_digits(format!("{number:.*e}", digits.len() - 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_gets_a_type_only_if_that_keeps_it() {
        let kind = |text| match type_of(text) {
            Some(DataType::Integer { fits_float: true }) => "integer",
            Some(DataType::Integer { fits_float: false }) => "long integer",
            Some(_) => "float",
            None => "text",
        };
        for (expected, texts) in [
            ("integer", "0 -7 9007199254740992 -9223372036854775808"),
            ("long integer", "9007199254740993 9223372036854775807"),
            ("float", "-0 0.0 1.50 1e5 -2.5E-3 0e9 5e-324 0.10000000000000001 0.30000000000000004"),
            ("text", "00501 +1 .5 5. 1e 1e+ 1,5 - 1_0 0x1 inf NaN 1e400 1e-400 3e-324"),
            ("text", "9223372036854775808 0.12345678901234567890 9007199254740993.0"),
        ] {
            texts.split(' ').for_each(|text| assert_eq!(kind(text), expected, "{text}"));
        }
    }
}
