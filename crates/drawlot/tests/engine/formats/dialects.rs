//! Tables as people save them give the same records as their clean twin.

use crate::support::common::*;

/// Forty rows whose fields hold the delimiter, a quote and a newline.
fn table(d: char, eol: &str) -> String {
    let row = |i: u64| match i % 4 {
        0 => format!("{i}{d}\"a{d}b\"{d}{i}{eol}"),
        1 => format!("{i}{d}\"two{eol}lines \"\"q\"\"\"{d}{i}{eol}"),
        _ => format!("{i}{d}café{d}{i}{eol}"),
    };
    format!("id{d}note{d}weight{eol}{}", (0..40).map(row).collect::<String>())
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Bytes {
    text.encode_utf16().flat_map(order).collect()
}

/// The file has 40 rows, the drawn ones are the clean twin's, and its columns are found.
#[track_caller]
fn assert_like_twin(name: &str, bytes: impl AsRef<[u8]>, header: impl AsRef<[u8]>) {
    let (dir, options) = (Dir::new(), Options::new());
    let mut twin = open(memory(table(',', "\n"), "t.csv"), &options);
    for request in [
        Request::num(9).seed(1),
        Request::num(9).seed(1).weight("weight"),
        Request::num(1).seed(1).by("id"),
    ] {
        for input in [pipe(&bytes, name), dir.indexed(name, &bytes, &options).into()] {
            let mut dataset = open(input, &options);
            assert_eq!(
                dataset.header().escape_ascii().to_string(),
                header.as_ref().escape_ascii().to_string()
            );
            let (drawn, stats) = records(&mut dataset, &request);
            let narrow = |record: &Bytes| {
                id(&record.iter().copied().filter(|&byte| byte != 0).collect::<Bytes>())
            };
            assert_eq!(drawn.iter().map(narrow).collect::<Vec<_>>(), ids(&mut twin, &request));
            assert_eq!((stats.records, stats.warnings), (Some(40), vec![]));
        }
    }
}

#[test]
fn any_delimiter_and_line_end_under_any_extension() {
    for d in [',', ';', '\t', '|'] {
        for eol in ["\n", "\r\n", "\r"] {
            for name in ["t.csv", "T.TSV"] {
                assert_like_twin(name, table(d, eol), format!("id{d}note{d}weight{eol}"));
            }
        }
    }
}

#[test]
fn byte_order_marks_utf16_and_code_pages() {
    let (text, header) = (format!("\u{feff}{}", table(';', "\r\n")), "\u{feff}id;note;weight\r\n");
    assert_like_twin("t.csv", &text, header);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_like_twin("t.csv", utf16(&text, order), utf16(header, order));
        assert_like_twin("t.csv", utf16(&text[3..], order), utf16(&header[3..], order));
        let cut = utf16(text.trim_end(), order);
        assert_eq!(
            sample(memory(cut, "t.csv"), &Request::all(), &Options::new()),
            utf16(&text, order)
        );
    }
    let latin: Bytes = text[3..].chars().map(|c| c as u8).collect();
    assert_like_twin("t.csv", latin, &header[3..]);
}

#[test]
fn lines_above_the_header_travel_with_it() {
    let tops = [
        "Sales report\n",
        "Sales, by region\n\nExported: 2024-01-31\n\n",
        "Sales stats;;\n;;\n",
        "# made by a script; twice; daily\n# version 2\n",
        "sep=;\n",
        "\u{feff}\"sep=;\"\nTitle\n",
        "\n\n",
    ];
    for top in tops {
        assert_like_twin(
            "t.csv",
            format!("{top}{}", table(';', "\n")),
            format!("{top}id;note;weight\n"),
        );
    }
}

#[test]
fn stray_quotes_backslash_escapes_and_blank_rows() {
    let (clean, header) = (table(',', "\n"), "id,note,weight\n");
    assert_like_twin("t.csv", clean.replace("café", "a 5\" nail"), header);
    assert_like_twin("t.csv", clean.replace("\"\"q\"\"", "\\\",q"), header);
    assert_like_twin("t.csv", clean.replace("café", "\"C:\\dir\\\""), header);
    assert_like_twin("t.csv", clean.replace("0\n", "0\n\n\r\n"), header);
}

#[test]
fn a_tsv_whose_fields_merely_begin_with_a_quote() {
    for notes in
        [["\"Never", "mind", "so"], ["\"Hi\" she said", "x", "y"], ["\"open", "mid", "close\""]]
    {
        let rows: String = (0..40).map(|i| format!("{i}\t{}\t{i}\n", notes[i % 3])).collect();
        assert_like_twin("t.tsv", format!("id\tnote\tweight\n{rows}"), "id\tnote\tweight\n");
    }
}

#[test]
fn headers_that_only_look_like_titles_stay_headers() {
    let tables = [
        ("tags\n", "a|b\nc|d\ne|f\n"),
        ("full name\n", "Smith, Jo\nDoe, Al\nRoe, Vi\n"),
        (",value\n", "a,1\nb,2\nc,3\n"),
        ("x,y\n", "r1,1,2\nr2,3,4\nr3,5,6\n"),
        ("#chrom\tstart\n", "chr1\t5\nchr2\t6\nchr3\t7\n"),
        ("# x,y\n", "1,2\n3,4\n5,6\n"),
        ("a,,\n", "1,2,3\n4,5,6\n7,8,9\n"),
        ("id,tags\n", "1,a|b\n2,c|d,e\n3,f|g,h,i\n"),
        ("name;price\n", "a;1,5\nb;2,5\nc;3,5\n"),
    ];
    for (header, rows) in tables {
        let mut dataset = open(memory(format!("{header}{rows}"), "t.csv"), &Options::new());
        assert_eq!(
            (dataset.count().unwrap().records, dataset.header()),
            (Some(3), header.as_bytes())
        );
    }
}

#[test]
fn header_flags_override_detection() {
    let count = |name, options: Options| {
        open(memory("Title\na,b\n1,2\n3,4\n", name), &options).count().unwrap().records
    };
    assert_eq!(count("t.csv", Options::new()), Some(2));
    assert_eq!(count("t.csv", Options::new().header(false)), Some(4));
    assert_eq!(count("t.csv", Options::new().header_lines(1)), Some(3));
    assert_eq!(count("t.csv", Options::new().header_lines(9)), Some(0));
    assert_eq!(count("t.log", Options::new().header(true)), Some(3));
}

#[test]
fn a_quote_that_swallows_rows_earns_a_warning_with_its_place() {
    for before in [3, 40_000] {
        let rows = |count| "10,bolt,4\n".repeat(count);
        let text =
            format!("id,part,n\n{}11,\"nail,4\n{}12,5\",4\n{}", rows(before), rows(20), rows(50));
        let stats = open(memory(text, "t.csv"), &Options::new()).count().unwrap();
        assert_warns(
            &stats,
            &[&format!("record {before}, at byte {}", 10 + 10 * before), "--quote none"],
        );
    }
    let poems = format!("id,poem,n\n{}", "1,\"a\nb, c\nd\ne\nf\ng\nh\",2\n".repeat(50));
    assert_eq!(open(memory(poems, "t.csv"), &Options::new()).count().unwrap().warnings, [""; 0]);
}

#[test]
fn a_table_with_no_name_is_lines_with_a_warning() {
    let warnings = |text: &str, options| {
        open(pipe(text, "standard input"), &options).count().unwrap().warnings
    };
    assert!(warnings(&table(',', "\n").replace("two\n", ""), Options::new())[0].contains("-f csv"));
    assert!(warnings("a,b\nx,\"y\nz\"\nq,r\n", Options::new())[0].contains("-f csv"));
    assert_eq!(warnings(&table(',', "\n"), Options::new().format(Format::Lines)), [""; 0]);
    assert_eq!(
        warnings(&"2024-01-01 10:00:00,123 INFO ready\n".repeat(9), Options::new()),
        [""; 0]
    );
}

#[test]
fn records_that_are_surely_not_meant_as_such_earn_a_warning() {
    let count = |text: &str, name| open(memory(text, name), &Options::new()).count().unwrap();
    for (text, name, words) in [
        ("a,b\n1,2\n  \n3,4\n", "t.csv", ["record 1", "only spaces"]),
        ("1\n\n\t \r\n3\n", "t.jsonl", ["record 1", "only spaces"]),
        ("a\tb\n1\t2\n\t\n3\t4\n", "t.tsv", ["record 1", "--skip-empty-rows"]),
        ("// exported\n{}\n{}\n", "t.jsonl", ["record 0", "--header-lines"]),
    ] {
        assert_eq!(count(text, name).records, Some(3));
        assert_warns(&count(text, name), &words);
    }
    for (text, name) in [("a,b\n1,\"x\n  \ny\"\n", "t.csv"), ("a\n \n", "t.txt")] {
        assert_eq!(count(text, name).warnings, [""; 0]);
    }
}

#[test]
fn binary_files_and_json_documents_are_refused_by_name() {
    let files: [(&str, &[u8], &str); 8] = [
        ("t.parquet", b"PAR1\x15\x04\x15\0\nPAR1", "Parquet"),
        ("t", b"CRAM\x03\0\0\0", "CRAM"),
        ("t.csv", b"PK\x03\x04\x14\0xl/workbook.xml", "xlsx"),
        ("t.zip", b"PK\x03\x04\x14\0a.csv", "zip"),
        ("t.bcf", b"BCF\x02\x02\0\0", "BCF"),
        ("t.csv", b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        ("t.csv", b"[\n  {\"a\": 1},\n  {\"a\": 2}\n]\n", "one JSON document"),
        ("t.json", b"{\n  \"a\": \"}\"\n}\n", "one JSON document"),
    ];
    for (name, bytes, kind) in files {
        assert_fails(
            Dataset::open([pipe(bytes, name)], &Options::new()),
            ErrorKind::Data,
            &[name, kind],
        );
    }
    for (name, text) in
        [("t.txt", "PAR1 is a gene\nORC2 too\n"), ("t.json", "{\"a\":\"{\"}\n[2]\n")]
    {
        assert_eq!(open(memory(text, name), &Options::new()).count().unwrap().records, Some(2));
    }
}

#[test]
fn a_key_is_the_same_in_every_encoding() {
    let keys: Vec<_> =
        (0..300).map(|id| format!("{}{}", ["表", "ア\"\"能", "a"][id % 3], id / 6)).collect();
    let rows = keys.iter().enumerate().map(|(id, key)| format!("{id},\"表,ソ\",\"{key}\"\n"));
    let objects = keys.iter().enumerate().map(|(id, key)| {
        format!("{{\"id\":{id},\"t\":\"ソあ\",\"k\":\"{}\"}}\n", key.replace("\"\"", "\\\""))
    });
    let texts = [
        ("a.csv", format!("id,t,k\n{}", rows.collect::<String>())),
        ("a.jsonl", objects.collect()),
    ];
    let drawn = |name: &str, bytes: &[u8], options: &Options| -> Vec<u64> {
        let request = Request::probability(0.5).key("k").seed(1);
        let records = records(&mut open(memory(bytes, name), options), &request).0;
        let without_zeros =
            |record: &Bytes| record.iter().copied().filter(|&b| b != 0).collect::<Bytes>();
        records.iter().map(|record| id(&without_zeros(record))).collect()
    };
    let expected = drawn("a.csv", texts[0].1.as_bytes(), &Options::new());
    assert!((100..200).contains(&expected.len()));
    for (name, text) in &texts {
        for page in
            [encoding_rs::UTF_8, encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP, encoding_rs::GBK]
        {
            let options = Options::new().encoding(page.name());
            assert_eq!(drawn(name, &page.encode(text).0, &options), expected, "{name} {page:?}");
        }
        let utf16: Bytes = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(drawn(name, &utf16, &Options::new()), expected, "{name}");
    }
}
