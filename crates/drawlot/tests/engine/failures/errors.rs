//! What an error tells a program, besides its message.

use std::error::Error as _;
use std::io;
use std::path::Path;

use drawlot_blocks::{Fault, Faults, Persistence};

use crate::support::common::*;

fn place(error: &Error) -> (Option<&Path>, Option<u64>, Option<u64>) {
    (error.path(), error.record(), error.offset())
}

fn system_error(error: &Error) -> Option<i32> {
    error.source()?.downcast_ref::<io::Error>()?.raw_os_error()
}

#[test]
fn bad_data_has_its_file_its_record_and_its_byte() {
    let dir = Dir::new();
    let (all, weighted) = (Request::all(), Request::num(1).weight("w"));
    let (plain, short) = (Options::new(), Options::new().max_record_size(4));
    for (name, content, request, options, record, offset) in [
        ("weight.csv", "w\n1\n2\nx\n", &weighted, &plain, Some(2), Some(6)),
        ("reads.fq", "@a\nA\n+\nI\nb\nA\n+\nI\n", &all, &plain, Some(1), Some(9)),
        (
            "quote.csv",
            "a,b\n1,2\n3,\"4\n",
            &all,
            &plain.clone().quote(Some(b'"')),
            Some(1),
            Some(10),
        ),
        ("fixed", "1234567", &all, &plain.clone().record_size(3), Some(2), Some(6)),
        ("marks.csv", "w;v\n1,5;a\n12.000;b\n", &weighted, &plain, Some(1), None),
        ("few.txt", "a\n", &Request::num(2).strict(true), &plain, None, None),
        ("long.txt", "a\nbcdefg\n", &all, &short, None, Some(2)),
    ] {
        let path = dir.file(name, content);
        let error = try_sample(&path, request, options).unwrap_err();
        assert_eq!(place(&error), (Some(&*path), record, offset), "{error}");
        assert!(error.source().is_none());
    }
}

#[test]
fn among_many_files_the_place_is_within_the_one_at_fault() {
    let dir = Dir::new();
    let paths = [dir.file("a.csv", "w\n1\n2\n"), dir.file("b.csv", "w\n3\nx\n")];
    let mut dataset = Dataset::open(&paths[..], &Options::new()).unwrap();
    let mut fail = |column| {
        dataset.sample(&Request::num(1).weight(column), Output::writer(io::sink())).unwrap_err()
    };
    assert_eq!(place(&fail("w")), (Some(&*paths[1]), Some(1), Some(4)));
    assert_eq!(place(&fail("absent")), (None, None, None));
}

#[test]
fn broken_compression_has_its_compressed_byte() {
    let (dir, mut packed) = (Dir::new(), Vec::new());
    let output = Output::writer(&mut packed).compress(Compression::Gzip);
    open(memory("a\nb\n", "t"), &Options::new()).sample(&Request::all(), output).unwrap();
    let path = dir.file("t.gz", [&packed[..], b"what follows"].concat());
    let error = try_sample(&path, &Request::all(), &Options::new()).unwrap_err();
    assert_eq!(place(&error), (Some(&*path), None, Some(packed.len() as u64)), "{error}");
}

#[test]
fn a_refusal_by_the_system_is_the_source() {
    const ENOENT: i32 = 2;
    let dir = Dir::new();
    let absent = dir.join("absent/t.csv");
    let reading = Dataset::open(&absent, &Options::new()).unwrap_err();
    let writing = open(memory("a\n", "t"), &Options::new())
        .sample(&Request::all(), Output::path(dir.join("absent/t")))
        .unwrap_err();
    assert_eq!((reading.path(), system_error(&reading)), (Some(&*absent), Some(ENOENT)));
    assert_eq!(
        (writing.path(), system_error(&writing)),
        (Some(&*dir.join("absent/t")), Some(ENOENT))
    );
}

#[test]
fn every_failed_call_keeps_its_source_and_its_file() {
    const EIO: i32 = 5;
    let (dir, mut offsets) = (Dir::new(), 0);
    let path = dir.indexed("t.csv", uneven_csv(300), &Options::new());
    for call in 0.. {
        let faults = Faults::at(call, Fault::Error, Persistence::Forever);
        let options = Options::new().access(Access::Index).faults(faults.clone());
        let outcome = try_sample(&path, &Request::num(5).seed(1), &options);
        if !faults.fired() {
            break;
        }
        let Err(error) = outcome else { continue };
        assert_eq!(system_error(&error), Some(EIO), "{error}");
        assert!(error.to_string().contains(error.path().unwrap().to_str().unwrap()), "{error}");
        offsets += usize::from(error.offset().is_some());
    }
    assert!(offsets > 0);
}

#[test]
fn an_error_may_cross_threads_and_catch_unwind() {
    fn share<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(value: T) -> T {
        value
    }
    assert_eq!(share("x".parse::<Seed>().unwrap_err()).kind(), ErrorKind::Usage);
}

#[test]
fn later_statistics_have_the_warnings_of_a_failed_call_but_not_its_cost() {
    let dir = Dir::new();
    let path = dir.file("t.txt", "a\nb\n");
    let draw = |dataset: &mut Dataset| records(dataset, &Request::all()).1;
    let expected = draw(&mut open(&path, &Options::new()));

    let mut dataset = open(&path, &Options::new());
    let refusing = || Output::each(|_| Err(io::Error::other("refused")));
    assert!(dataset.get([1], refusing()).is_err());
    assert!(dataset.sample(&Request::all(), refusing()).is_err());
    assert_eq!(draw(&mut dataset).counts, expected.counts);

    // The scan that finds no such record also finds that the end-of-file block is missing.
    let path = dir.join("t.txt.gz");
    dataset.sample(&Request::all(), Output::path(&path)).unwrap();
    let whole = std::fs::read(&path).unwrap();
    let mut cut = open(memory(&whole[..whole.len() - 28], "cut.txt.gz"), &Options::new());
    assert!(cut.get([2], Output::writer(io::sink())).is_err());
    assert_warns(&draw(&mut cut), &["cut short"]);
}
