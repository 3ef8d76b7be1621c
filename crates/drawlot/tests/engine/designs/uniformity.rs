//! Whole subsets are equally likely on every access path, however uneven the records.

use crate::support::common::*;
use crate::support::laws::{fits, subsets};

const LENGTHS: [usize; 7] = [2, 900, 3, 2, 150, 40, 2];
const TRIALS: u64 = 3000;

fn uneven_lines() -> Bytes {
    (0..).zip(LENGTHS).flat_map(|(id, len)| format!("{id:<0$}\n", len - 1).into_bytes()).collect()
}

#[track_caller]
fn assert_uniform(access: Access, request: Request, mut dataset: impl FnMut() -> Dataset) {
    assert!(fits(&subsets(7, 3), TRIALS, |seed| {
        let (drawn, stats) = records(&mut dataset(), &request.clone().seed(seed));
        assert_eq!(stats.access, access);
        drawn.iter().map(|record| id(record)).collect()
    }));
}

fn options() -> Options {
    Options::new().block_size(64).format(Format::Lines)
}

#[test]
fn through_an_index() {
    let dir = Dir::new();
    let path = dir.indexed("uneven", uneven_lines(), &options());
    assert_uniform(Access::Index, Request::num(3), || open(&path, &options()));
}

#[test]
fn by_one_scan_of_a_file() {
    assert_uniform(Access::Scan, Request::num(3), || {
        open(memory(uneven_lines(), "uneven"), &options())
    });
}

#[test]
fn by_counting_first() {
    let request = Request::fraction(share("0.4"));
    assert_uniform(Access::Scan, request, || open(memory(uneven_lines(), "uneven"), &options()));
}

#[test]
fn from_a_pipe() {
    assert_uniform(Access::Scan, Request::num(3), || {
        open(pipe(uneven_lines(), "uneven"), &options())
    });
}

#[test]
fn by_arithmetic() {
    let options = Options::new().block_size(16).record_size(7);
    let records: String = (0..7).map(|id| format!("{id:<7}")).collect();
    assert_uniform(Access::Arithmetic, Request::num(3), || {
        open(memory(&records, "fixed"), &options)
    });
}

#[test]
fn across_shards_of_unequal_size() {
    let lines = uneven_lines();
    let shards =
        || [&lines[..2], &[], &lines[2..905], &lines[905..]].map(|shard| memory(shard, "shard"));
    assert_uniform(Access::Scan, Request::num(3), || Dataset::open(shards(), &options()).unwrap());
}

#[test]
fn the_same_test_rejects_taking_the_line_after_a_random_byte() {
    let lines = uneven_lines();
    assert!(!fits(&subsets(7, 3), TRIALS, |seed| {
        let (mut rng, mut drawn) =
            (ChaCha8Rng::seed_from_u64(seed), std::collections::BTreeSet::new());
        while drawn.len() < 3 {
            let before = &lines[..rng.random_range(0..lines.len())];
            drawn.insert((before.iter().filter(|&&byte| byte == b'\n').count() as u64 + 1) % 7);
        }
        drawn.into_iter().collect()
    }));
}

#[test]
fn the_same_test_rejects_even_a_mild_bias_towards_long_records() {
    let rows: String =
        (0..).zip(LENGTHS).map(|(id, len)| format!("{id},{}\n", (len as f64).powf(0.08))).collect();
    let mut table = open(memory(rows, "t.csv"), &Options::new().header(false));
    assert!(!fits(&subsets(7, 3), TRIALS, |seed| ids(
        &mut table,
        &Request::num(3).weight("2").seed(seed)
    )));
}
