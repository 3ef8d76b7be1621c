//! Splits that go by each key's hash alone.

use crate::support::common::*;
use crate::support::laws::*;

fn stable(table: &mut Dataset, shares: &[&str], seed: u64) -> (Vec<Vec<u64>>, Stats) {
    dealt(table, shares, |split| split.key_columns(["k"]).stable(true).seed(seed))
}

#[test]
fn each_key_goes_to_a_part_on_its_own_with_that_part_s_share() {
    let of_one = Law::from([(vec![0], 1.0 / 6.0), (vec![1], 0.5), (vec![2], 1.0 / 3.0)]);
    let (law, table) = (product(&of_one, &of_one), &mut table_of("k", &["a", "b"]));
    let parts_of = |(parts, _): (Vec<Vec<u64>>, _)| {
        Vec::from_iter(
            (0..2).map(|id| parts.iter().position(|own| own.contains(&id)).unwrap() as u64),
        )
    };
    let shares = ["1/6", "rest", "1/3"];
    assert!(fits(&law, 2000, |seed| parts_of(stable(table, &shares, seed))));
    assert!(!fits(&law, 2000, |seed| parts_of(stable(table, &["1/4", "rest", "1/4"], seed))));
}

#[test]
fn no_key_changes_parts_and_the_first_is_that_of_a_probability() {
    let keys_of = |keys: Vec<u64>| {
        let texts = Vec::from_iter(keys.iter().map(u64::to_string));
        let table = &mut table_of("k", &Vec::from_iter(texts.iter().map(String::as_str)));
        let (parts, stats) = stable(table, &["1/3", "1/3", "1/3"], 1);
        assert_eq!((stats.sampled, stats.warnings), (keys.len() as u64, vec![]));
        assert_eq!(parts[0], ids(table, &Request::probability(1.0 / 3.0).key("k").seed(1)));
        let part_of =
            |key| parts.iter().position(|own| own.iter().any(|&id| keys[id as usize] == key));
        Vec::from_iter((50..100).map(part_of))
    };
    assert_eq!(keys_of((0..100).collect()), keys_of((50..300).rev().chain(60..70).collect()));
}

#[test]
fn an_empty_part_and_keys_in_no_part_are_warned_of() {
    let table = &mut table_of("k", &["a", "b", "c"]);
    assert_warns(&stable(table, &["0%", "rest"], 1).1, &["no records"]);
    assert_warns(&stable(table, &["99%"], 1).1, &["add up to 0.99"]);
    let unseeded = dealt(table, &["rest"], |split| split.key_columns(["k"]).stable(true));
    assert_warns(&unseeded.1, &["only under the same seed"]);
    let split = |share| split_into([(share, Output::writer(Vec::new()))]).stable(true);
    assert_fails(table.split(split(Share::Rest)), ErrorKind::Usage, &["--key"]);
    assert_fails(
        table.split(split(Share::Num(1)).key_columns(["k"])),
        ErrorKind::Usage,
        &["count"],
    );
}
