//! Files whose records are not lines are refused, and files that only resemble them are not.

use crate::support::common::*;

fn count(text: impl AsRef<[u8]>, name: &str, options: &Options) -> Result<Stats> {
    Dataset::open([pipe(text, name)], options)?.count()
}

#[track_caller]
fn assert_counts(text: &str, name: &str, options: &Options, records: usize) {
    let stats = count(text, name, options).unwrap();
    assert_eq!((stats.records, stats.warnings), (Some(records as u64), vec![]), "{text:.200}");
}

#[test]
fn one_array_on_one_line_is_its_elements_unless_it_is_called_json_lines() {
    for items in [0, 3, 400_000, 1_000_000] {
        let array = format!("[{}]", vec!["\"]\""; items].join(","));
        for text in [array.clone(), format!("\u{feff}\n {array}\r\n\n")] {
            for options in [Options::new(), least_memory()] {
                assert_counts(&text, "t.json", &options, items);
            }
            assert_counts(&text, "t.json", &Options::new().format(Format::Jsonl), 1);
            assert_counts(&text, "t.jsonl", &Options::new(), 1);
            assert_counts(&text, "t.ndjson", &Options::new(), 1);
        }
        assert_counts(&format!("{array}\n\n[1]"), "t.json", &Options::new(), 2);
    }
    assert_counts("{\"a\":[1,2]}\n", "t.json", &Options::new(), 1);
}

#[test]
fn an_index_of_lines_does_not_make_an_array_one_record() {
    let dir = Dir::new();
    let path = dir.indexed("t.json", "[1,2]\n", &Options::new().format(Format::Jsonl));
    assert_eq!(open(path, &Options::new()).count().unwrap().records, Some(2));
}

#[test]
fn records_that_span_lines_are_refused_under_any_name() {
    let long = format!("<?xml version='1.0'?>\n<a>\n<b>\n{}", "<c/>\n".repeat(300_000));
    let feature = r#"{"type":"Feature","id":-1.5e3,"geometry":null}"#;
    let collection = format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{feature}\n]}}\n");
    let cases = [
        ("<?xml version=\"1.0\"?>\n<a>\n <b x='>'>\n  <c>1</c>\n </b>\n</a>\n", "XML"),
        ("\n<!-- <x> -->\r\n<a><b>\r\n1</b></a>", "XML"),
        ("<doc id=\"1\">\nsome text\n</doc>\n<doc>\nmore\n</doc>\n", "XML"),
        ("<r>\n<v>1</v>\n</r>\n<r>\n<v>2</v>\n</r>\n", "XML"),
        ("<note>\n<to>a</to>\n<from>b</from>\n</note>\n", "XML"),
        ("<a>\n<row x='1'\n y='2'/>\n</a>\n", "XML"),
        ("<r>1</r>\n<r>2\n3</r>\n", "XML"),
        ("<!DOCTYPE a [\n<!ENTITY e 'f'>\n]>\n<a>\n<b><![CDATA[\n<]]></b>\n</a>\n", "XML"),
        (&long, "XML"),
        (long.split_once('\n').unwrap().1, "XML"),
        (&collection, "GeoJSON"),
        ("\x1e{\n \"type\": \"Feature\"\n}\n", "JSON"),
        ("{\"b\": [\n {\"a\": true},\n {\"a\": \"\\\"", "JSON"),
        ("WARC/1.0\r\nWARC-Type: warcinfo\r\nContent-Length: 0\r\n\r\n\r\n\r\n", "WARC"),
    ];
    for (text, kind) in cases {
        for name in ["standard input", "t.txt", "t.csv", "t.json", "t.sdf"] {
            let outcome = count(text, name, &Options::new());
            assert_fails(outcome, ErrorKind::Data, &[name, kind, "-f lines"]);
        }
        assert_counts(text, "t", &Options::new().format(Format::Lines), text.lines().count());
    }
}

#[test]
fn whole_records_on_lines_and_text_with_brackets_are_lines() {
    for text in [
        "<r><a>1</a></r>\n<r><b/></r>\n<s/>\n",
        "<?xml version='1.0'?><r>1</r>\n<?xml version='1.0'?><r>2</r>\n",
        "<s> a <unk> b </s>\n<s> c </s>\n",
        "<ann> hello\n<bo> it's me\n<ann> so?\n",
        "<http://a/b> <http://a/c> \"d\" .\n<http://a/e> <http://a/c> <http://a/f> .\n",
        "<34>Oct 11 su: failed\n<13>Oct 12 su: done\n",
        "{\"type\":\"Feature\"}\n{\"type\":\"Feature\"}\n",
        "{\"a\":\n{\"a\":1}\n{\"a\":2}\n",
        "[info: started\n[warn] slow\n",
        "[[1 2]\n [3 4]]\n",
        "WARC/1.0 is a format\nsee: elsewhere\n",
    ] {
        assert_counts(text, "t.txt", &Options::new(), text.lines().count());
    }
}

#[test]
fn a_root_element_around_whole_records_earns_a_warning() {
    let text = "<?xml version='1.0'?>\n<posts>\n  <row id='1'/>\n  <row id='2'/>\n</posts>\n";
    let stats = count(text, "t.xml", &Options::new()).unwrap();
    assert_warns(&stats, &["XML", "--header-lines", "--footer-lines"]);
    assert_eq!((stats.records, stats.warnings.len()), (Some(5), 1));
}

#[test]
fn an_explicit_format_wins_over_a_signature_that_text_could_have() {
    let (lines, csv) = (Options::new().format(Format::Lines), Options::new().format(Format::Csv));
    for start in ["CRAM", "PAR1", "ORC", "ARROW1", "DLX", "%PDF-"] {
        let list = format!("{start}/a\0b\0");
        assert_counts(&list, "t", &lines.clone().zero_terminated(true), 2);
        assert_counts(&format!("{start},b\n1,2\n"), "t", &csv, 1);
        assert_counts(&format!("{start}\x01b\n1\x012\n"), "t", &csv.clone().delimiter(1), 1);
    }
    assert_counts("CRAM/a\0b\0", "t", &Options::new().zero_terminated(true), 2);
}

#[test]
fn a_file_that_really_is_binary_is_never_read_in_silence() {
    let (parquet, xlsx) = ("PAR1\x15\x04\x15\0\nPAR1", "PK\x03\x04\x14\0xl/workbook.xml");
    let (lines, csv) = (Options::new().format(Format::Lines), Options::new().format(Format::Csv));
    assert_fails(count(parquet, "t", &csv), ErrorKind::Data, &["Parquet"]);
    assert_fails(count(xlsx, "t", &csv), ErrorKind::Data, &["xlsx"]);
    assert_fails(count(xlsx, "t", &lines), ErrorKind::Data, &["xlsx"]);
    assert_warns(&count(parquet, "t", &lines).unwrap(), &["binary", "-f lines"]);
    let tar = [&b"a.csv"[..], &[0; 252], b"ustar\x0000", &[0; 300]].concat();
    assert_fails(count(tar, "t", &Options::new().zero_terminated(true)), ErrorKind::Data, &["tar"]);
}

#[test]
fn a_vocabulary_is_no_xml() {
    for text in [
        "<unk>\t0\n<s>\t0\n</s>\t0\nthe\t-3.1\n",
        "<s>\n<pad>\n</s>\nthe\n",
        "<s> 1\r\n</s> 2\r\n<unk> 3\r\nthe 4\r\n",
    ] {
        assert_counts(text, "t.vocab", &Options::new(), 4);
    }
    let first_is_empty = "<doc>\n</doc>\n<doc>\ntext\n</doc>\n";
    assert_fails(count(first_is_empty, "t", &Options::new()), ErrorKind::Data, &["XML"]);
}

#[test]
fn a_collection_on_one_line_earns_a_warning() {
    let features = r#"{"type":"FeatureCollection","features":[{"type":"Feature"}]}"#;
    for (text, name) in [(features, "t.geojson"), (r#"{"data": [{"a": 1}, {"a": 2}]}"#, "t.json")] {
        assert_warns(&count(text, name, &Options::new()).unwrap(), &["one record", "-f jsonl"]);
        assert_counts(text, "t.jsonl", &Options::new(), 1);
        assert_counts(&format!("{text}\n{text}\n"), name, &Options::new(), 2);
    }
}

#[test]
fn an_array_under_another_name_is_told_of_its_format() {
    let array = || memory("[\n  {\n    \"a\": 1\n  }\n]\n", "t.csv");
    assert_fails(Dataset::open(array(), &Options::new()), ErrorKind::Data, &["give -f json"]);
    let count = open(array(), &Options::new().format(Format::Json)).count().unwrap();
    assert_eq!(count.records, Some(1));
}
