//! A compressed input gives what its plain twin gives.

use std::sync::{Arc, Mutex};

use crate::support::common::*;
use crate::support::packers::*;

fn assert_twins_agree(plain: &[u8], options: &Options) {
    let dir = Dir::new();
    let requests = [Request::num(7), Request::fraction(share("30%")), Request::probability(1.0)];
    let requests = requests.map(|request| request.seed(5));
    let expected =
        requests.clone().map(|request| sample(memory(plain, "plain"), &request, options));
    for (name, packed, seeks) in twins(plain) {
        // Fine blocks make many chunks and many checkpoints of a small file.
        let options = options.clone().memory(4 << 20).block_size(128);
        let path = dir.indexed(&name, &packed, &options);
        maintain(&path, IndexAction::Verify, &options).unwrap();
        for (turn, (request, expected)) in requests.iter().zip(&expected).enumerate() {
            let threads = |path: usize| options.clone().threads([1, 2, 7][(turn + path) % 3]);
            let scanned = sample(&path, request, &threads(0).access(Access::Scan));
            assert!(scanned == *expected, "{name}, request {turn}, from the file");
            let piped = sample(pipe(&packed, "pipe"), request, &threads(1));
            assert!(piped == *expected, "{name}, request {turn}, from a pipe");
            let (fetched, stats) = try_sample(&path, request, &threads(2)).unwrap();
            assert!(fetched == *expected, "{name}, request {turn}, with the index");
            assert_eq!((stats.access == Access::Index, stats.warnings), (seeks, vec![]), "{name}");
        }
    }
}

#[test]
fn fastq_equals_its_plain_twin() {
    assert_twins_agree(&reads(1_000), &Options::new());
}

#[test]
fn a_table_with_a_header_and_quoted_newlines_equals_its_plain_twin() {
    assert_twins_agree(&uneven_csv(2_000), &Options::new().format(Format::Csv));
}

#[test]
fn utf16_equals_its_plain_twin_though_frames_end_within_characters() {
    let text = format!("\u{feff}{}", String::from_utf8(uneven_csv(1_000)).unwrap());
    let plain: Bytes = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_twins_agree(&plain, &Options::new().format(Format::Csv));
}

#[test]
fn fixed_width_records_equal_their_plain_twin() {
    let plain = &reads(1_000)[..11 + 37 * 4_000];
    assert_twins_agree(plain, &Options::new().record_size(37).header_bytes(11));
}

#[test]
fn records_and_a_header_that_cross_many_spans_equal_their_plain_twin() {
    let line = |len: usize| reads(400).into_iter().filter(|&b| b != b'\n').take(len).chain([b'\n']);
    let mut plain: Bytes =
        [60_000, 1, 70_000, 0, 30_000, 5, 9, 45_000, 2].into_iter().flat_map(line).collect();
    plain.pop();
    assert_twins_agree(&plain, &Options::new().format(Format::Lines).header(true));
}

#[test]
fn a_span_with_more_picks_than_a_job_takes_equals_its_plain_twin() {
    let plain: Bytes =
        (0..70_000u64).flat_map(|i| [b'a' + (i * i / 7 % 26) as u8, b'\n']).collect();
    assert_twins_agree(&plain, &Options::new());
}

#[test]
fn nothing_compressed_is_an_empty_shard() {
    let dir = Dir::new();
    let mut inputs = vec![dir.file("rows.csv", "id\n1\n")];
    for (name, packed, _) in twins(b"") {
        inputs.push(dir.file(&format!("bare.{name}"), &packed));
        inputs.push(dir.indexed(&name, &packed, &Options::new()));
    }
    let mut dataset = Dataset::open(inputs, &Options::new()).unwrap();
    assert_eq!(ids(&mut dataset, &Request::all()), [1]);
}

#[test]
fn designs_that_read_fields_or_pass_twice_equal_their_plain_twin() {
    let (plain, options) = (uneven_csv(15_000), least_memory().threads(3));
    let twins =
        [gzip(&plain), bgzf(&plain, 60_001), plain.chunks(700_001).flat_map(zstd).collect()];
    let by_group = Request::fraction(share("10%")).by("group");
    for request in [Request::num(50).weight("weight"), by_group, Request::num(90).replace(true)] {
        let request = request.seed(2);
        let expected = sample(memory(&plain, "t.csv"), &request, &options);
        for packed in &twins {
            assert!(sample(pipe(packed, "t.csv"), &request, &options) == expected);
        }
    }
}

#[test]
fn text_that_starts_like_bzip2_is_text() {
    for text in ["BZh\n", "BZh9 is no stream\nBZh91AY\n", "BZh01AY&SY\n"] {
        assert_eq!(sample(pipe(text, "t"), &Request::all(), &Options::new()), text.as_bytes());
    }
}

#[test]
fn a_sample_too_large_for_memory_still_decodes_once() {
    let packed = bgzf(&reads(12_000), 60_000);
    let (_, stats) =
        try_sample(memory(&packed, "r.gz"), &Request::num(9_000), &least_memory()).unwrap();
    assert_eq!(stats.counts.data_blocks_read, packed.len().div_ceil(4096) as u64);
    assert_eq!(stats.predicted_blocks, stats.counts.data_blocks_read as f64);
}

#[test]
fn a_spooled_pipe_stays_compressed() {
    let packed = bgzf(&reads(12_000), 60_000);
    let request = Request::fraction(share("0.1%"));
    let (_, stats) = try_sample(pipe(&packed, "r"), &request, &Options::new()).unwrap();
    assert_eq!(stats.counts.spill_blocks_written, packed.len().div_ceil(4096) as u64);
}

#[test]
fn progress_rises_to_the_size_of_the_file() {
    #[derive(Default)]
    struct Log(Mutex<Vec<(u64, Option<u64>)>>);
    impl Observer for Log {
        fn progress(&self, progress: Progress<'_>) {
            self.0.lock().unwrap().push((progress.done, progress.total));
        }
    }
    for (name, packed, _) in twins(&reads(500)) {
        let (log, len) = (Arc::new(Log::default()), packed.len() as u64);
        open(memory(&packed, &name), &Options::new().block_size(64).observer(log.clone()))
            .count()
            .unwrap();
        let log = log.0.lock().unwrap();
        assert!(log.is_sorted() && log.iter().all(|tick| tick.1 == Some(len)), "{name}");
        assert_eq!(log.last().unwrap().0, len, "{name}");
    }
}

#[test]
fn explain_counts_compressed_blocks_and_says_what_cannot_be_done() {
    let plain = generate(&Synthetic::new(20_000, Format::Lines));
    for (packed, obstacle) in
        [(gzip(&plain), "no index yet"), (xz(&plain, 0), "xz allows no random")]
    {
        let plan = open(memory(&packed, "t"), &Options::new()).explain(&Request::num(1)).unwrap();
        let [index, scan, probe] = &plan.estimates[..] else { panic!("{plan}") };
        assert_eq!(scan.cost.unwrap().blocks, packed.len().div_ceil(4096) as f64);
        assert!(index.obstacle.as_ref().unwrap().contains(obstacle), "{plan}");
        assert!(probe.obstacle.as_ref().unwrap().contains("compressed"), "{plan}");
    }
}
