//! Each record scanner, in every encoding, on every instruction set and cut into any pieces, finds the
//! records that an independent parser finds, and refuses what it refuses.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [kind, details, piece, text @ ..] = input else { return };
    let rules = drawlot_fuzz::rules(*kind, *details);
    let expected = drawlot_fuzz::records(rules, text);
    for found in rules.scan(text, usize::from(*piece) + 1) {
        assert_eq!(found, expected, "{rules:?} on {}", text.escape_ascii());
    }
});
