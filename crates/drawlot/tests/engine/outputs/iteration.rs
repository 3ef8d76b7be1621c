//! A sample as an iterator.

use std::io::{self, Read};

use crate::support::common::*;

#[test]
fn it_gives_the_records_and_the_statistics_of_a_callback() {
    let mut dataset = open(memory(uneven_csv(20_000), "t.csv"), &Options::new());
    for request in [Request::num(0), Request::num(15_000), Request::num(50).shuffle(true)] {
        let mut iter = dataset.iter(&request).unwrap();
        assert!(iter.stats().is_none());
        let iterated: Vec<_> = iter.by_ref().collect::<Result<_>>().unwrap();
        let stats = iter.stats().unwrap().clone();
        assert!(iter.next().is_none());
        drop(iter);
        assert_eq!(stats.sampled, iterated.len() as u64);
        assert_eq!(iterated, records(&mut dataset, &request.seed(stats.seed.unwrap())).0);
    }
}

#[test]
fn a_dataset_serves_again_after_an_early_end() {
    let mut dataset = open(memory(uneven_csv(50_000), "t.csv"), &Options::new());
    let first = dataset.iter(&Request::all()).unwrap().next().unwrap().unwrap();
    drop(dataset.iter(&Request::all()).unwrap());
    let (all, stats) = records(&mut dataset, &Request::all());
    assert_eq!((all.len(), &all[0], stats.sampled), (50_000, &first, 50_000));
}

/// Such a sample yields nothing before the end, so only cancellation can stop it.
#[test]
fn dropping_it_stops_a_scan_that_would_never_end() {
    let endless = b"first\n".chain(io::repeat(b'\n'));
    let mut dataset = open(Input::reader(endless, "t.txt"), &Options::new());
    drop(dataset.iter(&Request::num(1)).unwrap());
    assert_eq!(dataset.records(), None);
}

#[test]
fn a_bad_request_fails_at_once_and_bad_data_is_the_last_item() {
    let mut dataset = open(memory("w\n1\nx\n", "t.csv"), &Options::new());
    assert_fails(dataset.iter(&Request::probability(2.0)), ErrorKind::Usage, &[]);
    let mut iter = dataset.iter(&Request::num(1).weight("w")).unwrap();
    assert_fails(iter.next().unwrap(), ErrorKind::Data, &["record 1"]);
    assert!(iter.next().is_none() && iter.stats().is_none());
}

#[test]
fn a_receipt_is_refused_before_anything_is_written() {
    let dir = Dir::new();
    let (data, receipt) = (dir.file("t.txt", "a\nb\n"), dir.file("run.json", "earlier"));
    let request = Request::num(1).receipt(&receipt);
    assert_fails(
        open(data, &Options::new()).iter(&request).map(drop),
        ErrorKind::Usage,
        &["receipt"],
    );
    assert_eq!(std::fs::read(receipt).unwrap(), b"earlier");
}
