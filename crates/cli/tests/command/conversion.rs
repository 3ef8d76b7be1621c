//! Records that are written in another format. `tests/python/test_conversion.py` reads such files back.

use crate::common::*;

/// What an input with this name and content becomes under some `flags`.
fn converted(name: &str, content: impl AsRef<[u8]>, flags: &str) -> Ran {
    let shell = Shell::new();
    std::fs::write(shell.path(name), content).unwrap();
    shell.run(&format!("drawlot sample -p 1 {name} {flags}"))
}

#[test]
fn cells_get_a_type_only_if_all_of_their_column_keep_their_values() {
    let table = "zip,id,x,big,ok,note\n00501,9007199254740993,1,9007199254740993,TRUE,\"\"\n10001,\"\",2.50,0.5,false,\n";
    assert_eq!(
        converted("a.csv", table, "--to jsonl").out,
        r#"{"zip":"00501","id":9007199254740993,"x":1,"big":"9007199254740993","ok":true,"note":""}
{"zip":"10001","id":null,"x":2.50,"big":"0.5","ok":false,"note":null}
"#
    );
}

#[test]
fn odd_tables_lose_no_cell() {
    let utf16: Vec<_> =
        "\u{feff}a;b\r\né;\"x\r\ny\"\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(&[u8], _, _); 11] = [
        (
            b"a,column_3\n1,2\n3,4\n5,6\n7,8,,9\n",
            "--to tsv",
            "a\tcolumn_3\tcolumn_3_3\tcolumn_4\n1\t2\t\t\n3\t4\t\t\n5\t6\t\t\n7\t8\t\t9\n",
        ),
        (
            b"a,b\n\\N,\"\\\"c:\\\\x\\n\"\n",
            r"--escape '\' --to tsv",
            "a\tb\n\\N\t\"\"\"c:\\x\\n\"\n",
        ),
        (b"a,b\n1,\"Big\" Joe\n4, \"p,q\"\n", "--to tsv", "a\tb\n1\tBig Joe\n4\tp,q\n"),
        (b"a,b\n1,2\n", "-o b.psv; cat b.psv", "a|b\n1|2\n"),
        (b"a,a,\n1,2,3\n", "--to tsv", "a\ta_2\t\"\"\n1\t2\t3\n"),
        (
            b"a,b\n1,2\n3,4\n5\n6,7,8\n,\n",
            "--to tsv",
            "a\tb\tcolumn_3\n1\t2\t\n3\t4\t\n5\t\t\n6\t7\t8\n\t\t\n",
        ),
        (b",2\n3,\n", "--no-header --to tsv", "\t2\n3\t\n"),
        (b"a,b\n", "--to tsv", "a\tb\n"),
        (b"a,b\n", "--to json", "[\n]\n"),
        (&utf16, "--to json", "[\n{\"a\":\"é\",\"b\":\"x\\r\\ny\"}\n]\n"),
        (
            b"a,b\n\xe9,-1\n=1,-2\n",
            "--encoding latin1 --to tsv --escape-formulas",
            "a\tb\né\t-1\n'=1\t-2\n",
        ),
    ];
    for (table, flags, expected) in cases {
        assert_eq!(converted("a.csv", table, flags).out, expected, "{flags}");
    }
}

#[test]
fn json_keeps_every_field_and_says_what_stays_json() {
    let lines = "{\"a\":1,\"b\":{\"c\":[1, 2]}}\n{\"a\":\"1\",\"b\":null,\"late\":123456789012345678901234567890}\n";
    let ran = converted("a.jsonl", lines, "--to csv");
    assert_eq!(ran.out, "a,b,late\n1,\"{\"\"c\"\":[1, 2]}\",\n1,,123456789012345678901234567890\n");
    let ran = converted("a.jsonl", lines, "-o b.parquet; drawlot sample -p 1 b.parquet");
    assert_eq!(
        ran.out,
        r#"{"a":"1","b":{"c":[1,2]},"late":null}
{"a":"\"1\"","b":null,"late":"123456789012345678901234567890"}
"#
    );
    assert!(ran.err.contains(r#"values of "a", "late""#), "{ran:?}");
    let ran = converted("a.json", "[\n  {\"a\": 1,\n   \"a\": 2},\n  [3]\n]", "--to csv");
    assert_eq!(ran.out, "value\n\"{\"\"a\"\": 1,\"\"a\"\": 2}\"\n[3]\n");
    assert!(ran.err.contains("not all objects"), "{ran:?}");
}

#[test]
fn what_cannot_be_converted_is_an_error_that_leaves_no_file() {
    let wide: String = (0..17_000).map(|field| format!("{{\"{field}\":1}}\n")).collect();
    let long = format!("{{\"a\":\"{}\"}}\n", "x".repeat(2 << 20));
    let fields: String = (0..1000).map(|field| format!("\"{field}\":1,")).collect();
    let sparse = format!("{{\"a\":[{{{fields}\"b\":1}}{}]}}\n", ",{}".repeat(100_000));
    let cases: [(_, &[u8], _, _); 8] = [
        ("a.jsonl", sparse.as_bytes(), "-o b.parquet --memory 32MiB", "--memory"),
        ("a.jsonl", b"{\"a\":1}\n{\"a\":\n", "-o b.csv", "cannot be converted"),
        ("a.jsonl", b"{\"a\":1}\n{\"a\":}\n", "-o b --to json", "cannot be converted"),
        ("a.jsonl", b"{\"a\":1}\n1 2\n", "-o b.parquet", "it has 2 rows"),
        ("a.csv", b"a,b\n\xe9,1\n", "-o b.jsonl", "--encoding"),
        ("a.jsonl", wide.as_bytes(), "-o b.csv", "too many to convert"),
        ("a.jsonl", long.as_bytes(), "-o b.csv --memory 4MiB", "--memory"),
        ("a.csv", b"a,b\n", "-o b.csv --compress snappy", "codec of Parquet"),
    ];
    for (name, content, flags, cause) in cases {
        let ran = converted(name, content, &format!("{flags} || ls"));
        assert!(ran.out == format!("{name}\n") && ran.err.contains(cause), "{flags}: {ran:?}");
    }
}

#[test]
fn the_escape_of_one_file_changes_no_value_of_another() {
    let shell = Shell::new();
    std::fs::write(shell.path("a.csv"), "a,b\n1,c:\\\\x\n").unwrap();
    std::fs::write(shell.path("b.csv"), "a,b\n1,\"x\\\"y\"\n2,\"x\\\"y\"\n").unwrap();
    std::fs::write(shell.path("c.jsonl"), "{\"a\":3,\"b\":\"z\"}\n").unwrap();
    let alone = |file| shell.run(&format!("drawlot sample -p 1 {file} --to jsonl")).out;
    assert!(alone("a.csv").contains(r#""c:\\\\x""#) && alone("b.csv").contains(r#""x\"y""#));
    for files in ["a.csv b.csv", "b.csv a.csv", "a.csv b.csv c.jsonl", "a.csv b.csv --columns a,b"]
    {
        let apart = files.split(' ').filter(|own| own.contains('.')).map(alone).collect::<String>();
        assert_eq!(shell.run(&format!("drawlot sample -p 1 {files} --to jsonl")).out, apart);
    }
    let copied = "a,b\n1,c:\\\\x\n1,\"x\\\"y\"\n2,\"x\\\"y\"\n";
    assert_eq!(shell.run("drawlot sample -p 1 a.csv b.csv").out, copied);
}

#[test]
fn the_spaces_of_one_file_are_kept_beside_another_that_skips_them() {
    let shell = Shell::new();
    std::fs::write(shell.path("a.csv"), "k,a\n3, s\n").unwrap();
    std::fs::write(shell.path("b.csv"), "k,a\n1, \"x\"\n2, \"p,q\"\n").unwrap();
    assert_eq!(
        shell.out("drawlot sample -p 1 a.csv b.csv --columns a --to jsonl"),
        "{\"a\":\" s\"}\n{\"a\":\"x\"}\n{\"a\":\"p,q\"}\n"
    );
}

#[test]
fn a_null_stays_null_when_its_column_is_the_only_one() {
    let command = "printf 'k,a\\n1,\\n2,x\\n' | drawlot sample -p 1 -f csv --columns a --to jsonl";
    assert_eq!(Shell::new().out(command), "{\"a\":null}\n{\"a\":\"x\"}\n");
}

#[test]
fn all_the_files_of_a_run_have_the_columns_of_its_last_record() {
    let shell = Shell::new();
    shell.out(
        r#"(seq 30000 | sed 's/.*/{"a":&}/'; echo '{"b":true}') > a.jsonl
           drawlot split a.jsonl --into 'x{}.csv=50%' --into 'y{}.csv=rest' --records-per-file 10k"#,
    );
    assert_eq!(shell.out("head -qn 1 [xy]*.csv"), "a,b\n".repeat(4));
    assert_eq!(shell.out("drawlot get a.jsonl --records 30000,0 --to tsv"), "b\ta\ntrue\t\n\t1\n");
}

#[test]
fn a_conversion_has_the_same_bytes_on_any_threads_and_replays() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 20k --quoted 30% --multiline -o a.csv");
    for output in ["b.parquet", "b.jsonl.gz", "b.tsv", "b --to json"] {
        shell.out(&format!("drawlot shuffle a.csv -j 3 --receipt r.json -o {output}"));
        let ran = shell.run("drawlot replay r.json -j 1 --check");
        assert!(ran.err.contains("give the same bytes"), "{output}: {ran:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn converting_keeps_to_the_memory_bound() {
    let shell = Shell::new();
    shell.out(
        r#"drawlot generate --records 600k -o a.jsonl
           (seq 3000 | sed 's/.*/{"column &":1}/'; seq 20000 | sed 's/.*/{}/') > sparse.jsonl"#,
    );
    assert_within(&shell, 4, "drawlot sample -p 1 a.jsonl -j 16 -o a.parquet", 600_000);
    shell.out(r#"(seq 1000 | sed 's/.*/{"a":[{"&":1}]}/'; seq 3000 | sed 's/.*/{"a":[{},{},{},{},{},{},{},{}]}/') > lists.jsonl"#);
    assert_within(&shell, 4, "drawlot sample -p 1 lists.jsonl -j 16 -o a.parquet", 4000);
    assert_within(&shell, 4, "drawlot sample -p 1 sparse.jsonl -j 16 -o a.csv", 23_000);
}
