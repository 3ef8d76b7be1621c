//! Dates and times as ISO 8601 text, and as nanoseconds.

use drawlot_core::value::{Moment, time_of_day};
use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::tree::Kind;

const SECOND: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * SECOND;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The nanoseconds in the unit of a time that has this many digits after its seconds.
pub(crate) fn unit(digits: u32) -> i128 {
    SECOND / 10i128.pow(digits)
}

/// A date, with or without a time and an offset. Without an offset it is taken for UTC.
pub(crate) fn parse_timestamp(text: &[u8]) -> Option<i128> {
    Moment::parse(text.trim_ascii()).map(|own| own.nanoseconds)
}

pub(crate) fn parse_time(text: &[u8]) -> Option<i128> {
    time_of_day(str::from_utf8(text).ok()?.trim())
}

/// `None` beyond the year 9999.
pub(crate) fn format(nanoseconds: i128, kind: Kind) -> Option<String> {
    let moment = EPOCH.checked_add(SignedDuration::try_from_nanos_i128(nanoseconds)?).ok()?;
    Some(match kind {
        Kind::Date => moment.date().to_string(),
        Kind::Time => moment.time().to_string(),
        _ => format!("{} {}", moment.date(), moment.time()),
    })
}
