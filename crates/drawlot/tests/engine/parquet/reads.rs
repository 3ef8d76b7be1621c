//! How much is read.

use ::parquet::basic::Compression as Codec;

use crate::support::common::*;
use crate::support::parquet_files::Made;

const PAGE: u64 = 256 << 10;
const FRAGMENT: u64 = 64 << 10;

/// What opening a file reads: its footer and its spots.
const OPENING: u64 = 32 << 10;

/// 6,000 documents take 24 MB, and their other columns 200 KB.
fn documents(page: u64, codec: Codec) -> Made {
    Made::documents(6000, page as usize).with(|usual| usual.set_compression(codec))
}

/// The bytes that it takes to draw five texts, which are checked.
fn bytes_for_five(made: &Made, path: &std::path::Path) -> u64 {
    let request = Request::num(5).seed(1);
    let (all, stats) = try_sample(path, &request, &Options::new()).unwrap();
    assert!(all == made.lines(numbers(6000, &request)) && stats.warnings.is_empty());
    try_sample(path, &request, &Options::new().columns(["text"])).unwrap().1.counts.bytes_read
}

#[test]
fn a_count_reads_the_footer() {
    let dir = Dir::new();
    let path = dir.file("t.parquet", documents(PAGE, Codec::UNCOMPRESSED).bytes());
    let Stats { records, counts, .. } = open(path, &Options::new()).count().unwrap();
    assert_eq!((records, counts.data_blocks_read), (Some(6000), 0));
    assert!(counts.bytes_read < OPENING, "{counts:?}");
}

#[test]
fn a_sample_reads_the_pages_of_its_rows_and_without_an_offset_index_the_headers() {
    let (dir, listed) = (Dir::new(), documents(PAGE, Codec::UNCOMPRESSED));
    // Each page is read up to its row and one fragment on, so these five take less than four whole ones would.
    let five_fronts = 5 * FRAGMENT..4 * PAGE;
    for (made, headers) in [(listed.clone(), 0), (listed.without_offset_index(), 100 * 8192)] {
        let read = bytes_for_five(&made, &dir.file("t.parquet", made.bytes()));
        assert!((five_fronts.start..five_fronts.end + headers).contains(&read), "{read}");
    }
}

#[test]
fn with_an_index_a_row_costs_a_fragment_or_two_whatever_the_size_of_its_page() {
    for codec in [Codec::UNCOMPRESSED, Codec::SNAPPY] {
        let (dir, made) = (Dir::new(), documents(1 << 30, codec).without_offset_index());
        let path = dir.file("t.parquet", made.bytes());
        let (size, without) = (path.metadata().unwrap().len(), bytes_for_five(&made, &path));
        let report = maintain(&path, IndexAction::Build, &Options::new()).unwrap();
        assert_eq!(dir.names(), [".t.parquet.dlx", "t.parquet"]);
        let with = bytes_for_five(&made, &path);
        assert!(without > size / 2 && with < 7 * FRAGMENT + OPENING, "{without}, then {with}");
        assert!(report.bytes < size / 1000);
        // Some of these rows lie across two fragments, and some share one.
        let mut got = Vec::new();
        let rows = || (0..100).chain([2999, 5998, 5999]);
        open(&path, &Options::new()).get(rows(), Output::writer(&mut got)).unwrap();
        assert!(got == made.lines(rows()));
    }
}

#[test]
fn designs_read_their_columns_and_then_the_drawn_rows() {
    let dir = Dir::new();
    let path = dir.file("t.parquet", documents(PAGE, Codec::UNCOMPRESSED).bytes());
    for request in [
        Request::num(1).by("meta.lang"),
        Request::num(3).weight("weight"),
        Request::probability(0.0005).key("id"),
    ] {
        let stats = try_sample(&path, &request.seed(1), &Options::new()).unwrap().1;
        let most = stats.sampled * (PAGE + 60_000) + 300_000 + OPENING;
        assert!(stats.sampled > 0 && stats.counts.bytes_read < most, "{stats:?}");
    }
    let ids = Options::new().columns(["id"]);
    let counts = try_sample(&path, &Request::all(), &ids).unwrap().1.counts;
    assert!(counts.bytes_read < 6000 * 8 + 8192 + OPENING, "{counts:?}");
}

#[test]
fn a_scan_that_is_asked_for_reads_everything() {
    let dir = Dir::new();
    let path = dir.file("t.parquet", Made::new(0..3000).bytes());
    let (request, size) = (Request::num(1).seed(1), path.metadata().unwrap().len());
    let read = |access| {
        try_sample(&path, &request, &Options::new().block_size(64).access(access)).unwrap().1
    };
    let (scan, lookup) = (read(Access::Scan), read(Access::Auto));
    assert_eq!((scan.access, lookup.access), (Access::Scan, Access::Index));
    assert!(
        scan.counts.data_blocks_read * 64 > size / 4 * 3
            && lookup.counts.data_blocks_read * 64 < size / 8
    );
}
