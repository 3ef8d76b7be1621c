//! Damaged files get an error, and damaged indexes a warning.

use std::fs;

use ::parquet::basic::Compression as Codec;

use crate::support::common::*;
use crate::support::parquet_files::Made;

fn options() -> Options {
    least_memory().threads(1)
}

#[test]
fn every_truncation_is_an_error_and_leaves_no_output() {
    let (dir, file) = (Dir::new(), Made::new(0..20).bytes());
    for len in 0..file.len() {
        let dataset = Dataset::open(memory(&file[..len], "t.parquet"), &options());
        let outcome =
            dataset.and_then(|mut it| it.sample(&Request::all(), dir.output("out.parquet")));
        assert_fails(outcome, ErrorKind::Data, &["t.parquet", "cut short"]);
    }
    assert_eq!(dir.names(), [""; 0]);
}

/// These files have no checksums, so a flip may change a value. It must not change the number of rows.
#[test]
fn a_flip_in_any_byte_gives_an_error_or_as_many_rows() {
    let plain = Made::new(0..60).with(|usual| usual.set_compression(Codec::UNCOMPRESSED));
    for good in
        [plain.clone().without_offset_index().bytes(), plain.bytes(), Made::new(0..60).bytes()]
    {
        let mut errors = 0;
        for (at, mask) in (0..good.len()).map(|at| (at, [1, 0x80, 0xff, 0x10, 4][at % 5])) {
            let mut file = good.clone();
            file[at] ^= mask;
            let to = Output::writer(std::io::sink()).to([Format::Parquet, Format::Jsonl][at % 2]);
            let dataset = Dataset::open(memory(file, "t.parquet"), &options());
            match dataset.and_then(|mut it| it.sample(&Request::all(), to)) {
                Ok(stats) => assert_eq!(stats.sampled, 60, "{at}"),
                Err(error) => {
                    let is_plain = matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit);
                    assert!(is_plain && error.to_string().contains("t.parquet"), "{at}: {error}");
                    errors += 1;
                }
            }
        }
        assert!(errors > good.len() / 10);
    }
}

#[test]
fn an_encrypted_file_says_so() {
    let mut file = Made::new(0..3).bytes();
    let len = file.len();
    (file[3], file[len - 1]) = (b'E', b'E');
    for name in ["t.parquet", "t"] {
        assert_fails(
            Dataset::open(memory(&file, name), &options()),
            ErrorKind::Data,
            &["encrypted"],
        );
    }
}

#[test]
fn whatever_has_happened_to_an_index_the_sample_is_right() {
    let (dir, made) = (Dir::new(), Made::documents(120, 1 << 30).without_offset_index());
    let (path, request) =
        (dir.indexed("t.parquet", made.bytes(), &options()), Request::num(2).seed(1));
    let (index, expected) = (dir.join(".t.parquet.dlx"), made.lines(numbers(120, &request)));
    let good = fs::read(&index).unwrap();
    let flipped = (0..good.len())
        .map(|at| [&good[..at], &[good[at] ^ 1 << (at % 8)], &good[at + 1..]].concat());
    for (number, bad) in flipped.chain((0..good.len()).map(|len| good[..len].to_vec())).enumerate()
    {
        fs::write(&index, bad).unwrap();
        let (drawn, stats) = try_sample(&path, &request, &options()).unwrap();
        assert!(drawn == expected, "{number}");
        assert_warns(&stats, &["the index", "passed over"]);
        if number % 16 == 0 {
            let strict = try_sample(&path, &request, &options().access(Access::Index));
            assert_fails(strict, ErrorKind::Index, &["builds a new one"]);
            assert_fails(maintain(&path, IndexAction::Verify, &options()), ErrorKind::Index, &[]);
        }
    }
}

#[test]
fn an_index_shows_damage_to_a_page_that_has_no_checksum() {
    let (dir, made) = (
        Dir::new(),
        Made::documents(120, 1 << 30).with(|usual| usual.set_compression(Codec::UNCOMPRESSED)),
    );
    let (mut file, line) = (made.bytes(), made.line(60));
    let path = dir.indexed("t.parquet", &file, &options());
    let (time, text) = (path.metadata().unwrap().modified().unwrap(), &line.as_bytes()[100..200]);
    let at = file.windows(text.len()).position(|own| own == text).unwrap();
    file[at] ^= 1;
    fs::write(&path, file).unwrap();
    let get = |options: &Options| open(&path, options).get([60], Output::writer(std::io::sink()));
    set_time(&path, std::time::UNIX_EPOCH);
    assert_warns(&get(&options()).unwrap(), &["stale", "modification time"]);
    set_time(&path, time);
    assert_fails(get(&options()), ErrorKind::Data, &["\"text\"", "checksum in its index"]);
    assert_fails(
        maintain(&path, IndexAction::Verify, &options()),
        ErrorKind::Index,
        &["does not match"],
    );
}

#[test]
fn a_file_that_is_replaced_while_it_is_open_is_an_error() {
    let dir = Dir::new();
    let path = dir.file("t.parquet", Made::new(0..900).bytes());
    let mut dataset = open(&path, &options());
    dir.file("t.parquet", Made::new(7..2000).bytes());
    let outcome = dataset.sample(&Request::num(9), Output::writer(std::io::sink()));
    assert_fails(outcome, ErrorKind::Changed, &["run again"]);
}

/// The fixtures are never made again: every later release must open them as they are.
#[test]
fn an_index_and_a_catalog_of_version_1_open() {
    let options = options().trust_index(true).access(Access::Index);
    let size = fixture("parquet1/pages.parquet").metadata().unwrap().len();
    for name in ["parquet1/pages.parquet", "parquet1"] {
        let (mut got, path) = (Vec::new(), fixture(name));
        let stats = open(&path, &options).get([3, 150], Output::writer(&mut got)).unwrap();
        let mut scanned = Vec::new();
        open(&path, &Options::new().access(Access::Scan))
            .get([3, 150], Output::writer(&mut scanned))
            .unwrap();
        assert!(got == scanned && stats.warnings.is_empty(), "{name}: {:?}", stats.warnings);
        assert!(stats.counts.data_blocks_read * 4096 < size / 2);
    }
}
