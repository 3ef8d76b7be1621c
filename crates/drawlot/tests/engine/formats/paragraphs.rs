//! Records of several lines.

use crate::support::common::*;
use crate::support::routes::{assert_fetches, assert_scans};

/// A name, a separator, a text and its records.
const CASES: [(&str, Option<&str>, &str, &[&str]); 12] = [
    ("t.conllu", None, "# a\n1\tx\n\n# b\n1\ty\n\n", &["# a\n1\tx\n\n", "# b\n1\ty\n\n"]),
    ("t.conll", None, "\n\na\nb\n\n\n\nc\n", &["a\nb\n\n", "c\n\n"]),
    ("t.conll", None, "a\r\n\r\n\r\nb", &["a\r\n\r\n", "b\r\n\r\n"]),
    ("t.conll", None, "a\r\rb\r", &["a\r\r", "b\r\r"]),
    ("t.conll", None, "\n\n", &[]),
    ("t.txt", Some(""), "a\n\nb\n\n", &["a\n\n", "b\n\n"]),
    ("t.sdf", None, "\n x\n\n$$$$\n\n\ny\n$$$$", &["\n x\n\n$$$$\n", "\n\ny\n$$$$\n"]),
    ("t.SDF", None, "a\r\n$$$$$\r\n$$$$\r\nb\r\n", &["a\r\n$$$$$\r\n$$$$\r\n", "b\r\n$$$$\r\n"]),
    ("t.sdf", None, "a\n$$$$\n\nb\n$$$$\n\n\r\n", &["a\n$$$$\n", "\nb\n$$$$\n"]),
    ("t.sdf", None, "\n", &[]),
    ("t.csv", Some("--"), "a\n-\n--\nb", &["a\n-\n--\n", "b\n--\n"]),
    ("t.xml", Some("</d>"), "<d>\na\n</d>\n<d>\nb\n</d>\n", &["<d>\na\n</d>\n", "<d>\nb\n</d>\n"]),
];

fn options(separator: Option<&str>) -> Options {
    separator.into_iter().fold(Options::new(), Options::separator)
}

fn molecules() -> Vec<String> {
    (0..300).map(|id| format!("\n {id}\n\n{}$$$$\n", "C 0\n".repeat(id % 40))).collect()
}

#[test]
fn a_record_ends_with_its_separator_and_the_last_is_given_one() {
    for (name, separator, text, all) in CASES {
        assert_scans(name, &options(separator), text, "", all);
        let shuffled = Request::all().shuffle(true).seed(3);
        let shuffled = sample(memory(text, name), &shuffled, &options(separator));
        let count = open(memory(shuffled, name), &options(separator)).count().unwrap();
        assert_eq!(count.records, Some(all.len() as u64));
    }
    let paragraphs = Options::new().format(Format::Paragraphs);
    assert_scans("t.sdf", &paragraphs, "a\n$$$$\n\nb\n", "", &["a\n$$$$\n\n", "b\n\n"]);
    assert_scans("t", &paragraphs.header_lines(1), "h\n\na\n", "h\n", &["a\n\n"]);
}

#[test]
fn an_index_finds_the_same_records() {
    for (name, separator, text, all) in CASES {
        assert_fetches(name, &options(separator), text, all);
    }
}

#[test]
fn empty_lines_after_the_last_separator_are_no_record_however_many_they_are() {
    let molecules = molecules();
    let all: Vec<_> = molecules.iter().map(String::as_str).collect();
    for empty_lines in [0, 1, 40, 5000] {
        let text = molecules.concat() + &"\n".repeat(empty_lines);
        assert_scans("t.sdf", &Options::new(), &text, "", &all);
        for request in [Request::all(), Request::num(600), Request::fraction(share("100%"))] {
            let twice = [memory(&text, "a.sdf"), pipe(&text, "b.sdf")];
            let drawn = records(&mut Dataset::open(twice, &Options::new()).unwrap(), &request).0;
            assert!(drawn.concat() == molecules.concat().repeat(2).as_bytes());
        }
    }
}

#[test]
fn an_index_passes_over_empty_lines_after_the_last_separator() {
    let molecules = molecules();
    let all: Vec<_> = molecules.iter().map(String::as_str).collect();
    for (count, empty_lines) in [(1, 1), (2, 40), (3, 5000), (300, 1)] {
        let text = all[..count].concat() + &"\n".repeat(empty_lines);
        assert_fetches("t.sdf", &Options::new(), &text, &all[..count]);
    }
}

#[test]
fn an_index_catches_up_with_a_file_that_was_cut_at_any_byte() {
    let (dir, options) = (Dir::new(), Options::new().block_size(16));
    for (name, text) in
        [("t.conll", "a\nb\n\n\nc\nd\n\n".repeat(3)), ("t.sdf", molecules()[..3].concat())]
    {
        let expected = sample(memory(&text, name), &Request::all(), &options);
        for cut in 0..text.len() {
            let path = dir.indexed(name, &text[..cut], &options);
            append(&path, &text.as_bytes()[cut..]);
            maintain(&path, IndexAction::Append, &options).unwrap();
            let indexed = options.clone().access(Access::Index);
            assert_eq!(sample(&path, &Request::all(), &indexed), expected, "{name} {cut}");
        }
    }
}

#[test]
fn a_record_that_is_still_being_written_is_left_out() {
    let dir = Dir::new();
    for (name, whole, begun) in
        [("t.conll", "a\n\n", "b\n"), ("t.sdf", "a\n$$$$\n", "b\n$$"), ("t.sdf", "a\n$$$$\n", "\n")]
    {
        let path = dir.file(name, [whole, begun].concat());
        let mut dataset = open(&path, &Options::new());
        append(&path, b"c\n");
        assert_eq!(records(&mut dataset, &Request::all()).0, [whole.as_bytes()]);
    }
}

#[test]
fn a_separator_that_spaces_follow_earns_a_warning() {
    for (name, text) in [("t.conll", "a\n\t\nb\n"), ("t.sdf", "a\n$$$$ \r\nb\n")] {
        let stats = open(memory(text, name), &Options::new()).count().unwrap();
        assert_warns(&stats, &[name, "spaces or tabs", "--separator"]);
    }
}

#[test]
fn files_with_different_separators_are_not_joined() {
    let inputs = [memory("a\n\n", "a.conll"), memory("b\n$$$$\n", "b.sdf")];
    assert_fails(Dataset::open(inputs, &Options::new()), ErrorKind::Data, &["separator", "$$$$"]);
}

#[test]
fn flags_that_do_not_suit_the_format_are_refused() {
    let (new, read) = (Options::new, "@a\nA\n+\nI\n");
    let cases = [
        ("t", new().separator("%").format(Format::Csv), "--separator"),
        ("t", new().separator("%").record_size(2), "--separator"),
        ("t", new().separator("%").zero_terminated(true), "--zero-terminated"),
        ("t", new().separator("%").delimiter(b';'), "--delimiter"),
        ("t", new().separator("a\nb"), "one line"),
        ("t", new().separator("a".repeat(101)), "100 bytes"),
        ("t.conll", new().skip_empty_rows(true), "--skip-empty-rows"),
        ("t.fa", new().footer_lines(1), "--footer-lines"),
        ("t", new().footer_lines(1), "fastq"),
        ("t", new().record_size(2).skip_empty_rows(true), "--skip-empty-rows"),
    ];
    for (name, options, flag) in cases {
        assert_fails(Dataset::open([memory(read, name)], &options), ErrorKind::Usage, &[flag]);
    }
    let wide = Dataset::open([memory(b"\xff\xfea\0\n\0", "t")], &new().separator("§"));
    assert_fails(wide, ErrorKind::Usage, &["UTF-16", "ASCII"]);
    let probed =
        try_sample(memory("a\n", "t.conll"), &Request::num(1), &new().access(Access::Probe));
    assert_fails(probed, ErrorKind::Usage, &["probing", "several lines"]);
}

#[test]
fn generated_files_read_back_under_their_names() {
    let dir = Dir::new();
    for name in ["t.conllu", "t.sdf", "t.sdf.gz", "t.bed", "t.gtf", "t.arff"] {
        let data = Synthetic::new(500, Format::from_path(name).unwrap());
        data.write(dir.output(name), &Options::new()).unwrap();
        let drawn = ids(&mut open(dir.join(name), &Options::new()), &Request::all());
        assert!(drawn.into_iter().eq(0..500), "{name}");
    }
}

#[test]
fn spaces_after_the_last_separator_are_no_record() {
    let stats = open(memory("a\n$$$$\n \t\n\n ", "t.sdf"), &Options::new()).count().unwrap();
    assert_eq!((stats.records, stats.warnings.len()), (Some(1), 0));
}
