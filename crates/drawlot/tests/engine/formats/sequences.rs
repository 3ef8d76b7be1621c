//! FASTQ, FASTA, VCF and SAM, alone and in pairs.

use crate::support::common::*;

fn reads(range: std::ops::Range<u64>, mate: u8) -> String {
    range
        .map(|i| {
            format!(
                "@{i}/{mate} lane\n{0}\n+\n{0}\n",
                "A".repeat(1 + i as usize % 9 * usize::from(mate))
            )
        })
        .collect()
}

#[test]
fn formats_are_told_by_content_and_keep_their_headers() {
    for (format, header_lines) in
        [(Format::Fastq, 0), (Format::Fasta, 0), (Format::Vcf, 2), (Format::Sam, 1)]
    {
        let data = generate(&Synthetic::new(500, format));
        let mut dataset = open(pipe(&data, "standard input"), &Options::new());
        assert_eq!(dataset.format(), format);
        assert_eq!(dataset.header().iter().filter(|&&byte| byte == b'\n').count(), header_lines);
        let (all, header) = (records(&mut dataset, &Request::all()).0, dataset.header().to_vec());
        assert!(all.len() == 500 && [header, all.concat()].concat() == data);
    }
    for text in ["@alice hello\n@bob hi\n", "> quoted mail\nand a reply.\n"] {
        assert_eq!(open(pipe(text, "standard input"), &Options::new()).format(), Format::Lines);
    }
}

#[test]
fn a_header_longer_than_the_first_mebibyte_is_kept_whole() {
    let header =
        format!("##fileformat=VCFv4.3\n{}#CHROM\n", "##contig=<ID=scaffold>\n".repeat(100_000));
    let text = format!("{header}1\t5\n");
    assert!(sample(pipe(&text, "t.vcf"), &Request::num(1), &Options::new()) == text.as_bytes());
    assert_fails(
        Dataset::open([pipe(&text, "t.vcf")], &least_memory()),
        ErrorKind::Limit,
        &["--memory"],
    );
}

#[test]
fn broken_fastq_is_refused_with_the_number_of_the_record() {
    for (broken, why) in [
        ("@x\nAC\n+\nIII\n", "quality"),
        ("x\nAC\n+\nII\n", "start with @"),
        ("@x\nAC\n@y\n", "no + line"),
    ] {
        for before in [0, 3, 30_000] {
            let text = format!("{}{broken}{}", reads(0..before, 1), reads(0..30_000, 1));
            let outcome = open(memory(text, "t.fq"), &Options::new()).count();
            assert_fails(outcome, ErrorKind::Data, &["t.fq", &format!("record {before},"), why]);
        }
    }
}

#[test]
fn a_fasta_record_far_larger_than_memory_comes_out_whole() {
    let entries =
        [">0\nAC\n".into(), format!(">1\n{}", "ACGTACGTAC\n".repeat(1_500_000)), ">2\nGT\n".into()];
    let (dir, text) = (Dir::new(), entries.concat());
    for request in [
        Request::num(3),
        Request::num(3).shuffle(true),
        Request::num(5).replace(true).shuffle(true),
    ] {
        for input in [pipe(&text, "t.fa"), dir.indexed("t.fa", &text, &least_memory()).into()] {
            let (drawn, stats) =
                records(&mut open(input, &least_memory()), &request.clone().seed(1));
            assert!(drawn.iter().all(|record| record == entries[id(record) as usize].as_bytes()));
            assert!(drawn.len() >= 3 && stats.counts.spill_blocks_written > 3000);
        }
    }
}

fn paired(inputs: [Input; 2], request: &Request, dir: &Dir) -> Result<[Bytes; 2]> {
    let mut datasets = inputs.map(|input| open(input, &Options::new()));
    let paths = ["1.fq", "2.fq"].map(|name| dir.join(name));
    sample_paired(request, datasets.iter_mut().zip(paths.iter().map(Output::path)))?;
    Ok(paths.map(|path| std::fs::read(path).unwrap()))
}

#[test]
fn mates_are_drawn_at_the_same_positions_under_every_design() {
    let (dir, mates) = (Dir::new(), [reads(0..900, 1), reads(0..900, 2)]);
    let requests = [
        Request::num(50),
        Request::probability(0.1).shuffle(true),
        Request::num(2000).replace(true).shuffle(true),
    ];
    for request in requests.map(|request| request.seed(4)) {
        let alone =
            mates.each_ref().map(|mate| sample(memory(mate, "r.fq"), &request, &Options::new()));
        let indexed = dir.indexed("r.fq", &mates[1], &Options::new());
        assert_eq!(
            paired([pipe(&mates[0], "r.fq"), indexed.into()], &request, &dir).unwrap(),
            alone
        );
        assert_eq!(
            paired([memory(&mates[0], "r.fq"), pipe(&mates[1], "r.fq")], &request, &dir).unwrap(),
            alone
        );
    }
}

#[test]
fn a_translation_follows_the_weights_of_the_first_file() {
    let inputs =
        [memory("id,w\n0,0\n1,5\n2,0\n3,1\n", "a.csv"), pipe("zero\none\ntwo\nthree\n", "b.txt")];
    assert_eq!(
        paired(inputs, &Request::num(2).weight("w"), &Dir::new()).unwrap()[1],
        b"one\nthree\n"
    );
}

#[test]
fn unequal_counts_or_names_are_an_error_with_both_values_and_no_output() {
    let (dir, first, request) = (Dir::new(), reads(0..900, 1), Request::num(50).seed(1));
    for (second, words) in [
        (reads(1..900, 2), ["has 900", "has 899"]),
        (reads(0..901, 2), ["has 900", "has 901"]),
        (reads(1..901, 2), ["/1\"", "/2\""]),
    ] {
        assert_fails(
            paired([pipe(&first, "r1.fq"), pipe(second, "r2.fq")], &request, &dir),
            ErrorKind::Data,
            &words,
        );
    }
    assert_eq!(dir.names(), [""; 0]);
}

#[test]
fn interleaved_mates_count_as_one_record() {
    let (dir, options) = (Dir::new(), Options::new().interleaved(true));
    let pairs: Vec<_> = (0..900).map(|i| reads(i..i + 1, 1) + &reads(i..i + 1, 2)).collect();
    let (text, request) = (pairs.concat(), Request::num(50).seed(1));
    let expected: String =
        numbers(900, &request).iter().map(|&at| &pairs[at as usize][..]).collect();
    for input in [pipe(&text, "t.fq"), dir.indexed("t.fq", &text, &Options::new()).into()] {
        assert_eq!(sample(input, &request, &options), expected.as_bytes());
    }
    let odd = text.clone() + &reads(0..1, 1);
    assert_fails(
        try_sample(pipe(&odd, "t.fq"), &request, &options),
        ErrorKind::Data,
        &["odd", "1801"],
    );
    assert_fails(open(pipe(&odd, "t.fq"), &options).count(), ErrorKind::Data, &["odd", "1801"]);
    assert_fails(
        try_sample(pipe(reads(0..900, 1), "t.fq"), &request, &options),
        ErrorKind::Data,
        &["not mates"],
    );
}
