//! An index is used only while it describes its data.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::support::common::*;

/// Changes a file but keeps its modification time.
fn edit_quietly(path: &Path, edit: impl FnOnce(&mut Bytes)) {
    let (time, mut bytes) = (path.metadata().unwrap().modified().unwrap(), fs::read(path).unwrap());
    edit(&mut bytes);
    fs::write(path, bytes).unwrap();
    set_time(path, time);
}

#[track_caller]
fn assert_passed_over(path: &Path, options: &Options, words: &[&str]) {
    let request = Request::fraction(share("90%")).seed(1);
    let (bytes, stats) = try_sample(path, &request, options).unwrap();
    assert_warns(&stats, words);
    assert!(
        bytes == sample(pipe(fs::read(path).unwrap(), path.to_str().unwrap()), &request, options)
    );
    assert_fails(
        try_sample(path, &request, &options.clone().access(Access::Index)),
        ErrorKind::Index,
        words,
    );
}

#[test]
fn a_stale_index_is_passed_over_with_the_reason() {
    let (dir, options) = (Dir::new(), Options::new());
    let fresh = || dir.indexed("t.csv", uneven_csv(1500), &options);
    edit_quietly(&fresh(), |bytes| bytes.extend(b"1,2,3,4\n"));
    assert_passed_over(&dir.join("t.csv"), &options, &["stale", "grown", "--append"]);
    edit_quietly(&fresh(), |bytes| *bytes = uneven_csv(1000));
    assert_passed_over(&dir.join("t.csv"), &options, &["stale", "shrunk"]);
    edit_quietly(&fresh(), |bytes| bytes[0] = b'I');
    assert_passed_over(&dir.join("t.csv"), &options, &["stale", "content"]);
    set_time(&fresh(), SystemTime::UNIX_EPOCH + Duration::from_secs(1));
    assert_passed_over(
        &dir.join("t.csv"),
        &options,
        &["stale", "modification time", "--trust-index"],
    );
    assert_passed_over(&fresh(), &options.clone().header(false), &["another format or dialect"]);
    assert_passed_over(
        &fresh(),
        &options.clone().format(Format::Lines),
        &["another format or dialect"],
    );
}

#[test]
fn hints_that_come_to_the_same_dialect_share_an_index() {
    let dir = Dir::new();
    let path = dir.indexed("t.csv", uneven_csv(100), &Options::new().delimiter(b',').header(true));
    assert_eq!(open(&path, &Options::new().access(Access::Index)).records(), Some(100));
}

#[test]
fn an_edit_that_staleness_checks_miss_shows_in_the_blocks_read() {
    let (dir, options) = (Dir::new(), Options::new());
    let path = dir.indexed("t.txt", generate(&Synthetic::new(1500, Format::Lines)), &options);
    edit_quietly(&path, |bytes| bytes[20_000..20_002].copy_from_slice(b"\n\n"));
    assert_passed_over(&path, &options, &["does not match the data"]);
}

#[test]
fn a_damaged_index_is_passed_over() {
    let (dir, options) = (Dir::new(), Options::new());
    for place in [100, 4096 + 30] {
        let path = dir.indexed("t.csv", uneven_csv(1500), &options);
        edit_quietly(&dir.join("t.csv.dlx"), |bytes| bytes[place] ^= 1);
        assert_passed_over(&path, &options, &["t.csv.dlx", "damaged"]);
    }
}

#[test]
fn verify_reads_every_byte_and_then_takes_on_the_new_time() {
    let (dir, options) = (Dir::new(), Options::new());
    let path = dir.indexed(
        "t.txt",
        generate(&Synthetic::new(9000, Format::Lines)),
        &options.clone().block_size(512),
    );
    set_time(&path, SystemTime::UNIX_EPOCH);
    assert_eq!(open(&path, &options).records(), None);
    assert_eq!(open(&path, &options.clone().trust_index(true)).records(), Some(9000));
    maintain(&path, IndexAction::Verify, &options).unwrap();
    assert_eq!(open(&path, &options).records(), Some(9000));

    let before = fs::read(dir.join("t.txt.dlx")).unwrap();
    edit_quietly(&path, |bytes| {
        *bytes[500_000..].iter_mut().find(|byte| **byte == b'e').unwrap() = b'E'
    });
    assert_fails(
        maintain(&path, IndexAction::Verify, &options),
        ErrorKind::Index,
        &["does not match"],
    );
    assert!(fs::read(dir.join("t.txt.dlx")).unwrap() == before);
}

#[test]
fn append_reads_only_what_was_added_even_after_half_a_line() {
    let (dir, options) = (Dir::new(), Options::new());
    let whole = generate(&Synthetic::new(30_000, Format::Lines));
    let path = dir.indexed("t.txt", &whole[..0], &options);
    let ends = [0, 7, 2_000_001, 2_000_001, 2_000_002, 2_400_000, whole.len()];
    for ends in ends.windows(2) {
        File::options()
            .append(true)
            .open(&path)
            .unwrap()
            .write_all(&whole[ends[0]..ends[1]])
            .unwrap();
        let stats = maintain(&path, IndexAction::Append, &options).unwrap().stats;
        assert!(
            stats.counts.data_blocks_read as usize <= (ends[1] - ends[0]) / 4096 + 3,
            "{ends:?}"
        );
        maintain(&path, IndexAction::Verify, &options).unwrap();
        let request = Request::probability(0.5).seed(1);
        let indexed = sample(&path, &request, &options.clone().access(Access::Index));
        assert!(
            indexed == sample(pipe(&whole[..ends[1]], "t.txt"), &request, &options),
            "{ends:?}"
        );
    }
    fs::write(&path, [b"edited", &whole[..]].concat()).unwrap();
    assert_fails(
        maintain(&path, IndexAction::Append, &options),
        ErrorKind::Index,
        &["not just grown"],
    );
}

#[test]
fn an_index_directory_keeps_files_of_one_name_apart() {
    let (data, indexes) = (Dir::new(), Dir::new());
    let options = Options::new().index_dir(indexes.join("new"));
    data.indexed("a/part", "1\n", &options);
    data.indexed("b/part", "2\n3\n", &options);
    assert_eq!(open(&*data, &options.access(Access::Index)).records(), Some(3));
    assert!(!data.join("a/part.dlx").exists());
}

#[test]
fn a_directory_of_three_levels_finds_every_record() {
    let (dir, options, n) = (Dir::new(), Options::new().block_size(16), 1_500_000);
    let data = generate(&Synthetic::new(n, Format::Lines).record_size(16));
    let built = maintain(&dir.file("t.txt", &data), IndexAction::Build, &options).unwrap();
    assert!(built.bytes > 258 * 4096);
    for request in [Request::num(5).seed(1), Request::num(3000).seed(1)] {
        assert_eq!(ids(&mut open(dir.join("t.txt"), &options), &request), numbers(n, &request));
    }
}
