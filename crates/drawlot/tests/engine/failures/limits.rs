//! Input past a limit is refused after little work, and below the limits work grows in proportion.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::support::common::*;

/// `front`, and then one letter for ever. It gives up, so that a test cannot fill the disk.
fn endless(front: &'static str, name: &str) -> Input {
    struct Tiring(u64);
    impl Read for Tiring {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0 += buffer.len() as u64;
            assert!(self.0 < 16 << 20, "the refusal did not come");
            io::repeat(b'A').read(buffer)
        }
    }
    Input::reader(front.as_bytes().chain(Tiring(0)), name)
}

#[test]
fn a_record_without_end_is_refused_by_every_design() {
    let options = least_memory().max_record_size(2 << 20).threads(2);
    for request in [
        Request::num(1),
        Request::probability(0.0),
        Request::all().shuffle(true),
        Request::fraction(share("1%")),
        Request::num(1).replace(true),
        Request::fraction(share("1%")).by("a"),
    ] {
        for front in ["a,b\n1,2\n", "a,b\n1,2\n3,\""] {
            let outcome = try_sample(endless(front, "t.csv"), &request, &options);
            assert_fails(outcome, ErrorKind::Limit, &["byte 8", "--max-record-size"]);
        }
    }
}

#[test]
fn compressed_data_that_expands_without_end_into_one_record_is_refused() {
    /// One frame over and over.
    struct Frames(Bytes, usize);
    impl Read for Frames {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            assert!(self.1 < 16 << 20, "the refusal did not come");
            let len = (&self.0[self.1 % self.0.len()..]).read(buffer)?;
            self.1 += len;
            Ok(len)
        }
    }
    let options = least_memory().max_record_size(4 << 20);
    for compression in [Compression::Gzip, Compression::Zstd] {
        let mut frame = Vec::new();
        let output = Output::writer(&mut frame).compress(compression);
        output.write_with(&options, |out| out.write_all(&vec![b'A'; 1 << 20])).unwrap();
        for request in [Request::num(1), Request::fraction(share("1%"))] {
            let input = Input::reader(Frames(frame.clone(), 0), "t");
            let outcome = try_sample(input, &request, &options);
            assert_fails(outcome, ErrorKind::Limit, &["byte 0", "--max-record-size"]);
        }
    }
}

#[test]
fn a_window_larger_than_memory_is_refused_with_the_memory_that_it_needs() {
    // A zstd frame with a window of 2^26 bytes, and one raw block.
    let zstd = b"\x28\xb5\x2f\xfd\x00\x80\x11\x00\x00a\n".to_vec();
    // The same dictionary size in the first block's header, which has a checksum.
    let mut xz = std::fs::read(fixture("t.csv.xz")).unwrap();
    let sealed = 12 + 4 * usize::from(xz[12]);
    let filter = 14 + xz[14..sealed].windows(2).rposition(|id| id == [0x21, 1]).unwrap();
    xz[filter + 2] = 28;
    let sum = crc32fast::hash(&xz[12..sealed]);
    xz[sealed..][..4].copy_from_slice(&sum.to_le_bytes());
    for packed in [zstd, xz] {
        let draw = |options| try_sample(memory(&packed, "t"), &Request::num(1), &options);
        let error = draw(least_memory()).unwrap_err();
        let message = error.to_string();
        let needed = id(message.split_once("--memory").expect(&message).1.as_bytes());
        assert!(error.kind() == ErrorKind::Limit && (128..140).contains(&needed), "{error}");
        draw(Options::new().memory(needed << 20)).unwrap();
    }
}

#[test]
fn a_header_without_end_is_refused() {
    for (front, name) in [("", "t.csv"), ("##", "t.vcf"), ("@HD\t", "t.sam")] {
        let outcome = Dataset::open([endless(front, name)], &least_memory());
        assert_fails(outcome, ErrorKind::Limit, &["header", "--memory"]);
    }
}

#[test]
fn json_is_followed_128_deep_and_no_further() {
    let by = |depth: usize, open: &str, close: &str, path: &str| {
        let (open, close) = (open.repeat(depth - 1), close.repeat(depth - 1));
        let line = format!("{{\"x\":{open}1{close},\"g\":1}}\n");
        try_sample(memory(line, "t.jsonl"), &Request::num(1).by(path), &Options::new())
    };
    for (open, close) in [("[", "]"), ("{\"x\":", "}")] {
        by(128, open, close, "g").unwrap();
        for depth in [129, 300_000] {
            assert_fails(by(depth, open, close, "g"), ErrorKind::Limit, &["record 0", "128 deep"]);
        }
    }
    by(128, "{\"x\":", "}", &["x"; 128].join(".")).unwrap();
    let deep = by(9000, "{\"x\":", "}", &["x"; 9000].join("."));
    assert_fails(deep, ErrorKind::Limit, &["128 deep"]);
}

#[test]
fn a_missing_column_among_very_many_gets_a_short_message() {
    let table = format!("{}\n", "name,".repeat(20_000)).repeat(2);
    let outcome = try_sample(memory(table, "t.csv"), &Request::num(1).by("x"), &Options::new());
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains("and 19901 more") && message.len() < 1000, "{}", message.len());
}

#[test]
fn ten_times_the_input_is_about_ten_times_the_work() {
    let work = |rows: u64, request: &Request| {
        let calls = Arc::new(AtomicU64::new(0));
        let counter = calls.clone();
        let hook = drawlot_blocks::Faults::hook(move |_, _| {
            counter.fetch_add(1, Ordering::Relaxed);
        });
        let table = generate(&Synthetic::new(rows, Format::Csv).record_size(400).groups(rows / 4));
        let options = least_memory().faults(hook);
        let stats =
            open(pipe(table, "t.csv"), &options).sample(request, Output::writer(io::sink()));
        let Stats { counts, random_draws, .. } = stats.unwrap();
        [counts.bytes_read, random_draws, calls.load(Ordering::Relaxed)]
    };
    for request in [
        Request::num(100),
        Request::fraction(share("50%")),
        Request::all().shuffle(true),
        Request::num(2).by("group"),
    ] {
        let [small, large] = [10_000, 100_000].map(|rows| work(rows, &request.clone().seed(1)));
        let is_linear = small.iter().zip(large).all(|(small, large)| large <= 20 * small);
        assert!(is_linear, "{request:?}: {small:?}, then {large:?}");
    }
}
