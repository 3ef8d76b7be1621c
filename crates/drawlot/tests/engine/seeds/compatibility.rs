//! What a release wrote, every later release must open and reproduce. A failure here is mended in the
//! code, never in `tests/fixtures`; `make_missing_fixtures` shows where each file came from.

use std::fs;
use std::process::Command;

use crate::support::common::*;

const RECORDS: u64 = 30;

/// Each input, and the shell command that makes it from the earlier ones. The others are generated.
const INPUTS: [(&str, Option<&str>); 22] = [
    ("t.txt", None),
    ("t.jsonl", None),
    ("t.csv", None),
    ("t.tsv", None),
    ("t.fq", None),
    ("t.fa", None),
    ("t.vcf", None),
    ("t.sam", None),
    ("zero-terminated.txt", Some(r"tr '\n' '\0' < t.txt")),
    ("crlf.jsonl", Some(r"sed 's/$/\r/' t.jsonl")),
    ("utf16.csv", Some("iconv -f UTF-8 -t UTF-16 t.csv")),
    ("titled.csv", Some("echo 'sep=;'; tr , ';' < t.csv")),
    ("member.csv.gz", Some("gzip -n < t.csv")),
    ("members.txt.gz", Some("split -b 500 --filter 'gzip -n' t.txt")),
    ("bgzf.fq.gz", Some("split -b 700 --filter 'bgzip | head -c -28' t.fq; bgzip < /dev/null")),
    ("frames.jsonl.zst", Some("split -b 700 --filter zstd t.jsonl")),
    ("t.csv.bz2", Some("bzip2 < t.csv")),
    ("t.csv.xz", Some("xz < t.csv")),
    ("fixed.gz", Some("xargs -d '\\n' printf '%-20.20s' < t.txt | gzip -n")),
    // Long enough for two leaves and a directory.
    ("deep.txt.zst", Some("xargs -d '\\n' printf '%-3000s\\n' < t.txt | zstd")),
    // Short deflate blocks, so that one small member has checkpoints.
    ("checkpoints.txt.gz", Some(CHECKPOINTS)),
    ("pages.csv", Some("cat t.csv")),
];

const CHECKPOINTS: &str = "python3 -c 'import hashlib, sys, zlib
packer = zlib.compressobj(6, zlib.DEFLATED, 31, 1)
lines = [b\"%d %s\\n\" % (i, hashlib.shake_128(b\"%d\" % i).hexdigest(130).encode()) for i in range(30)]
sys.stdout.buffer.write(packer.compress(b\"\".join(lines)) + packer.flush())'";

fn options(name: &str) -> Options {
    match name {
        "zero-terminated.txt" => Options::new().zero_terminated(true),
        "fixed.gz" => Options::new().record_size(20),
        _ => Options::new(),
    }
}

#[test]
fn an_index_of_version_1_leads_to_the_right_records_for_each_kind_of_input() {
    for (name, _) in INPUTS {
        // Git keeps no modification times.
        let mut dataset = open(fixture(name), &options(name).trust_index(true));
        assert_eq!(dataset.records(), Some(RECORDS), "{name}");
        let mut scanned = open(fixture(name), &options(name).access(Access::Scan));
        let can_seek = !name.ends_with("bz2") && !name.ends_with("xz");
        for request in [Request::num(3).seed(1), Request::all()] {
            let (drawn, stats) = records(&mut dataset, &request);
            assert!(drawn == records(&mut scanned, &request).0, "{name}");
            assert_eq!(dataset.header(), scanned.header(), "{name}");
            assert_eq!(
                (stats.access == Access::Index, stats.warnings),
                (can_seek, vec![]),
                "{name}"
            );
        }
    }
}

/// They are of a split by group and of a shuffled sample, whose requests they have.
#[test]
fn a_receipt_of_version_1_is_replayed_to_the_same_records() {
    let parquet =
        cfg!(feature = "parquet").then_some(("pages.parquet.json", "parquet1/pages.parquet"));
    for (receipt, input) in [("t.csv.json", "t.csv")].into_iter().chain(parquet) {
        let check = drawlot::Replay::new(fixture("receipt1").join(receipt))
            .inputs(fixture(input))
            .check(true);
        let stats = drawlot::replay(check, &Options::new().trust_index(true)).unwrap();
        assert_eq!(stats.sampled, if input == "t.csv" { RECORDS } else { 9 });
    }
}

#[test]
fn an_index_of_version_1_passes_verification() {
    let dir = Dir::new();
    for (name, _) in INPUTS {
        let copy = |name: &str| dir.file(name, fs::read(fixture(name)).unwrap());
        copy(&format!("{name}.dlx"));
        maintain(&copy(name), IndexAction::Verify, &options(name)).unwrap();
    }
}

/// `drawlot index` made these under the options that they are opened with.
#[test]
fn an_index_of_version_2_gives_its_records_and_its_stored_warnings() {
    let read = |names: &[&str], options: Options| {
        let paths: Vec<_> = names.iter().map(|name| fixture("version2").join(name)).collect();
        let options = options.trust_index(true).access(Access::Index);
        let (drawn, stats) = records(&mut Dataset::open(paths, &options).unwrap(), &Request::all());
        (String::from_utf8(drawn.concat()).unwrap(), stats)
    };
    let (rows, stats) = read(&["report.csv"], Options::new().footer_lines(1).skip_empty_rows(true));
    assert_eq!(rows, "\"1\",5,\"a\"\n\"2\",6\n\"3\",7,\"b\"\n\"4\",8,\"b\"\n");
    assert_warns(&stats, &["the header has fewer fields"]);
    assert_warns(&stats, &["record 1:", "fewer fields"]);
    let (molecules, stats) = read(&["t.sdf"], Options::new());
    assert_eq!((&*molecules, stats.sampled), ("a\n$$$$\n\nb\n$$$$\n", 2));
    assert_warns(&read(&["R1.fq", "R2.fq"], Options::new()).1, &["first reads are mates"]);
}

#[test]
fn the_gzip_fixture_is_entered_at_a_checkpoint() {
    let path = fixture("checkpoints.txt.gz");
    let mut dataset = open(&path, &Options::new().trust_index(true).block_size(16));
    let stats = dataset.get([RECORDS - 1], Output::writer(std::io::sink())).unwrap();
    assert!(stats.counts.data_blocks_read * 16 < path.metadata().unwrap().len() / 4 * 3);
}

/// A line for each design: its name, and the numbers of the records that it draws.
fn samples() -> String {
    let scan = || Options::new().access(Access::Scan);
    let table = || open(fixture("t.csv"), &scan());
    let mut lines = String::new();
    let mut pin = |name: &str, ids: Vec<u64>| {
        assert!(!ids.is_empty(), "{name}");
        lines += &format!("{name}: {ids:?}\n");
    };
    let six = || Request::num(6);
    for (name, request) in [
        ("-n", six()),
        ("-n --shuffle", six().shuffle(true)),
        ("--fraction", Request::fraction(share("25%"))),
        ("-p", Request::probability(0.2)),
        ("-p near 1", Request::probability(0.9)),
        ("-p --shuffle", Request::probability(0.2).shuffle(true)),
        ("--replace", Request::num(40).replace(true)),
        ("--replace --shuffle", Request::num(40).replace(true).shuffle(true)),
        ("--weight", six().weight("weight")),
        ("--weight --shuffle", six().weight("weight").shuffle(true)),
        ("--by", Request::num(2).by("group")),
        ("--by --shuffle", Request::num(2).by("group").shuffle(true)),
        ("--by --fraction", Request::fraction(share("25%")).by("group")),
        ("--by --weight", Request::num(2).by("group").weight("weight")),
        ("--key", Request::probability(0.3).key("id")),
        ("--key --shuffle", Request::probability(0.3).key("id").shuffle(true)),
        ("--algorithm floyd --shuffle", six().algorithm(Algorithm::Floyd).shuffle(true)),
        ("shuffle", Request::all().shuffle(true)),
    ] {
        pin(name, ids(&mut table(), &request.seed(7)));
    }
    let long: Seed = format!("0x{}", "0123456789abcdef".repeat(4)).parse().unwrap();
    pin("a 256-bit seed", ids(&mut table(), &six().seed(long)));
    let mut pairs = open(fixture("t.txt"), &scan().interleaved(true));
    pin("--interleaved", ids(&mut pairs, &six().seed(7)));
    let mut indexed = open(fixture("t.csv"), &Options::new().trust_index(true));
    pin("--shard 1/2", ids(&mut indexed, &six().seed(7).shard(1, 2)));

    let probe = || Options::new().access(Access::Probe);
    for (how, options) in [("", probe().probe_at_any_cost()), (", by scanning", probe())] {
        for (flag, shuffle) in [("", false), (" --shuffle", true)] {
            let drawn = ids(&mut open(fixture("t.txt"), &options), &six().seed(7).shuffle(shuffle));
            pin(&format!("--access probe{flag}{how}"), drawn);
        }
    }

    let mut parts = [Vec::new(), Vec::new(), Vec::new()];
    let shares = [Share::Num(4), Share::Fraction(share("25%")), Share::Rest];
    let outputs = shares.into_iter().zip(&mut parts).map(|(share, part)| {
        let keep = |record: &[u8]| {
            part.push(id(record));
            Ok(())
        };
        (share, Output::each(keep))
    });
    table().split(split_into(outputs).seed(7).shuffle(true)).unwrap();
    parts.into_iter().for_each(|part| pin("split", part));
    lines
}

#[test]
fn each_design_draws_its_pinned_sample() {
    assert_eq!(samples(), fs::read_to_string(fixture("samples.txt")).unwrap());
}

#[test]
#[ignore = "writes to the source tree; needs gzip, bgzip, zstd, bzip2, xz, iconv and python3"]
fn make_missing_fixtures() {
    for (name, command) in INPUTS.into_iter().filter(|(name, _)| !fixture(name).exists()) {
        let content = match command {
            None => {
                let format = Format::from_path(name).unwrap_or(Format::Lines);
                let data = Synthetic::new(RECORDS, format).record_size(60).groups(4);
                let is_csv = format == Format::Csv;
                generate(&if is_csv { data.quoted(share("30%")).multiline(true) } else { data })
            }
            Some(command) => {
                let made =
                    Command::new("sh").args(["-ec", command]).current_dir(fixture("")).output();
                made.ok().filter(|made| made.status.success()).expect(command).stdout
            }
        };
        fs::write(fixture(name), content).unwrap();
        let block_size = if name == "pages.csv" { 4096 } else { 16 };
        maintain(&fixture(name), IndexAction::Build, &options(name).block_size(block_size))
            .unwrap();
    }
    if !fixture("samples.txt").exists() {
        fs::write(fixture("samples.txt"), samples()).unwrap();
    }
}
