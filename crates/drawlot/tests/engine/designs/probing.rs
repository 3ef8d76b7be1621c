//! Probing is exact, and costs the same whatever the size of the file.

use crate::support::common::*;
use crate::support::laws::{fits, subsets};

/// On small files this gives way to the scan at once.
fn probe() -> Options {
    Options::new().access(Access::Probe)
}

fn probe_at_any_cost() -> Options {
    probe().probe_at_any_cost()
}

/// Lines of 2 to 300 bytes, the shortest first and last.
fn lines(count: u64) -> Vec<String> {
    (0..count).map(|i| format!("{i:<0$}\n", [0, 300, 0, 0, 40, 9, 0][i as usize % 7])).collect()
}

#[test]
fn the_scan_that_stands_in_for_probing_is_uniform_over_subsets() {
    let mut dataset = open(memory(lines(7).concat(), "t.txt"), &probe());
    assert!(fits(&subsets(7, 3), 3000, |seed| ids(&mut dataset, &Request::num(3).seed(seed))));
}

#[test]
fn probing_itself_is_uniform_over_subsets_first_and_last_line_included() {
    let mut dataset = open(memory(lines(7).concat().trim_end(), "t.txt"), &probe_at_any_cost());
    assert!(fits(&subsets(7, 3), 3000, |seed| {
        let (drawn, stats) = records(&mut dataset, &Request::num(3).seed(seed));
        assert_eq!(stats.access, Access::Probe);
        drawn.iter().map(|record| id(record)).collect()
    }));
}

#[test]
fn probing_keeps_the_rules_for_headers_blank_lines_and_shards() {
    let lines = lines(60);
    let shard = |range: std::ops::Range<usize>, header: &str, gap: &str| {
        format!("{header}{}", lines[range].join(gap))
    };
    let cases = [
        ("t.txt", "", "", Options::new()),
        ("t.txt", "title\n", "", Options::new().header(true)),
        ("t.jsonl", "\u{feff}", "\r\n\n\r\r", Options::new()),
        ("t.csv", "h\r\n", "\r\n\r", Options::new().quote(None)),
        ("t.vcf", "##a\n#b\n", "\n", Options::new()),
    ];
    for (name, header, gap, options) in cases {
        let shards =
            || [0..1, 1..1, 1..40, 40..60].map(|range| memory(shard(range, header, gap), name));
        let options = options.access(Access::Probe);
        for m in [1, 25, 60, 61] {
            let request = Request::num(m).seed(m).shuffle(m == 25);
            let scanned = records(&mut Dataset::open(shards(), &options).unwrap(), &request);
            let probed = records(
                &mut Dataset::open(shards(), &options.clone().probe_at_any_cost()).unwrap(),
                &request,
            );
            assert_eq!(probed.0, scanned.0, "{name} {m}");
            assert_eq!(
                (scanned.1.access, probed.1.access == Access::Probe),
                (Access::Scan, m <= 60)
            );
            assert!(probed.0.iter().all(|record| record == lines[id(record) as usize].as_bytes()));
            // The same lines serve for every format, and have too few fields for variants.
            let (irregular, others): (Vec<_>, Vec<_>) =
                (probed.1.warnings.iter()).partition(|text| text.contains("fewer fields"));
            assert_eq!(!irregular.is_empty(), name == "t.vcf");
            assert_eq!((probed.1.sampled, others.len()), (m.min(60), usize::from(m > 60)));
        }
    }
}

#[test]
fn an_unseeded_run_probes_a_large_file_and_its_seed_replays_it_but_a_number_never_probes() {
    let dir = Dir::new();
    let path =
        dir.file("t.txt", generate(&Synthetic::new(2_000_000, Format::Lines).record_size(16)));
    let (bytes, stats) = try_sample(&path, &Request::num(10), &Options::new()).unwrap();
    assert_eq!((stats.access, stats.records, stats.sampled), (Access::Probe, None, 10));
    assert_eq!(
        try_sample(&path, &Request::num(10).seed(1), &Options::new()).unwrap().1.access,
        Access::Scan
    );
    assert_eq!(
        try_sample(&path, &Request::num(9000), &Options::new()).unwrap().1.access,
        Access::Scan
    );

    maintain(&path, IndexAction::Build, &Options::new()).unwrap();
    let seed: Seed = stats.seed.unwrap().to_string().parse().unwrap();
    assert_eq!(sample(&path, &Request::num(10).seed(seed), &Options::new()), bytes);
    assert_eq!(
        try_sample(&path, &Request::num(10), &Options::new()).unwrap().1.access,
        Access::Index
    );
}

#[test]
fn the_cost_does_not_grow_with_the_file() {
    for lines in [20_000, 2_000_000] {
        let data = generate(&Synthetic::new(lines, Format::Lines).record_size(20));
        let stats =
            try_sample(memory(data, "t.txt"), &Request::num(400).seed(1), &probe_at_any_cost())
                .unwrap()
                .1;
        let ratio = stats.counts.data_blocks_read as f64 / stats.predicted_blocks;
        // The number of tries has a standard deviation of 5%.
        assert!((0.75..1.25).contains(&ratio) && stats.predicted_blocks < 9000.0, "{stats:?}");
    }
}

#[test]
fn probing_is_refused_by_name_where_it_cannot_be_exact() {
    let cases = [
        (memory("a,b\n1,2\n", "t.csv"), Request::num(1), "--quote none"),
        (memory("@a\nA\n+\nI\n", "t.fq"), Request::num(1), "FASTQ"),
        (pipe("a\n", "t.txt"), Request::num(1), "stream"),
        (memory("a\n", "t.txt"), Request::fraction(share("1%")), "--fraction"),
        (memory("a\n", "t.txt"), Request::num(1).replace(true), "--replace"),
    ];
    for (input, request, why) in cases {
        assert_fails(try_sample(input, &request, &probe()), ErrorKind::Usage, &["probing", why]);
    }
}
