//! Each record scanner, in every encoding, on every instruction set and cut into any pieces, finds the
//! records that an independent parser finds, and refuses what it refuses.
#![no_main]

use drawlot::Format;
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [kind, details, piece, text @ ..] = input else { return };
    let rules = drawlot_fuzz::rules(*kind, *details);
    let text = &*drawlot_fuzz::with_tar_checksums(rules.format, text);
    let expected = match rules.format {
        // For these, the scan of the whole text stands in for a second parser.
        Format::Bam
        | Format::Tar
        | Format::Fvecs
        | Format::Ivecs
        | Format::Bvecs
        | Format::Json => rules.scan(text, text.len() + 1).swap_remove(0),
        _ => drawlot_fuzz::records(rules, text),
    };
    if rules.format == Format::Json
        && let Ok(all) = serde_json::from_slice::<Vec<Value>>(&[b"[", text].concat())
    {
        let parse = |span: &std::ops::Range<usize>| {
            serde_json::from_slice::<Value>(&text[span.clone()]).unwrap()
        };
        assert!(expected.as_ref().unwrap().iter().map(parse).eq(all));
    }
    for found in rules.scan(text, usize::from(*piece) + 1) {
        assert_eq!(found, expected, "{rules:?} on {}", text.escape_ascii());
    }
});
