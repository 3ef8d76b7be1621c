//! Dates and times in ISO 8601 text, as nanoseconds.

use jiff::civil::{DateTime, Time};
use jiff::fmt::temporal::Pieces;

/// A date, with or without a time and an offset.
pub struct Moment {
    /// Since 1970 began in UTC. Text without an offset is taken for UTC.
    pub nanoseconds: i128,
    pub has_offset: bool,
}

impl Moment {
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let pieces = Pieces::parse(text).ok()?;
        let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        let since = local.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0));
        let offset = pieces.to_numeric_offset();
        let ahead = offset.map_or(0, |own| i128::from(own.seconds()) * 1_000_000_000);
        Some(Self { nanoseconds: since.as_nanos() - ahead, has_offset: offset.is_some() })
    }
}

/// The nanoseconds since midnight.
pub fn time_of_day(text: &str) -> Option<i128> {
    Some(text.parse::<Time>().ok()?.duration_since(Time::midnight()).as_nanos())
}
