//! `count --by` and `count --sum`.

use super::{tallied, try_tally};
use crate::support::common::*;
use crate::support::parquet_files::Made;

#[test]
fn the_table_has_the_groups_columns_the_count_and_the_sum() {
    let rows = ["b,x,0.1", "\"a,\"\"1\",x,-5", "b,x,0.2", "b,y,NA", ",y,7"];
    let dataset = &mut table_of("g,h,n", &rows);
    let (table, stats) = try_tally(dataset, &Tally::new().by_columns(["g", "h"]).sum("n")).unwrap();
    assert_eq!(table, "g,h,count,sum\n,y,1,7\n\"a,\"\"1\",x,1,-5\nb,x,2,0.3\nb,y,1,\n");
    assert_eq!(stats.sampled, 5);
    assert_eq!(try_tally(dataset, &Tally::new().sum("n")).unwrap().0, "count,sum\n5,2.3\n");
    assert_eq!(tallied(dataset, &Tally::new().filter("n > 9")), "0");
    assert_eq!(tallied(dataset, &Tally::new().filter("n > 9").by_columns(["g"])), "");
    assert_fails(
        try_tally(dataset, &Tally::new().sum("h")),
        ErrorKind::Data,
        &["record 0", "--sum", "\"x\""],
    );
}

#[test]
fn every_format_gives_the_same_table() {
    let made = Made::new(0..2100);
    let tally = Tally::new()
        .computed("odd", "id % 2 = 1")
        .filter("meta.lang = 'en'")
        .by_columns(["odd"])
        .sum("id");
    let sum = |rest: u64| (0..2100).filter(|id| id % 6 == rest).sum::<u64>();
    for input in [memory(made.bytes(), "t.parquet"), pipe(made.lines(0..2100), "t.jsonl")] {
        let dataset = &mut open(input, &Options::new().block_size(256).threads(3));
        assert_eq!(tallied(dataset, &tally), format!("false,350,{} true,350,{}", sum(0), sum(3)));
    }
}

#[test]
fn more_groups_than_fit_in_memory_are_spilled() {
    let rows: String = (0..300_000).map(|id| format!("k{:06},2\n", id * 7 % 100_000)).collect();
    let dataset = &mut open(memory(format!("k,n\n{rows}"), "t.csv"), &least_memory());
    let (table, stats) = try_tally(dataset, &Tally::new().by_columns(["k"]).sum("n")).unwrap();
    assert!(table.lines().skip(1).eq((0..100_000).map(|key| format!("k{key:06},3,6"))));
    assert!(stats.counts.spill_blocks_written > 0);
}

#[test]
fn a_sum_keeps_the_digits_that_were_written() {
    for (cells, sum) in [
        (&["19999999.99"][..], "19999999.99"),
        (&["123456789.12", "98765432101.01"], "98888888890.13"),
        (&["100000000000000001.25", "-.5", "1e2"], "100000000000000100.75"),
        (&["-0.0000000015", "1.5e-9", "0.0000000004999"], "0"),
    ] {
        assert_eq!(
            tallied(&mut table_of("n", cells), &Tally::new().sum("n")),
            format!("{},{sum}", cells.len())
        );
    }
}

#[test]
fn a_group_comes_before_those_that_start_with_its_text() {
    let dataset = &mut table_of("g", &["a_b", "a!", "a", "\"a,c\"", "Z"]);
    assert_eq!(tallied(dataset, &Tally::new().by_columns(["g"])), "Z,1 a,1 a!,1 \"a,c\",1 a_b,1");
}

#[test]
fn a_count_leaves_no_partition_behind() {
    let dir = Dir::new();
    dir.file("day=1/a.csv", "id\n0\n");
    let (table, stats) =
        try_tally(&mut open(&*dir, &Options::new()), &Tally::new().by_columns(["day"])).unwrap();
    assert_eq!((&table[..], stats.warnings), ("day,count\n1,1\n", vec![]));
}
