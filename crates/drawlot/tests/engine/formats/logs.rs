//! Logs whose entries have several lines.

use crate::support::common::*;
use crate::support::packers::bgzf;
use crate::support::routes::{assert_fetches, assert_scans};

fn entries(count: usize) -> Vec<String> {
    let entry = |id: usize| {
        let frames = "\tat a.B.c(B.java:1)\n".repeat(id % 4);
        let trace = if !frames.is_empty() {
            format!("a.BadException: é\n{frames}\n")
        } else {
            String::new()
        };
        format!("{:04}-01-01 10:00:00 INFO {}\n{trace}", id % 10_000, "x".repeat(id * 7 % 90))
    };
    (0..count).map(entry).collect()
}

fn by_date() -> Options {
    Options::new().record_start(r"^\d{4}-\d\d")
}

#[test]
fn a_record_runs_from_one_matching_line_to_the_next() {
    for newline in ["\n", "\r\n"] {
        let all: Vec<_> = entries(150).iter().map(|entry| entry.replace('\n', newline)).collect();
        let (text, all) = (all.concat(), all.iter().map(String::as_str).collect::<Vec<_>>());
        // The second pattern can be decided only at the end of a line.
        for options in [by_date(), Options::new().record_start("INFO x*$").format(Format::Lines)] {
            assert_scans("app.log", &options, &text, "", &all);
            assert_fetches("app.log", &options, &text, &all);
        }
    }
}

#[test]
fn long_lines_and_an_unterminated_last_one_are_kept_whole() {
    let long = "x".repeat(70_000);
    let all = [format!("A {long}\n{long} A\n"), "A\n".into(), format!("A\n{long}\n")];
    let (text, all) = (all.concat(), all.each_ref().map(String::as_str));
    let options = Options::new().record_start("A");
    assert_scans("app.log", &options, text.trim_end(), "", &all);
    assert_fetches("app.log", &options, text.trim_end(), &all);
}

#[test]
fn every_route_draws_the_same_entries() {
    let (dir, all) = (Dir::new(), entries(20_000));
    let (text, request) = (all.concat(), Request::num(5000).seed(3));
    let expected: String = numbers(20_000, &request).iter().map(|&at| &*all[at as usize]).collect();
    let packed = bgzf(text.as_bytes(), 3001);
    for threads in [1, 4] {
        let options = by_date().threads(threads).block_size(512);
        let indexed = dir.indexed("a.log", &text, &options);
        for input in [memory(&text, "a"), pipe(&text, "a"), memory(&packed, "a"), indexed.into()] {
            assert!(sample(input, &request, &options) == expected.as_bytes());
        }
    }
}

#[test]
fn an_index_goes_with_its_pattern_and_follows_a_growing_entry() {
    let dir = Dir::new();
    let path = dir.indexed("a.log", "2024-01 a\n2024-02 b\n", &by_date());
    append(&path, b"  more\n2024-03 c\n");
    maintain(&path, IndexAction::Append, &by_date()).unwrap();
    let drawn = records(&mut open(&path, &by_date().access(Access::Index)), &Request::all()).0;
    assert_eq!(drawn, [&b"2024-01 a\n"[..], b"2024-02 b\n  more\n", b"2024-03 c\n"]);
    for (other, count) in
        [(Options::new().record_start("[ac]$"), 2), (Options::new().separator(""), 1)]
    {
        let stats = open(&path, &other).count().unwrap();
        assert_eq!(stats.records, Some(count));
        assert_warns(&stats, &["passed over"]);
    }
}

#[test]
fn a_pattern_that_misses_the_first_line_or_is_invalid_is_reported() {
    let (bytes, stats) =
        try_sample(memory("a\nb\n", "a.log"), &Request::all(), &by_date()).unwrap();
    assert_eq!((&bytes[..], stats.records), (&b"a\nb\n"[..], Some(1)));
    assert_warns(&stats, &["does not match --record-start"]);
    for options in
        [Options::new().record_start("("), by_date().separator("x"), by_date().format(Format::Csv)]
    {
        assert_fails(
            Dataset::open([memory("a\n", "a")], &options),
            ErrorKind::Usage,
            &["--record-start"],
        );
    }
}

#[test]
fn stack_traces_earn_a_warning_whose_pattern_works() {
    let python = "Traceback (most recent call last):\n  File \"a.py\", line 1\nEOFError: x\n";
    let quiet = "2024-01-01 10:00:00 fine\n".repeat(50_000);
    for (text, count) in [
        (entries(8).concat(), 8),
        (format!("ERROR:root:bad\n{python}INFO:root:fine\n"), 2),
        (format!("Jan  1 10:00:00 host a: bad\n{python}"), 1),
        (format!("{quiet}{python}{quiet}"), 100_000),
    ] {
        let all =
            |options| try_sample(memory(&text, "app.log"), &Request::all(), &options).unwrap().1;
        let warning = all(Options::new()).warnings.concat();
        let pattern = warning.split("--record-start '").nth(1).unwrap().split('\'').next().unwrap();
        let stats = all(Options::new().record_start(pattern));
        assert_eq!((stats.records, stats.warnings), (Some(count), vec![]));
        assert_eq!(all(Options::new().format(Format::Lines)).warnings, [""; 0]);
    }
    for clean in [&quiet, "A poem\n  with a line that is indented\n  at dusk (alone)\n"] {
        let stats = try_sample(memory(clean, "a.txt"), &Request::all(), &Options::new()).unwrap().1;
        assert_eq!(stats.warnings, [""; 0]);
    }
}

#[test]
fn the_pattern_that_the_warning_suggests_finds_the_entries_of_common_logs() {
    let java = "\tat a.B.c(B.java:7)\n";
    for (entry, trace) in [
        ("E0131 12:00:00.1 1 a.go:1] x", "goroutine 1 [running]:\nmain.main()\n\t/a.go:1\n"),
        ("time=2024 level=error", java),
        ("fail: App[0]", "   at A.B.C() in a.cs(7)\n"),
        ("Mon Jan 31 10:00:00 2024 x", java),
        ("[main] ERROR x", java),
        ("[2024-01-31 10:00:00] local.ERROR: x", "[stacktrace]\n#0 /a.php(7): f()\n#1 {main}\n"),
        ("E, [2024-01-31T12:00:00.1 #1] ERROR -- : x", "/a.rb:1:in `f'\n"),
        ("web_1  | 2024-01-31 12:00:00 ERROR x", "web_1  | \tat a.B.c(B.java:7)\n"),
    ] {
        let log = format!("{entry}\n{trace}{entry}\n");
        let all = |options| records(&mut open(memory(&log, "a.log"), &options), &Request::all()).1;
        let warnings = all(Options::new()).warnings;
        let pattern = warnings.first().and_then(|warning| warning.split('\'').nth(1)).expect(entry);
        let stats = all(Options::new().record_start(pattern));
        assert_eq!((stats.records, stats.warnings.len()), (Some(2), 0), "{entry}");
    }
}
