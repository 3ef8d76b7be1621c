//! Records that do not fit the way their file is read earn a warning, wherever they lie.

use crate::support::common::*;
use crate::support::packers::*;

/// More regular rows than the first MiB holds.
const MANY: u64 = 100_000;

fn rows(ids: std::ops::Range<u64>) -> String {
    ids.map(|id| format!("{id},bolt,4\n")).collect()
}

/// The same bytes as a file, a pipe and an indexed file, plain and compressed.
fn every_path(dir: &Dir, name: &str, text: &[u8]) -> Vec<Input> {
    let (options, packed) = (Options::new(), format!("{name}.gz"));
    vec![
        memory(text, name),
        pipe(text, name),
        dir.indexed(name, text, &options).into(),
        pipe(bgzf(text, 50_000), &packed),
        dir.indexed(&packed, bgzf(text, 50_000), &options).into(),
    ]
}

/// A count, and a sample of all records, give one warning on every path, and `check` agrees.
#[track_caller]
fn assert_always_warns(name: &str, text: impl AsRef<[u8]>, words: &[&str], irregular: u64) {
    let (dir, options, text) = (Dir::new(), Options::new(), text.as_ref());
    for input in every_path(&dir, name, text) {
        let stats = open(input, &options).count().unwrap();
        assert_warns(&stats, words);
        assert_eq!(stats.warnings.len(), 1, "{:?}", stats.warnings);
    }
    for input in every_path(&dir, name, text) {
        assert_warns(&try_sample(input, &Request::all(), &options).unwrap().1, words);
    }
    for input in every_path(&dir, name, text) {
        let report = check(input, &options).unwrap().remove(0);
        assert_eq!(report.irregular, irregular, "{report}");
        assert!(words.iter().all(|word| report.to_string().contains(word)), "{report}");
    }
}

#[test]
fn footers_are_found_at_the_end_of_a_file_of_any_size() {
    let footers = [
        ("Total,,6\n", 1),
        ("\"Grand Total:\",x,6", 1),
        ("\n(2 rows affected)\n", 1),
        (",Summe,6\nSource: a survey\nPage 1 of 1\n", 3),
        ("77,bo", 1),
        ("Source: a survey,,\n", 1),
        (",,400000\n", 1),
    ];
    for count in [6, MANY] {
        for (footer, lines) in footers {
            let text = format!("id,part,n\n{}{footer}", rows(0..count));
            assert_always_warns(
                "t.csv",
                text,
                &[&format!("record {count}:"), "--footer-lines"],
                lines,
            );
        }
    }
    assert_always_warns("t.csv", "id,v\n1,2\n3,4\nTotal,6\n", &["record 2:", "--footer-lines"], 1);
    assert_always_warns("t.csv", "id\n1\n3\n(2 rows)\n", &["record 2:", "--footer-lines"], 1);
    let lines = format!("{}{{\"a\":\"cut", "{\"a\":\"}\\\"\"}\n".repeat(MANY as usize));
    assert_always_warns("t.jsonl", lines, &["record 100000:", "whole JSON"], 1);
}

#[test]
fn irregular_rows_near_the_front_are_found_without_being_drawn() {
    let cases = [
        ("id,part,n\n", "header line"),
        ("\u{feff}id,part,n\r\n", "header line"),
        (", ,\n", "--skip-empty-rows"),
        ("7,bolt\n", "fewer fields"),
        ("7,bolt,4,5\n", "more fields"),
        ("7,\"big\" bolt,4\n", "closing quote"),
    ];
    for (row, words) in cases {
        let text = format!("id,part,n\n{}{row}{}", rows(0..50), rows(0..50));
        assert_always_warns("t.csv", &text, &["record 50:", words], 1);
        let utf16: Bytes = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_always_warns("t.csv", utf16, &["record 50:", words], 1);
    }
    let stats = open(memory("id,t,n\n0,z,1\n1,a\rb,2\n2,c,3\n", "t.csv"), &Options::new()).count();
    assert_warns(&stats.unwrap(), &["record 1:", "carriage return"]);
    let joined = "@HD\tVN:1.6\nr\t4\t*\t0\t0\t*\t*\t0\t0\tA\t*\n".repeat(2);
    assert_always_warns("t.sam", joined, &["record 1:", "header line"], 1);
}

#[test]
fn rows_that_stray_quotes_join_are_found_when_drawn_and_by_check() {
    let (dir, options) = (Dir::new(), Options::new());
    for between in [0, 1, 20] {
        let joined = format!("11,\"nail,4\n{}12,5 in\",4\n", rows(0..between));
        let text = format!("id,part,n\n{}{joined}{}", rows(0..3 * MANY), rows(0..100));
        let words = ["record 300000", "--quote none"];
        let indexed = dir.indexed("t.csv", &text, &options);
        for input in [memory(&text, "t.csv"), Input::path(&indexed)] {
            let got = open(input, &options).get([3 * MANY], Output::writer(Vec::new())).unwrap();
            assert_warns(&got, &words);
            assert_eq!(got.warnings.len(), 1);
        }
        // So many records come before it that they are no longer all inspected.
        assert_warns(&try_sample(&indexed, &Request::all(), &options).unwrap().1, &words);
        let report = check(&indexed, &options).unwrap().remove(0);
        assert!(report.irregular == 1 && report.to_string().contains(words[0]), "{report}");
    }
}

#[test]
fn a_drawn_record_is_named_by_its_own_file_and_number() {
    let text = format!("id,part,n\n{}7,bolt\n{}", rows(0..MANY + 1), rows(0..100));
    let inputs =
        || [memory(format!("id,part,n\n{}", rows(0..10)), "a.csv"), memory(&text, "b.csv")];
    for (options, number) in
        [(Options::new(), MANY + 11), (Options::new().interleaved(true), MANY / 2 + 5)]
    {
        let mut dataset = Dataset::open(inputs(), &options).unwrap();
        assert_eq!(dataset.count().unwrap().warnings, [""; 0]);
        let got = dataset.get([number], Output::writer(Vec::new())).unwrap();
        assert_warns(&got, &["b.csv: record 100001:", "fewer fields"]);
    }
}

#[test]
fn probing_looks_at_the_last_records_too() {
    let (dir, lines) = (Dir::new(), "{\"a\":1}\n".repeat(300_000));
    let path = dir.file("t.jsonl", format!("{lines}{{\"a\":"));
    let options = Options::new().access(Access::Probe).probe_at_any_cost();
    let stats = try_sample(path, &Request::num(3).seed(1), &options).unwrap().1;
    assert_eq!(stats.access, Access::Probe);
    assert_warns(&stats, &[&format!("at byte {}", lines.len()), "whole JSON"]);
}

#[test]
fn an_index_gives_the_warnings_of_its_build_and_reads_no_more_for_them() {
    let (dir, options) = (Dir::new(), Options::new());
    let path = dir.indexed("t.txt", format!("id,part,n\n{}", rows(0..MANY)), &options);
    let stats = open(&path, &options).count().unwrap();
    assert_warns(&stats, &["looks like a table"]);
    assert!(stats.counts.check_blocks_read <= 6 && stats.counts.data_blocks_read == 0, "{stats:?}");

    let path = dir.indexed("t.csv", format!("id,part,n\n{}9,bo", rows(0..MANY)), &options);
    append(&path, b"lt,4\n");
    maintain(&path, IndexAction::Append, &options).unwrap();
    assert_eq!(open(&path, &options).count().unwrap().warnings, [""; 0]);
}

#[test]
fn clean_files_get_no_warning() {
    let cells =
        ["\"12 Main St, Apt 4\nAyr, UK\"", "\"a\nb,c\"", "Total", "\"\"", "5\" nail", "\"x\" "];
    let tables = cells.map(|cell| ("t.csv", format!("id,t\n1,{cell}\n2,{cell}\n3,{cell}\n")));
    let json = "1e5\n\"a\"\n null \n[{\"a\":\"\\\\\"}]\r\nNaN\n{}\n";
    for (name, text) in tables.into_iter().chain([("t.jsonl", json.into())]) {
        let stats = try_sample(memory(&text, name), &Request::all(), &Options::new()).unwrap().1;
        assert_eq!(stats.warnings, [""; 0], "{text}");
        assert_eq!(check(memory(&text, name), &Options::new()).unwrap()[0].irregular, 0);
    }
}

#[test]
fn check_counts_every_kind_on_any_number_of_threads_and_in_long_records() {
    let some = |id: u64| match id % 1000 {
        7 => "7,bolt\n".to_owned(),
        8 => "8,\"a\nb\",4,5\n".to_owned(),
        _ => rows(id..id + 1),
    };
    let long = format!("1,\"{}\"\n", "x".repeat(2 << 20));
    let text =
        format!("id,part,n\n{}{long}{}", (0..MANY).map(some).collect::<String>(), rows(0..9));
    for threads in [1, 4] {
        let report =
            check(pipe(&text, "t.csv"), &least_memory().threads(threads)).unwrap().remove(0);
        assert_eq!((report.irregular, report.stats.records), (201, Some(MANY + 10)));
        let shown = report.to_string();
        for words in [
            "too few fields: 101",
            "too many fields: 100",
            "record 2007: \"7,bolt\\n\"",
            "delimiter ','",
        ] {
            assert!(shown.contains(words), "{shown}");
        }
        assert!(!shown.contains("record 3007") && report.stats.warnings.is_empty(), "{shown}");
    }
}

#[test]
fn check_goes_on_after_a_file_that_cannot_be_read() {
    let inputs = [
        memory("@a\nAC\n+\nI\n", "a.fq"),
        memory("@a\nA\n+\nI\n", "b.fq"),
        memory("a\n1\n", "c.csv"),
    ];
    let reports = check(inputs, &Options::new()).unwrap();
    assert_eq!(reports.iter().map(|report| report.irregular).collect::<Vec<_>>(), [1, 0, 1]);
    assert!(reports[0].to_string().contains("quality"), "{}", reports[0]);
    assert_warns(&reports[2].stats, &["c.csv", "a.fq"]);
}

#[test]
fn a_total_that_is_one_category_among_others_is_no_footer() {
    let text = format!("sex,land,n\n{}", "Male,a,1\nFemale,a,2\nTotal,a,3\n".repeat(9));
    assert_eq!(open(memory(text, "t.csv"), &Options::new()).count().unwrap().warnings, [""; 0]);
}

#[test]
fn a_repeated_header_may_be_quoted_in_another_way() {
    assert_always_warns("t.csv", "id,v\n1,2\n\"id\",\"v\"\n3,4\n", &["record 1:", "header"], 1);
}

#[test]
fn either_part_of_a_row_that_a_carriage_return_cuts_names_the_cause() {
    assert_always_warns("t.csv", "id,t\n1,a\rb\n2,c\n", &["record 1:", "carriage return"], 1);
    let dir = Dir::new();
    let text = format!("id,part,n\n{}1,a,b\rc\n{}", rows(0..MANY), rows(0..100));
    for input in every_path(&dir, "t.csv", text.as_bytes()) {
        let got = open(input, &Options::new()).get([MANY], Output::writer(Vec::new())).unwrap();
        assert_warns(&got, &["record 100000:", "carriage return"]);
    }
}
