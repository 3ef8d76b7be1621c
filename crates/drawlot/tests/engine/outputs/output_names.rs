//! Text is not written under the name of a binary kind of file.

use crate::support::common::*;

#[test]
fn a_binary_extension_is_a_usage_error_for_every_output() {
    let (dir, options, one) = (Dir::new(), Options::new(), Request::num(1));
    let mut table = open(memory("a line\n", "t.txt"), &options);
    for name in ["x.parquet", "x.BAM", "x.orc", "x.xlsx", "x.cram", "x.bcf", "x.npy", "x.tar.gz"] {
        let to = || dir.output(name);
        for outcome in [
            table.sample(&one, to()).map(drop),
            table.sample(&one, to().compress(Compression::Gzip)).map(drop),
            table.sample(&one, dir.output("x.csv").with_rest(to())).map(drop),
            table.split(split_into([(Share::Rest, to())])).map(drop),
            table.get([0], to()).map(drop),
            Synthetic::new(1, Format::Csv).write(to(), &options).map(drop),
            to().write_with(&options, |_| Ok(())),
        ] {
            assert_fails(outcome, ErrorKind::Usage, &[name, "does not convert"]);
        }
    }
    assert_eq!(dir.names(), [""; 0]);
    std::fs::create_dir(dir.join("d.parquet")).unwrap();
    for name in ["bam", "bam.gz", "x.bam.txt", "d.parquet/x"] {
        table.sample(&one, dir.output(name)).unwrap();
    }
}

#[test]
fn fixed_width_records_may_be_written_as_an_array() {
    let (dir, options) = (Dir::new(), Options::new().record_size(2).header_bytes(6));
    let mut array = open(memory(b"\x93NUMPY\0\x01\0\x02", "t.npy"), &options);
    assert_eq!(array.sample(&Request::num(1), dir.output("x.npy")).unwrap().sampled, 1);
    let outcome = array.sample(&Request::num(1), dir.output("x.parquet"));
    assert_fails(outcome, ErrorKind::Usage, &["Parquet"]);
}

#[cfg(feature = "parquet")]
#[test]
fn rows_of_parquet_get_the_delimiter_of_the_name() {
    let (dir, rows) = (Dir::new(), generate(&Synthetic::new(3, Format::Parquet)));
    for (name, start) in [("t.csv", "id,"), ("t.tsv", "id\t"), ("t.tab", "id\t"), ("t.PSV", "id|")]
    {
        open(memory(&rows, "t.parquet"), &Options::new())
            .sample(&Request::all(), dir.output(name))
            .unwrap();
        assert!(std::fs::read_to_string(dir.join(name)).unwrap().starts_with(start), "{name}");
    }
    let told_csv = dir.output("u.psv").to(Format::Csv);
    open(memory(&rows, "t.parquet"), &Options::new()).sample(&Request::all(), told_csv).unwrap();
    assert!(std::fs::read_to_string(dir.join("u.psv")).unwrap().starts_with("id,"));
}
