//! Folders whose files would count twice, vanish, or hold rows that are dead.

use crate::support::common::*;
use crate::support::packers::gzip;

fn warnings(inputs: impl Inputs) -> Vec<String> {
    Dataset::open(inputs, &Options::new()).unwrap().count().unwrap().warnings
}

#[test]
fn a_file_that_is_there_twice_earns_a_warning() {
    let dir = Dir::new();
    let (plain, other) = (dir.file("d/a.txt", "1\n"), dir.file("d/b.txt", "1\n"));
    assert_eq!(warnings([dir.join("d")]), [""; 0]);
    std::os::unix::fs::symlink(&other, dir.join("link.txt")).unwrap();
    for inputs in
        [[plain.clone(), plain.clone()], [dir.join("d"), plain], [other, dir.join("link.txt")]]
    {
        assert!(warnings(inputs).concat().contains("count twice"));
    }
    dir.file("d/a.txt.gz", gzip(b"1\n"));
    let warning = warnings([dir.join("d")]).concat();
    assert!(warning.contains("a.txt and ") && warning.contains("a.txt.gz: "), "{warning}");
}

#[test]
fn an_output_that_the_next_run_would_read_earns_a_warning() {
    for (name, warns) in [
        ("s.txt", true),
        ("k=1/s.txt", true),
        (".s.txt", false),
        ("_out/s.txt", false),
        ("s.out", false),
    ] {
        let dir = Dir::new();
        for input in ["a.txt", "k=1/a.txt", "_out/a.txt"] {
            dir.file(input, "1\n");
        }
        let mut dataset = open(&*dir, &Options::new().exclude("*.out"));
        let stats = dataset.sample(&Request::num(1), dir.output(name)).unwrap();
        assert_eq!(stats.warnings.concat().contains("the next run will read it"), warns, "{name}");
    }
    let dir = Dir::new();
    dir.file("a.txt", "1\n");
    let stats = open(&*dir, &Options::new().also_writes(dir.join("stats.json"))).count().unwrap();
    assert_warns(&stats, &["stats.json", "the next run will read it"]);
}

#[test]
fn only_files_are_companions() {
    let dir = Dir::new();
    for name in ["k=a.md5/a.txt", "k=a.idx/a.txt", "k=b/a.txt", "k=b/a.txt.md5"] {
        dir.file(name, "1\n");
    }
    assert_eq!(open(&*dir, &Options::new()).count().unwrap().records, Some(3));
}

#[test]
fn every_folder_of_a_table_with_a_log_is_refused() {
    for (log, data, input, kind) in [
        ("t/_delta_log/0.json", "t/20240101_0001_abcd", "t", "it has no commit"),
        ("t/_delta_log/0.json", "t/ab/part-0.parquet", "t/ab", "Delta Lake"),
        ("t/.hoodie/hoodie.properties", "t/2024/01/a.parquet", "t/2024/01", "Hudi"),
        ("t/eu/.hoodie_partition_metadata", "t/eu/a.parquet", "t/eu", "Hudi"),
        ("t/_spark_metadata/0", "t/part-0.json", "t", "_spark_metadata"),
        ("t/_spark_metadata/0", "t/day=1/part-0.csv", "t/day=1", "_spark_metadata"),
    ] {
        let dir = Dir::new();
        dir.file(log, "{}\n");
        dir.file(data, "{}\n");
        assert_fails(Dataset::open([dir.join(input)], &Options::new()), ErrorKind::Data, &[kind]);
    }
}

#[test]
fn check_fails_whatever_a_sample_would_refuse() {
    let dir = Dir::new();
    let (first, _) = (dir.file("a.csv", "a,b\n1,2\n"), dir.file("b.csv", "a,c\n1,2\n"));
    let irregular =
        |reports: Vec<CheckReport>| reports.iter().map(|own| own.irregular).collect::<Vec<_>>();
    assert_eq!(irregular(check(&*dir, &Options::new()).unwrap()), [0, 1]);
    assert_eq!(irregular(check(&first, &Options::new().interleaved(true)).unwrap()), [1]);
    assert_fails(check(&first, &Options::new().columns(["c"])), ErrorKind::Usage, &["no column"]);
}
