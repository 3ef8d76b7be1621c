//! Single values, which the log has as text: those of partitions, and bounds.

use drawlot_core::value::Moment;
use drawlot_parquet::{Constant, LoggedType};

const MICROSECONDS_IN_DAY: i64 = 86_400_000_000;
/// The calendar repeats after this many years, which have this many days.
const CYCLE_YEARS: i64 = 400;
const CYCLE_DAYS: i64 = 146_097;

/// What the `text` stands for in a column of this `kind`. If that is not found here, it is left as text.
pub(super) fn constant(kind: &LoggedType, text: &str) -> Constant {
    if let (LoggedType::Integer { .. }, Ok(number)) = (kind, text.parse::<i64>()) {
        // It may have been spelt as in `month=01`.
        return Constant::Text(number.to_string());
    }
    let bytes = || -> Option<Vec<u8>> {
        Some(match kind {
            LoggedType::Bytes => text.into(),
            LoggedType::Float { bits: 32 } => text.parse::<f32>().ok()?.to_le_bytes().into(),
            LoggedType::Float { .. } => text.parse::<f64>().ok()?.to_le_bytes().into(),
            LoggedType::Timestamp { .. } => microseconds(text)?.to_le_bytes().into(),
            LoggedType::Date => {
                let time = microseconds(text).filter(|time| time % MICROSECONDS_IN_DAY == 0)?;
                ((time / MICROSECONDS_IN_DAY) as i32).to_le_bytes().into()
            }
            _ => return None,
        })
    };
    bytes().map_or_else(|| Constant::Text(text.into()), Constant::Bytes)
}

/// How long after the start of 1970 a date or a time is. Without a zone it is in UTC. Its year may be any.
pub(super) fn microseconds(text: &str) -> Option<i64> {
    let (year, rest) = text.split_at(1 + text.get(1..)?.find('-')?);
    let year = i64::from(year.parse::<i32>().ok()?);
    let (cycles, in_cycle) = (year.div_euclid(CYCLE_YEARS), year.rem_euclid(CYCLE_YEARS));
    let near = format!("{in_cycle:04}{rest}");
    let time = Moment::parse(near.as_bytes())?.nanoseconds / 1000;
    (cycles * CYCLE_DAYS).checked_mul(MICROSECONDS_IN_DAY)?.checked_add(time as i64)
}
