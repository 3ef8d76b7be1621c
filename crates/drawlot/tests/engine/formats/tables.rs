//! A table is read as its writer meant it, or with a warning that names a flag.

use crate::support::common::*;

/// The text as a file, as a pipe, and as a file with an index.
fn every_way(dir: &Dir, name: &str, text: &str) -> [Input; 3] {
    [memory(text, name), pipe(text, name), dir.indexed(name, text, &Options::new()).into()]
}

#[track_caller]
fn assert_reads(name: &str, header: &str, rows: &[&str]) {
    let (dir, text) = (Dir::new(), header.to_owned() + &rows.concat());
    for input in every_way(&dir, name, &text) {
        let mut dataset = open(input, &Options::new());
        assert_eq!(String::from_utf8_lossy(dataset.header()), header);
        let (drawn, stats) = records(&mut dataset, &Request::all());
        assert_eq!(drawn.iter().map(|row| String::from_utf8_lossy(row)).collect::<Vec<_>>(), rows);
        assert_eq!(stats.warnings, [""; 0], "{text:?}");
    }
}

fn count(name: &str, text: &str, options: Options) -> Stats {
    open(memory(text, name), &options).count().unwrap()
}

#[track_caller]
fn assert_clean(stats: Stats, records: u64) {
    assert_eq!((stats.records, stats.warnings), (Some(records), vec![]));
}

fn layout(text: &str) -> Layout {
    open(memory(text, "t.csv"), &Options::new()).layout()
}

fn groups(input: Input, column: &str) -> usize {
    records(&mut open(input, &Options::new()), &Request::num(1).by(column).seed(1)).0.len()
}

fn join(name: &str, texts: &[&str]) -> Result<Dataset> {
    Dataset::open(texts.iter().map(|text| memory(text, name)).collect::<Vec<_>>(), &Options::new())
}

#[test]
fn the_standard_reading_wins_where_only_it_is_regular() {
    assert_reads("t.tsv", "a\tb\tc\n", &["1\t\"x\ny\"\t2\n", "3\t\"x\ny\"\t4\n"]);
    assert_reads("t.csv", "a|b\n", &["\"x\ny\"|2\n", "\"p\n\nq\"|4\n"]);
    assert_reads("t.csv", "id,dir\n", &["1,C:\\\n", "2,D:\\\n", "3,E:\\\n"]);
    assert_reads("t.csv", "dir,id\n", &["C:\\,1\n", "D:\\,2\n", "E:\\,3\n"]);
    assert_reads("t.csv", "dir\n", &["C:\\\n", "D:\\\n", "E:\\\n"]);
    assert_reads("t.csv", "dir\n", &["C:\\a\\\n", "D:\\\n", "E:\\c\n"]);
    assert_reads("t.csv", "Drives\n\nid,dir\n", &["1,C:\\\n", "2,D:\\\n", "3,E:\\\n"]);
}

#[test]
fn another_reading_wins_on_evidence() {
    assert_reads("t.csv", "id,t\n", &["1,a\\\nb\n", "2,c\\,d\n"]);
    assert_reads("t.tsv", "id\tt\n", &["1\t\"a\\\nb\n", "2\t\"c\" d\n", "3\te\n"]);
    let places =
        ["ann, \"Ayr, Scotland, UK\"\n", "bo, \"Ury, Fife, UK\"\n", "cy, \"Tay, Fife, UK\"\n"];
    assert_reads("t.csv", "name, age\n", &places);
    assert_reads("t.csv", "id, note\n", &["1, \"a\nb\"\n"]);
    assert_reads("t.csv", "id ; note ; n\n", &["1 ;   \"a;\nb\" ; 2\n", "2 ; \"c\" ; 3\n"]);
    assert!(!layout("id, note\n1, \"a\"\n").skips_spaces);
}

#[test]
fn a_quoted_value_leaves_out_the_spaces_before_it() {
    let text = "t, g\n\"a, b\", \"x, y\"\n \"c, d\",\"x, y\"\ne,   \"x, z\"\n";
    let utf16: Bytes = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in every_way(&Dir::new(), "t.csv", text).into_iter().take(2) {
        assert_eq!(groups(input, "g"), 2);
    }
    assert_eq!(groups(memory(utf16, "t.csv"), "g"), 2);
}

#[test]
fn two_regular_readings_earn_a_warning_until_a_flag_chooses() {
    let new = Options::new;
    let (quotes, no_quotes) = (|| new().quote(Some(b'"')), || new().quote(None));
    for (name, text, flag, same, other) in [
        ("t.tsv", "a\tb\n1\t\"x\n2\ty\"\n", "--quote", no_quotes(), quotes()),
        ("t.csv", "a, b\n1, \"x\n2, y\"\n", "--quote", no_quotes(), quotes()),
        ("t.csv", "a\nx\\\ny\n", "--escape", new().escape(None), new().escape(Some(b'\\'))),
    ] {
        let stats = count(name, text, new());
        assert_eq!(stats.records, Some(2));
        assert_warns(&stats, &[flag]);
        assert_clean(count(name, text, same), 2);
        assert_eq!(count(name, text, other).records, Some(1));
    }
}

#[test]
fn row_names_move_the_header_one_column_along() {
    let dir = Dir::new();
    for text in [
        "\"x\",\"g\"\n\"1\",5,\"a\"\n\"2\",6,\"a\"\n\"3\",7,\"b\"\n",
        "x\tg\nr1\t5\ta\nr2\t6\ta\nr3\t7\tb\n",
        "\"g\"\n\"1\",\"a\"\n\"2\",\"a\"\n\"3\",\"b\"\n",
        // A delimiter at the end of each row is no sign of row names.
        "x,g\n5,a,\n6,a,\n7,b,\n",
    ] {
        assert_clean(count("t.csv", text, Options::new()), 3);
        for input in every_way(&dir, "t.csv", text) {
            assert_eq!(groups(input, "g"), 2, "{text:?}");
        }
        let given = open(memory(text, "t.csv"), &Options::new().header_lines(1));
        assert_eq!(given.layout(), layout(text));
    }
    let repeated = count("t.csv", "x,g\n1,5,a\n1,6,a\n2,7,b\n", Options::new());
    assert_warns(&repeated, &["fewer fields", "--header-lines"]);
}

#[test]
fn names_under_titles_may_be_years_or_dates() {
    let top = "\"Source\",\"A Bank\",\n\n\"Updated\",\"2020-01-01\",\n\n";
    for names in ["\"2000\",\"2001\"", "2020Q1,2020Q2", "1/22/20,1/23/20"] {
        let header = format!("{top}\"Land\",\"Code\",\"Series\",{names},\n");
        assert_reads("t.csv", &header, &["\"Aa\",\"A\",\"x\",\"1\",\"2\",\n"]);
        assert_reads("t.csv", &header, &["Aa,A,x,,,\n", "Bb,B,x,,,\n"]);
    }
}

#[test]
fn a_first_row_that_looks_like_data_earns_a_warning() {
    for text in [
        "5.1,3.5,a\n4.9,3.0,b\n4.7,3.2,a\n",
        "1,2,3\n4,5,6\n7,8,9\n",
        "ann;1999\nbo;2004\ncy;1987\n",
        "2024-01-01,NA\n2024-01-02,3\n2024-01-03,4\n",
        "ann,a@example.org\nbo,b@example.org\ncy,c@example.org\n",
        "7\n12\n9\n",
    ] {
        assert_warns(&count("t.csv", text, Options::new()), &["looks like data", "--no-header"]);
        assert_clean(count("t.csv", text, Options::new().header(true)), 2);
        assert_clean(count("t.csv", text, Options::new().header(false)), 3);
    }
    for names in ["land,2000,2001", "land,1990,2017", ",0,1", "land,2020-01,2020-02", "land,n,7"] {
        assert_clean(count("t.csv", &format!("{names}\nA,5,3\nB,2,2.5\n"), Options::new()), 2);
    }
}

#[test]
fn a_lone_carriage_return_does_not_mislead_detection() {
    for text in [
        "id;t\n1;a\rb\n2;c\n",
        "id;t\n1;a\rb,c\rd,e\rf,g\n2;c\n",
        "id;t\na\rb;1\nc\rd;2\n",
        "i\rd;t\nx;a\ny;c\n",
    ] {
        let Layout { delimiter, columns, newline, names_at, .. } = layout(text);
        assert_eq!(
            (delimiter, columns, newline, names_at),
            (Some(b';'), Some(2), &b"\n"[..], Some(0))
        );
    }
    for text in ["i\rd,t\nx,a\ny,c\n", "t\na\rb\nc\n"] {
        assert_warns(&count("t.csv", text, Options::new()), &["lone CR", "-f lines"]);
    }
    assert_clean(count("t.csv", "id,t\n1,a\r2,b\n3,c\r\n", Options::new()), 3);
}

#[test]
fn the_width_is_that_of_the_rows_and_not_of_footers_or_stray_delimiters() {
    for (text, columns) in [
        ("id,v\n1,2\n(1 row affected)\n", 2),
        ("id,v\n1,2\n\n(1 row affected)\nCompleted\nat noon\n", 2),
        ("id,v\n1,2\nTotal,1,2\n", 2),
        ("id,v,w\n1,2\n3,4\n", 3),
        ("id\n1\n2,3\n4\n", 1),
        ("name\nAnn\nBo\nDoe, Al\nCy\n", 1),
    ] {
        assert_eq!(
            (layout(text).columns, layout(text).names_at),
            (Some(columns), Some(0)),
            "{text:?}"
        );
    }
}

#[test]
fn tables_are_joined_if_one_dialect_reads_them_all() {
    let (plain, doubled) = ("a,b\n1,x\n", "a,b\n1,\"x,\"\"y\"\n");
    let (escaped, path) = ("a,b\n1,\"x\\\"y\"\n2,\"p\\\",\nq\"\n", "a,b\n1,\"C:\\\"\n");
    let spaced = "a,b\n1, \"x,y\"\n";
    assert!(join("t.csv", &[plain, doubled, escaped]).unwrap().layout().escape.is_some());
    assert!(join("t.csv", &[doubled, spaced, path]).unwrap().layout().skips_spaces);
    assert!(join("t.csv", &["a, b\n1, x\n", "a, b\n1, \"x,y\"\n"]).is_ok());
    let bare = "a\tb\n1\t\"x\n2\ty\n";
    assert_eq!(join("t.tsv", &["a\tb\n1\t\"x\"\n", bare]).unwrap().layout().quote, None);
    let named = "a,b\nr,1,x\n";
    assert!(join("t.csv", &["a,b\n", named, "a,b\n"]).unwrap().layout().has_row_names);
    let outcome =
        join("t.csv", &[plain, named]).unwrap().sample(&Request::all(), Output::each(|_| Ok(())));
    assert_fails(outcome, ErrorKind::Data, &["--union"]);
}

#[test]
fn tables_that_no_one_dialect_reads_keep_their_values() {
    let (escaped, path) = ("a,b\n1,\"x\\\"y\"\n2,\"p\\\",\nq\"\n", "a,b\n1,\"C:\\\"\n");
    let (spaced, unspaced) = ("a,b\n1, \"x,y\"\n", "a,b\n1, \"x\n");
    let (bare, quoted) = ("a\tb\n1\t\"x\n2\ty\n", "a\tb\n1\t\"x\ny\"\n");
    let values = |texts: &[&str]| {
        let mut lines = Vec::new();
        let output = Output::writer(&mut lines).to(Format::Jsonl);
        join("t.csv", texts).unwrap().sample(&Request::all(), output).unwrap();
        String::from_utf8(lines).unwrap()
    };
    for pair in
        [[escaped, path], [path, escaped], [spaced, unspaced], [unspaced, spaced], [quoted, bare]]
    {
        assert_eq!(values(&pair), values(&pair[..1]) + &values(&pair[1..]));
    }
    // A table without quotes cannot hold a cell with a line end.
    let outcome =
        join("t.csv", &[bare, quoted]).unwrap().sample(&Request::all(), Output::each(|_| Ok(())));
    assert_fails(outcome, ErrorKind::Data, &["no quotes", "--quote"]);
}

#[test]
fn an_index_remembers_which_dialects_read_its_table() {
    let (dir, options) = (Dir::new(), Options::new());
    dir.indexed("a.csv", "a,b\n1,x\n", &options);
    dir.indexed("b.csv", "a,b\n1,\"x\\\",y\"\n", &options);
    assert_clean(open(&*dir, &options).count().unwrap(), 2);
    dir.indexed("c.csv", "a,b\n1,\"C:\\\"\n", &options);
    let expected = "a,b\n1,x\n1,\"x\\\",y\"\n1,\"C:\\\\\"\n";
    assert_eq!(String::from_utf8(sample(&*dir, &Request::all(), &options)).unwrap(), expected);
}

#[test]
fn vcf_and_sam_files_may_differ_in_how_they_were_made() {
    let vcf = |lines: &str| format!("##fileformat=VCFv4.3\n{lines}#CHROM\tA\n1\t2\n");
    let made = "##fileDate=20240101\n##bcftools_viewVersion=1.9\n##GATKCommandLine.X=<ID=X>\n";
    let (one, two) = ("##contig=<ID=1>\n", "##contig=<ID=2>\n");
    assert!(join("t.vcf", &[&vcf(one), &vcf(&format!("{made}{one}"))]).is_ok());
    let other_contig = join("t.vcf", &[&vcf(one), &vcf(&format!("{made}{two}"))]);
    assert_fails(other_contig, ErrorKind::Data, &["line 5", "ID=2"]);

    let sam = |lines: &str| format!("@SQ\tSN:1\tLN:9\n{lines}r\t4\t*\t0\t0\t*\t*\t0\t0\tA\tI\n");
    assert!(join("t.sam", &[&sam("@PG\tID:a\n"), &sam("@PG\tID:b\n@CO\tagain\n")]).is_ok());
    let other_sample = join("t.sam", &[&sam("@RG\tID:1\tSM:a\n"), &sam("@RG\tID:1\tSM:b\n")]);
    assert_fails(other_sample, ErrorKind::Data, &["SM:b"]);
}

#[test]
fn a_second_header_row_earns_a_warning() {
    let table = |second: &str| format!("who,mass,age\n{second}\n{}", "ann,61.5,30\n".repeat(9));
    for second in [",kg,years", "name,kg,years", ",-,", "text,[m],[m]"] {
        let text = table(second);
        assert_warns(&count("t.csv", &text, Options::new()), &["units", "--header-lines"]);
        assert_clean(count("t.csv", &text, Options::new().header_lines(2)), 9);
        assert_clean(count("t.csv", &text, Options::new().header(true)), 10);
    }
    for second in ["bo,-,-", "bo,unknown,31", "bo,NA,NA", "bo,,"] {
        assert_clean(count("t.csv", &table(second), Options::new()), 10);
    }
}

#[test]
fn single_quotes_that_could_join_lines_earn_a_warning() {
    let text = "a,b\n1,'x\ny,z'\n2,'p\nq,r'\n";
    assert_warns(&count("t.csv", text, Options::new()), &["single quotes", "--quote"]);
    assert_clean(count("t.csv", text, Options::new().quote(Some(b'\''))), 2);
    assert_clean(count("t.csv", "a,b\n1,'tis\n2,'x'\n3,it's\n", Options::new()), 3);
}

#[test]
fn a_ruler_earns_a_warning_and_numbered_columns_do_not() {
    let ruled = count("t.csv", "id,v\n--,-\n1,2\n3,4\n", Options::new());
    assert_warns(&ruled, &["dashes", "--header-lines"]);
    assert_clean(count("t.csv", ",0,1\n0,5,6\n1,7,8\n2,3,4\n", Options::new()), 3);
}
