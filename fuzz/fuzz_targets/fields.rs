//! The readers behind `--weight`, `--by` and `--key` agree with `csv-core`, `serde_json` and the
//! standard library's number parser.
#![no_main]

use drawlot::Format;
use drawlot::fuzzing::{Rules, json_field, number};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_128;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [kind, details, text @ ..] = input else { return };
    match kind % 3 {
        0 => cells(Rules { format: Format::Csv, ..drawlot_fuzz::rules(0, *details) }, text),
        1 => json(text, usize::from(*details) + 1),
        _ => {
            let standard = str::from_utf8(text).ok().and_then(|text| text.trim().parse().ok());
            assert_eq!(number(text), standard.filter(|n: &f64| n.is_finite()));
        }
    }
});

fn cells(rules: Rules, text: &[u8]) {
    let rows = drawlot_fuzz::records(rules, text).unwrap_or_default();
    let Some(row) = rows.first().map(|row| &text[row.clone()]) else { return };
    let (mut values, mut ends) = (vec![0; row.len() + 1], vec![0; row.len() + 2]);
    let line = [row, b"\n"].concat();
    let (.., cells) = drawlot_fuzz::csv_reader(rules).read_record(&line, &mut values, &mut ends);
    for index in 0..=cells.min(20) {
        let [plain, quick] = rules.cell(row, index).unwrap();
        assert_eq!(plain, quick);
        if rules.escape.is_none() {
            let start = index.checked_sub(1).map_or(0, |before| ends[before]);
            assert_eq!(plain, (index < cells).then(|| xxh3_128(&values[start..ends[index]])));
        }
    }
}

fn json(text: &[u8], piece: usize) {
    let read = |path| {
        let found = json_field(text, path, piece).ok();
        assert_eq!(found, json_field(text, path, 4096).ok());
        found
    };
    let _ = read("a.b");
    let Ok(Value::Object(members)) = serde_json::from_slice(text) else { return };
    // Of two members with one name, drawlot takes the first and `serde_json` the last. Writing the
    // object out again leaves one; the text as it came is compared where it can have had no others.
    let rewritten = serde_json::to_vec(&members).unwrap();
    let colons = |text: &[u8]| text.iter().filter(|&&byte| byte == b':').count();
    let is_unambiguous = colons(text) == colons(&rewritten)
        && !text.windows(5).any(|five| five.eq_ignore_ascii_case(b"u003a"));
    for (name, value) in members.iter().filter(|(name, _)| !name.contains('.')) {
        let expected = match value {
            Value::String(text) => Some(Some(xxh3_128(text.as_bytes()))),
            Value::Array(_) | Value::Object(_) => Some(None),
            other => Some(Some(xxh3_128(other.to_string().as_bytes()))),
        };
        assert_eq!(json_field(&rewritten, name, piece).ok(), expected, "{name}");
        if is_unambiguous && !value.is_number() {
            assert_eq!(read(name), expected, "{name}");
        }
    }
}
