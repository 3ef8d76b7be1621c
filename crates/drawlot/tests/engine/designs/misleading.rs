//! Requests that would silently give another sample than the user means.

use crate::support::common::*;
use crate::support::framed_files::{alignment, bam_header};

fn warnings(dataset: &mut Dataset, request: &Request) -> Vec<String> {
    records(dataset, request).1.warnings
}

#[test]
fn groups_whose_share_rounds_to_nothing_are_named() {
    let rows: Vec<_> = (0..200).map(|id| if id % 50 == 7 { "rare" } else { "common" }).collect();
    let tenth = || Request::fraction(share("10%")).by("g").seed(1);
    for request in [tenth(), tenth().replace(true), tenth().key("id"), tenth().weight("id")] {
        let (drawn, stats) = records(&mut table_of("g", &rows), &request);
        assert_eq!(drawn.len(), 20);
        assert_warns(&stats, &["1 of 2 groups", "\"rare\""]);
        assert!(!stats.warnings.concat().contains("common"));
    }
    for clean in ["13%", "0"] {
        let request = Request::fraction(share(clean)).by("g");
        assert_eq!(warnings(&mut table_of("g", &rows), &request), [""; 0]);
    }
    let text: String = (0..30).map(|id| format!("{{\"g\":\"g{id}\"}}\n")).collect();
    let (_, stats) = try_sample(pipe(text, "t.jsonl"), &tenth(), &Options::new()).unwrap();
    assert_warns(&stats, &["30 of 30", "\"g0\", \"g1\"", "\"g9\", and 20 more"]);
}

#[test]
fn whole_numbers_in_two_spellings_earn_a_warning() {
    for (values, named) in [
        (&["1", "2", "1.0", "2.0"][..], ["\"1\"", "\"1.0\""]),
        (&["007", "123", "7"], ["\"7\"", "\"007\""]),
        (&["99999", "1e+05"], ["\"100000\"", "\"1e+05\""]),
        (&["-1", "-1.0"], ["\"-1\"", "\"-1.0\""]),
        (&["1", "1.000000"], ["\"1\"", "\"1.000000\""]),
        (&["1", "1.5", "1."], ["\"1\"", "\"1.\""]),
        (&["1", "+1"], ["\"1\"", "\"+1\""]),
    ] {
        for request in [Request::num(1).key("user"), Request::num(1).by("user")] {
            assert_warns(&records(&mut table_of("user", values), &request).1, &named);
        }
    }
    for clean in [["5", "0123", "77"], ["0", "01", "10"], ["1.0", "1.1", "2"]] {
        assert_eq!(warnings(&mut table_of("user", &clean), &Request::num(1).by("user")), [""; 0]);
    }
    for clean in [["02134", "90210"], ["1.0", "2.5"], ["1", "1.5"], ["1.2.0", "3"], ["12e4", "12"]]
    {
        assert_eq!(warnings(&mut table_of("user", &clean), &Request::num(1).key("user")), [""; 0]);
    }
}

#[test]
fn records_that_share_a_missing_key_are_counted() {
    let by_user = || Request::probability(0.5).key("user");
    let rows: Vec<_> = (0..100).map(|id| ["a", "", "null"][(id % 10).min(1) + id % 2]).collect();
    let stats = records(&mut table_of("user", &rows), &by_user()).1;
    assert_warns(&stats, &["90 records", "empty or null", "record 1"]);
    let stats = records(&mut table_of("user", &["1", "NA", "2", "NA", "3"]), &by_user()).1;
    assert_warns(&stats, &["2 records", "NA"]);
    // Namibia is a country, and one record without a key is joined to no other.
    for clean in [&["DE", "NA", "FR", "NA", "IT"][..], &["a", "", "b"]] {
        assert_eq!(warnings(&mut table_of("user", clean), &by_user()), [""; 0]);
    }
    let two = Request::num(1).key_columns(["a", "b"]);
    assert_eq!(warnings(&mut table_of("a,b", &[",x", ",y", "z,"]), &two), [""; 0]);
    assert_warns(&records(&mut table_of("a,b", &[",", ",y", ","]), &two).1, &["2 records"]);
}

#[test]
fn only_primary_alignments_count_towards_coverage() {
    let flags = || (0..300).map(|at| (format!("r{}", at / 3), [0, 0x100, 0x800][at % 3]));
    let bam = flags().flat_map(|(name, flag)| alignment(&name, flag, 10));
    let bam: Bytes = bam_header("", 9).into_iter().chain(bam).collect();
    let line = |(name, flag)| format!("{name}\t{flag}\tc\t1\t0\t*\t*\t0\t0\tACGTACGTAC\t*\n");
    let sam: String = flags().map(line).collect();
    for input in [memory(bam, "t.bam"), memory(sam, "t.sam")] {
        let request = Request::coverage(share("30"), 10).key("name").seed(1);
        assert_eq!(records(&mut open(input, &Options::new()), &request).0.len(), 3 * 30);
    }
}

#[test]
fn mates_with_names_of_their_own_earn_a_warning() {
    let drawn = |name: fn(u32, u32) -> String| {
        let read = |at: u32| alignment(&name(at / 2, at % 2 + 1), 1 | 0x40 << (at % 2), 4);
        let bytes = [bam_header("", 9), (0..40).flat_map(read).collect()].concat();
        try_sample(memory(bytes, "t.bam"), &Request::num(5).seed(1), &Options::new()).unwrap().1
    };
    assert_warns(&drawn(|spot, read| format!("SRR1.{spot}.{read}")), &["parts mates", "SRR1."]);
    assert_warns(&drawn(|spot, read| format!("r{spot}/{read}")), &["parts mates"]);
    assert_eq!(drawn(|spot, _| format!("SRR1.{spot}.1")).warnings, [""; 0]);
}

#[test]
fn drawing_two_files_of_mates_by_name_parts_no_pairs() {
    let drawn = |mark: char, request: Request| {
        let file = |read: u32| {
            let reads = (0..9).map(|id| format!("@read{id}{mark}{read}\nAC\n+\nII\n"));
            memory(reads.collect::<String>(), &format!("R{read}.fq"))
        };
        records(&mut Dataset::open([file(1), file(2)], &Options::new()).unwrap(), &request)
    };
    let (reads, stats) = drawn('/', Request::num(3).key("name"));
    assert_eq!((reads.len(), stats.warnings), (6, vec![]));
    assert_warns(&drawn('/', Request::num(3)).1, &["parts the pairs"]);
    assert_warns(&drawn('_', Request::num(3).key("name")).1, &["parts the pairs"]);
}

#[test]
fn an_output_may_not_be_named_for_another_format_of_sequences() {
    let dir = Dir::new();
    let write = |name| {
        open(memory("@r\nAC\n+\nII\n", "t.fq"), &Options::new())
            .sample(&Request::all(), dir.output(name))
    };
    for name in ["x.fasta", "x.FA.gz", "x.sam", "x.vcf", "x.bed", "x.gtf", "x.bam", "x.cram"] {
        assert_fails(write(name), ErrorKind::Usage, &["stands for"]);
    }
    assert_eq!(dir.names(), [""; 0]);
    for name in ["x.fastq.gz", "x.txt"] {
        assert_eq!(write(name).unwrap().sampled, 1);
    }
}

#[test]
fn get_names_the_first_record_that_is_missing() {
    let get =
        |input: Input| open(input, &Options::new()).get(0..1 << 40, Output::writer(Vec::new()));
    for input in [memory("a\nb\n", "t.txt"), pipe("a\nb\n", "t.txt")] {
        assert_fails(get(input), ErrorKind::TooFew, &["no record 2;"]);
    }
}

#[test]
fn a_lowered_record_size_holds_for_records_that_probing_would_not_see() {
    let text = "x".repeat(500) + &"\n1".repeat(2_000_000);
    for access in [Access::Auto, Access::Probe] {
        let options = Options::new().access(access).max_record_size(100);
        let outcome = try_sample(memory(&text, "t.txt"), &Request::num(1), &options);
        assert_fails(outcome, ErrorKind::Limit, &["--max-record-size"]);
    }
}
