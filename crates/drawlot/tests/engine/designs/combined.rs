//! Numbers of keys, labels of several columns, and replacement with groups and weights.

use std::collections::BTreeSet;

use crate::support::common::*;
use crate::support::laws::*;

#[test]
fn every_set_of_keys_is_as_likely_however_many_records_they_have() {
    let (keys, mut table) =
        ([0, 1, 0, 2, 0, 3, 1], table_of("k", &["a", "b", "a", "c", "a", "d", "b"]));
    let law = mapped(subsets(4, 2), |drawn| records_of(&keys, drawn));
    assert!(draws_by(&law, &mut table, &Request::num(2).key("k")));
    assert!(draws_by(&law, &mut table, &Request::fraction(share("40%")).key("k")));
    let first_two_keys_of_a_shuffle = |seed| {
        let order = ids(&mut table, &Request::all().shuffle(true).seed(seed));
        let mut drawn = order.iter().map(|&id| keys[id as usize]).collect::<Vec<_>>();
        drawn.dedup();
        records_of(&keys, &drawn[..2])
    };
    assert!(!fits(&law, 2000, first_two_keys_of_a_shuffle));
}

#[test]
fn a_number_of_keys_nests_with_a_probability() {
    let data = generate(&Synthetic::new(20_000, Format::Csv).groups(3000));
    let mut table = open(memory(&data, "t.csv"), &Options::new());
    for p in [0.01, 0.5] {
        let drawn = records(&mut table, &Request::probability(p).key("group").seed(4)).0;
        let keys: BTreeSet<_> =
            drawn.iter().map(|row| row.split(|&byte| byte == b',').nth(1)).collect();
        assert_eq!(
            records(&mut table, &Request::num(keys.len() as u64).key("group").seed(4)).0,
            drawn
        );
    }
    let (all, stats) = records(&mut table_of("k", &["a", "b", "a"]), &Request::num(3).key("k"));
    assert_eq!(all.len(), 3);
    assert_warns(&stats, &["3 keys were asked for, but it has 2"]);
    assert!(ids(&mut table, &Request::num(0).key("group")).is_empty());
}

#[test]
fn keys_are_drawn_within_groups_unless_one_lies_in_two() {
    let mut table = table_of("k,g", &["a,x", "b,x", "a,x", "c,y", "d,y", "e,y"]);
    let in_y = mapped(subsets(3, 1), |drawn| vec![drawn[0] + 3]);
    let law = product(&mapped(subsets(2, 1), |drawn| records_of(&[0, 1, 0], drawn)), &in_y);
    assert!(draws_by(&law, &mut table, &Request::num(1).key("k").by("g")));
    assert!(!draws_by(&law, &mut table, &Request::num(2).key("k")));
    let outcome = table.sample(&Request::num(1).key("g").by("k"), Output::writer(std::io::sink()));
    assert_fails(outcome, ErrorKind::Usage, &["t.csv", "same key", "different groups"]);
}

#[test]
fn several_columns_make_one_label_that_keeps_them_apart() {
    let mut table = table_of("a,b", &["x,yz", "xy,z", "x,yz", "yz,x"]);
    let law = Law::from([(vec![0, 1, 3], 0.5), (vec![1, 2, 3], 0.5)]);
    assert!(draws_by(&law, &mut table, &Request::num(1).by_columns(["a", "b"])));
    assert!(!draws_by(&law, &mut table, &Request::num(1).by_columns(["a", "b"]).by("id")));
    let law = mapped(subsets(3, 1), |drawn| records_of(&[0, 1, 0, 2], drawn));
    assert!(draws_by(&law, &mut table, &Request::num(1).key_columns(["a", "b"])));
}

#[test]
fn draws_with_replacement_are_independent_and_in_proportion_to_weight() {
    let one = successive(&[3.0, 0.0, 2.0, 1.0], 1);
    let (law, request) = (product(&one, &one), Request::num(2).weight("w").shuffle(true));
    for weights in [["3", "0", "2", "1"], ["1.5e308", "0", "1e308", "5e307"]] {
        assert!(draws_by(&law, &mut table_of("w", &weights), &request.clone().replace(true)));
    }
    assert!(!draws_by(&law, &mut table_of("w", &["3", "0", "2", "1"]), &request));
    assert!(!draws_by(
        &law,
        &mut table_of("w", &["1", "0", "1", "1"]),
        &request.clone().replace(true)
    ));
    let (none, stats) = records(&mut table_of("w", &["0"]), &request.replace(true));
    assert!(none.is_empty());
    assert_warns(&stats, &["0 with a weight above 0"]);
}

#[test]
fn a_stratified_bootstrap_keeps_the_size_of_each_group() {
    let mut table = table_of("g", &["a", "a", "b", "b"]);
    let pair = unordered(product(&subsets(2, 1), &subsets(2, 1)));
    let law =
        product(&pair, &mapped(pair.clone(), |drawn| drawn.iter().map(|id| id + 2).collect()));
    let all = Request::fraction(share("1")).replace(true);
    assert!(draws_by(&law, &mut table, &all.clone().by("g")));
    assert!(!draws_by(&law, &mut table, &all));
}

#[test]
fn a_key_of_reads_is_their_name_less_the_number_of_the_mate() {
    let names =
        ["r/1", "SRR1.7.1", "SRR1.2", "r/2 x", "SRR1.7.2\ty", "SRR1.1", "q_1", "q_2", "r/5"];
    let expected =
        BTreeSet::from([vec![0, 3], vec![1, 4], vec![2], vec![5], vec![6], vec![7], vec![8]]);
    let request = |seed| Request::num(1).key("name").seed(seed);
    let drawn = |name: &str, line: &dyn Fn(usize, &str) -> String| {
        let all: Vec<_> = names.iter().enumerate().map(|(at, name)| line(at, name)).collect();
        let mut reads = open(memory(all.concat(), name), &Options::new());
        let place = |record: &Bytes| all.iter().position(|own| own.as_bytes() == record).unwrap();
        (0..100)
            .map(|seed| records(&mut reads, &request(seed)).0.iter().map(place).collect())
            .collect::<Vec<Vec<_>>>()
    };
    let fastq = drawn("t.fq", &|_, name| format!("@{name}\nAC\n+\nII\n"));
    assert_eq!(BTreeSet::from_iter(fastq.clone()), expected);
    assert_eq!(drawn("t.fa", &|_, name| format!(">{name}\r\nAC\r\n")), fastq);
    let aligned = ["r", "SRR1.7", "SRR1.2", "r", "SRR1.7", "SRR1.1", "q_1", "q_2", "r/5"];
    let sam = |at: usize, _: &str| format!("{}\t1\t*\t{at}\t0\t*\t*\t0\t0\tAC\tII\n", aligned[at]);
    assert_eq!(drawn("t.sam", &sam), fastq);
    let outcome =
        try_sample(memory("@r\nA\n+\nI\n", "t.fq"), &Request::num(1).key("id"), &Options::new());
    assert_fails(outcome, ErrorKind::Usage, &["\"name\""]);
}

#[test]
fn what_has_no_meaning_is_refused_with_the_reason() {
    let total = || Request::total(5, Measure::Bytes).seed(1);
    for (request, why) in [
        (Request::num(1).key("v").weight("v"), "different weights"),
        (Request::num(1).key("v").replace(true), "once at most"),
        (Request::probability(0.5).by("v"), "no size"),
        (Request::all().key("v"), "every record"),
        (total().replace(true), "each record once"),
        (total().shard(0, 2), "without looking"),
        (total().algorithm(Algorithm::Floyd), "without looking"),
    ] {
        let outcome = table_of("v", &["1"]).sample(&request, Output::writer(std::io::sink()));
        assert_fails(outcome, ErrorKind::Usage, &["does not go with", why]);
    }
    assert_fails(positions(9, &total(), &Options::new()), ErrorKind::Usage, &["--total"]);
}

#[test]
fn a_small_share_of_keys_takes_one_pass_unless_their_ranks_are_far_from_uniform() {
    let names: Vec<_> = (0..9000).map(|row| (row % 3000).to_string()).collect();
    let rows: Vec<_> = names.iter().map(String::as_str).collect();
    let low = ids(&mut table_of("k", &rows), &Request::probability(0.5).key("k").seed(1));
    let high = (0..)
        .zip(&rows)
        .filter(|(id, _)| low.binary_search(id).is_err())
        .map(|(_, row)| *row)
        .collect();
    for (rows, passes) in [(rows.clone(), 1), (high, 2)] {
        let (mut table, tenth) = (table_of("k", &rows), share("10%"));
        let (expected, once) =
            records(&mut table, &Request::num(tenth.of(rows.len() as u64 / 3)).key("k").seed(1));
        let (found, stats) = records(&mut table, &Request::fraction(tenth).key("k").seed(1));
        assert!(found == expected && stats.warnings.is_empty());
        assert_eq!(
            stats.counts.data_blocks_read.div_ceil(once.counts.data_blocks_read).min(2),
            passes
        );
    }
}
