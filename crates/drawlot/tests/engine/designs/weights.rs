//! Weights in other notations, and weights that are missing.

use crate::support::common::*;

fn weigh(delimiter: char, weights: &[&str], request: Request) -> Result<(Bytes, Stats)> {
    let rows: String = weights.iter().map(|weight| format!("a{delimiter}\"{weight}\"\n")).collect();
    let input = memory(format!("k{delimiter}w\n{rows}"), "t.csv");
    try_sample(input, &request.weight("w").seed(1), &Options::new())
}

#[test]
fn a_weight_that_others_contradict_is_refused_with_both_readings() {
    for (delimiter, weights, words) in [
        (';', &["12.000", "950", "2,5"][..], &["record 0", "is 12 if", "12000", "record 2"][..]),
        (';', &["2.5", " 1,234"], &["record 1", "1.234", "1234"]),
        (';', &["12.000", "1,234"], &["is 12 if", "12000"]),
        (',', &["1,234"], &["1.234", "1234"]),
        ('\t', &["1,234"], &["1.234", "1234"]),
        ('\t', &["12.000", "2,5"], &["decimal comma", "2.5", "thousands"]),
        (';', &["1.234,5"], &["thousands", "1234.5"]),
        (',', &["1,234.5"], &["thousands", "1234.5"]),
        (';', &["1.234.567"], &["thousands", "1234567"]),
        (';', &["1\u{a0}234"], &["thousands", "1234"]),
    ] {
        assert_fails(weigh(delimiter, weights, Request::num(1)), ErrorKind::Data, words);
    }
}

#[test]
fn a_weight_that_nothing_settles_earns_a_warning_with_both_readings() {
    for (delimiter, weights, words) in [
        (';', &["12.000", "950"][..], ["is 12 if", "12000"]),
        ('\t', &["950", "12.500"], ["is 12.5 if", "12500"]),
        (';', &["1,234", "950"], ["is 1.234 if", "1234"]),
        (';', &["12.000", "0.5", "2,5"], ["is 12 if", "12000"]),
    ] {
        assert_warns(&weigh(delimiter, weights, Request::num(1)).unwrap().1, &words);
    }
}

#[test]
fn weights_in_one_notation_get_no_message() {
    for (delimiters, weights) in [
        (",;\t", &["12.500", "950", "0.125"][..]),
        (",;\t", &["12.500", "3.250", "0"]),
        (",;\t", &["1234.500", "1.500", "7"]),
        (",\t", &["1.234", "950"]),
        (",", &["12.000", "950"]),
        (";", &["1,234", "950", "2,5"]),
    ] {
        for delimiter in delimiters.chars() {
            let stats = weigh(delimiter, weights, Request::num(1)).unwrap().1;
            assert_eq!(stats.warnings, [""; 0], "{weights:?}");
        }
    }
}

#[test]
fn the_verdict_on_far_apart_weights_does_not_depend_on_threads() {
    let text = format!("k;w\n{0}a;12.000\n{0}c;2,5\n{0}", "b;950\n".repeat(100_000));
    for threads in [1, 4] {
        let (request, options) = (Request::num(1).weight("w"), Options::new().threads(threads));
        let outcome = try_sample(pipe(&text, "t.csv"), &request, &options);
        assert_fails(outcome, ErrorKind::Data, &["record 100000:", "record 200001 "]);
    }
}

#[test]
fn missing_weights_are_passed_over_and_counted_only_if_asked() {
    let missing = ["", " ", "NA", "n/a", "NaN", "NULL", "None", "\\N", "#N/A", "."];
    for weight in missing {
        let outcome = weigh(',', &["1", weight], Request::num(1));
        assert_fails(outcome, ErrorKind::Data, &["record 1,", "--skip-missing"]);
    }
    let weights = [&missing[..], &["3"]].concat();
    for request in [Request::num(1), Request::num(1).by("k"), Request::fraction(share("10%"))] {
        let (bytes, stats) = weigh(',', &weights, request.skip_missing(true)).unwrap();
        assert_eq!(bytes, b"k,w\na,\"3\"\n");
        assert_warns(&stats, &["--skip-missing", "10 record"]);
    }
    let skipping = || Request::num(1).skip_missing(true);
    assert_eq!(weigh(',', &["1"], skipping()).unwrap().1.warnings, [""; 0]);
    for bad in ["-1", "abc", "inf"] {
        assert_fails(weigh(',', &[bad], skipping()), ErrorKind::Data, &["must be a number"]);
    }
    let outcome = try_sample(memory("1\n", "t"), &skipping(), &Options::new());
    assert_fails(outcome, ErrorKind::Usage, &["--skip-missing", "--weight"]);
}

#[test]
fn an_absent_json_field_is_a_missing_weight_but_a_short_row_is_not() {
    let (dir, request) = (Dir::new(), Request::num(1).weight("a.w"));
    let text = "{}\n{\"a\":null}\n{\"a\":{\"w\":null}}\n{\"a\":{\"w\":2}}\n";
    let path = dir.indexed("t.jsonl", text, &Options::new());
    let outcome = try_sample(&path, &request, &Options::new());
    assert_fails(outcome, ErrorKind::Data, &["record 0,", "--skip-missing"]);
    let request = request.skip_missing(true);
    let (bytes, stats) = try_sample(&path, &request, &Options::new()).unwrap();
    assert_eq!(bytes, b"{\"a\":{\"w\":2}}\n");
    assert_warns(&stats, &["3 record"]);
    let outcome = try_sample(memory("k,a.w\n1,2\n1\n", "t.csv"), &request, &Options::new());
    assert_fails(outcome, ErrorKind::Data, &["record 1,", "missing"]);
}

#[test]
fn a_weight_of_over_4096_bytes_is_no_number_however_long_its_record_is() {
    for (weight, rest) in
        [("0".repeat(5000) + "1", 1), (" ".repeat(5000), 1), ("0".repeat(5000), 600_000)]
    {
        let input = memory(format!("w,k\n1,a\n{weight},{}\n", "b".repeat(rest)), "t.csv");
        let request = Request::num(1).weight("w").skip_missing(true).seed(1);
        let error = try_sample(input, &request, &Options::new()).unwrap_err().to_string();
        assert!(error.contains("must be a number") && error.ends_with("...\""), "{error}");
    }
}
