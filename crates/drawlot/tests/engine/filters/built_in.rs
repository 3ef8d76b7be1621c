//! The columns that no header names: built-in ones, and those of reads, alignments, variants and features.

use super::{matching, tallied};
use crate::support::common::*;
use crate::support::framed_files::bam;
use crate::support::parquet_files::Made;

#[test]
fn each_record_knows_where_it_lies() {
    let dir = Dir::new();
    for kind in ["txt", "jsonl", "parquet"] {
        let write = |ids: std::ops::Range<u64>| match kind {
            "txt" => ids.flat_map(|id| format!("{id}\n").into_bytes()).collect(),
            "jsonl" => Made::new(0..0).lines(ids),
            _ => Made::new(ids).bytes(),
        };
        for (name, ids) in [("one/a", 0..500), ("one/b", 500..900), ("c", 900..1000)] {
            dir.file(&format!("{kind}/{name}.{kind}"), write(ids));
        }
        let inputs = [dir.join(kind).join("one"), dir.join(format!("{kind}/c.{kind}"))];
        for is_indexed in [false, true] {
            let options = &Options::new().block_size(128).threads(3);
            for input in inputs.iter().filter(|_| is_indexed) {
                index(input, IndexAction::Build, options).unwrap();
            }
            let dataset = &mut Dataset::open(inputs.clone(), options).unwrap();
            assert_eq!(matching(dataset, "_row = 99"), [99, 599, 999], "{kind}");
            assert_eq!(matching(dataset, "_position IN (0, 500, 999)"), [0, 500, 999]);
            assert_eq!(matching(dataset, "_file LIKE '%/b.%' AND _row < 2"), [500, 501]);
            let expected = format!("{},900 {},100", inputs[0].display(), inputs[1].display());
            let counts = tallied(dataset, &Tally::new().by_columns(["_input"]));
            assert!(expected.split(' ').all(|row| counts.contains(row)), "{counts}");

            let file_of = |id: &u64| [500, 900].partition_point(|end| end <= id);
            let files = |drawn: Vec<u64>| drawn.iter().map(file_of).collect::<Vec<_>>();
            assert_eq!(files(ids(dataset, &Request::num(2).by("_file"))), [0, 0, 1, 1, 2, 2]);
            let whole = files(ids(dataset, &Request::num(1).key("_file")));
            assert_eq!(whole, vec![whole[0]; [500, 400, 100][whole[0]]]);
        }
    }
}

#[test]
fn the_text_of_a_record_has_no_line_end() {
    let log = &mut open(
        memory("0 INFO up\n1 ERROR down\r\n2 INFO down\n3 ERROR", "a.log"),
        &Options::new(),
    );
    assert_eq!(matching(log, "contains(_record, 'ERROR')"), [1, 3]);
    assert_eq!(matching(log, "_record LIKE '%down'"), [1, 2]);
    let table = &mut open(memory(Made::new(0..3).bytes(), "t.parquet"), &Options::new());
    assert_fails(
        table.explain(&Request::all().filter("_record = ''")),
        ErrorKind::Usage,
        &["no _record"],
    );
}

#[test]
fn a_real_column_of_such_a_name_wins() {
    assert_eq!(matching(&mut table_of("_row", &["7", "0"]), "_row = 0"), [1]);
    let lines = "{\"id\":0,\"_file\":\"x\"}\n{\"id\":1,\"_file\":\"y\"}\n";
    assert_eq!(matching(&mut open(memory(lines, "t.jsonl"), &Options::new()), "_file = 'y'"), [1]);
    let wide = Vec::from_iter(format!("\u{feff}{lines}").encode_utf16().flat_map(u16::to_le_bytes));
    for input in [memory(&wide, "t.jsonl"), pipe(&wide, "t.jsonl")] {
        let request = Request::all().filter("_file = 'y'");
        let stats = open(input, &Options::new()).sample(&request, Output::writer(Vec::new()));
        assert_eq!(stats.unwrap().sampled, 1);
    }
}

/// The places of the records of a text that meet each condition.
#[track_caller]
fn assert_places(name: &str, text: impl AsRef<[u8]>, cases: &[(&str, &str)]) {
    let dataset = &mut open(memory(text, name), &Options::new());
    for (condition, expected) in cases {
        let places = tallied(dataset, &Tally::new().filter(*condition).by_columns(["_position"]));
        assert_eq!(places.replace(",1", ""), *expected, "{name}: {condition}");
    }
}

#[test]
fn reads_have_a_name_a_length_and_a_quality() {
    let fastq = "@a x\nACGT\n+\nIIII\n@b\nAC\n+\n!5\n";
    assert_places(
        "t.fq",
        fastq,
        &[
            ("name = 'a'", "0"),
            ("length = 2", "1"),
            ("mean_quality = 40", "0"),
            ("mean_quality = 10", "1"),
        ],
    );
    assert_places("t.fa", ">a x\nACGT\nAC\n>b\nA\n", &[("name = 'b'", "1"), ("length = 6", "0")]);
}

#[test]
fn alignments_have_their_fields_and_tags() {
    let sam = "@HD\tVN:1.6\na\t99\tchr1\t100\t60\t4M\t*\t0\t0\tACGT\tIIII\tNM:i:2\tRG:Z:x\nb\t4\t*\t0\t0\t*\t*\t0\t0\tAC\tII\n";
    assert_places(
        "t.sam",
        sam,
        &[
            ("flag & 4 = 0", "0"),
            ("rname = 'chr1' AND pos = 100 AND mapq >= 30", "0"),
            ("length = 2 AND name = 'b'", "1"),
            ("NM > 1 AND tags.RG = 'x'", "0"),
            ("NM IS NULL", "1"),
        ],
    );
    assert_places(
        "t.bam",
        bam(3).packed(),
        &[("name = 'r1'", "1 4"), ("flag & 128 > 0 AND pos = 1", "3 4 5")],
    );
}

#[test]
fn variants_and_features_have_the_columns_of_their_specifications() {
    let vcf = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n1\t5\t.\tA\tG\t50\tPASS\tDP=3\n2\t9\trs1\tC\tT\t.\tq10\tDP=9\n";
    assert_places(
        "t.vcf",
        vcf,
        &[
            ("FILTER = 'PASS'", "0"),
            ("QUAL > 30", "0"),
            ("chrom = '2' AND pos = 9 AND INFO LIKE '%=9'", "1"),
        ],
    );
    let bed = "chr1\t10\t20\ta\nchr2\t10\t90\tb\n";
    assert_places(
        "t.bed",
        bed,
        &[("chromEnd - chromStart > 50", "1"), ("strand IS NULL AND name = 'a'", "0")],
    );
    let gff =
        "##gff-version 3\nc\t.\tgene\t1\t90\t.\t+\t.\tID=g\nc\t.\texon\t1\t30\t.\t-\t.\tParent=g\n";
    assert_places(
        "t.gff",
        gff,
        &[("type = 'exon'", "1"), ("\"end\" - start > 50 AND strand = '+'", "0")],
    );
}

#[test]
fn alignments_are_filtered_before_templates_gather_them() {
    let dataset = &mut open(memory(bam(50).packed(), "t.bam"), &Options::new());
    let drawn = |dataset: &mut Dataset, request: Request| records(dataset, &request).0.len();
    assert_eq!(drawn(dataset, Request::num(5)), 10);
    assert_eq!(drawn(dataset, Request::num(5).filter("flag & 64 > 0")), 5);
}

#[test]
fn pairs_are_numbered_as_pairs() {
    let dataset = &mut open(memory("0\n1\n2\n3\n", "t.txt"), &Options::new().interleaved(true));
    assert_eq!(matching(dataset, "_row = 1 AND _position = 1"), [2]);
}
