//! Building a catalog, sampling through it, and keeping it up to date.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, SystemTime};

use drawlot_blocks::{Faults, Traffic};

use crate::support::common::*;
use crate::support::parts::{assert_same_jobs, cut_up, every_job};

fn request() -> Request {
    Request::num(150).seed(3)
}

fn by_scan(folder: &Path) -> Bytes {
    sample(folder, &request(), &Options::new().access(Access::Scan))
}

/// Thirty files. With such small blocks, the indexes of the larger ones go into a pack.
fn catalogued() -> (Dir, PathBuf, Options) {
    let (dir, options) = (Dir::new(), Options::new().block_size(64));
    cut_up(&dir, &[[(20, ""), (400, ""), (400, ".gz")]; 10].concat());
    let parts = dir.join("parts");
    build_catalog(&parts, &options);
    (dir, parts, options)
}

#[track_caller]
fn assert_current(folder: &Path, options: &Options) {
    let (drawn, stats) =
        try_sample(folder, &request(), &options.clone().access(Access::Index)).unwrap();
    assert!(drawn == by_scan(folder));
    assert_eq!((stats.access, &stats.warnings[..]), (Access::Index, &[][..]));
}

#[test]
fn every_job_gives_what_it_gives_without_one() {
    let dir = Dir::new();
    let suffixes = ["", ".gz", "-open", ".zst", ".bgz", ".bz2", ".xz"];
    let parts: Vec<_> = (0..30).map(|at| (at * 37 % 11 * 90, suffixes[at % 7])).collect();
    let whole = cut_up(&dir, &parts);
    dir.file("parts/deep/er/empty.csv", "");
    let report = build_catalog(&dir.join("parts"), &Options::new().block_size(256));
    assert_eq!(report.stats.records, Some(parts.iter().map(|part| part.0 as u64).sum()));
    let expected = every_job(|| open(memory(&whole, "t.csv"), &Options::new()));
    for threads in [1, 3] {
        let found = every_job(|| open(dir.join("parts"), &least_memory().threads(threads)));
        assert_same_jobs(&found, &expected, "through the catalog");
    }
}

#[test]
fn fixed_width_records_shards_and_a_probing_seed() {
    let dir = Dir::new();
    for part in 0..9 {
        let lines = Synthetic::new(300, Format::Lines).seed(part).record_size(20);
        dir.file(&format!("parts/{part}"), generate(&lines.distribution(Distribution::Fixed)));
    }
    let (parts, probing) =
        (dir.join("parts"), Request::num(9).seed("probe:4".parse::<Seed>().unwrap()));
    let (expected, probed) = (by_scan(&parts), sample(&parts, &probing, &Options::new()));
    for options in [Options::new().record_size(20), Options::new()] {
        build_catalog(&parts, &options);
        let shards = (0..3).flat_map(|shard| sample(&parts, &request().shard(shard, 3), &options));
        assert!(shards.eq(expected.iter().copied()));
    }
    assert!(sample(&parts, &probing, &Options::new().probe_at_any_cost()) == probed);
}

#[test]
fn it_writes_only_names_that_start_with_an_underscore() {
    let (_dir, parts, _) = catalogued();
    let names = |dir: &Path| {
        fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap())
    };
    assert_eq!(
        names(&parts).filter(|name| !name.starts_with('0')).collect::<Vec<_>>(),
        ["_drawlot"]
    );
    assert!(names(&parts.join("_drawlot")).all(|name| name.starts_with('_')));
    assert!(catalog_files(&parts).len() >= 2, "it has no pack");
}

#[test]
fn a_file_that_holds_no_pick_is_never_opened() {
    let (_dir, parts, options) = catalogued();
    let mut dataset = open(&parts, &options);
    let stats = dataset.count().unwrap();
    assert_eq!(
        (stats.records, stats.counts.data_blocks_read + stats.counts.check_blocks_read),
        (Some(8200), 0)
    );
    (0..30).filter(|&at| at != 4).for_each(|at| {
        let name = format!("{at:04}.csv{}", if at % 3 == 2 { ".gz" } else { "" });
        fs::remove_file(parts.join(name)).unwrap();
    });
    let mut got = Vec::new();
    dataset.get([900], Output::writer(&mut got)).unwrap();
    assert_eq!(id(got.split_inclusive(|&byte| byte == b'\n').nth(1).unwrap()), 900);
}

#[test]
fn added_removed_and_changed_files_are_read_afresh_and_then_only_they_are_indexed() {
    let (dir, parts, options) = catalogued();
    let added = dir.file("parts/0007b.csv", "id,group,weight,text\n1,a,2,b\n");
    fs::remove_file(parts.join("0010.csv")).unwrap();
    append(&parts.join("0003.csv"), b"7,g,1,more\n");
    let (drawn, stats) = try_sample(&parts, &request(), &options).unwrap();
    assert!(drawn == by_scan(&parts));
    assert_warns(
        &stats,
        &["1 file(s) added (0007b.csv)", "removed (0010.csv)", "changed (0003.csv)"],
    );

    let bytes = added.metadata().unwrap().len() + parts.join("0003.csv").metadata().unwrap().len();
    let read = build_catalog(&parts, &options).stats.counts.data_blocks_read;
    assert!((1..=bytes / 64 + 2).contains(&read), "{read}");
    assert_current(&parts, &options);

    let table = fs::metadata(&catalog_files(&parts)[0]).unwrap().modified().unwrap();
    assert_eq!(build_catalog(&parts, &options).stats.counts.data_blocks_read, 0);
    assert_eq!(fs::metadata(&catalog_files(&parts)[0]).unwrap().modified().unwrap(), table);
}

#[test]
fn appending_reads_only_what_was_added_and_old_packs_go() {
    let (dir, options) = (Dir::new(), Options::new().block_size(64));
    cut_up(&dir, &[(3000, "")]);
    let parts = dir.join("parts");
    build_catalog(&parts, &options);
    let before = catalog_files(&parts);
    append(&parts.join("0000.csv"), b"7,g,1,more\n");
    let report = catalog(&parts, IndexAction::Append, &options).unwrap().remove(0);
    assert!(report.stats.counts.data_blocks_read < 10);
    assert_current(&parts, &options);
    assert!(catalog_files(&parts).len() == 2 && !before[1].exists());
}

#[test]
fn patterns_neither_warn_of_nor_drop_the_files_that_they_leave_out() {
    let (dir, parts, options) = catalogued();
    let plain = options.clone().exclude("*.gz");
    assert!(try_sample(&parts, &request(), &plain).unwrap().1.warnings.is_empty());
    dir.file("parts/new.csv", "id,group,weight,text\n1,a,2,b\n");
    build_catalog(&parts, &plain);
    assert_current(&parts, &options);
}

#[test]
fn under_other_flags_the_files_are_read_afresh() {
    let (_dir, parts, _) = catalogued();
    let lines = Options::new().format(Format::Lines);
    let (drawn, stats) = try_sample(&parts, &request(), &lines).unwrap();
    assert!(drawn == sample(&parts, &request(), &lines.access(Access::Scan)));
    assert_warns(&stats, &["30 file(s) indexed under other flags"]);
}

#[test]
fn it_repeats_the_warnings_and_errors_of_opening_the_files() {
    let dir = Dir::new();
    dir.file("parts/a.csv", "a,b\n1,2\n");
    dir.file("parts/b.csv", "a,b\n1,2\n3\n4,5\n6,7\n");
    for name in ["R1.fq", "R2.fq"] {
        dir.file(&format!("reads/{name}"), fs::read(fixture(&format!("version2/{name}"))).unwrap());
    }
    let count = |folder: &str| {
        build_catalog(&dir.join(folder), &Options::new());
        Dataset::open(dir.join(folder), &Options::new())?.count()
    };
    assert_warns(&count("parts").unwrap(), &["b.csv: record 1:", "fewer fields"]);
    assert_warns(&count("reads").unwrap(), &["first reads are mates"]);
    dir.file("parts/c.csv", "a,c\n1,2\n");
    assert_eq!(count("parts").unwrap().records, Some(6));
    let outcome = try_sample(dir.join("parts"), &Request::all(), &Options::new());
    assert_fails(outcome, ErrorKind::Data, &["c.csv", "\"b\"", "a.csv", "--union"]);
}

#[test]
fn an_output_may_not_replace_a_file_that_was_never_opened() {
    let (dir, parts, options) = catalogued();
    fs::hard_link(parts.join("0003.csv"), dir.join("link.csv")).unwrap();
    let outcome = open(&parts, &options).sample(&request(), dir.output("link.csv"));
    assert_fails(outcome, ErrorKind::Usage, &["the output is the input", "0003.csv"]);
}

#[test]
fn it_honours_index_dir_and_needs_a_folder() {
    let dir = Dir::new();
    cut_up(&dir, &[(50, ""); 4]);
    let (parts, options) = (dir.join("parts"), Options::new().index_dir(dir.join("elsewhere")));
    assert!(build_catalog(&parts, &options).path.unwrap().starts_with(dir.join("elsewhere")));
    assert_eq!(fs::read_dir(&parts).unwrap().count(), 4);
    assert_current(&parts, &options);
    let outcome = catalog(parts.join("0000.csv"), IndexAction::Build, &options);
    assert_fails(outcome, ErrorKind::Usage, &["needs a directory"]);
}

#[test]
fn after_a_copy_it_is_trusted_or_verified() {
    let (_dir, parts, options) = catalogued();
    for name in ["0000.csv", "0001.csv", "0002.csv.gz"] {
        set_time(&parts.join(name), SystemTime::now() + Duration::from_secs(99));
    }
    assert_warns(&try_sample(&parts, &request(), &options).unwrap().1, &["3 file(s) changed"]);
    assert_current(&parts, &options.clone().trust_index(true));
    maintain(&parts, IndexAction::Verify, &options).unwrap();
    assert_current(&parts, &options);
}

/// Joins the rows at the first newline after `at`, and keeps the file's size and time.
fn edit_unseen(path: &Path, at: usize) {
    let (mut content, time) =
        (fs::read(path).unwrap(), path.metadata().unwrap().modified().unwrap());
    *content[at..].iter_mut().find(|byte| **byte == b'\n').unwrap() = b' ';
    fs::write(path, content).unwrap();
    set_time(path, time);
}

#[test]
fn a_file_that_is_opened_is_hashed() {
    let (dir, parts, options) = catalogued();
    edit_unseen(&parts.join("0001.csv"), 100);
    let stats = open(&parts, &options).sample(&request(), dir.output("out")).unwrap();
    assert_warns(&stats, &["0001.csv", "stale", "passed over"]);
    assert!(fs::read(dir.join("out")).unwrap() == by_scan(&parts));
    // The other files were held to the header that this one no longer has.
    edit_unseen(&parts.join("0004.csv"), 0);
    assert_fails(
        try_sample(&parts, &request(), &options),
        ErrorKind::Changed,
        &["0004.csv", "header"],
    );
}

#[test]
fn verifying_finds_what_a_listing_cannot_and_the_next_build_mends_it() {
    let (dir, parts, options) = catalogued();
    maintain(&parts, IndexAction::Verify, &options).unwrap();
    edit_unseen(&parts.join("0001.csv"), 6000);
    assert_fails(
        maintain(&parts, IndexAction::Verify, &options),
        ErrorKind::Index,
        &["0001.csv", "does not match"],
    );
    assert!(sample(&parts, &request(), &options) == by_scan(&parts));
    build_catalog(&parts, &options);
    maintain(&parts, IndexAction::Verify, &options).unwrap();
    dir.file("parts/new.csv", "");
    assert_fails(
        catalog(&parts, IndexAction::Verify, &options),
        ErrorKind::Index,
        &["added (new.csv)"],
    );
}

#[test]
fn a_build_that_fails_keeps_its_finished_work_and_shows_none_of_it() {
    let (dir, options) = (Dir::new(), Options::new().block_size(64));
    cut_up(&dir, &[(400, ""); 10]);
    let (parts, broken) = (dir.join("parts"), dir.file("parts/0008b.csv", "a,b\n1,\"open\n"));
    assert_fails(catalog(&parts, IndexAction::Build, &options), ErrorKind::Data, &["0008b.csv"]);
    fs::remove_file(broken).unwrap();
    let stats = try_sample(&parts, &request(), &options).unwrap().1;
    assert_eq!((stats.access, stats.warnings.len()), (Access::Scan, 0));
    let read = build_catalog(&parts, &options).stats.counts.data_blocks_read;
    assert!((1..=parts.join("0009.csv").metadata().unwrap().len() / 64 + 1).contains(&read));
    assert_current(&parts, &options);
}

/// A killed process leaves the named files as they are, so a copy made in mid-run stands for one.
#[test]
fn a_build_that_is_killed_goes_on_from_its_last_pack() {
    let dir = Dir::new();
    cut_up(&dir, &[(1, ""); 4200]);
    let (parts, saved, is_saved) = (dir.join("parts"), dir.join("saved"), AtomicBool::new(false));
    fs::create_dir(&saved).unwrap();
    let (from, to) = (parts.clone(), saved.clone());
    let save = Faults::hook(move |_, traffic| {
        if traffic == Traffic::Data && !is_saved.load(SeqCst) {
            for file in catalog_files(&from) {
                fs::copy(&file, to.join(file.file_name().unwrap())).unwrap();
                is_saved.store(true, SeqCst);
            }
        }
    });
    let whole = build_catalog(&parts, &Options::new().threads(1).faults(save))
        .stats
        .counts
        .data_blocks_read;
    fs::remove_dir_all(parts.join("_drawlot")).unwrap();
    fs::rename(saved, parts.join("_drawlot")).unwrap();
    assert!(!parts.join("_drawlot/_catalog").exists());
    let rest = build_catalog(&parts, &Options::new()).stats.counts.data_blocks_read;
    assert!(whole == 4200 && (1..whole).contains(&rest), "{rest} of {whole}");
    assert_current(&parts, &Options::new());
    assert_eq!(catalog_files(&parts).len(), 1);
}

#[test]
fn before_every_call_of_an_update_a_reader_sees_the_old_catalog_or_the_new() {
    let (dir, options) = (Dir::new(), Options::new().block_size(64).threads(1));
    cut_up(&dir, &[(400, ""); 2]);
    let parts = dir.join("parts");
    build_catalog(&parts, &options);
    for name in ["0000.csv", "0001.csv"] {
        append(&parts.join(name), b"7,g,1,more\n");
    }
    let (folder, expected, reading) = (parts.clone(), by_scan(&parts), options.clone());
    let read = Faults::hook(move |_, traffic| {
        if traffic == Traffic::Index {
            let (drawn, stats) = try_sample(&folder, &request(), &reading).unwrap();
            assert!(drawn == expected);
            let is_old =
                |warning: &String| warning.contains(": 2 file(s) changed (0000.csv, ...).");
            assert!(stats.warnings.iter().all(is_old), "{:?}", stats.warnings);
        }
    });
    build_catalog(&parts, &options.clone().faults(read));
    assert_current(&parts, &options);
}

#[test]
fn it_is_no_more_readable_than_the_most_private_file() {
    let (_dir, parts, options) = catalogued();
    fs::remove_dir_all(parts.join("_drawlot")).unwrap();
    fs::set_permissions(parts.join("0017.csv.gz"), PermissionsExt::from_mode(0o600)).unwrap();
    build_catalog(&parts, &options);
    assert!(is_private(&parts));
}

fn is_private(folder: &Path) -> bool {
    let is_private = |file: &PathBuf| file.metadata().unwrap().permissions().mode() & 0o077 == 0;
    catalog_files(folder).iter().all(is_private)
}

#[test]
fn an_update_closes_it_to_those_who_cannot_reach_a_file_any_more() {
    for (closed, mode) in [("deep", 0o700), ("deep", 0o744), ("deep/0001.csv", 0o600)] {
        let (_dir, parts, options) = catalogued();
        fs::create_dir(parts.join("deep")).unwrap();
        fs::rename(parts.join("0001.csv"), parts.join("deep/0001.csv")).unwrap();
        build_catalog(&parts, &options);
        for file in catalog_files(&parts) {
            fs::set_permissions(file, PermissionsExt::from_mode(0o644)).unwrap();
        }
        fs::set_permissions(parts.join(closed), PermissionsExt::from_mode(mode)).unwrap();
        build_catalog(&parts, &options);
        assert!(is_private(&parts), "{closed}");
        fs::remove_dir_all(parts.join("_drawlot")).unwrap();
        build_catalog(&parts, &options);
        assert!(is_private(&parts), "{closed}");
    }
}

#[test]
fn a_reader_goes_on_when_its_packs_are_removed_and_its_output_cannot_start_over() {
    let (_dir, parts, options) = catalogued();
    let mut reader = open(&parts, &options);
    let mut strict = open(&parts, &options.clone().access(Access::Index));
    catalog_files(&parts)[1..].iter().for_each(|pack| fs::remove_file(pack).unwrap());
    let (mut got, mut expected) = (Vec::new(), Vec::new());
    let positions = || (0..8200).step_by(1000);
    let stats = reader.get(positions(), Output::writer(&mut got)).unwrap();
    let mut scanned = open(&parts, &Options::new().access(Access::Scan));
    scanned.get(positions(), Output::writer(&mut expected)).unwrap();
    assert!(got == expected);
    // Each file that has lost its pages is scanned in its own turn, so nothing starts over.
    assert!(stats.warnings.len() > 1, "{:?}", stats.warnings);
    assert!(stats.warnings.iter().all(|warning| warning.contains("passed over")));
    let refused = strict.get(positions(), Output::writer(Vec::new()));
    assert_fails(refused, ErrorKind::Index, &["the catalog", "--catalog --verify"]);
}

#[test]
fn an_update_indexes_again_what_another_has_removed_meanwhile() {
    let (_dir, parts, options) = catalogued();
    append(&parts.join("0004.csv"), b"7,g,1,more\n");
    let (packs, is_done) = (catalog_files(&parts).split_off(1), AtomicBool::new(false));
    let remove = Faults::hook(move |_, traffic| {
        if traffic == Traffic::Data && !is_done.swap(true, SeqCst) {
            packs.iter().for_each(|pack| fs::remove_file(pack).unwrap());
        }
    });
    build_catalog(&parts, &options.clone().faults(remove));
    assert_current(&parts, &options);
}

/// The fixture is never made again: every later release must open it as it is.
#[test]
fn a_catalog_of_version_1_opens() {
    let (folder, options) = (fixture("catalog1"), Options::new().trust_index(true));
    assert_eq!(catalog_files(&folder).len(), 2);
    assert_current(&folder, &options);
}

#[test]
fn a_stale_catalog_fails_a_shard_and_is_no_wrong_usage() {
    let (dir, options, shard) = (Dir::new(), Options::new(), request().shard(0, 2));
    let lines = "a line\n".repeat(200_000);
    dir.file("a.txt", &lines);
    assert_fails(try_sample(&*dir, &shard, &options), ErrorKind::Usage, &["--shard needs indexed"]);
    build_catalog(&dir, &options);
    try_sample(&*dir, &shard, &options).unwrap();
    for name in ["b.txt", "a.txt"] {
        dir.file(name, lines.repeat(2));
        assert_fails(try_sample(&*dir, &shard, &options), ErrorKind::Index, &["up to date"]);
    }
    // A small file is counted when it is opened, and one that is gone needs no count.
    build_catalog(&dir, &options);
    let small = dir.file("c.txt", "a line\n");
    assert_fails(try_sample(&*dir, &shard, &options), ErrorKind::Index, &["up to date"]);
    build_catalog(&dir, &options);
    std::fs::remove_file(small).unwrap();
    assert_fails(try_sample(&*dir, &shard, &options), ErrorKind::Index, &["up to date"]);
}

#[test]
fn a_name_that_promises_compression_is_warned_of_with_an_index_too() {
    let (dir, options) = (Dir::new(), Options::new());
    let paths = [dir.file("parts/a.txt.gz", "1\n2\n"), dir.file("parts/b.txt.gz", "")];
    let warnings = || try_sample(dir.join("parts"), &Request::all(), &options).unwrap().1.warnings;
    let fresh = warnings();
    assert_eq!(fresh.len(), 2);
    paths.iter().for_each(|path| drop(maintain(path, IndexAction::Build, &options).unwrap()));
    assert_eq!(warnings(), fresh);
    build_catalog(&dir.join("parts"), &options);
    assert_eq!(warnings(), fresh);
}
