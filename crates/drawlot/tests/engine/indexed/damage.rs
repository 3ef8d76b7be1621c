//! Whatever has happened to an index, it is passed over with a warning and the sample is right.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::PathBuf;

use xxhash_rust::xxh3::xxh3_64;

use crate::support::common::*;

struct Case {
    dir: Dir,
    data: PathBuf,
    index: Bytes,
    expected: Bytes,
}

fn request() -> Request {
    Request::num(5).seed(1)
}

impl Case {
    fn new(name: &str, content: &[u8]) -> Self {
        let dir = Dir::new();
        let data = dir.indexed(
            name,
            content,
            &Options::new().block_size(if name.ends_with("gz") { 16 } else { 64 }),
        );
        let index = fs::read(data.with_added_extension("dlx")).unwrap();
        let expected = sample(pipe(content, name), &request(), &Options::new());
        Self { dir, data, index, expected }
    }

    fn lines() -> Self {
        Self::new("t.jsonl", &generate(&Synthetic::new(20, Format::Jsonl)))
    }

    fn gzip() -> Self {
        Self::new("t.gz", &fs::read(fixture("checkpoints.txt.gz")).unwrap())
    }

    fn index_file(&self) -> File {
        File::options().write(true).open(self.data.with_added_extension("dlx")).unwrap()
    }

    fn put(&self, index: &[u8]) {
        fs::write(self.data.with_added_extension("dlx"), index).unwrap();
    }

    #[track_caller]
    fn assert_passed_over(&self, words: &[&str]) {
        let (bytes, stats) = try_sample(&self.data, &request(), &Options::new()).unwrap();
        assert!(bytes == self.expected);
        assert_warns(&stats, words);
    }

    fn every_flip_and_truncation(&self) {
        let file = self.index_file();
        for (at, byte) in (0..).zip(&self.index) {
            file.write_all_at(&[byte ^ 1 << (at % 8)], at).unwrap();
            self.assert_passed_over(&[".dlx", "passed over"]);
            file.write_all_at(&[*byte], at).unwrap();
        }
        for len in (0..self.index.len() as u64).rev() {
            file.set_len(len).unwrap();
            self.assert_passed_over(&[".dlx", "damaged"]);
        }
    }
}

#[test]
fn a_flip_in_any_byte_and_every_truncation() {
    Case::lines().every_flip_and_truncation();
}

/// Damage to a checkpoint that this sample does not need is no reason for a warning.
#[test]
fn a_flip_anywhere_among_the_spans_and_checkpoints_of_gzip() {
    let case = Case::gzip();
    let (file, mut noticed) = (case.index_file(), 0);
    for (at, byte) in (0..).zip(&case.index).step_by(7) {
        file.write_all_at(&[byte ^ 1 << (at % 8)], at).unwrap();
        let (bytes, stats) = try_sample(&case.data, &request(), &Options::new()).unwrap();
        assert!(bytes == case.expected, "byte {at}");
        noticed += stats.warnings.len();
        file.write_all_at(&[*byte], at).unwrap();
    }
    assert!(noticed > 2 * 4096 / 7);
}

#[test]
fn compressed_data_that_is_cut_or_flipped_never_gives_other_records() {
    let options = Options::new().threads(1);
    for name in ["member.csv.gz", "bgzf.fq.gz", "frames.jsonl.zst", "t.csv.bz2", "t.csv.xz"] {
        let packed = fs::read(fixture(name)).unwrap();
        let draw = |bytes: &[u8]| try_sample(pipe(bytes, name), &Request::all(), &options);
        let expected = draw(&packed).unwrap().0;
        for at in (1..packed.len()).step_by(3) {
            let mut flipped = packed.clone();
            flipped[at] ^= 1 << (at % 8);
            assert!(draw(&flipped).map_or(true, |run| run.0 == expected), "{name} at {at}");
            // Plain zstd that is cut between frames is a whole, shorter file.
            let is_whole = packed[at..].starts_with(b"\x28\xb5\x2f\xfd");
            assert!(is_whole || draw(&packed[..at]).is_err(), "{name} cut at {at}");
        }
    }
}

#[test]
fn the_index_of_another_file_or_of_a_later_version() {
    let case = Case::lines();
    let mut twin = fs::read(&case.data).unwrap();
    twin.rotate_left(1);
    let twin = Case::new("t.jsonl", &twin[..]);
    set_time(&case.data, twin.data.metadata().unwrap().modified().unwrap());
    case.put(&twin.index);
    case.assert_passed_over(&["stale", "content"]);

    let mut later = case.index.clone();
    later[case.index.len() - 12] = 3;
    case.put(&later);
    case.assert_passed_over(&["later version (3)"]);
}

#[test]
fn pages_from_another_index_are_not_taken_for_its_own() {
    let case = Case::lines();
    let other = Case::new("t.jsonl", &generate(&Synthetic::new(20, Format::Jsonl).seed(9)));
    case.index_file().write_all_at(&other.index[..4096], 0).unwrap();
    case.assert_passed_over(&["damaged"]);
}

/// With the checksum made right, so that only the reader's own sense stands in the way.
#[test]
fn lengths_in_the_trailer_that_would_demand_huge_allocations() {
    let case = Case::lines();
    // File size, records, end of data, record size, header, names, block size, pages, root, height.
    for field in [20, 36, 44, 68, 76, 84, 92, 108, 116, 132] {
        for huge in [u64::MAX - 1, 1 << 62, (1 << 40) + 99] {
            let mut index = case.index.clone();
            let trailer = index.last_chunk_mut::<256>().unwrap();
            trailer[field..][..8].copy_from_slice(&huge.to_le_bytes());
            let sum = xxh3_64(&trailer[..236]);
            trailer[236..244].copy_from_slice(&sum.to_le_bytes());
            case.put(&index);
            case.assert_passed_over(&["damaged"]);
        }
    }
}

#[test]
fn an_index_that_is_replaced_after_it_was_opened() {
    let case = Case::lines();
    for records in [19, 40_000] {
        case.put(&case.index);
        let mut dataset = open(&case.data, &Options::new());
        case.put(&Case::new("t.jsonl", &generate(&Synthetic::new(records, Format::Jsonl))).index);
        let stats = dataset.sample(&request(), case.dir.output("out")).unwrap();
        assert_warns(&stats, &["passed over"]);
        assert!(fs::read(case.dir.join("out")).unwrap() == case.expected);
    }
}

#[test]
fn damage_found_late_restarts_a_file_but_fails_a_stream() {
    let case =
        Case::new("t.txt", &generate(&Synthetic::new(60_000, Format::Lines).record_size(30)));
    let (all, options) = (Request::probability(1.0).seed(1), Options::new().threads(1));
    case.index_file().write_all_at(b"damage", case.index.len() as u64 - 256 - 2 * 4096).unwrap();
    assert_fails(try_sample(&case.data, &all, &options), ErrorKind::Index, &["damaged"]);
    let stats = open(&case.data, &options).sample(&all, case.dir.output("out")).unwrap();
    assert_warns(&stats, &["damaged"]);
    assert!(fs::read(case.dir.join("out")).unwrap() == fs::read(&case.data).unwrap());
}

/// Only draws that meet the damage are made again. Were they then made in another way, such as by
/// probing, the records behind the damage would be drawn too seldom.
#[test]
fn an_unseeded_draw_that_meets_damage_keeps_its_positions() {
    let n = 400_000;
    let case = Case::new("t.txt", &generate(&Synthetic::new(n, Format::Lines).record_size(12)));
    case.index_file().write_all_at(b"damage", case.index.len() as u64 - 256 - 4096).unwrap();
    let (drawn, stats) = records(&mut open(&case.data, &Options::new()), &Request::num(1));
    assert_warns(&stats, &["damaged"]);
    assert_eq!([id(&drawn[0])], numbers(n, &Request::num(1).seed(stats.seed.unwrap()))[..]);
}

#[test]
fn an_index_is_no_more_readable_than_its_data() {
    let case = Case::gzip();
    for mode in [0o640, 0o600, 0o400] {
        fs::set_permissions(&case.data, PermissionsExt::from_mode(mode)).unwrap();
        let built = maintain(&case.data, IndexAction::Build, &Options::new()).unwrap();
        let own = built.path.unwrap().metadata().unwrap().permissions().mode();
        assert_eq!(own & 0o077 & !mode, 0, "{own:o} for {mode:o}");
    }
}
