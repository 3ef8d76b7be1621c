//! How long a server asks its client to wait.

use std::time::Duration;

use chrono::{NaiveDateTime, Utc};
use http::{HeaderMap, header};

/// The pause that `Retry-After` asks for, in seconds or as a date. It is zero if there is none.
pub(super) fn pause(headers: &HeaderMap) -> Duration {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let Some(asked) = text(header::RETRY_AFTER).filter(|asked| !asked.is_empty()) else {
        return Duration::ZERO;
    };
    if asked.bytes().all(|byte| byte.is_ascii_digit()) {
        return Duration::from_secs(asked.parse().unwrap_or(u64::MAX));
    }
    // The date is by the server's clock, which may differ from ours.
    let now = text(header::DATE).and_then(date).unwrap_or_else(|| Utc::now().naive_utc());
    date(asked).and_then(|then| (then - now).to_std().ok()).unwrap_or_default()
}

/// Parses any of the three forms of date that HTTP allows.
fn date(text: &str) -> Option<NaiveDateTime> {
    let forms = ["%a, %d %b %Y %T GMT", "%A, %d-%b-%y %T GMT", "%a %b %e %T %Y"];
    forms.iter().find_map(|form| NaiveDateTime::parse_from_str(text, form).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(asked: &str, now: Option<&str>) -> u64 {
        let mut headers = HeaderMap::new();
        headers.insert(header::RETRY_AFTER, asked.parse().unwrap());
        headers.extend(now.map(|now| (header::DATE, now.parse().unwrap())));
        pause(&headers).as_secs()
    }

    #[test]
    fn a_pause_is_given_in_seconds_or_by_any_form_of_date() {
        for (asked, expected) in [
            ("120", 120),
            ("99999999999999999999999", u64::MAX),
            ("Mon, 01 Jan 2024 00:01:30 GMT", 90),
            ("Monday, 01-Jan-24 00:01:30 GMT", 90),
            ("Mon Jan  1 00:01:30 2024", 90),
            ("Sun, 31 Dec 2023 23:00:00 GMT", 0),
            ("-5", 0),
            ("soon", 0),
            ("", 0),
        ] {
            assert_eq!(seconds(asked, Some("Mon, 01 Jan 2024 00:00:00 GMT")), expected, "{asked}");
        }
    }

    #[test]
    fn without_the_servers_time_a_date_is_compared_with_ours() {
        assert_eq!(seconds("Mon, 01 Jan 2024 00:01:30 GMT", None), 0);
        assert!(seconds("Fri, 01 Jan 2500 00:00:00 GMT", None) > 1 << 30);
    }
}
