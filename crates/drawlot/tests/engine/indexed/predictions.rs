//! The plan's prediction, beside the blocks that are read and spilled.

use std::path::Path;

use parquet::basic::Compression as Codec;

use crate::support::common::*;
use crate::support::packers::{bgzf, gzip, zstd};
use crate::support::parquet_files::Made;

/// Collects the runs that stray from their predictions.
#[derive(Default)]
struct Misses(Vec<String>);

impl Misses {
    fn compare(&mut self, case: String, predicted: f64, found: u64, tolerance: f64) {
        // However wide the tolerance, a prediction may not be too low by more than half.
        let [least, most] =
            [(1.0 - tolerance).max(0.5), 1.0 + tolerance].map(|own| own * found as f64);
        if !(least..=most).contains(&predicted) {
            self.0.push(format!("{case}: predicted {predicted:.0}, found {found}"));
        }
    }

    /// Runs each request on a dataset that is opened anew, and holds `explain` to the same prediction.
    fn sweep(
        &mut self,
        path: &Path,
        options: &Options,
        requests: &[(String, Request)],
        tolerance: f64,
    ) {
        for (name, request) in requests {
            let (mut dataset, request) = (open(path, options), request.clone().seed(1));
            let explained = dataset.explain(&request).unwrap().reading.unwrap();
            let stats = dataset.sample(&request, Output::each(|_| Ok(()))).unwrap();
            assert_eq!(explained.blocks, stats.predicted_blocks);
            let case = format!("{:?} by {}, {name}", path.file_name().unwrap(), stats.access);
            let read = stats.counts.data_blocks_read + stats.counts.index_blocks_read;
            self.compare(case, stats.predicted_blocks, read, tolerance);
        }
    }

    #[track_caller]
    fn assert_none(self) {
        assert!(self.0.is_empty(), "{}", self.0.join("\n"));
    }
}

fn by_position(sizes: &[u64]) -> Vec<(String, Request)> {
    let designs = |&m: &u64| {
        [
            (format!("-n {m}"), Request::num(m)),
            (format!("-n {m} --replace"), Request::num(m).replace(true)),
            (format!("-n {m} --shuffle"), Request::num(m).shuffle(true)),
            (format!("-n {m} --algorithm floyd"), Request::num(m).algorithm(Algorithm::Floyd)),
        ]
    };
    sizes.iter().flat_map(designs).collect()
}

fn by_columns() -> Vec<(String, Request)> {
    vec![
        ("--weight".into(), Request::num(200).weight("weight")),
        ("--key".into(), Request::num(200).key("id")),
        ("--fraction --by".into(), Request::fraction(share("2%")).by("group")),
    ]
}

/// The planner takes any column for 10 groups, and the tables here have fewer.
fn of_each_group() -> [(String, Request); 1] {
    [("-n --by".into(), Request::num(30).by("group"))]
}

fn shards() -> Vec<(String, Request)> {
    vec![
        ("--shard".into(), Request::num(4000).shard(3, 10)),
        ("--shard --shuffle".into(), Request::num(2000).shuffle(true).shard(3, 10)),
    ]
}

fn small_shard(index: u64) -> [(String, Request); 1] {
    [(format!("--shard {index}/100"), Request::num(10_000).shard(index, 100))]
}

/// A shard that is smaller than a page or a span of gzip may lie in one of those or in two. Only for the
/// first shard does the planner know which.
const ONE_OR_TWO: f64 = 1.0;

#[test]
fn text_is_read_as_predicted_to_within_a_quarter() {
    let (dir, options, mut misses) = (Dir::new(), Options::new(), Misses::default());
    let plain = by_position(&[100, 1000, 10_000]);
    let others = [
        ("-p".into(), Request::probability(0.003)),
        ("--fraction".into(), Request::fraction(share("0.2%"))),
    ];
    let plain = [&plain[..], &others].concat();
    for format in [Format::Csv, Format::Jsonl, Format::Fastq] {
        let text = generate(&Synthetic::new(200_000, format).record_size(120).groups(5));
        let mut files = vec![(format!("t.{format}"), text.clone())];
        if format == Format::Csv {
            files.extend([
                ("t.csv.gz".into(), bgzf(&text, 65_280)),
                ("u.csv.gz".into(), gzip(&text)),
            ]);
            files.push(("t.csv.zst".into(), text.chunks(1 << 17).flat_map(zstd).collect()));
        }
        for (name, content) in files {
            let path = dir.file(&name, content);
            misses.sweep(&path, &options, &plain[..4], 0.25);
            maintain(&path, IndexAction::Build, &options).unwrap();
            misses.sweep(&path, &options, &[&plain[..], &shards()].concat(), 0.25);
            misses.sweep(&path, &options, &small_shard(0), 0.25);
            let tolerance = if name == "u.csv.gz" { ONE_OR_TWO } else { 0.25 };
            misses.sweep(&path, &options, &small_shard(57), tolerance);
        }
    }
    let fixed = dir.file("t.bin", vec![7; 24_000_000]);
    let csv = fixed.with_file_name("t.csv");
    misses.sweep(&csv, &options, &by_columns(), 0.25);
    misses.sweep(&csv, &options, &of_each_group(), 0.25);
    misses.sweep(
        &csv,
        &options,
        &[("--total".into(), Request::total(60_000, Measure::Bytes))],
        0.25,
    );
    misses.sweep(&csv, &options.clone().access(Access::Scan), &plain[..4], 0.25);
    misses.sweep(
        &fixed,
        &options.clone().record_size(100),
        &[&plain[..], &shards()].concat(),
        0.25,
    );
    let lines = dir.file("t.txt", b"a line\n".repeat(3_000_000));
    misses.sweep(&lines, &options.access(Access::Probe).probe_at_any_cost(), &plain[..1], 0.25);
    misses.assert_none();
}

#[test]
fn parquet_is_read_as_predicted_to_within_a_half_or_with_an_index_a_quarter() {
    let (dir, mut misses) = (Dir::new(), Misses::default());
    let rows = || Made { group_rows: 20_000, text_len: 600, ..Made::new(0..60_000) };
    let large_pages = || rows().with(|usual| usual.set_data_page_row_count_limit(20_000));
    let tables = [
        ("small-pages", rows()),
        ("large-pages", large_pages()),
        ("unlisted-pages", large_pages().without_offset_index()),
        (
            "zstd",
            large_pages().with(|usual| usual.set_compression(Codec::ZSTD(Default::default()))),
        ),
    ];
    let total = vec![("--total".into(), Request::total(600_000, Measure::Bytes))];
    let requests = [by_position(&[100, 1000, 10_000]), by_columns(), shards(), total].concat();
    for (name, table) in tables {
        let path = dir.file(&format!("{name}.parquet"), table.bytes());
        misses.sweep(&path, &Options::new(), &of_each_group(), 0.5);
        for tolerance in [0.5, 0.25] {
            misses.sweep(&path, &Options::new(), &requests, tolerance);
            misses.sweep(&path, &Options::new(), &small_shard(0), tolerance);
            misses.sweep(&path, &Options::new(), &small_shard(57), ONE_OR_TWO);
            misses.sweep(&path, &Options::new().columns(["id"]), &requests[..1], tolerance);
            misses.sweep(
                &path,
                &Options::new().device(CostModel::SPINNING_DISK),
                &requests[..1],
                tolerance,
            );
            maintain(&path, IndexAction::Build, &Options::new()).unwrap();
        }
    }
    misses.assert_none();
}

#[test]
fn folders_are_read_as_predicted_to_within_a_quarter() {
    let (dir, mut misses) = (Dir::new(), Misses::default());
    let text = generate(&Synthetic::new(2000, Format::Lines).record_size(120));
    for number in 0..200 {
        dir.file(&format!("text/{number:03}.txt"), &text);
    }
    for number in 0..40 {
        let rows = Made {
            group_rows: 2000,
            text_len: 600,
            ..Made::new(number * 4000..(number + 1) * 4000)
        };
        dir.file(&format!("tables/{number:03}.parquet"), rows.bytes());
    }
    let others = [
        ("-p".into(), Request::probability(0.001)),
        ("--shard".into(), Request::num(4000).shard(3, 10)),
    ];
    let (options, requests) =
        (Options::new(), [&by_position(&[100, 200, 3000])[..], &others].concat());
    let (texts, tables) = (dir.join("text"), dir.join("tables"));
    for tolerance in [0.5, 0.25] {
        misses.sweep(&tables, &options, &requests, tolerance);
        misses.sweep(&tables, &options.clone().columns(["id"]), &requests[..1], tolerance);
        drawlot::catalog(&tables, IndexAction::Build, &options).unwrap();
    }
    drawlot::catalog(&texts, IndexAction::Build, &options).unwrap();
    misses.sweep(&texts, &options, &requests, 0.25);
    misses.assert_none();
}

#[test]
fn spills_are_predicted_to_within_a_quarter() {
    let (dir, mut misses) = (Dir::new(), Misses::default());
    let text = generate(&Synthetic::new(1_000_000, Format::Lines).record_size(24));
    let (indexed, packed) =
        (dir.indexed("t.txt", &text, &Options::new()), dir.file("u.txt.gz", gzip(&text)));
    let with = |algorithm| Request::num(400_000).algorithm(algorithm);
    for (path, request, spills) in [
        (&indexed, Request::num(1000).shuffle(true), false),
        (&indexed, Request::num(300_000).shuffle(true), true),
        (&indexed, Request::all().shuffle(true), true),
        (&indexed, Request::num(20_000).algorithm(Algorithm::Swap), true),
        (&indexed, with(Algorithm::Hash), true),
        (&indexed, with(Algorithm::Vitter), false),
        (&packed, Request::num(1000), false),
        (&packed, Request::num(30_000), true),
        (&packed, Request::num(300_000), true),
    ] {
        let stats = open(path, &least_memory())
            .sample(&request.clone().seed(1), Output::each(|_| Ok(())))
            .unwrap();
        let spilled = stats.counts.spill_blocks_read + stats.counts.spill_blocks_written;
        assert_eq!(spilled > 0, spills, "{request:?}");
        misses.compare(
            format!("{request:?}"),
            stats.predicted_spill_blocks.unwrap(),
            spilled,
            0.25,
        );
    }
    misses.assert_none();
}

#[test]
fn verifying_a_compressed_file_reads_it_once() {
    let (dir, text) = (Dir::new(), generate(&Synthetic::new(100_000, Format::Csv)));
    for (name, content) in [("t.csv.gz", gzip(&text)), ("u.csv.gz", bgzf(&text, 65_280))] {
        let path = dir.indexed(name, &content, &Options::new());
        let stats = maintain(&path, IndexAction::Verify, &Options::new()).unwrap().stats;
        let blocks = content.len().div_ceil(4096) as u64;
        assert_eq!(
            (stats.counts.data_blocks_read, stats.predicted_blocks as u64),
            (blocks, blocks)
        );
    }
}
