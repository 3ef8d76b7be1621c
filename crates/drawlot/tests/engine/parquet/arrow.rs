//! Arrow files that drawlot has written. `tests/python` has those of pyarrow.

use crate::support::common::*;
use crate::support::parquet_files::{Made, sample_to};
use crate::support::parts::{assert_same_jobs, every_job};

fn as_arrow(parquet: &[u8]) -> Bytes {
    sample_to(Format::Arrow, &mut open(memory(parquet, "t"), &Options::new()), &Request::all())
}

#[test]
fn every_job_gives_what_it_gives_of_parquet() {
    let parquet = Made::new(0..3000).bytes();
    let arrow = as_arrow(&parquet);
    assert!(arrow.starts_with(b"ARROW1"));
    let expected = every_job(|| open(memory(&parquet, "t"), &Options::new()));
    for options in [Options::new(), least_memory()] {
        assert_same_jobs(&every_job(|| open(memory(&arrow, "t"), &options)), &expected, "Arrow");
    }
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    let arrow = as_arrow(&Made::new(0..9).bytes());
    for length in 8..arrow.len() {
        let outcome =
            try_sample(memory(&arrow[..length], "t.arrow"), &Request::all(), &Options::new());
        assert_fails(outcome, ErrorKind::Data, &["t.arrow"]);
    }
}

#[test]
fn no_damage_to_a_byte_is_a_panic_or_another_number_of_rows() {
    let (arrow, mut errors) = (as_arrow(&Made::new(0..9).bytes()), 0);
    for (at, flipped) in (0..arrow.len()).flat_map(|at| [(at, 1), (at, 0x80)]) {
        let mut damaged = arrow.clone();
        damaged[at] ^= flipped;
        match try_sample(memory(&damaged, "t.arrow"), &Request::num(5), &Options::new().threads(1))
        {
            Ok((_, stats)) => assert_eq!(Some(stats.sampled), stats.records.map(|n| n.min(5))),
            Err(_) => errors += 1,
        }
    }
    assert!(errors > 100, "{errors}");
}

#[cfg(feature = "arrow")]
#[test]
fn a_function_gets_record_batches() {
    let (mut rows, mut names) = (0, Vec::new());
    let output = Output::batches(|batch| {
        rows += batch.num_rows();
        names = batch.schema().fields().iter().map(|field| field.name().clone()).collect();
        Ok(())
    });
    let mut table = open(memory("id,x\n1,a\n2,b\n3,c\n", "t.csv"), &Options::new());
    table.sample(&Request::num(2), output).unwrap();
    assert_eq!((rows, names), (2, vec!["id".to_owned(), "x".to_owned()]));
}
