//! Many files are one population.

use crate::support::common::*;

fn rows(range: std::ops::Range<u64>) -> String {
    range.map(|i| format!("{i},{}\n", "x".repeat(i as usize % 40))).collect()
}

#[test]
fn a_directory_of_shards_gives_the_sample_of_their_concatenation() {
    let (dir, options) = (Dir::new(), Options::new());
    dir.file("a-0.csv", "");
    dir.indexed("a-1.csv", format!("id,x\n{}", rows(0..700)), &options);
    dir.file(
        "a.csv",
        format!("\u{feff}\"id\",\"x\"\r\n{}", rows(700..710).trim_end().replace('\n', "\r\n")),
    );
    dir.file("a/_day=1/b.csv", "id,x");
    dir.file("a/c.csv", format!("Title\nid,x\n{}", rows(710..2000)));
    dir.indexed("b.csv", format!("id,x\n{}", rows(2000..3000).trim_end()), &options);
    for marker in ["_SUCCESS", ".b.csv.crc", ".hidden/d.csv", "_temporary/e.csv", "b.csv.md5"] {
        dir.file(marker, "not,data\n1,2\n");
    }
    let whole = format!("id,x\n{}", rows(0..3000));
    let requests = [
        Request::num(100),
        Request::all(),
        Request::fraction(share("10%")).shuffle(true),
        Request::num(9).weight("id"),
    ];
    for request in requests.map(|request| request.seed(6)) {
        let mut joined = sample(&*dir, &request, &options);
        joined.retain(|&byte| byte != b'\r');
        assert!(joined == sample(memory(&whole, "t.csv"), &request, &options), "{request:?}");
    }
}

#[test]
fn shards_that_disagree_are_refused_with_both_names() {
    let others = [
        ("b.csv", "id,y\n1,2\n", "--union"),
        ("b.csv", "id,x,y\n1,2,3\n", "--union"),
        ("b.csv", "p,q\n1,2\n", "column 1"),
        ("b.txt", "a line\n", "format"),
    ];
    for (name, text, what) in others {
        let inputs = [memory("id,x\n1,2\n", "a.csv"), memory(text, name)];
        let outcome = Dataset::open(inputs, &Options::new())
            .and_then(|mut own| own.sample(&Request::all(), Output::each(|_| Ok(()))));
        assert_fails(outcome, ErrorKind::Data, &["a.csv", name, what]);
    }
    let vcf =
        |sample: &str| memory(format!("##fileformat=VCFv4.3\n#CHROM\t{sample}\n1\t2\n"), "t.vcf");
    assert_fails(
        Dataset::open([vcf("A"), vcf("B")], &Options::new()),
        ErrorKind::Data,
        &["line 2"],
    );
}

#[test]
fn an_empty_directory_or_a_loop_of_links_is_an_error() {
    let dir = Dir::new();
    assert_fails(Dataset::open([&*dir], &Options::new()), ErrorKind::Data, &["no data files"]);
    std::os::unix::fs::symlink(&*dir, dir.join("again")).unwrap();
    assert_fails(
        Dataset::open([&*dir], &Options::new()),
        ErrorKind::Data,
        &["again", "leads back"],
    );
}

#[test]
fn a_lone_path_is_one_input_and_not_a_list_of_its_components() {
    let dir = Dir::new();
    let path = dir.file("a.txt", "1\n2\n");
    dir.file("b.txt", "3\n");
    assert_eq!(Dataset::open(&path, &Options::new()).unwrap().count().unwrap().records, Some(2));
    index(path.as_path(), IndexAction::Build, &Options::new()).unwrap();
    assert_eq!(dir.names(), ["a.txt", "a.txt.dlx", "b.txt"]);
}

#[test]
fn a_file_that_is_left_out_for_its_underscore_but_looks_like_data_earns_a_warning() {
    let dir = Dir::new();
    let count = || open(&*dir, &Options::new()).count().unwrap();
    for name in ["a.csv", "_SUCCESS", "_manifest.json", "_temporary/b.csv"] {
        dir.file(name, "id,x\n1,2\n");
    }
    assert!(count().warnings.is_empty());
    dir.file("_2024.csv", "id,x\n3,4\n");
    assert_eq!(count().records, Some(1));
    assert_warns(&count(), &["_2024.csv", "left out"]);
}
