//! Files that are not what their first bytes or their names suggest.

use crate::support::common::*;
use crate::support::framed_files::npy_header;
use crate::support::packers::gzip;

fn count(content: impl AsRef<[u8]>, name: &str, options: Options) -> Result<Stats> {
    Dataset::open([memory(content, name)], &options)?.count()
}

#[track_caller]
fn assert_clean(stats: Result<Stats>, records: u64) {
    let stats = stats.unwrap();
    assert_eq!((stats.records, stats.warnings), (Some(records), vec![]));
}

#[test]
fn a_separator_that_never_occurs_earns_a_warning() {
    let (dir, nope) = (Dir::new(), Options::new().separator("NOPE"));
    assert_warns(&count("a\nb\n", "t", nope.clone()).unwrap(), &["\"NOPE\"", "one record"]);
    let indexed = dir.indexed("t", "a\nb\n", &nope);
    assert_warns(&open(indexed, &nope).count().unwrap(), &["\"NOPE\""]);
    assert_warns(&count("a\nb\n", "t", Options::new().zero_terminated(true)).unwrap(), &["no NUL"]);
    assert_clean(count("a\nNOPE\n", "t", nope.clone()), 1);
    assert_clean(count("a\nNOPE\nb\n", "t", nope), 2);
}

#[test]
fn comments_that_look_like_rows_earn_a_warning() {
    for text in
        ["#id,name\n#1,x\n2,y\n3,z\n", "#id,name\r\n#1,x\r\n#2,y\r\n#3,z\r\n", "#id\n#1\n2\n3\n"]
    {
        assert_warns(&count(text, "t.csv", Options::new()).unwrap(), &["--header-lines 1 reads"]);
        assert_clean(count(text, "t.csv", Options::new().header_lines(1)), 3);
    }
    for clean in ["# by me, today\nid,name\n1,x\n", "#note\nid,name\n1,x\n", "#id,name\n1,x\n"] {
        assert_clean(count(clean, "t.csv", Options::new()), 1);
    }
}

#[test]
fn json_values_on_one_line_earn_a_warning() {
    for text in [r#"{"a":1}{"a":2}{"a":3}"#, r#"{"a":"}"} {"a":2}"#, "[1][2]\n"] {
        assert_warns(&count(text, "data", Options::new()).unwrap(), &["several JSON values"]);
        assert_warns(&count(text, "data.jsonl", Options::new()).unwrap(), &["JSON value"]);
    }
    assert_clean(count("[12] [34] started\n[13] [35] ended\n", "data", Options::new()), 2);
}

const POINTER: &str = "version https://git-lfs.github.com/spec/v1\n\
    oid sha256:0000000000000000000000000000000000000000000000000000000000000000\nsize 12345\n";

#[test]
fn a_pointer_of_git_is_refused_under_any_name() {
    for name in ["a", "a.csv", "a.jsonl.gz", "a.parquet", "a.bam", "a.npy", "a.fvecs", "a.tar"] {
        assert_fails(count(POINTER, name, Options::new()), ErrorKind::Data, &["Git LFS"]);
    }
    assert_fails(
        Dataset::open([pipe(POINTER, "a")], &Options::new()),
        ErrorKind::Data,
        &["Git LFS"],
    );
    assert_fails(
        count("/annex/objects/MD5E-s1--0.csv\n", "a.csv", Options::new()),
        ErrorKind::Data,
        &["git-annex"],
    );
    assert_clean(count(POINTER, "a", Options::new().format(Format::Lines)), 3);
}

#[test]
fn an_arrow_stream_is_refused_like_an_arrow_file() {
    for (front, kind) in [
        (&b"\xff\xff\xff\xff\x78\0\0\0\x10\0\0\0\n"[..], "Arrow"),
        (b"FEA1\0\0\0\0\x01\n", "Feather"),
    ] {
        assert_fails(count(front, "data", Options::new()), ErrorKind::Data, &[kind]);
    }
}

#[test]
fn a_rotated_log_keeps_its_format() {
    let (dir, line) = (Dir::new(), b"{\"a\":1}\n");
    for name in ["a.jsonl", "a.jsonl.1", "a.jsonl.10", "a.jsonl-20240131", "a.jsonl.2024-01-31"] {
        dir.file(name, line);
    }
    dir.file("a.jsonl.2.gz", gzip(line));
    let mut dataset = open(&*dir, &Options::new());
    assert_eq!(dataset.format(), Format::Jsonl);
    assert_clean(dataset.count(), 6);
    // The second piece of a table that was split has no header.
    assert_clean(count("1\n2\n", "a.csv.002", Options::new()), 2);
}

#[test]
fn an_array_is_read_in_fortran_order_only_if_that_changes_nothing() {
    let array = |shape: &str| {
        let text = format!("{{'descr': '|u1', 'fortran_order': True, 'shape': {shape}, }}\n");
        [npy_header(&text), vec![7; 6]].concat()
    };
    assert_clean(count(array("(6,)"), "a.npy", Options::new()), 6);
    assert_clean(count(array("(6, 1)"), "a.npy", Options::new()), 6);
    assert_fails(count(array("(3, 2)"), "a.npy", Options::new()), ErrorKind::Data, &["Fortran"]);
    for two in [array("(6,)").repeat(2), gzip(&array("(1, 6)").repeat(2))] {
        assert_fails(count(two, "a.npy", Options::new()), ErrorKind::Data, &["several arrays"]);
    }
}
