//! BED, GFF and ARFF: their headers, and the lines among their records that are none.

use crate::support::common::*;
use crate::support::routes::{assert_fetches, assert_scans};

const INTERVALS: [&str; 3] = ["chr1\t1\t2\n", "track\t3\t4\n", "tig 5 6 x\n"];
const FEATURES: [&str; 3] = [
    "ctg\t.\tgene\t1\t9\t.\t+\t.\tID=a\n",
    "ctg\t.\tCDS\t1\t9\t.\t-\t0\tgene_id \"a\";\n",
    "ACGT\t.\texon\t1\t9\t.\t.\t.\tNote=#>\n",
];
const INSTANCES: [&str; 3] = ["1,'a%'\n", "  2,?\n", "{0 3}\n"];
const ARFF: &str =
    "% a\n\n@RELATION r\n  @attribute a {x,\ny}\n \n@attribute data real\n@Data % b\n";

/// A name, whether the content alone shows the format, and a header, a gap, a tail and records.
type Case = (&'static str, bool, [&'static str; 3], [&'static str; 3]);

const CASES: [Case; 11] = [
    ("t.bed", true, ["browser position chr1:1-9\ntrack name=a\n# b\n", "", ""], INTERVALS),
    ("t.bedGraph", true, ["track type=bedGraph\n", "#x\n\n", "# end"], INTERVALS),
    ("t.bdg", true, ["#chrom\tchromStart\tchromEnd\n", "", ""], INTERVALS),
    ("t.bed", false, ["chr\tstart\tend\n", "", ""], INTERVALS),
    ("t.narrowPeak", false, ["", "", ""], INTERVALS),
    ("t.gff3", true, ["##gff-version 3\n", "###\n", "##FASTA\n>ctg 1\nACGT\nAC\n>b\nN"], FEATURES),
    ("t.gff", true, ["##gff-version 3\n", "##FASTA\n>c\nAC\n##gff-version 3\n", ""], FEATURES),
    ("t.gff", true, ["", " \n", ">ctg\nACGT\n"], FEATURES),
    ("t.gtf", true, ["#!genome-build x\ntrack name=a\n", "", ""], FEATURES),
    ("t.arff", true, [ARFF, "%\n\n", "%\n%"], INSTANCES),
    ("t.arff", false, ["", "", ""], INSTANCES),
];

fn text(&(_, _, [header, gap, tail], all): &Case) -> String {
    [header, &all.join(gap), tail].concat()
}

#[test]
fn headers_comments_and_sequences_are_no_records() {
    for case @ &(name, is_plain, [header, ..], all) in &CASES {
        assert_scans(name, &Options::new(), &text(case), header, &all);
        assert_fetches(name, &Options::new(), &text(case), &all);
        let crlf = |text: &str| text.replace('\n', "\r\n");
        let all_crlf = all.map(crlf);
        let all_crlf = all_crlf.each_ref().map(String::as_str);
        assert_scans(name, &Options::new(), &crlf(&text(case)), &crlf(header), &all_crlf);
        if is_plain {
            assert_scans("standard input", &Options::new(), &text(case), header, &all);
        }
    }
}

#[test]
fn probing_draws_what_a_scan_does() {
    let probe = Options::new().access(Access::Probe).block_size(16);
    for case @ &(name, _, _, all) in &CASES {
        for (m, seed) in [(1, 1), (1, 2), (2, 3), (3, 4)] {
            let draw = |options: &Options| {
                records(&mut open(memory(text(case), name), options), &Request::num(m).seed(seed))
            };
            let (probed, stats) = draw(&probe.clone().probe_at_any_cost());
            assert_eq!((&probed, stats.access), (&draw(&probe).0, Access::Probe), "{name}");
            assert!(probed.iter().all(|record| all.iter().any(|own| own.as_bytes() == record)));
        }
    }
}

#[test]
fn sequences_longer_than_a_chunk_are_left_out() {
    let tail = format!("##FASTA\n>a\n{}>b\n{}\n", "ACGTACGT\n".repeat(900), "N".repeat(5000));
    let all = FEATURES.repeat(50);
    assert_scans("t.gff", &Options::new(), &(all.concat() + &tail), "", &all);
    assert_fetches("t.gff", &Options::new(), &(all.concat() + &tail), &all);
    assert_scans("t.gff", &Options::new(), &format!("#a\n{tail}"), "#a\n", &[]);
}

#[test]
fn other_text_on_a_pipe_stays_lines() {
    for text in [
        "track one\ndisc 1 2\n",
        "# scores\nann 1 2\n",
        "track type=wiggle_0\nfixedStep chrom=a start=1\n1\n",
        "% a\n@relation is a word\nand so on\n",
    ] {
        assert_eq!(open(pipe(text, "standard input"), &Options::new()).format(), Format::Lines);
    }
}

#[test]
fn flags_still_read_these_files_as_tables_or_lines() {
    let text = "a\tb\tc\nchr1\t1\t2\n";
    let tabs = Options::new().delimiter(b'\t');
    for name in ["t.bed", "t.gtf", "t.arff", "t.conll", "t.sdf"] {
        assert_eq!(open(memory(text, name), &tabs).format(), Format::Csv);
    }
    assert_scans("t.bed", &Options::new().header(true), text, "a\tb\tc\n", &["chr1\t1\t2\n"]);
    assert_scans("t.bed", &Options::new().format(Format::Lines), "#a\n", "", &["#a\n"]);
}

#[test]
fn a_header_line_among_the_records_earns_a_warning() {
    let tracks = "track name=a\nc\t1\t2\ntrack name=b\nc\t1\t2\n";
    for (name, text) in [("t.bed", tracks), ("t.arff", &format!("{ARFF}1,2\n").repeat(2))] {
        let stats = open(memory(text, name), &Options::new()).count().unwrap();
        assert_warns(&stats, &[name, "header", "-f lines"]);
    }
}

#[test]
fn broken_files_are_refused() {
    let after_sequences = format!(">a\nAC\n{}", FEATURES[0]);
    for (name, text, why) in [
        ("t.arff", "@relation r\n1,2\n", "@data"),
        ("t.gff", &after_sequences, "##FASTA"),
        ("t.gff", "##FASTA\nACGT\n", "neither a feature"),
        ("t.bed", "l\x1b\x01\x03\0", "PLINK"),
    ] {
        let outcome = try_sample(memory(text, name), &Request::all(), &Options::new());
        assert_fails(outcome, ErrorKind::Data, &[name, why]);
    }
}

#[test]
fn files_may_differ_in_comments_and_tracks_but_not_in_attributes() {
    let join = |name, texts: [&str; 2]| {
        Dataset::open(texts.map(|text| memory(text, name)), &Options::new())?.count()
    };
    assert_eq!(join("t.bed", ["track name=a\nc\t1\t2\n", "c\t1\t2\n"]).unwrap().records, Some(2));
    let arff = format!("{ARFF}1,2\n");
    assert_eq!(join("t.arff", [&arff, &format!("% b\n{arff}")]).unwrap().records, Some(2));
    let other = arff.replace("real", "string");
    assert_fails(join("t.arff", [&arff, &other]), ErrorKind::Data, &["string"]);
}

#[test]
fn intervals_must_agree_in_the_names_of_their_columns() {
    let bed = |last: &str| format!("chrom\tstart\tend\t{last}\nc\t1\t2\t3\n");
    let join = |other: &str| {
        Dataset::open([memory(bed("score"), "a.bed"), memory(other, "b.bed")], &Options::new())
    };
    assert_fails(join(&bed("name")), ErrorKind::Data, &["b.bed", "name", "score"]);
    for other in [&bed("score"), "c\t1\t2\t3\n"] {
        assert_eq!(join(other).unwrap().count().unwrap().records, Some(2));
    }
}
