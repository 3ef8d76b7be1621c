//! Dates and times in the form of ISO 8601, in the Gregorian calendar and for any year.

use std::io::{self, Write};

use crate::table::SECONDS_IN_DAY;

/// The months from March on. A year that starts then has its leap day last.
const MONTHS: [i64; 12] = [31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 29];

/// The day that lies this many after 1970-01-01.
pub(super) fn date(out: &mut Vec<u8>, days: i64) -> io::Result<()> {
    // These are counted from 2000-03-01, when a cycle of 400 years began.
    let days = days - 11_017;
    let (mut year, mut day) = (2000 + 400 * days.div_euclid(146_097), days.rem_euclid(146_097));
    // The last period of each kind is a day longer than the others.
    for (years, len, last) in [(100, 36_524, 3), (4, 1461, 24), (1, 365, 3)] {
        let periods = (day / len).min(last);
        (year, day) = (year + periods * years, day - periods * len);
    }
    let mut month = 0;
    while day >= MONTHS[month] {
        (day, month) = (day - MONTHS[month], month + 1);
    }
    let (year, month, day) = (year + i64::from(month >= 10), (month + 2) % 12 + 1, day + 1);
    match year {
        0..=9999 => write!(out, "{year:04}-{month:02}-{day:02}"),
        _ => write!(out, "{year:+05}-{month:02}-{day:02}"),
    }
}

/// A time since midnight, in units that have this many `digits` after the seconds.
pub(super) fn time(out: &mut Vec<u8>, units: i64, digits: u32) -> io::Result<()> {
    let (sign, unit, width) =
        (if units < 0 { "-" } else { "" }, 10u64.pow(digits), digits as usize);
    let (seconds, fraction) = (units.unsigned_abs() / unit, units.unsigned_abs() % unit);
    let (hours, minutes, seconds) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    write!(out, "{sign}{hours:02}:{minutes:02}:{seconds:02}.{fraction:0width$}")
}

/// A time since 1970 began, in such units.
pub(super) fn timestamp(out: &mut Vec<u8>, units: i128, digits: u32) -> io::Result<()> {
    let day = SECONDS_IN_DAY * 10i128.pow(digits);
    date(out, units.div_euclid(day) as i64)?;
    out.push(b'T');
    time(out, units.rem_euclid(day) as i64, digits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leap_days_the_ends_of_cycles_and_distant_years() {
        for (days, expected) in [
            (0, "1970-01-01"),
            (-1, "1969-12-31"),
            (11_016, "2000-02-29"),
            (11_017, "2000-03-01"),
            (47_540, "2100-02-28"),
            (47_541, "2100-03-01"),
            (19_782, "2024-02-29"),
            (-719_528, "0000-01-01"),
            (-719_529, "-0001-12-31"),
            (2_932_897, "+10000-01-01"),
        ] {
            let mut text = Vec::new();
            date(&mut text, days).unwrap();
            assert_eq!(text, expected.as_bytes(), "{days}");
        }
    }
}
