//! BAM keeps templates whole, and joins the headers of several files.

use std::collections::BTreeSet;

use crate::support::common::*;
use crate::support::framed_files::*;

fn name(alignment: &[u8]) -> u64 {
    id(&alignment[36..])
}

fn draw(request: Request) -> (Vec<Bytes>, Stats) {
    records(
        &mut open(pipe(bam(400).packed(), "t"), &Options::new().block_size(16).threads(2)),
        &request.seed(2),
    )
}

/// The text of the header that a sample of these files gets.
fn header_of(texts: &[&str], request: &Request) -> Result<String> {
    let inputs =
        texts.iter().map(|text| memory([bam_header(text, 9), alignment("a", 0, 1)].concat(), "t"));
    let mut output = Vec::new();
    Dataset::open(inputs.collect::<Vec<_>>(), &Options::new())?
        .sample(request, Output::writer(&mut output))?;
    let header = open(memory(output, "t"), &Options::new()).header().to_vec();
    let text = String::from_utf8(header[8..header.len() - 14].to_vec()).unwrap();
    Ok(text.replace(concat!("\tPN:drawlot\tVN:", env!("CARGO_PKG_VERSION")), ""))
}

#[test]
fn a_sample_has_all_the_alignments_of_the_names_that_it_would_draw_from_sam() {
    let sam: String = (0..400).map(|id| format!("r{id}\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n")).collect();
    for request in [Request::num(30), Request::fraction(share("5%")), Request::probability(0.1)] {
        let names = ids(
            &mut open(memory(&sam, "t.sam"), &Options::new()),
            &request.clone().key("name").seed(2),
        );
        let (drawn, stats) = draw(request);
        let expected = bam(400).records.into_iter().filter(|read| names.contains(&name(read)));
        assert!(!names.is_empty() && expected.eq(drawn) && stats.warnings.is_empty());
    }
}

#[test]
fn a_split_keeps_templates_whole_unless_told_otherwise() {
    let names = 100;
    for no_key in [false, true] {
        let (dir, mut dataset) = (Dir::new(), open(memory(bam(400).bytes, "t"), &Options::new()));
        let split = split_into([
            (Share::Num(100), dir.output("a.bam")),
            (Share::Rest, dir.output("b.bam")),
        ]);
        assert_eq!(dataset.split(split.seed(1).no_key(no_key)).unwrap().warnings, [""; 0]);
        let part = read_back(&std::fs::read(dir.join("a.bam")).unwrap(), "t");
        assert_eq!(part.len(), if no_key { names } else { 2 * names });
        assert!(
            no_key || part.iter().map(|read| name(read)).collect::<BTreeSet<_>>().len() == names
        );
    }
}

#[test]
fn parting_mates_earns_a_warning_unless_it_is_asked_for() {
    let (drawn, stats) = draw(Request::num(9).replace(true));
    assert_eq!(drawn.len(), 9);
    assert_warns(&stats, &["parts mates", "--no-key"]);
    for request in [Request::num(9).replace(true).no_key(true), Request::all().shuffle(true)] {
        assert_eq!(draw(request).1.warnings, [""; 0]);
    }
    let both = Request::num(1).key("name").no_key(true);
    assert_fails(
        try_sample(memory(bam(1).bytes, "t"), &both, &Options::new()),
        ErrorKind::Usage,
        &["--no-key"],
    );
}

#[test]
fn a_total_counts_the_bases_of_whole_templates() {
    let bases = |reads: &[Bytes]| reads.iter().map(|read| u64::from(read[20])).sum::<u64>();
    let (drawn, _) = draw(Request::total(1000, Measure::Bases));
    let fewer = draw(Request::num(drawn.len() as u64 / 2 - 1)).0;
    assert!(bases(&fewer) < 1000 && bases(&drawn) >= 1000);
}

#[test]
fn the_header_gains_a_program_and_claims_only_an_order_that_holds() {
    let (kept, shuffled) = (Request::all(), Request::all().shuffle(true));
    let sorted = "@HD\tVN:1.5\tSO:coordinate\tSS:x\n@PG\tID:drawlot\0\0";
    let programs = "@PG\tID:drawlot\n@PG\tID:drawlot.1\tPP:drawlot\n";
    assert_eq!(
        header_of(&[sorted], &kept).unwrap(),
        format!("@HD\tVN:1.5\tSO:coordinate\tSS:x\n{programs}")
    );
    for (texts, request) in [(&[sorted][..], &shuffled), (&[sorted, sorted], &kept)] {
        assert_eq!(
            header_of(texts, request).unwrap(),
            format!("@HD\tVN:1.5\tSO:unsorted\n{programs}")
        );
    }
    assert_eq!(header_of(&[""], &shuffled).unwrap(), "@HD\tVN:1.6\tSO:unsorted\n@PG\tID:drawlot\n");
}

#[test]
fn joined_sam_files_claim_no_order_either() {
    let inputs = ["a.sam", "b.sam"].map(|name| memory("@HD\tVN:1.6\tSO:coordinate\n", name));
    let mut output = Vec::new();
    Dataset::open(inputs, &Options::new())
        .unwrap()
        .sample(&Request::all(), Output::writer(&mut output))
        .unwrap();
    assert_eq!(output, b"@HD\tVN:1.6\tSO:unsorted\n");
}

#[test]
fn read_groups_are_merged_and_references_must_agree() {
    let (a, b) = ("@RG\tID:a\tSM:1\n", "@RG\tID:b\n");
    let merged = header_of(&[a, &format!("@RG\tSM:1\tID:a\n{b}"), b], &Request::all()).unwrap();
    assert_eq!(merged, format!("@HD\tVN:1.6\tSO:unsorted\n{a}{b}@PG\tID:drawlot\n"));
    assert_fails(
        header_of(&[a, "@RG\tID:a\tSM:2\n"], &Request::all()),
        ErrorKind::Data,
        &["SM:2", "distinct IDs"],
    );
    assert_fails(
        header_of(&["@SQ\tSN:c\tM5:1\n", "@SQ\tSN:c\tM5:2\n"], &Request::all()),
        ErrorKind::Data,
        &["M5:2"],
    );
    let inputs = [9, 10].map(|length| memory(bam_header("", length), "t"));
    assert_fails(
        Dataset::open(inputs, &Options::new()),
        ErrorKind::Data,
        &["reference 1", "10 bases"],
    );
}

#[test]
fn reads_with_no_name_are_not_taken_for_one_template() {
    let nameless = [bam_header("", 9), alignment("*", 0, 1)].concat();
    let sam = b"@HD\tVN:1.6\n*\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n".to_vec();
    for bytes in [nameless, sam] {
        let outcome = try_sample(memory(bytes, "t"), &Request::num(1).key("name"), &Options::new());
        assert_fails(outcome, ErrorKind::Data, &["no name", "--no-key"]);
    }
}

#[test]
fn parallel_files_must_hold_mates() {
    let file = |name| {
        open(memory([bam_header("", 9), alignment(name, 0, 1)].concat(), "t"), &Options::new())
    };
    let pair = |other| {
        let mut files = [file("a"), file(other)];
        sample_paired(
            &Request::num(1),
            files.iter_mut().map(|file| (file, Output::writer(std::io::sink()))),
        )
    };
    assert_eq!(pair("a").unwrap().sampled, 1);
    assert_fails(pair("b"), ErrorKind::Data, &["not mates"]);
}
