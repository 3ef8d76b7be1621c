//! Mates stay together, or the user hears why not.

use std::path::PathBuf;

use crate::support::common::*;
use crate::support::packers::{bgzf, gzip, zstd};

fn fastq(titles: &[&str], bases: &str) -> String {
    titles.iter().map(|title| format!("@{title}\n{bases}\n+\n{bases}\n")).collect()
}

fn draw(inputs: impl Inputs, request: &Request, options: &Options) -> Result<(String, Stats)> {
    let mut bytes = Vec::new();
    let stats = Dataset::open(inputs, options)?.sample(request, Output::writer(&mut bytes))?;
    Ok((String::from_utf8(bytes).unwrap(), stats))
}

fn draw_paired(inputs: [Input; 2], request: &Request, options: &Options) -> Result<Stats> {
    let mut datasets = inputs.map(|input| open(input, options));
    let nowhere = || Output::writer(std::io::sink());
    sample_paired(request, datasets.iter_mut().map(|dataset| (dataset, nowhere())))
}

#[test]
fn empty_lines_at_different_places_in_paired_files_earn_a_warning() {
    for (name, first, second, warns) in [
        ("t.csv", "h\na1\n\na3\n", "h\nb1\nb2\n\n", true),
        ("t.csv", "h\n\na2\na3\n", "h\nb1\nb2\n\n", true),
        ("t.tsv", "h\r\na1\r\n\r\n\r\na4\r\n", "h\r\nb1\r\n\r\nb3\r\n\r\n", true),
        ("t.jsonl", "1\n\n3\n4\n", "1\n2\n\n4\n", true),
        ("t.csv", "h\na1\n\na3\n", "h\r\nb1\r\n\r\nb3\r\n", false),
        ("t.csv", "h\na1\na2\n", "h\nb1\nb2\n\n\n", false),
        ("t.csv", "h,i\n1,\"a\n\nb\"\n2,c\n", "h,i\n1,d\n2,e\n", false),
        ("t.txt", "a1\n\na3\n", "b1\nb2\n\n", false),
    ] {
        for input in [|text, name| memory(text, name), |text, name| pipe(text, name)] {
            let inputs = [input(first, name), input(second, name)];
            let stats = draw_paired(inputs, &Request::num(1).seed(1), &Options::new()).unwrap();
            match warns {
                true => assert_warns(&stats, &["--paired", "empty lines", "-f lines"]),
                false => assert_eq!(stats.warnings, [""; 0], "{first:?}"),
            }
        }
    }
}

#[test]
fn empty_lines_far_into_paired_files_are_found_by_every_scan() {
    let table = |gap: u64, text: &str| {
        let row = |at| format!("{}{at},{text}\n", if at == 9 || at == gap { "\n" } else { "" });
        format!("id,text\n{}", (0..150_000).map(row).collect::<String>())
    };
    let dir = Dir::new();
    let first = dir.file("a.csv", table(140_000, "abc"));
    let same = dir.file("b.csv", table(140_000, "longer"));
    let shifted = dir.file("c.csv", table(140_001, "longer"));
    for request in
        [Request::num(3), Request::fraction(share("0.01%")), Request::num(3).replace(true)]
    {
        for threads in [1, 3] {
            let (request, options) = (request.clone().seed(1), Options::new().threads(threads));
            let with = |other: &PathBuf| {
                draw_paired([first.clone().into(), other.into()], &request, &options).unwrap()
            };
            assert_eq!(with(&same).warnings, [""; 0]);
            assert_warns(&with(&shifted), &["a.csv has 2", "c.csv has 2", "record 9"]);
        }
    }
}

#[test]
fn indexes_remember_the_empty_lines_of_paired_files() {
    let (dir, options) = (Dir::new(), Options::new());
    let first = dir.indexed("a.csv", "h\na1\n\na2\na3\n", &options);
    let second = dir.indexed("b.csv", "h\nb1\n\nb2\nb3\n", &options);
    let draw = || {
        let (inputs, request) = ([(&first).into(), (&second).into()], Request::num(1).seed(1));
        draw_paired(inputs, &request, &options.clone().access(Access::Index)).unwrap()
    };
    let append = |path: &PathBuf, rows: &str| {
        let old = std::fs::read_to_string(path).unwrap();
        std::fs::write(path, old + rows).unwrap();
        maintain(path, IndexAction::Append, &options).unwrap();
    };
    assert_eq!(draw().warnings, [""; 0]);
    append(&first, "\na4\na5\n");
    append(&second, "\nb4\nb5\n");
    assert_eq!(draw().warnings, [""; 0]);
    append(&first, "\na6\na7\n");
    append(&second, "b6\n\nb7\n");
    assert_warns(&draw(), &["--paired", "a.csv has 3", "b.csv has 3"]);
}

#[test]
fn read_numbers_go_from_one_to_four() {
    for (first, second, are_mates) in [
        ("SRR1.7.2", "SRR1.7.3", true),
        ("SRR1.7.4", "SRR1.7.1", true),
        ("r7/3", "r7/4", true),
        ("r7_2", "r7_3", true),
        ("SRR1.2", "SRR1.2", true),
        ("SRR1.2", "SRR1.3", false),
        ("SRR1.7.2", "SRR1.8.3", false),
        ("SRR1.7.4", "SRR1.7.5", false),
        ("r7/1", "r7_2", false),
        ("r7/", "r7/1", false),
    ] {
        let inputs = [first, second].map(|name| memory(fastq(&[name], "AC"), "t.fq"));
        let outcome = draw_paired(inputs, &Request::all(), &Options::new());
        assert_eq!(outcome.is_ok(), are_mates, "{first} {second}");
    }
}

#[test]
fn a_pair_that_spans_two_files_earns_a_warning_and_must_be_mates() {
    let (dir, options) = (Dir::new(), Options::new().interleaved(true));
    let lines = || [pipe("1\n2\n3\n", "a.txt"), pipe("", "none.txt"), pipe("4\n", "b.txt")];
    let words = ["a.txt", "b.txt", "--interleaved"];
    assert_warns(&draw(lines(), &Request::num(1), &options).unwrap().1, &words);
    assert_warns(&Dataset::open(lines(), &options).unwrap().count().unwrap(), &words);
    let even = [pipe("1\n2\n", "a.txt"), pipe("3\n4\n", "b.txt")];
    assert_eq!(draw(even, &Request::num(1), &options).unwrap().1.warnings, [""; 0]);

    let texts = [&["a/1", "a/2", "b/1"][..], &["b/2"], &["c/2"]].map(|names| fastq(names, "AC"));
    let plain = [0, 1, 2].map(|at| dir.file(&format!("p{at}.fq"), &texts[at]));
    let indexed =
        [0, 1, 2].map(|at| dir.indexed(&format!("i{at}.fq"), &texts[at], &Options::new()));
    for [first, mate, stranger] in [&plain, &indexed] {
        // Some of these seeds draw the pair that spans the files, and some do not.
        for request in (0..6).map(|seed| Request::num(1).seed(seed)) {
            assert_warns(&draw([first, mate], &request, &options).unwrap().1, &["odd"]);
            let outcome = draw([first, stranger], &request, &options);
            assert_fails(outcome, ErrorKind::Data, &["b/1", "c/2", "not mates"]);
        }
    }
}

const SORTED: &str = "@HD\tVN:1.6\tSO:coordinate\tGO:reference\tSS:coordinate:x\n@CO\tSO:kept\n";
const UNSORTED: &str = "@HD\tVN:1.6\tSO:unsorted\n@CO\tSO:kept\n";

fn sam(reads: &[(&str, u16)]) -> String {
    let line = |(name, flag): &(&str, u16)| format!("{name}\t{flag}\tc\t1\t9\t1M\t=\t1\t0\tA\tI\n");
    SORTED.to_owned() + &reads.iter().map(line).collect::<String>()
}

const PAIRS: [(&str, u16); 4] = [("a", 99), ("a", 147), ("b", 163), ("b", 83)];

#[test]
fn parting_the_mates_of_alignments_earns_a_warning() {
    let (dir, options) = (Dir::new(), Options::new());
    let words = ["parts mates", "--interleaved"];
    let nowhere = || Output::writer(std::io::sink());
    for path in [dir.file("p.sam", sam(&PAIRS)), dir.indexed("i.sam", sam(&PAIRS), &options)] {
        assert_warns(&draw(&path, &Request::num(3), &options).unwrap().1, &words);
        let halves = split_into([(Share::Num(1), nowhere()), (Share::Rest, nowhere())]);
        assert_warns(&open(&path, &options).split(halves).unwrap(), &words);

        let whole = split_into([(Share::Rest, nowhere())]);
        for stats in [
            open(&path, &options).split(whole).unwrap(),
            draw(&path, &Request::all().shuffle(true), &options).unwrap().1,
            draw(&path, &Request::num(1), &options.clone().interleaved(true)).unwrap().1,
        ] {
            assert_eq!(stats.warnings, [""; 0]);
        }
    }
    let single = memory(sam(&[("a", 0), ("b", 16)]), "t.sam");
    assert_eq!(draw(single, &Request::num(1), &options).unwrap().1.warnings, [""; 0]);
}

#[test]
fn interleaved_alignments_must_be_mates() {
    for reads in [[("a", 99), ("b", 147)], [("a", 99), ("a", 2147)], [("a", 0), ("b", 0)]] {
        let options = Options::new().interleaved(true);
        let outcome = draw(memory(sam(&reads), "t.sam"), &Request::num(1), &options);
        assert_fails(outcome, ErrorKind::Data, &["not mates", "samtools collate"]);
    }
}

#[test]
fn alignments_out_of_order_are_not_called_sorted() {
    let dir = Dir::new();
    let mut dataset = open(memory(sam(&PAIRS), "t.sam"), &Options::new());
    let (shuffled, part) = (Request::num(2).shuffle(true), |name| (Share::Rest, dir.output(name)));
    dataset.sample(&shuffled, dir.output("shuffled").with_rest(dir.output("rest"))).unwrap();
    dataset.sample(&Request::num(2), dir.output("sample")).unwrap();
    dataset.split(split_into([part("shuffled part")]).shuffle(true)).unwrap();
    dataset.split(split_into([part("part")])).unwrap();
    dataset.get([2, 0], dir.output("shuffled get")).unwrap();
    dataset.get([0, 0, 2], dir.output("get")).unwrap();
    for name in dir.names() {
        let text = std::fs::read_to_string(dir.join(&name)).unwrap();
        let header = if name.starts_with("shuffled") { UNSORTED } else { SORTED };
        assert!(text.starts_with(header), "{name}: {text}");
    }
    for (header, expected) in [
        ("@HD\tSO:queryname\tVN:1.6\tGO:query\r\n", "@HD\tSO:unsorted\tVN:1.6\r\n"),
        ("@HD\tVN:1.6\tSO:unknown\tGO:none\n", "@HD\tVN:1.6\tSO:unknown\tGO:none\n"),
        ("@SQ\tSN:c\tLN:9\n", "@SQ\tSN:c\tLN:9\n"),
    ] {
        let shuffle = Request::all().shuffle(true);
        assert_eq!(draw(memory(header, "t.sam"), &shuffle, &Options::new()).unwrap().0, expected);
    }
}

#[test]
fn files_of_mates_in_one_population_earn_a_warning() {
    for (files, titles, warns) in [
        (["a.fq", "b.fq"], ["r/1", "r/2"], true),
        (["a.fq", "b.fq"], ["SRR1.1.2", "SRR1.1.3"], true),
        (["a.fq", "b.fq"], ["SRR1.1 1 length=2", "SRR1.1 1 length=2"], true),
        (["a.fq", "b.fq"], ["M:1:F:1:5:7 1:N:0:AC", "M:1:F:1:5:7 2:N:0:AC"], true),
        (["R1.fq", "R2.fq"], ["0", "0"], true),
        (["s_1.fq", "s_2.fq"], ["read1", "read1"], true),
        (["a.fq", "b.fq"], ["M:1:F:1:5:7 1:N:0:AC", "M:1:F:2:5:7 1:N:0:AC"], false),
        (["a.fq", "b.fq"], ["SRR1.1", "SRR1.2"], false),
        (["a.fq", "b.fq"], ["read_1", "read_2"], false),
        (["a.fq", "b.fq"], ["r/1", "r/1"], false),
        (["part_1.fq", "part_2.fq"], ["0", "0"], false),
        (["chr1.fq", "chr2.fq"], ["read1", "read1"], false),
    ] {
        let inputs =
            [(0, "AC"), (1, "GT")].map(|(at, bases)| pipe(fastq(&[titles[at]], bases), files[at]));
        let stats = draw(inputs, &Request::num(1), &Options::new()).unwrap().1;
        match warns {
            true => assert_warns(&stats, &[files[0], files[1], "--paired"]),
            false => assert_eq!(stats.warnings, [""; 0], "{titles:?}"),
        }
    }
}

#[test]
fn mates_are_noticed_across_lanes_compressed_and_indexed() {
    type Pack = fn(&[u8]) -> Bytes;
    let packers: [(&str, Pack); 4] =
        [("", <[u8]>::to_vec), (".gz", gzip), (".bgz", |text| bgzf(text, 500)), (".zst", zstd)];
    for (suffix, pack) in packers {
        let dir = Dir::new();
        for (folder, number) in [("fwd", 1), ("rev", 2)] {
            for lane in 1..4 {
                let reads = (0..300).map(|at| fastq(&[&format!("M:{lane}:{at}/{number}")], "ACGT"));
                let text = reads.collect::<String>();
                dir.file(&format!("{folder}/L{lane}.fq{suffix}"), pack(text.as_bytes()));
            }
        }
        for _ in ["scanned", "indexed"] {
            let stats = draw(&*dir, &Request::num(1), &Options::new()).unwrap().1;
            assert_warns(&stats, &["fwd/L1.fq", "rev/L1.fq", "--paired"]);
            assert_eq!(stats.warnings.len(), 1);
            let lanes = draw(dir.join("fwd"), &Request::num(1), &Options::new()).unwrap().1;
            assert_eq!(lanes.warnings, [""; 0]);
            index(&*dir, IndexAction::Build, &Options::new()).unwrap();
        }
    }
}
