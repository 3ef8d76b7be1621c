//! Records that lack the field of a group, a key or a measure.

use crate::support::common::*;

/// Every third record has no `lang` and no `tokens`, and `null` stands where `absent` says.
fn lines(absent: &str) -> String {
    let line = |id: u64| match id % 3 {
        0 => format!("{{\"id\":{id}{absent}}}\n"),
        own => format!("{{\"id\":{id},\"lang\":\"l{own}\",\"tokens\":5}}\n"),
    };
    (0..600).map(line).collect()
}

fn jsonl(text: &str) -> Dataset {
    open(memory(text, "t.jsonl"), &Options::new().block_size(16).threads(3))
}

#[test]
fn an_absent_field_is_null() {
    for request in [Request::num(7).by("lang"), Request::num(2).key("lang")] {
        for request in (0..5).map(|seed| request.clone().seed(seed)) {
            let [absent, null] =
                ["", ",\"lang\":null"].map(|own| ids(&mut jsonl(&lines(own)), &request));
            assert_eq!(absent, null);
        }
    }
}

#[test]
fn a_field_that_no_record_has_is_an_error() {
    let total = Request::total(5, Measure::Column("typo".into()));
    for request in [Request::num(1).by("typo"), Request::probability(0.5).key("typo"), total] {
        for skips in [false, true] {
            let outcome = jsonl(&lines(""))
                .sample(&request.clone().skip_missing(skips), Output::writer(Vec::new()));
            assert_fails(outcome, ErrorKind::Data, &["\"typo\" is missing"]);
        }
    }
    let check = |key| {
        cluster::context(&mut jsonl(&(lines("") + "[1]\n")), &Request::num(1).key(key)).map(drop)
    };
    assert_fails(check("typo"), ErrorKind::Data, &["\"typo\" is missing"]);
    check("lang").unwrap();
}

#[test]
fn skipping_leaves_out_absent_fields_and_broken_lines() {
    let text = lines("") + "{\"id\":600,\"la\n";
    let tokens = || Measure::Column("tokens".into());
    for (request, expected) in [
        (Request::num(7).by("lang"), 14),
        (Request::fraction(share("10%")).by("lang"), 40),
        (Request::num(7).by("lang").replace(true), 14),
        (Request::num(7).by("lang").weight("tokens"), 14),
        (Request::probability(1.0).key("lang"), 400),
        (Request::fraction(share("1")).key("lang"), 400),
        (Request::total(50, tokens()), 10),
        (Request::total(50, tokens()).by("lang"), 20),
    ] {
        let (drawn, stats) = records(&mut jsonl(&text), &request.skip_missing(true).seed(1));
        assert_eq!(drawn.len(), expected);
        assert!(drawn.iter().all(|record| !id(record).is_multiple_of(3)));
        assert_warns(&stats, &["--skip-missing", "201 record", "record 0"]);
    }
    let outcome = jsonl(&text).sample(&Request::num(1).by("lang"), Output::writer(Vec::new()));
    assert_fails(outcome, ErrorKind::Data, &["record 600", "--skip-missing"]);
    let (parts, _) = dealt(&mut jsonl(&text), &["50%", "rest"], |split| {
        split.by_columns(["lang"]).skip_missing(true)
    });
    assert_eq!([parts[0].len(), parts[1].len()], [200, 200]);
}

#[test]
fn skipping_keeps_nulls_and_refuses_what_is_no_single_value() {
    let request = Request::num(7).by("lang").skip_missing(true);
    let (drawn, stats) = records(&mut jsonl(&lines(",\"lang\":null")), &request);
    assert_eq!((drawn.len(), stats.warnings), (21, vec![]));
    let outcome = jsonl(&lines(",\"lang\":[1]")).sample(&request, Output::writer(Vec::new()));
    assert_fails(outcome, ErrorKind::Data, &["not a single value"]);
    let total = Request::total(9999, Measure::Column("tokens".into())).skip_missing(true);
    let outcome = jsonl(&lines(",\"tokens\":\"x\"")).sample(&total, Output::writer(Vec::new()));
    assert_fails(outcome, ErrorKind::Data, &["must be a number"]);
}

#[test]
fn skipped_records_go_to_the_rest() {
    for request in [Request::probability(1.0).key("lang"), Request::num(200).by("lang")] {
        let (mut sample, mut rest) = (Vec::new(), Vec::new());
        let to = Output::writer(&mut sample).with_rest(Output::writer(&mut rest));
        jsonl(&lines("")).sample(&request.skip_missing(true), to).unwrap();
        let absent: String = (0..200).map(|at| format!("{{\"id\":{}}}\n", 3 * at)).collect();
        assert_eq!(rest, absent.as_bytes());
    }
}

#[test]
fn a_pair_is_skipped_if_either_record_lacks_its_measure() {
    let request = Request::total(9999, Measure::Column("tokens".into())).skip_missing(true);
    let (whole, partial) = (lines(",\"tokens\":1"), lines("") + "{}\n");
    let mut datasets = [jsonl(&(whole + "{\"tokens\":1}\n")), jsonl(&partial)];
    let pairs = datasets.iter_mut().map(|dataset| (dataset, Output::writer(Vec::new())));
    assert_eq!(sample_paired(&request, pairs).unwrap().sampled, 400);
    let mut interleaved = open(memory(lines(""), "t.jsonl"), &Options::new().interleaved(true));
    assert_eq!(ids(&mut interleaved, &request), (0..100).map(|at| 6 * at + 4).collect::<Vec<_>>());
}
