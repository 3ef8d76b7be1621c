//! What expressions mean, and what is said of those that are wrong. `tests/python` compares random ones
//! with DuckDB.

use super::matching;
use crate::support::common::*;
use crate::support::parquet_files::Made;

fn people() -> Dataset {
    let rows = ["Oslo,NO,31", "Windhoek,NA,NA", ",FI,4", "oslo,NO,", "\"Ås, Viken\",NO,1e2"];
    table_of("City,country,n", &rows)
}

fn attempt(dataset: &mut Dataset, condition: &str) -> Result<Stats> {
    dataset.sample(&Request::all().filter(condition), Output::each(|_| Ok(())))
}

#[track_caller]
fn assert_all(dataset: &mut Dataset, cases: &[(&str, &[u64])]) {
    for (condition, expected) in cases {
        assert_eq!(matching(dataset, condition), *expected, "{condition}");
    }
}

#[test]
fn a_cell_is_text_or_a_number_as_it_is_used() {
    assert_all(
        &mut people(),
        &[
            ("n > 3", &[0, 2, 4]),
            ("NOT n > 30", &[2]),
            ("country = 'NA'", &[1]),
            ("n = 'NA'", &[1]),
            ("n IS NULL", &[3]),
            ("n + 0 IS NULL", &[1, 3]),
            ("city IS NULL", &[2]),
            ("city <> 'Oslo'", &[1, 3, 4]),
            ("\"City\" ILIKE 'OS%'", &[0, 3]),
            ("length(city) = 9", &[4]),
            ("n NOT IN (31, NULL)", &[]),
            ("n > id", &[0, 2, 4]),
            ("n = country", &[1]),
            ("id = 1 AND greatest(n, id) = 1 AND least(id, n) = 1", &[1]),
            ("TRY_CAST(country AS INT) IS NULL", &[0, 1, 2, 3, 4]),
        ],
    );
}

#[test]
fn whole_numbers_of_64_bits_compare_exactly() {
    let rows =
        ["9007199254740992", "9007199254740993", "18446744073709551615", "-9223372036854775808"];
    assert_all(
        &mut table_of("n", &rows),
        &[
            ("n = 9007199254740993", &[1]),
            ("n > 18446744073709551614", &[2]),
            ("n < -9223372036854775807", &[3]),
            ("n & 1 = 1", &[1, 2]),
        ],
    );
}

#[test]
fn paths_reach_into_json_and_parquet_alike() {
    let made = Made::new(0..12);
    for input in [memory(made.lines(0..12), "t.jsonl"), memory(made.bytes(), "t.parquet")] {
        let dataset = &mut open(input, &Options::new());
        assert_all(
            dataset,
            &[
                ("meta.lang = 'fi'", &[1, 4, 7, 10]),
                ("META.Lang IS NULL", &[2, 5, 8, 11]),
                ("tags[1] = id", &[1, 2, 3, 5, 6, 7, 10, 11]),
                ("tags[3] > 5", &[7, 11]),
                ("tags IS NULL", &[4, 9]),
                ("text IS NULL", &[3]),
            ],
        );
        assert_fails(attempt(dataset, "tags[0] = 1"), ErrorKind::Usage, &["start at 1"]);
    }
}

#[test]
fn a_name_that_matches_exactly_wins() {
    let lines = "{\"id\":0,\"A\":1,\"a\":2}\n{\"id\":1,\"A\":2}\n{\"id\":2}\n";
    assert_all(
        &mut open(memory(lines, "t.jsonl"), &Options::new()),
        &[("a = 2", &[0, 1]), ("A = 2", &[1]), ("a IS NULL", &[2])],
    );
    assert_all(&mut table_of("A,a", &["1,2", "2,1"]), &[("a = 2", &[0]), ("A = 2", &[1])]);
}

#[test]
fn a_word_that_is_no_number_is_an_error_that_names_its_record() {
    let dataset = &mut table_of("n", &["1", "2", "many", "4"]);
    assert_fails(
        attempt(dataset, "n > 1"),
        ErrorKind::Data,
        &["record 2", "\"n\"", "many", "TRY_CAST"],
    );
    assert_eq!(matching(dataset, "TRY_CAST(n AS DOUBLE) > 1"), [1, 3]);
}

#[test]
fn mistakes_are_refused_before_any_pass_with_the_likely_mend() {
    let deep = format!("{}n{} > 1", "(".repeat(200), ")".repeat(200));
    let (long, wide) =
        (format!("{}1 > n", "1 + ".repeat(100_000)), format!("city = '{}'", "x".repeat(1 << 20)));
    let chain = format!("{}1 > n", "n + ".repeat(500));
    let cases: [(&str, &[&str]); 13] = [
        ("contry = 'NO'", &["contry", "did you mean \"country\""]),
        ("lenght(city) > 3", &["did you mean length"]),
        ("city = Oslo", &["single quotes", "'Oslo'"]),
        ("city = \"Oslo\"", &["single quotes", "'Oslo'"]),
        ("n >", &["not SQL"]),
        ("n > 1 && n < 3", &["AND"]),
        ("city > 2025-06-01", &["'2025-06-01'"]),
        ("n IN (SELECT 1)", &["no part of the SQL"]),
        ("regexp_matches(city, '(')", &["pattern"]),
        (&deep, &["64 deep"]),
        (&chain, &["64 deep"]),
        (&long, &["2000 names and operators"]),
        (&wide, &["1MiB"]),
    ];
    for (condition, words) in cases {
        assert_fails(people().explain(&Request::num(1).filter(condition)), ErrorKind::Usage, words);
    }
}

#[test]
fn computed_columns_that_double_each_other_are_refused() {
    let first = Request::all().computed("c0", "n + n");
    let request = (1..60)
        .fold(first, |own, at| own.computed(format!("c{at}"), format!("c{0} + c{0}", at - 1)));
    assert_fails(people().explain(&request.filter("c59 > 0")), ErrorKind::Usage, &["50000 parts"]);
}

#[test]
fn a_field_that_no_record_has_is_an_error_at_the_end() {
    let dataset =
        &mut open(memory("{\"id\":0}\n{\"id\":1,\"rare\":null}\n", "t.jsonl"), &Options::new());
    assert_eq!(matching(dataset, "rare IS NULL"), [0, 1]);
    let outcome = attempt(dataset, "raer IS NULL");
    assert!(outcome.is_err_and(|error| error.to_string().contains("raer")));
}

#[test]
fn a_computed_column_serves_wherever_a_real_one_does() {
    let rows: Vec<_> = (0..200)
        .map(|id| format!("http://h{0}.org/{id},h{0}.org,{1}", id % 9, id % 5 + 1))
        .collect();
    let dataset = &mut table_of("url,real,w", &rows.iter().map(String::as_str).collect::<Vec<_>>());
    let designs: [fn(&str, &str) -> Request; 4] = [
        |text, _| Request::num(2).key(text),
        |text, _| Request::num(2).by(text),
        |_, number| Request::num(9).weight(number),
        |_, number| Request::total(30, Measure::Column(number.into())),
    ];
    for design in designs {
        let computed = design("host", "v")
            .computed("host", "split_part(url, '/', 3)")
            .computed("r", "id % 5")
            .computed("v", "r + 1");
        assert_eq!(ids(dataset, &computed.seed(3)), ids(dataset, &design("real", "w").seed(3)));
    }
}

#[test]
fn cells_that_spell_moments_compare_as_moments() {
    let rows =
        ["2025-06-01T10:00:00Z", "2025-06-01 13:00:00", "2025-06-01T14:00:00+02:00", "", "NA"];
    assert_all(
        &mut table_of("ts", &rows),
        &[
            ("ts >= '2025-06-01 12:00:00'", &[1, 2]),
            ("ts BETWEEN '2025-06-01' AND '2025-06-01T12:00'", &[0, 2]),
            ("ts IN ('2025-06-01 12:00:00', '2025-06-01 10:00:00')", &[0, 2]),
        ],
    );
}

#[test]
fn a_date_in_another_form_is_an_error_unless_it_is_compared_as_text() {
    let dataset = &mut table_of("day", &["2025-06-02", "03/06/2025"]);
    assert_fails(
        attempt(dataset, "day > '2025-06-01'"),
        ErrorKind::Data,
        &["record 1", "03/06/2025"],
    );
    assert_eq!(matching(dataset, "day::VARCHAR > '2025-06-01'"), [0]);
}

#[test]
fn codes_and_long_decimals_keep_their_digits() {
    let rows = ["01234,1234", "1.0,1", "100000000000000001.00,100000000000000000", "12,0"];
    assert_all(
        &mut table_of("a,b", &rows),
        &[("a = b", &[1]), ("a = 100000000000000001", &[2]), ("id & 0x2 > 0", &[2, 3])],
    );
}

#[test]
fn a_number_of_json_that_is_cast_to_text_is_written_as_text() {
    let options = Options::new().columns(["same", "text"]);
    let request = Request::all().computed("same", "n").computed("text", "n::VARCHAR");
    let mut written = Vec::new();
    open(memory("{\"n\":5}\n", "t.jsonl"), &options)
        .sample(&request, Output::writer(&mut written))
        .unwrap();
    assert_eq!(written, b"{\"same\":5,\"text\":\"5\"}\n");
}

#[test]
fn the_null_of_a_database_is_not_the_letter_that_follows_its_escape() {
    let input = memory("id,flag\n0,\\N\n1,N\n2,a\\,\\N\n", "t.csv");
    let dataset = &mut open(input, &Options::new().escape(Some(b'\\')));
    assert_all(dataset, &[("flag = 'N'", &[1]), ("flag = '\\N'", &[0]), ("flag = 'a,N'", &[2])]);
}
