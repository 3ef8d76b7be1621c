//! What the log says of the values in a data file. It is JSON, and whatever cannot be understood says nothing.

use std::collections::HashMap;

use drawlot_parquet::{Constant, LoggedBounds, LoggedColumn, LoggedType};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::values::{constant, microseconds};

/// Some writers turn a decimal into a double, which keeps only this many digits.
const SURE_DIGITS: i32 = 15;
/// Times are cut down to milliseconds.
const LOST_MICROSECONDS: i64 = 999;
/// Spark has also dropped the seconds from the offset of a zone, which old times have.
const LOST_OFFSET: i64 = 60_000_000;

type ByColumn<'a> = Option<HashMap<String, &'a RawValue>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Statistics<'a> {
    #[serde(borrow)]
    min_values: ByColumn<'a>,
    #[serde(borrow)]
    max_values: ByColumn<'a>,
    #[serde(borrow)]
    null_count: ByColumn<'a>,
}

pub(super) fn logged_rows(statistics: &str) -> Option<u64> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Count {
        num_records: u64,
    }
    serde_json::from_str(statistics).ok().map(|own: Count| own.num_records)
}

/// What the `statistics` of a file with this many `rows` say of a top-level `column`.
pub(crate) fn bounds(statistics: &[u8], rows: u64, column: &LoggedColumn) -> LoggedBounds {
    let Ok(all) = serde_json::from_slice::<Statistics<'_>>(statistics) else {
        return LoggedBounds::default();
    };
    let text = |values: &ByColumn<'_>| {
        let written = values.as_ref()?.get(column.stored_names.first()?)?.get();
        let unquoted = |_| (!written.starts_with('"')).then(|| written.to_owned());
        serde_json::from_str(written).unwrap_or_else(unquoted)
    };
    let nulls = text(&all.null_count).and_then(|nulls| nulls.parse::<u64>().ok());
    LoggedBounds {
        least: text(&all.min_values).and_then(|text| bound(&column.kind, text, false)),
        most: text(&all.max_values).and_then(|text| bound(&column.kind, text, true)),
        are_all_null: nulls.filter(|&nulls| nulls == 0 || nulls == rows).map(|nulls| nulls > 0),
    }
}

/// A value that is surely at or beyond the one that was logged as `text`.
fn bound(kind: &LoggedType, text: String, is_upper: bool) -> Option<Constant> {
    Some(match *kind {
        LoggedType::Boolean
        | LoggedType::Integer { .. }
        | LoggedType::Date
        | LoggedType::Decimal { precision: ..=SURE_DIGITS, .. } => constant(kind, &text),
        // It may have been logged as a float, and the column widened since. An upper bound leaves NaN out.
        LoggedType::Float { .. } if !is_upper => {
            let near = text.parse::<f32>().ok().filter(|near| near.is_finite())?;
            Constant::Bytes(near.next_down().to_le_bytes().into())
        }
        // A long string is cut short, which whoever uses a bound allows for. But Spark may then add a mark,
        // and before that a question mark for a character that it has cut in two.
        LoggedType::Text => Constant::Text(match text.trim_end_matches(['\u{7f}', '\u{fffd}']) {
            front if front.len() < text.len() => front.trim_end_matches('?').into(),
            _ => text,
        }),
        LoggedType::Timestamp { is_utc, .. } => {
            let slack =
                if is_utc && !text.ends_with('Z') { LOST_OFFSET } else { LOST_MICROSECONDS };
            let time = microseconds(&text)?.checked_add(if is_upper { slack } else { -slack })?;
            Constant::Bytes(time.to_le_bytes().into())
        }
        _ => return None,
    })
}
