//! Whatever has happened to a catalog, the sample is right, and a failed call changes no answer.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Fault, Faults, Persistence};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::common::*;
use crate::support::parts::cut_up;

struct Case {
    dir: Dir,
    parts: PathBuf,
    expected: Bytes,
}

fn request() -> Request {
    Request::num(12).seed(1)
}

fn options() -> Options {
    Options::new().block_size(64).threads(2)
}

impl Case {
    /// Two files whose indexes are in the table, and one whose index is in a pack.
    fn new() -> Self {
        let dir = Dir::new();
        let whole = cut_up(&dir, &[(100, ""), (400, ""), (3, "")]);
        let (parts, expected) =
            (dir.join("parts"), sample(memory(whole, "t.csv"), &request(), &options()));
        build_catalog(&parts, &options());
        assert_eq!(catalog_files(&parts).len(), 2);
        Self { dir, parts, expected }
    }

    /// The warnings of a run that must give the right sample.
    #[track_caller]
    fn warnings(&self) -> String {
        let (bytes, stats) = try_sample(&self.parts, &request(), &options()).unwrap();
        assert!(bytes == self.expected);
        stats.warnings.concat()
    }

    /// Calls `check` with the offset of each flipped byte, and then with each shorter length.
    fn every_flip_and_truncation(&self, path: &Path, check: impl Fn(u64)) {
        let (good, file) =
            (fs::read(path).unwrap(), File::options().write(true).open(path).unwrap());
        for (at, byte) in (0..).zip(&good) {
            file.write_all_at(&[byte ^ 1 << (at % 8)], at).unwrap();
            check(at);
            file.write_all_at(&[*byte], at).unwrap();
        }
        for len in (0..good.len() as u64).rev() {
            file.set_len(len).unwrap();
            check(len);
        }
    }
}

#[test]
fn a_flip_in_any_byte_of_the_table_and_every_truncation() {
    let case = Case::new();
    case.every_flip_and_truncation(&catalog_files(&case.parts)[0], |at| {
        let warnings = case.warnings();
        assert!(warnings.contains("the catalog") && warnings.contains("passed over"), "{at}");
    });
    build_catalog(&case.parts, &options());
    assert_eq!(case.warnings(), "");
}

/// A sample needs only a pack's pages. The entries after them serve a build that was cut short.
#[test]
fn a_flip_in_any_byte_of_a_pack_and_every_truncation() {
    let case = Case::new();
    case.every_flip_and_truncation(&catalog_files(&case.parts)[1], |at| {
        assert_eq!(case.warnings().contains("the catalog"), at < 4096, "{at}");
    });
    build_catalog(&case.parts, &options());
    assert_eq!(case.warnings(), "");
}

#[test]
fn a_damaged_pack_without_a_table_is_not_taken_over() {
    let case = Case::new();
    let [table, pack] = catalog_files(&case.parts).try_into().unwrap();
    let good = fs::read(&pack).unwrap();
    for at in (0..good.len()).step_by(41) {
        fs::remove_dir_all(table.parent().unwrap()).unwrap();
        let mut flipped = good.clone();
        flipped[at] ^= 4;
        case.dir.file(pack.strip_prefix(&*case.dir).unwrap().to_str().unwrap(), flipped);
        build_catalog(&case.parts, &options());
        // Damage to a page shows when the page is read, as in any index.
        assert_eq!(case.warnings().contains("damaged"), at < 4096, "{at}");
    }
}

#[test]
fn a_later_version_and_lengths_that_would_demand_huge_allocations() {
    let case = Case::new();
    let table = &catalog_files(&case.parts)[0];
    let good = fs::read(table).unwrap();
    let end = good.len() - 20;
    let mut later = good.clone();
    later[end + 8] = 2;
    fs::write(table, later).unwrap();
    assert!(case.warnings().contains("later version (2)"));
    let strict = try_sample(&case.parts, &request(), &options().access(Access::Index));
    assert_fails(strict, ErrorKind::Index, &["later version (2)", "--catalog"]);

    // The lengths of the first entry, its header, its name, its summary and its inline pages, and
    // the start of the entries. The checksum is made right, so only the reader's sense stands in the way.
    for field in [0, 4, 8, 44, 305, end - 8] {
        for huge in [u32::MAX, u32::MAX - 1, 1 << 30] {
            let mut bytes = good.clone();
            bytes[field..][..4].copy_from_slice(&huge.to_le_bytes());
            let sum = xxh3_64(&bytes[..end]);
            bytes[end..][..8].copy_from_slice(&sum.to_le_bytes());
            fs::write(table, bytes).unwrap();
            assert!(case.warnings().contains("damaged"), "{field}");
        }
    }
}

#[test]
fn verifying_finds_a_wrong_header_behind_a_right_checksum() {
    let case = Case::new();
    let table = &catalog_files(&case.parts)[0];
    let mut bytes = fs::read(table).unwrap();
    let (at, end) =
        (bytes.windows(6).position(|name| name == b"weight").unwrap(), bytes.len() - 20);
    bytes[at] = b'h';
    let sum = xxh3_64(&bytes[..end]);
    bytes[end..][..8].copy_from_slice(&sum.to_le_bytes());
    fs::write(table, bytes).unwrap();
    let verified = catalog(&case.parts, IndexAction::Verify, &options());
    assert_fails(verified, ErrorKind::Index, &["another header"]);
    build_catalog(&case.parts, &options());
    assert_eq!(case.warnings(), "");
}

/// Runs `job` once for each I/O call that it makes and each way in which that call can fail.
fn sweep(mut job: impl FnMut(&Options) -> Result<()>) {
    let mut failures = 0;
    for (fault, lasting) in Fault::ALL.into_iter().flat_map(|f| Persistence::ALL.map(|p| (f, p))) {
        for call in 0.. {
            let faults = Faults::at(call, fault, lasting);
            if let Err(error) = job(&options().block_size(128).faults(faults.clone())) {
                assert!(
                    matches!(error.kind(), ErrorKind::Io(_) | ErrorKind::Index),
                    "{faults:?}: {error}"
                );
                failures += 1;
            }
            if !faults.fired() {
                break;
            }
        }
    }
    assert!(failures >= 4, "the faults reached nothing");
}

#[test]
fn a_failed_call_never_changes_a_sample() {
    let case = Case::new();
    sweep(|options| {
        assert!(try_sample(&case.parts, &request(), options)?.0 == case.expected);
        Ok(())
    });
}

#[test]
fn after_a_failed_call_of_a_build_the_sample_is_right_and_the_next_build_finishes() {
    let case = Case::new();
    sweep(|faulty| {
        fs::remove_dir_all(case.parts.join("_drawlot")).unwrap();
        let outcome = catalog(&case.parts, IndexAction::Build, faulty);
        assert_eq!(case.warnings(), "");
        assert_eq!(case.parts.join("_drawlot/_catalog").exists(), outcome.is_ok());
        assert_eq!(build_catalog(&case.parts, &options()).stats.records, Some(503));
        assert_eq!(case.warnings(), "");
        outcome.map(drop)
    });
}
