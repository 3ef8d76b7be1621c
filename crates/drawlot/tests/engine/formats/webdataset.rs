//! Tar files that hold more than samples, or hold them out of order.

use std::fs;

use crate::support::common::*;
use crate::support::framed_files::member;
use crate::support::packers::gzip;

const END: [u8; 1024] = [0; 1024];

/// A path that ends with a slash is a directory, and one that ends with `link` is a link.
fn members(paths: &str) -> Bytes {
    let one = |path: &str| match path {
        _ if path.ends_with('/') => member(path, b'5', b""),
        _ if path.ends_with("link") => member(path, b'2', b""),
        _ => member(path, b'0', path.as_bytes()),
    };
    paths.split(' ').flat_map(one).collect()
}

fn archive(paths: &str) -> Bytes {
    [&members(paths)[..], &END].concat()
}

#[track_caller]
fn assert_samples(bytes: &[u8], samples: &[&str]) {
    let (dir, options) = (Dir::new(), Options::new().block_size(16));
    let expected: Vec<_> = samples.iter().map(|paths| members(paths)).collect();
    let indexed =
        [dir.indexed("a.tar", bytes, &options), dir.indexed("b.tgz", gzip(bytes), &options)];
    for path in indexed {
        maintain(&path, IndexAction::Verify, &options).unwrap();
        let mut dataset = open(path, &options.clone().access(Access::Index));
        let (drawn, stats) = records(&mut dataset, &Request::all());
        assert_eq!((drawn == expected, stats.warnings), (true, vec![]));
    }
    let written = sample(pipe(bytes, "a.tar"), &Request::all(), &options);
    assert!(written == [&expected.concat()[..], &END].concat());
}

#[test]
fn only_the_members_that_webdataset_reads_make_samples() {
    for paths in [
        "._0.jpg 0.jpg ._0.cls 0.cls ._1.jpg 1.jpg ._1.cls 1.cls",
        "LICENSE .DS_Store __meta__/ __meta__/a.json 0.jpg 0.cls README 1.jpg 1.cls d/.hidden",
        "0.jpg 0.frames/ 0.cls 1.jpg 9.link 1.cls",
    ] {
        assert_samples(&archive(paths), &["0.jpg 0.cls", "1.jpg 1.cls"]);
    }
    let stats = open(memory(archive("a b"), "a.tar"), &Options::new()).count().unwrap();
    assert_warns(&stats, &["no samples"]);
}

#[test]
fn any_bytes_may_follow_the_end_unless_they_are_an_archive() {
    let whole = archive("0.jpg 1.jpg");
    for len in [1, 511, 512, 3000] {
        assert_samples(&[whole.clone(), vec![b'x'; len]].concat(), &["0.jpg", "1.jpg"]);
    }
    for rest in [[&[b'x'; 512][..], &whole].concat(), whole[..400].to_vec()] {
        let input = memory([whole.clone(), rest].concat(), "a.tar");
        assert_fails(open(input, &Options::new()).count(), ErrorKind::Data, &["a.tar"]);
    }
}

#[test]
fn samples_whose_files_lie_apart_earn_a_warning() {
    let files = |extension| (0..5000).map(move |id| format!("{id}.{extension}"));
    let many = files("jpg").chain(files("txt")).collect::<Vec<_>>().join(" ");
    let (dir, options) = (Dir::new(), Options::new());
    for paths in ["0.jpg 1.jpg 0.txt 1.txt", &many] {
        for input in
            [pipe(archive(paths), "a.tar"), dir.indexed("a.tar", archive(paths), &options).into()]
        {
            assert_warns(&open(input, &options).count().unwrap(), &["tar --sort=name"]);
        }
    }
    assert_samples(
        &archive("0.jpg 0.txt 1.jpg 0.jpg 0.txt"),
        &["0.jpg 0.txt", "1.jpg", "0.jpg 0.txt"],
    );
}

/// Release e649adf built these indexes and this catalog.
#[test]
fn an_index_from_an_earlier_reading_is_used_only_if_it_is_right() {
    let (dir, options) = (Dir::new(), Options::new().trust_index(true));
    for name in ["plain.tar", "macos.tar", "pointer.txt"] {
        for name in [name.to_owned(), format!("{name}.dlx")] {
            dir.file(&name, fs::read(fixture("earlier-reading").join(&name)).unwrap());
        }
    }
    let count = |path| Dataset::open([path], &options.clone().access(Access::Index))?.count();
    let stats = count(dir.join("plain.tar")).unwrap();
    assert_eq!((stats.records, stats.warnings), (Some(2), vec![]));
    let stats = open(dir.join("macos.tar"), &options).count().unwrap();
    assert_eq!(stats.records, Some(2));
    assert_warns(&stats, &["earlier release", "passed over"]);
    assert_fails(count(dir.join("pointer.txt")), ErrorKind::Data, &["Git LFS"]);

    let stats =
        open(fixture("earlier-reading"), &options.clone().include("*.tar")).count().unwrap();
    assert_eq!((stats.records, stats.warnings.concat().contains("plain.tar")), (Some(4), false));
    assert_warns(&stats, &["1 file(s) that an earlier release read wrongly (macos.tar)"]);
}

#[test]
fn a_hard_link_in_a_sample_earns_a_warning() {
    let bytes = [members("0.jpg 0.txt"), member("1.jpg", b'1', b""), archive("1.txt")].concat();
    let stats = records(&mut open(memory(bytes, "a.tar"), &Options::new()), &Request::all()).1;
    assert_warns(&stats, &["hard links", "--hard-dereference"]);
}
