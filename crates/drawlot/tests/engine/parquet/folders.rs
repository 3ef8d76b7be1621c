//! Many files: their schemas, partitions and catalogs.

use std::fs;

use crate::support::common::*;
use crate::support::parquet_files::{Made, as_lines, sample_to};
use crate::support::parts::{assert_same_jobs, every_job};

#[test]
fn a_folder_gives_what_one_file_gives_with_and_without_a_catalog() {
    let (dir, mut start) = (Dir::new(), 0);
    for part in 0..24 {
        let made = Made::new(start..start + part * 37 % 11 * 30);
        start = made.ids.end;
        let made = if part % 2 == 0 { made.without_offset_index() } else { made };
        dir.file(&format!("parts/{part:02}.parquet"), made.bytes());
    }
    let (whole, parts) = (Made::new(0..start).bytes(), dir.join("parts"));
    let expected = every_job(|| open(memory(&whole, "t"), &Options::new()));
    let check = |what| {
        for options in [Options::new().threads(3), least_memory().threads(2)] {
            assert_same_jobs(&every_job(|| open(&parts, &options)), &expected, what);
        }
    };
    check("by their footers");
    index(&parts, IndexAction::Build, &Options::new()).unwrap();
    check("with an index each");
    build_catalog(&parts, &Options::new());
    check("through the catalog");
    catalog(&parts, IndexAction::Verify, &Options::new()).unwrap();
    let counts = open(&parts, &Options::new()).count().unwrap().counts;
    assert_eq!(counts.data_blocks_read + counts.check_blocks_read, 0);
}

#[test]
fn a_catalogued_file_that_has_changed_unseen_is_read_afresh() {
    let (dir, made) = (Dir::new(), |ids| {
        Made::new(ids)
            .with(|usual| usual.set_compression(::parquet::basic::Compression::UNCOMPRESSED))
    });
    let path = dir.file("parts/a.parquet", made(0..9).bytes());
    dir.file("parts/b.parquet", made(9..20).bytes());
    let (parts, time) = (dir.join("parts"), path.metadata().unwrap().modified().unwrap());
    build_catalog(&parts, &Options::new());
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes.windows(2).position(|pair| pair == b"g3").unwrap();
    bytes[at] = b'h';
    fs::write(&path, bytes).unwrap();
    set_time(&path, time);
    let (drawn, stats) = try_sample(&parts, &Request::all(), &Options::new()).unwrap();
    assert!(String::from_utf8(drawn).unwrap().contains("\"h3\""));
    assert_warns(&stats, &["stale"]);
}

#[test]
fn files_must_agree_and_the_error_names_the_column_and_both() {
    let dir = Dir::new();
    let whole = dir.file("a.parquet", Made::new(0..9).bytes());
    let fewer = dir.join("b.parquet");
    let options = Options::new().columns(["id", "group", "weight", "text", "tags"]);
    open(&whole, &options).sample(&Request::all(), Output::path(&fewer)).unwrap();
    let text = dir.file("e.csv", "a\n1\n");
    for (inputs, words) in [
        ([&whole, &fewer], ["\"meta\"", "a.parquet", "b.parquet", "--union"]),
        ([&whole, &text], ["\"id\"", "a.parquet", "e.csv", "--union"]),
        ([&text, &whole], ["\"a\"", "a.parquet", "e.csv", "--union"]),
    ] {
        let mut dataset = Dataset::open(inputs, &Options::new()).unwrap();
        assert_fails(dataset.sample(&Request::all(), dir.output("x")), ErrorKind::Data, &words);
    }
}

#[test]
fn partitions_become_columns() {
    let dir = Dir::new();
    let folders =
        ["day=7/zip=01/town=a%2Fb", "day=8/zip=20/town=__HIVE_DEFAULT_PARTITION__", "day=9/id=5"];
    let paths: Vec<_> = (0..)
        .zip(folders)
        .map(|(at, folder)| {
            dir.file(&format!("year=1/{folder}/p.parquet"), Made::new(2 * at..2 * at + 2).bytes())
        })
        .collect();
    let options = Options::new().columns(["id", "day", "zip", "town"]);
    let expected = "id,day,zip,town\n0,7,01,a/b\n1,7,01,a/b\n2,8,20,\n3,8,20,\n4,9,,\n5,9,,\n";
    let mut folder = open(dir.join("year=1"), &options);
    for dataset in [&mut folder, &mut Dataset::open(&paths[..], &options).unwrap()] {
        assert_eq!(sample_to(Format::Csv, dataset, &Request::all()), expected.as_bytes());
    }
    let file = sample_to(Format::Parquet, &mut folder, &Request::all());
    assert!(as_lines(&file).starts_with(br#"{"id":0,"day":7,"zip":"01","town":"a/b"}"#));
    let of_each_day: Vec<_> =
        ids(&mut folder, &Request::num(1).by("day")).iter().map(|id| id / 2).collect();
    assert_eq!(of_each_day, [0, 1, 2]);
    // Only what lies below the inputs counts.
    assert_fails(
        try_sample(dir.join("year=1"), &Request::all(), &Options::new().columns(["year"])),
        ErrorKind::Usage,
        &["no column"],
    );
    let mut only_days = open(dir.join("year=1"), &Options::new().columns(["day"]));
    assert_eq!(sample_to(Format::Csv, &mut only_days, &Request::all()), b"day\n7\n7\n8\n8\n9\n9\n");
}

#[test]
fn the_partitions_of_text_are_left_behind_with_a_warning() {
    let dir = Dir::new();
    dir.file("day=1/id=1/a.csv", "id,x\n1,2\n");
    let stats = try_sample(&*dir, &Request::all(), &Options::new()).unwrap().1;
    assert_warns(&stats, &["left behind: \"day\""]);
    assert!(!stats.warnings[0].contains("\"id\""));
    assert_eq!(open(&*dir, &Options::new()).count().unwrap().warnings, [""; 0]);
}

#[test]
fn a_folder_around_or_within_a_table_is_refused_and_so_is_a_damaged_log() {
    for (log, kind) in [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ("metadata/00001-a.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ] {
        let dir = Dir::new();
        dir.file(&format!("lake/table/{log}"), "{}\n");
        let file = dir.file("lake/table/data/day=1/a.parquet", Made::new(0..3).bytes());
        for folder in ["lake", "lake/table", "lake/table/data", "lake/table/data/day=1"] {
            let options = Options::new().include("*.parquet");
            let is_read = folder == "lake/table" && kind != "Hudi";
            let words =
                if is_read { &["log of this table is damaged"][..] } else { &[kind, "deleted"] };
            assert_fails(Dataset::open(dir.join(folder), &options), ErrorKind::Data, words);
        }
        assert_eq!(open(file, &Options::new()).records(), Some(3));
    }
}
