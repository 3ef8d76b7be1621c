//! Edge cases work, and bad input gets an error that says what to do.

use std::io;

use crate::support::common::*;

#[test]
fn the_smallest_cases_work_on_every_path() {
    let cases: [(&str, &str, u64, &str); 10] = [
        ("t.txt", "", 5, ""),
        ("t.csv", "", 5, ""),
        ("t.csv", "a,b", 5, "a,b\n"),
        ("t.csv", "a,b\r\n1,2\r\n", 0, "a,b\r\n"),
        ("t.csv", "a,b\r\n\r\n1,2\r\n\r\n3,4", 2, "a,b\r\n1,2\r\n3,4\r\n"),
        ("t.txt", "a\nb\nc", 100_000_000_000, "a\nb\nc\n"),
        ("t.txt", "a\nb\nc", u64::MAX, "a\nb\nc\n"),
        ("t.txt", "\n\n", 2, "\n\n"),
        ("t.txt", "\u{feff}a\rb", 2, "\u{feff}a\rb\r"),
        ("t.jsonl", "\n\n1\n\n", 1, "1\n"),
    ];
    let (dir, options) = (Dir::new(), Options::new());
    for (name, text, m, expected) in cases {
        for input in
            [memory(text, name), pipe(text, name), dir.indexed(name, text, &options).into()]
        {
            let (bytes, stats) = try_sample(input, &Request::num(m).seed(0), &options).unwrap();
            assert_eq!(String::from_utf8(bytes).unwrap(), expected, "{text:?}");
            assert_eq!(stats.warnings.len(), usize::from(stats.sampled < m), "{text:?}");
        }
    }
}

#[test]
fn nul_ends_a_line_under_z() {
    let options = Options::new().zero_terminated(true);
    let drawn = records(&mut open(memory("a\nb\0\0c", "names"), &options), &Request::all()).0;
    assert_eq!(drawn, [&b"a\nb\0"[..], b"\0", b"c\0"]);
}

#[test]
fn too_few_records_warn_with_both_numbers_or_fail_under_strict() {
    let run = |strict| {
        try_sample(pipe("a\nb\nc\n", "t"), &Request::num(17).strict(strict), &Options::new())
    };
    assert_warns(&run(false).unwrap().1, &["17", "has 3"]);
    assert_fails(run(true), ErrorKind::TooFew, &["17", "has 3", "--strict"]);
}

#[test]
fn a_missing_file_is_named() {
    let outcome = Dataset::open(["no/such.csv"], &Options::new());
    assert_fails(outcome, ErrorKind::Io(io::ErrorKind::NotFound), &["no/such.csv"]);
}

#[test]
fn a_record_that_is_too_long_is_not_blamed_on_a_later_quote() {
    // The long record ends in a chunk of the scan that itself ends inside a quoted field.
    let (long, quoted) = ("x".repeat(300_000), "y".repeat(250_000));
    let text = format!("a,b\n1,{long}\n2,\"{quoted}\"\n");
    let options = Options::new().max_record_size(280_000);
    let error = open(memory(&text, "t.csv"), &options).count().unwrap_err().to_string();
    assert!(
        error.contains("the record at byte 4 is longer") && !error.contains("quote"),
        "{error}"
    );
}

#[test]
fn an_open_quote_is_refused_with_its_place_and_leaves_the_old_output() {
    let dir = Dir::new();
    let out = dir.file("out.csv", "precious");
    let text = format!("a,b\n{}1,\"open\n{}", "1,2\n".repeat(100_000), "3,4\n".repeat(100_000));
    for input in [memory(&text, "t.csv"), pipe(&text, "t.csv")] {
        let outcome =
            open(input, &Options::new()).sample(&Request::probability(0.9), Output::path(&out));
        assert_fails(
            outcome,
            ErrorKind::Data,
            &["t.csv", "record 100000", "byte 400006", "--quote none"],
        );
    }
    assert_eq!((std::fs::read(&out).unwrap(), dir.names().len()), (b"precious".to_vec(), 1));
    let in_header = open(memory("a,\"b\n1,2\n", "t.csv"), &Options::new()).count();
    assert_fails(in_header, ErrorKind::Data, &["byte 2", "--quote none"]);
    assert_eq!(
        open(memory(&text, "t.csv"), &Options::new().quote(None)).count().unwrap().records,
        Some(200_001)
    );
}

#[test]
fn an_output_that_is_an_input_is_refused_through_any_link() {
    let dir = Dir::new();
    let path = dir.file("t.txt", "a\nb\n");
    std::fs::hard_link(&path, dir.join("hard")).unwrap();
    std::os::unix::fs::symlink(&path, dir.join("soft")).unwrap();
    for name in ["t.txt", "hard", "soft"] {
        let outcome =
            open(&path, &Options::new()).sample(&Request::num(1), Output::path(dir.join(name)));
        assert_fails(outcome, ErrorKind::Usage, &[name, "is the input"]);
    }
    let (one, same) = (Output::path(dir.join("out")), Output::path(dir.join("./out")));
    assert_fails(
        open(&path, &Options::new()).sample(&Request::num(1), one.with_rest(same)),
        ErrorKind::Usage,
        &["two outputs"],
    );
    assert_eq!(std::fs::read(&path).unwrap(), b"a\nb\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let outcome = open(memory("a\n", "t"), &Options::new())
        .sample(&Request::num(1), Output::path("/dev/full"));
    assert_fails(outcome, ErrorKind::Io(io::ErrorKind::StorageFull), &["/dev/full"]);
}

#[test]
fn part_of_a_fixed_width_record_is_refused() {
    let options = Options::new().record_size(4).header_bytes(2);
    for input in [memory("HHaaaabbbbcc", "t"), pipe("HHaaaabbbbcc", "t")] {
        assert_fails(
            try_sample(input, &Request::num(1), &options),
            ErrorKind::Data,
            &["--record-size"],
        );
    }
    assert_eq!(sample(pipe("HHaaaabbbb", "t"), &Request::all(), &options), b"HHaaaabbbb");
}

#[test]
fn a_record_past_the_limit_is_refused_with_its_offset_whether_or_not_it_is_drawn() {
    for len in [100, 600_000] {
        let text = format!("a\nb\n{}\nc\n", "x".repeat(len - 1));
        let count =
            |limit| open(pipe(&text, "t"), &Options::new().max_record_size(limit as u64)).count();
        assert_fails(count(len - 1), ErrorKind::Limit, &["byte 4", "--max-record-size"]);
        assert_eq!(count(len).unwrap().records, Some(4));
    }
}

#[test]
fn get_keeps_the_order_asked_for_and_refuses_a_number_past_the_end() {
    let (dir, options, text) = (Dir::new(), Options::new(), "h\n0\n1\n2\n3");
    let inputs = || {
        [memory(text, "t.csv"), pipe(text, "t.csv"), dir.indexed("t.csv", text, &options).into()]
    };
    for input in inputs() {
        let mut bytes = Vec::new();
        open(input, &options).get([3, 0, 3, 1], Output::writer(&mut bytes)).unwrap();
        assert_eq!(bytes, b"h\n3\n0\n3\n1\n");
    }
    for input in inputs() {
        let mut bytes = Vec::new();
        assert_fails(
            open(input, &options).get(1..u64::MAX, Output::writer(&mut bytes)),
            ErrorKind::TooFew,
            &["has 4"],
        );
        assert!(bytes.is_empty());
    }
}

#[test]
fn flags_that_make_no_sense_together_are_refused_by_name() {
    let requests = [
        (Request::probability(0.5).replace(true), ["-p", "--replace"]),
        (Request::probability(0.5).weight("a"), ["-p", "--weight"]),
        (Request::num(1).key("a").weight("a"), ["--key", "--weight"]),
        (Request::num(1).by("a").algorithm(Algorithm::Floyd), ["--by", "--algorithm"]),
        (Request::num(1).replace(true).algorithm(Algorithm::Floyd), ["--replace", "--algorithm"]),
        (Request::num(1).shard(0, 2), ["--shard", "--seed"]),
        (Request::fraction(share("5")), ["--fraction", "5%"]),
        (Request::probability(f64::NAN), ["-p", "NaN"]),
    ];
    for (request, words) in requests {
        assert_fails(
            try_sample(memory("a\n1\n", "t.csv"), &request, &Options::new()),
            ErrorKind::Usage,
            &words,
        );
    }
    let options = [
        (Options::new().memory(1 << 20), "--memory"),
        (Options::new().block_size(1000), "--block-size"),
        (Options::new().threads(0), "--threads"),
        (Options::new().format(Format::Fixed), "--record-size"),
        (Options::new().delimiter(b';'), "--delimiter"),
        (Options::new().header_bytes(4), "--header-bytes"),
    ];
    for (options, flag) in options {
        assert_fails(
            Dataset::open([memory("1\n", "t.jsonl")], &options),
            ErrorKind::Usage,
            &[flag],
        );
    }
}
