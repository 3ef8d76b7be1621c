//! What is read, counted.

use std::os::unix::fs::FileExt;

use drawlot_blocks::{Trace, Traffic};

use crate::support::common::*;

const BLOCK: u64 = 4096;

fn check_reads(path: &std::path::Path, options: &Options, n: u64) {
    let sizes = std::iter::successors(Some(1000), |m| Some(m * 3)).take_while(|&m| m < n);
    for m in sizes.chain([n]) {
        // The gaps that a small sample reads through vary by a few percent, so its runs are added up.
        let runs = (0..8000u64.div_ceil(m)).map(|seed| run_once(path, options, m, seed));
        let (read, predicted) = runs.fold((0.0, 0.0), |sum, run| (sum.0 + run.0, sum.1 + run.1));
        assert!((read / predicted - 1.0).abs() < 0.05, "m = {m}: {read} for {predicted}");
    }
}

/// Blocks read, and blocks predicted.
fn run_once(path: &std::path::Path, options: &Options, m: u64, seed: u64) -> (f64, f64) {
    let trace = Trace::new();
    let mut dataset = open(path, &options.clone().trace(trace.clone()));
    let stats =
        dataset.sample(&Request::num(m).seed(seed), Output::writer(std::io::sink())).unwrap();
    for traffic in [Traffic::Data, Traffic::Index] {
        let mut reads: Vec<_> =
            trace.reads().into_iter().filter(|read| read.0 == traffic).map(|read| read.1).collect();
        reads.sort_by_key(|read| read.start);
        assert!(
            reads.is_sorted_by(|a, b| a.end.align_up(BLOCK) <= b.start),
            "{traffic:?} twice at m = {m}"
        );
    }
    let read = (stats.counts.data_blocks_read + stats.counts.index_blocks_read) as f64;
    assert!(stats.sampled == m && stats.counts.check_blocks_read <= 6, "{stats:?}");
    (read, stats.predicted_blocks)
}

#[test]
fn an_indexed_sample_reads_no_block_twice_and_as_many_as_predicted() {
    let (dir, options, n) = (Dir::new(), Options::new(), 3_000_000);
    let path = dir.indexed(
        "t.csv",
        generate(&Synthetic::new(n, Format::Csv).record_size(50).quoted(share("10%"))),
        &options,
    );
    check_reads(&path, &options, n);
}

#[test]
fn so_does_one_of_records_longer_than_a_block() {
    let (dir, options, n) = (Dir::new(), Options::new(), 30_000);
    check_reads(
        &dir.indexed(
            "t.txt",
            generate(&Synthetic::new(n, Format::Lines).record_size(5000)),
            &options,
        ),
        &options,
        n,
    );
}

#[test]
fn so_does_one_of_fixed_width_records() {
    let (dir, n) = (Dir::new(), 4_000_000);
    let path = dir.file("t.bin", "");
    std::fs::File::create(&path).unwrap().set_len(n * 100).unwrap();
    check_reads(&path, &Options::new().record_size(100), n);
}

#[test]
fn a_record_that_ends_with_its_block_costs_that_block_alone() {
    let (dir, options) = (Dir::new(), Options::new());
    let path = dir.indexed("t.txt", format!("{}\n", "x".repeat(63)).repeat(6400), &options);
    let stats = open(&path, &options).get([63, 64 * 50], Output::writer(std::io::sink())).unwrap();
    assert_eq!(stats.counts.data_blocks_read, 2);
}

#[test]
fn an_index_is_under_a_thousandth_of_its_data() {
    let dir = Dir::new();
    for length in [20, 100, 5000] {
        let data =
            generate(&Synthetic::new(20_000_000 / length, Format::Lines).record_size(length));
        let built =
            maintain(&dir.file("t.txt", &data), IndexAction::Build, &Options::new()).unwrap();
        assert_eq!(built.bytes, built.path.unwrap().metadata().unwrap().len());
        assert!(
            built.bytes * 1000 < data.len() as u64,
            "{} bytes for records of {length}",
            built.bytes
        );
    }
}

#[test]
fn a_sparse_file_of_eight_tebibytes_is_sampled_in_a_block_a_record() {
    let (dir, n, request) = (Dir::new(), 1 << 39, Request::num(300).seed(1));
    let path = dir.file("huge.bin", "");
    let file = std::fs::File::create(&path).unwrap();
    file.set_len(16 * n).unwrap();
    let expected = numbers(n, &request);
    assert!(expected.iter().filter(|&&number| number > 1 << 32).count() > 290);
    for number in &expected {
        file.write_all_at(format!("{number:>15}\n").as_bytes(), 16 * number).unwrap();
    }
    let (drawn, stats) = records(&mut open(&path, &Options::new().record_size(16)), &request);
    assert_eq!(drawn.iter().map(|record| id(record)).collect::<Vec<_>>(), expected);
    assert_eq!(
        (stats.records, stats.access, stats.counts.data_blocks_read),
        (Some(n), Access::Arithmetic, 300)
    );
}
