//! Compressed input that is damaged, too large or of the wrong kind gives an error, never a sample.

use std::io::{self, Read};

use crate::support::common::*;
use crate::support::packers::*;

fn everything(input: Input, options: &Options) -> Result<(Bytes, Stats)> {
    try_sample(input, &Request::all(), options)
}

/// A name, the packed bytes, and where frames end.
type Packed = (&'static str, Bytes, Vec<usize>);

/// Small files of two frames, each with the lengths at which what is left is a sound file.
fn small_files() -> (Bytes, Vec<Packed>) {
    let plain = generate(&Synthetic::new(8, Format::Lines).record_size(20));
    let (front, back) = plain.split_at(70);
    let two = |name, pack: &dyn Fn(&[u8]) -> Bytes| {
        (name, [pack(front), pack(back)].concat(), vec![pack(front).len()])
    };
    let files = vec![
        two("t.gz", &gzip),
        ("t.bgz", bgzf(&plain, 70), vec![]),
        two("t.zst", &zstd),
        two("t.zst", &|piece| zstd_streamed(piece, 12)),
        two("t.bz2", &bzip2),
        two("t.xz", &|piece| xz(piece, 0)),
    ];
    (plain, files)
}

#[test]
fn every_truncation_is_an_error_unless_it_leaves_a_sound_file() {
    let (plain, files) = small_files();
    let blocks = plain.chunks(70).map(|block| bgzf_block(block).len());
    let block_ends: Vec<_> =
        blocks.scan(0, |end, len| Some(*end + len).inspect(|new| *end = *new)).collect();
    for (name, packed, sound) in files {
        for len in (1..packed.len()).filter(|len| !sound.contains(len)) {
            for input in [memory(&packed[..len], name), pipe(&packed[..len], name)] {
                let is_between_blocks = name == "t.bgz" && block_ends.contains(&len);
                let (request, place) = match is_between_blocks {
                    true => (Request::num(1).strict(true), "end-of-file block"),
                    false => (Request::all(), "byte"),
                };
                let outcome = try_sample(input, &request, &Options::new());
                assert_fails(outcome, ErrorKind::Data, &[name, "cut short", place]);
            }
        }
    }
}

#[test]
fn every_damaged_byte_is_an_error_or_changes_nothing() {
    let (plain, files) = small_files();
    for (name, packed, _) in files {
        let mut refused = 0;
        for (at, flip) in (0..packed.len()).flat_map(|at| [(at, 0x01), (at, 0x10), (at, 0xff)]) {
            let mut damaged = packed.clone();
            damaged[at] ^= flip;
            match everything(memory(&damaged, name), &Options::new()) {
                Ok((bytes, _)) => assert!(bytes == plain, "{name}: {flip:#x} at {at}"),
                Err(error) => {
                    assert!(error.to_string().starts_with(name), "{error}");
                    refused += 1;
                }
            }
        }
        assert!(refused > 2 * packed.len(), "{name}: {refused}");
    }
}

/// The first MiB is decoded for the dialect, so faults within it never reach the workers.
#[test]
fn faults_that_only_the_workers_meet_are_errors_with_their_place() {
    let front = vec![b'\n'; 1_200_000];
    let (plain, options) = (small_files().0, Options::new().threads(2));
    let zstd_front: Bytes = front.chunks(60_000).flat_map(zstd).collect();
    let bgzf_front = front.chunks(60_000).flat_map(bgzf_block).collect();
    for (front, tail) in [(zstd_front, zstd(&plain[..60])), (bgzf_front, bgzf(&plain[..60], 60))] {
        let count = |tail: &[u8]| {
            Dataset::open([memory([&front, tail].concat(), "t")], &options)
                .unwrap()
                .count()
                .map(|r| r.records)
        };
        let whole = count(&tail).unwrap();
        for at in 1..tail.len() {
            if tail[at..] == bgzf(b"", 60) {
                let input = memory([&front, &tail[..at]].concat(), "t");
                let stats = open(input, &options).count().unwrap();
                assert_eq!(stats.records, whole);
                assert_warns(&stats, &["t: ", "no end-of-file block"]);
            } else {
                let words = ["t: ", "cut short at compressed byte"];
                assert_fails(count(&tail[..at]), ErrorKind::Data, &words);
            }
            let mut damaged = tail.clone();
            damaged[at] ^= 0x04;
            match count(&damaged) {
                Ok(records) => assert_eq!(records, whole, "at {at}"),
                error => assert_fails(error, ErrorKind::Data, &["t: ", "compressed byte"]),
            }
        }
    }
}

#[test]
fn a_bgzf_block_that_claims_its_neighbour_is_an_error() {
    let block = bgzf_block(&[b'\n'; 60_000]);
    let mut greedy = block.clone();
    greedy[16..18].copy_from_slice(&(2 * block.len() as u16 - 1).to_le_bytes());
    let packed = [block.repeat(20), greedy, block, bgzf_block(&[])].concat();
    let counted = open(memory(packed, "t"), &Options::new()).count();
    assert_fails(counted, ErrorKind::Data, &["not as long as it says"]);
}

#[test]
fn garbage_at_the_end_is_an_error_and_zeros_earn_a_warning() {
    let (plain, files) = small_files();
    for (name, packed, _) in files {
        let with = |tail: &[u8]| everything(pipe([&packed, tail].concat(), name), &Options::new());
        let place = format!("follows compressed byte {}", packed.len());
        assert_fails(with(b"more\n"), ErrorKind::Data, &[name, &place]);
        assert_fails(with(&[&[0; 7], &packed[..]].concat()), ErrorKind::Data, &[name, &place]);
        let (bytes, stats) = with(&[0; 9_999]).unwrap();
        assert!(bytes == plain);
        assert_warns(&stats, &[name, "9999 zero bytes"]);
    }
}

#[test]
fn bgzf_without_its_last_block_earns_a_warning_or_under_strict_an_error() {
    let (dir, packed, options) = (Dir::new(), bgzf_block(b"a\nb\n"), Options::new());
    let indexed = dir.indexed("t.gz", &packed, &options);
    let inputs = || [memory(&packed, "t"), pipe(&packed, "t"), Input::path(&indexed)];
    for input in inputs() {
        let (bytes, stats) = everything(input, &options).unwrap();
        assert_eq!((&bytes[..], stats.warnings.len()), (&b"a\nb\n"[..], 1));
        assert_warns(&stats, &["end-of-file block", "cut short", "gzip -dc"]);
    }
    for input in inputs() {
        let outcome = try_sample(input, &Request::num(1).strict(true), &options);
        assert_fails(outcome, ErrorKind::Data, &["end-of-file block", "--strict"]);
    }
}

#[test]
fn a_plain_file_with_a_compressed_name_is_read_with_a_warning() {
    let (bytes, stats) = everything(memory("id\n1\n", "t.csv.gz"), &Options::new()).unwrap();
    assert_eq!(bytes, b"id\n1\n");
    assert_warns(&stats, &["t.csv.gz", "no gzip data"]);
}

#[test]
fn what_is_not_records_once_decoded_is_refused_by_name() {
    for (packed, kind) in [
        (bgzf(b"BCF\x02\0\0\0\0", 100), "a BCF file"),
        (gzip(b"ARROW1\0\0\x01"), "Arrow inside a compressed file"),
        (gzip(&gzip(b"a\n")), "twice, as gzip within gzip"),
        (zstd(&bzip2(b"a\n")), "twice, as bzip2 within zstd"),
    ] {
        assert_fails(everything(pipe(&packed, "t"), &Options::new()), ErrorKind::Data, &[kind]);
    }
}

#[test]
fn probing_refuses_compressed_input() {
    let probed = try_sample(
        memory(gzip(b"a\n"), "t"),
        &Request::num(1),
        &Options::new().access(Access::Probe),
    );
    assert_fails(probed, ErrorKind::Usage, &["t: it is compressed (gzip)"]);
}

#[test]
fn a_window_beyond_the_budget_names_the_least_memory_that_serves() {
    let within =
        |packed: &[u8], mib: u64| everything(pipe(packed, "t"), &Options::new().memory(mib << 20));
    for (packed, mib) in
        [(zstd_streamed(b"a\n", 24), 32), (zstd_streamed(b"a\n", 27), 256), (xz(b"a\n", 7), 32)]
    {
        assert_fails(
            within(&packed, mib - 1),
            ErrorKind::Limit,
            &["t: ", &format!("--memory {mib}MiB")],
        );
        assert_eq!(within(&packed, mib).unwrap().0, b"a\n");
    }
    for packed in [zstd_streamed(b"a\n", 23), xz(b"a\n", 6)] {
        assert_eq!(within(&packed, 4).unwrap().0, b"a\n");
    }
}

#[test]
fn an_endless_expansion_into_one_record_is_refused() {
    struct Endless(io::Cursor<Bytes>);
    impl Read for Endless {
        fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
            self.0.set_position(self.0.position() % self.0.get_ref().len() as u64);
            self.0.read(buf)
        }
    }
    let run = [b'x'; 60_000];
    for frame in [gzip(&run), bgzf_block(&run), zstd(&run), bzip2(&run), xz(&run, 0)] {
        let input = Input::reader(Endless(io::Cursor::new(frame)), "t");
        let outcome = try_sample(input, &Request::num(1), &Options::new().max_record_size(3 << 20));
        assert_fails(outcome, ErrorKind::Limit, &["t: ", "--max-record-size"]);
    }
}
