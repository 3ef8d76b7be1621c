//! Random access into compressed files.

use std::ops::Range;
use std::path::Path;

use drawlot_blocks::{Trace, Traffic};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::support::common::*;
use crate::support::packers::*;

/// The sample, and the ranges of the data that were read for it, in order.
fn traced(path: &Path, request: &Request, options: &Options) -> (Bytes, Stats, Vec<Range<u64>>) {
    let trace = Trace::new();
    let (bytes, stats) = try_sample(path, request, &options.clone().trace(trace.clone())).unwrap();
    (bytes, stats, data_reads(&trace))
}

fn data_reads(trace: &Trace) -> Vec<Range<u64>> {
    let reads = trace.take().into_iter().filter(|(traffic, _)| *traffic == Traffic::Data);
    let mut reads: Vec<_> = reads.map(|(_, range)| range.start.0..range.end.0).collect();
    reads.sort_by_key(|range| range.start);
    reads
}

fn total(reads: &[Range<u64>]) -> u64 {
    reads.iter().map(|range| range.end - range.start).sum()
}

#[test]
fn exactly_the_frames_that_hold_picks_are_read() {
    // Frames end where blocks do, so a pick needs its own frame and no other.
    let plain: Bytes = (0..64 * 512).flat_map(|i| format!("{i:063}\n").into_bytes()).collect();
    let (dir, request) = (Dir::new(), Request::num(20).seed(3));
    for pack in [gzip, bgzf_block, zstd] {
        let frames: Vec<_> = plain.chunks(512 * 64).map(pack).collect();
        let path = dir.indexed("t", [frames.concat(), pack(&[])].concat(), &Options::new());
        let start =
            |frame: u64| frames[..frame as usize].iter().map(|f| f.len() as u64).sum::<u64>();
        let mut wanted: Vec<_> =
            numbers(64 * 512, &request).iter().map(|pick| pick / 512).collect();
        wanted.dedup();
        let wanted = wanted.into_iter().flat_map(|frame| start(frame)..start(frame + 1));
        assert!(traced(&path, &request, &Options::new()).2.into_iter().flatten().eq(wanted));
    }
}

#[test]
fn no_span_is_read_twice_and_the_blocks_are_as_predicted() {
    let (dir, plain) = (Dir::new(), reads(20_000));
    let options = least_memory().block_size(256).threads(3);
    for packed in
        [gzip(&plain), bgzf(&plain, 20_001), plain.chunks(50_001).flat_map(zstd).collect()]
    {
        let path = dir.indexed("r.fq", &packed, &options);
        for m in [3, 40, 400, 20_000] {
            let (_, stats, reads) = traced(&path, &Request::num(m).seed(1), &options);
            assert!(reads.windows(2).all(|pair| pair[0].end <= pair[1].start), "m = {m}");
            assert!(m > 3 || total(&reads) < packed.len() as u64 / 8);
            let read = (stats.counts.data_blocks_read + stats.counts.index_blocks_read) as f64;
            assert!(
                m == 3 || (read / stats.predicted_blocks - 1.0).abs() < 0.2,
                "m = {m}: {read} of {}",
                stats.predicted_blocks
            );
        }
    }
}

#[test]
fn gzip_checkpoints_take_under_three_percent() {
    let (dir, packed) = (Dir::new(), gzip(&reads(60_000)));
    let path = dir.file("r.fq.gz", &packed);
    let size = maintain(&path, IndexAction::Build, &Options::new()).unwrap().bytes;
    assert!(size * 100 < 3 * packed.len() as u64, "{size} for {}", packed.len());
    let reads = traced(&path, &Request::num(1).seed(1), &least_memory()).2;
    assert!(total(&reads) < packed.len() as u64 / 4);
}

#[test]
fn a_file_without_random_access_is_told_so_and_keeps_its_count() {
    let (dir, plain) = (Dir::new(), b"0123456789abcde\n".repeat(1 << 20));
    let (small, halves) = (&plain[..16_000], plain.chunks(8 << 20));
    for (name, packed, records, why) in [
        ("t.xz", xz(small, 0), 1_000, "xz allows no random access; `drawlot sample -p 1"),
        ("t.bz2", bzip2(small), 1_000, "t.zst` recompresses it"),
        ("one.zst", zstd(&plain), 1 << 20, "one huge frame"),
        ("two.zst", halves.flat_map(zstd).collect(), 1 << 20, "needs --memory 32MiB"),
    ] {
        let (path, options) = (dir.file(name, &packed), least_memory());
        assert_warns(&maintain(&path, IndexAction::Build, &options).unwrap().stats, &[name, why]);
        maintain(&path, IndexAction::Verify, &options).unwrap();
        let counted = open(&path, &options).count().unwrap();
        assert_eq!((counted.records, counted.counts.data_blocks_read), (Some(records), 0));
        let request = Request::fraction(share("1%")).seed(1);
        assert_eq!(total(&traced(&path, &request, &options).2), packed.len() as u64, "{name}");
        assert_fails(
            try_sample(&path, &request, &options.access(Access::Index)),
            ErrorKind::Index,
            &[why],
        );
    }
    let enough = Options::new().memory(32 << 20).access(Access::Index);
    assert_eq!(sample(dir.join("two.zst"), &Request::num(1), &enough), &plain[..16]);
}

#[test]
fn append_reads_from_the_last_spans_on() {
    let (dir, plain, options) = (Dir::new(), uneven_csv(9_000), Options::new().block_size(64));
    let (old, new) = plain.split_at(plain.len() - 10_000);
    let cut = old.len() + new.windows(2).position(|pair| pair == b"\"\n").unwrap() + 2;
    let packers: [fn(&[u8]) -> Bytes; 3] = [gzip, |p| bgzf(p, 30_000), |p| ragged(p, zstd)];
    for pack in packers {
        let (old, new) = (pack(&plain[..cut]), pack(&plain[cut..]));
        let path = dir.indexed("t.csv", &old, &options);
        dir.file("t.csv", [&old[..], &new].concat());
        let trace = Trace::new();
        let stats =
            maintain(&path, IndexAction::Append, &options.clone().trace(trace.clone())).unwrap();
        assert_eq!(stats.stats.records, Some(9_000));
        assert!(data_reads(&trace)[0].start > old.len() as u64 / 10 * 8);
        maintain(&path, IndexAction::Verify, &options).unwrap();
        assert!(sample(&path, &Request::all(), &options.clone().access(Access::Index)) == plain);
    }
}

#[test]
fn damage_that_staleness_checks_miss_is_found_in_the_span() {
    let (dir, plain) = (Dir::new(), reads(3_000));
    let options = Options::new().block_size(64).trust_index(true);
    for mut packed in [gzip(&plain), bgzf(&plain, 30_000), ragged(&plain, zstd)] {
        let (path, middle) = (dir.indexed("r.fq", &packed, &options), packed.len() / 2);
        packed[middle] ^= 1;
        dir.file("r.fq", &packed);
        let fetched = try_sample(&path, &Request::all(), &options.clone().access(Access::Index));
        assert_fails(fetched, ErrorKind::Index, &["r.fq", "near compressed byte"]);
        assert!(maintain(&path, IndexAction::Verify, &options).is_err());
    }
}

/// The index with one byte changed and its checksums made good, as a faulty writer would leave it.
fn resealed(index: &[u8], at: usize, flip: u8) -> Bytes {
    let (mut index, trailer, page) = (index.to_vec(), index.len() - 256, at / 4096);
    let salt = u64::from_le_bytes(index[trailer + 100..][..8].try_into().unwrap());
    index[at] ^= flip;
    let sealed = &mut index[page * 4096..];
    let (len, sum) = match at < trailer {
        true => (4088, xxh3_64_with_seed(&sealed[..4088], salt ^ page as u64)),
        false => (236, xxh3_64(&sealed[..236])),
    };
    sealed[len..][..8].copy_from_slice(&sum.to_le_bytes());
    index
}

#[test]
fn a_wrong_span_table_never_panics_and_never_verifies_unless_it_gives_the_right_records() {
    let (dir, plain, options) = (Dir::new(), reads(60), least_memory().block_size(32));
    let path = dir.indexed("r.fq", gzip(&plain), &options);
    let index = std::fs::read(dir.join("r.fq.dlx")).unwrap();
    let page =
        |tag: &[u8]| index.chunks(4096).position(|page| page.starts_with(tag)).unwrap() * 4096;
    let (spans, window, trailer) = (page(b"DLXs"), page(b"DLXw"), index.len() - 256);
    let places =
        (spans..spans + 128).chain(window + 200..window + 220).chain(trailer + 139..trailer + 181);
    let mut refused = 0;
    for (at, flip) in places.flat_map(|at| [(at, 0x01), (at, 0x80)]) {
        dir.file("r.fq.dlx", resealed(&index, at, flip));
        let fetched = try_sample(&path, &Request::all(), &options.clone().access(Access::Index));
        match maintain(&path, IndexAction::Verify, &options) {
            Ok(_) => {
                assert!(fetched.ok().is_none_or(|(bytes, _)| bytes == plain), "{flip:#x} at {at}")
            }
            Err(error) => {
                assert!(!error.to_string().contains("trailer fails"), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 200, "{refused}");
}
