//! Outputs that are written as numbered files.

use std::fs;

use crate::support::common::*;

fn records_in(dir: &Dir, front: &str) -> Vec<Vec<Bytes>> {
    let names = dir.names().into_iter().filter(|name| name.starts_with(front));
    names
        .map(|name| records(&mut open(dir.join(name), &Options::new()), &Request::all()).0)
        .collect()
}

#[test]
fn the_files_in_order_are_the_sample_and_each_has_the_header() {
    let (mut table, request) = (
        open(memory(uneven_csv(900), "t.csv"), &Options::new()),
        Request::num(601).seed(1).shuffle(true),
    );
    let expected = records(&mut table, &request).0;

    for (name, count) in [("p{}.csv", 20), ("p{}.csv.gz", 250), ("p{}.csv.zst", 601)] {
        let dir = Dir::new();
        table.sample(&request, dir.output(name).records_per_file(count)).unwrap();
        assert!(records_in(&dir, "").iter().eq(expected.chunks(count as usize)), "{name}");
        assert_eq!(dir.names()[0], name.replace("{}", "00000"));
    }
    let dir = Dir::new();
    table.sample(&Request::num(0), dir.output("p{}.csv").records_per_file(5)).unwrap();
    assert_eq!(fs::read(dir.join("p00000.csv")).unwrap(), table.header());
}

#[test]
fn a_file_is_as_full_as_its_size_allows() {
    let (dir, mut table) = (Dir::new(), open(memory(uneven_csv(900), "t.csv"), &Options::new()));
    table.sample(&Request::all(), dir.output("p{}.csv").bytes_per_file(1000)).unwrap();
    let (files, header) = (records_in(&dir, ""), table.header().len());
    assert!(files.concat() == records(&mut table, &Request::all()).0);
    assert!(files.iter().all(|rows| header + rows.concat().len() <= 1000 || rows.len() == 1));
    assert!(files.windows(2).all(|two| header + two[0].concat().len() + two[1][0].len() > 1000));
}

#[test]
fn a_failure_leaves_none_of_them() {
    let (dir, text) = (Dir::new(), format!("a,b\n{}1,\"open\n", "1,2\n".repeat(300_000)));
    let old = dir.file("p00001.csv", "earlier");
    let outcome = open(pipe(text, "t.csv"), &Options::new())
        .sample(&Request::all(), dir.output("p{}.csv").records_per_file(9000));
    assert_fails(outcome, ErrorKind::Data, &["quote"]);
    assert_eq!((dir.names().len(), fs::read(old).unwrap()), (1, b"earlier".to_vec()));
}

#[test]
fn each_part_of_a_split_is_numbered() {
    let (dir, mut table) = (Dir::new(), table_of("v", &["x"; 10]));
    let part = |name| dir.output(name).records_per_file(3);
    table
        .split(Split::new().part(part("a{}.csv"), Share::Num(4)).part(part("b{}.csv"), Share::Rest))
        .unwrap();
    assert_eq!(records_in(&dir, "").iter().map(Vec::len).collect::<Vec<_>>(), [3, 1, 3, 3]);
}

#[test]
fn an_input_is_never_replaced_and_older_files_get_a_warning() {
    let dir = Dir::new();
    let mut input = open(dir.file("p00002", "a\nb\nc\n"), &Options::new());
    let mut write =
        |name: &str, count| input.sample(&Request::all(), dir.output(name).records_per_file(count));
    assert_fails(write("p{}", 1), ErrorKind::Usage, &["p00002", "is the input"]);
    assert_fails(write("p", 1), ErrorKind::Usage, &["needs a name with one {}"]);
    assert_fails(write("q{}", 0), ErrorKind::Usage, &["at least 1"]);
    assert_eq!(dir.names(), ["p00002"]);
    assert_warns(&write("p{}", 2).unwrap(), &["p00002", "left from before"]);
}

/// Such files are ended on other threads, several at a time.
#[test]
fn many_small_files_have_the_same_bytes_on_any_threads() {
    let (text, table) = (
        generate(&Synthetic::new(30_000, Format::Csv)),
        generate(&Synthetic::new(30_000, Format::Parquet)),
    );
    for (data, input, extension) in
        [(&text, "t.csv", "csv.gz"), (&text, "t.csv", "csv.zst"), (&table, "t.parquet", "parquet")]
    {
        let request = Request::num(20_000).seed(1);
        let written = [1, 8].map(|threads| {
            let (dir, options) = (Dir::new(), Options::new().threads(threads));
            let output = Output::path(dir.join(format!("{{}}.{extension}"))).records_per_file(700);
            open(memory(data, input), &options).sample(&request, output).unwrap();
            let paths: Vec<_> =
                (0..29).map(|number| dir.join(format!("{number:05}.{extension}"))).collect();
            let whole = sample(memory(data, input), &request, &options);
            assert!(sample(&*dir, &Request::all(), &options) == whole, "{extension}");
            paths.iter().map(|path| std::fs::read(path).unwrap()).collect::<Vec<_>>()
        });
        assert!(written[0] == written[1], "{extension}");
    }
}
