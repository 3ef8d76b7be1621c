//! A second, slow implementation of the designs in `docs/seeds.md` that read columns, and their vectors.

use drawlot_positions::Keys;
use xxhash_rust::xxh3::xxh3_128;

use super::allocated::{Group, Limits, allocated};
use crate::support::common::*;

const ROWS: u64 = 12;

/// Row i of the vectors' table has the group i mod 2, the key i mod 5, and the weight i + 1.
fn table() -> Dataset {
    let rows: Vec<_> = (0..ROWS).map(|id| format!("{},{},{}", id % 2, id % 5, id + 1)).collect();
    table_of("g,k,w", &rows.iter().map(String::as_str).collect::<Vec<_>>())
}

fn label(value: u64) -> u128 {
    xxh3_128(value.to_string().as_bytes())
}

fn word(keys: &Keys, label: u128, number: u128) -> u64 {
    keys.hash_wide(label.wrapping_add(1 << 127).wrapping_add(number))
}

fn rows_where(is_wanted: impl Fn(u64) -> bool) -> Vec<u64> {
    (0..ROWS).filter(|&id| is_wanted(id)).collect()
}

fn sorted_by<K: Ord>(mut items: Vec<u64>, key: impl Fn(u64) -> K) -> Vec<u64> {
    items.sort_by_key(|&item| key(item));
    items
}

fn reaching(order: &[u64], measure: impl Fn(u64) -> u64, amount: u64) -> Vec<u64> {
    let is_enough =
        |&len: &usize| order[..len].iter().map(|&unit| measure(unit)).sum::<u64>() >= amount;
    order[..(0..).find(is_enough).unwrap()].to_vec()
}

/// The draws of one group with their keys for a shuffle. The heaviest weight must be a power of two.
fn resampled(
    keys: &Keys,
    label: u128,
    rows: &[u64],
    weight: impl Fn(u64) -> u64,
    draws: u128,
) -> Vec<(u64, u64)> {
    let line: Vec<_> = rows.iter().flat_map(|&id| vec![id; weight(id) as usize]).collect();
    let place =
        |draw| ((u128::from(word(keys, label, 2 * draw)) * line.len() as u128) >> 64) as usize;
    (0..draws).map(|draw| (word(keys, label, 2 * draw + 1), line[place(draw)])).collect()
}

/// The `rows` that `m` even steps fall on, where none is as long as a step.
fn stepped(
    keys: &Keys,
    label: u128,
    rows: &[u64],
    length: impl Fn(u64) -> u64,
    m: u128,
) -> Vec<u64> {
    let line: Vec<_> = rows.iter().flat_map(|&id| vec![id; length(id) as usize]).collect();
    let start = u128::from(word(keys, label, 0));
    (0..m)
        .map(|step| line[(((start + (step << 64)) * line.len() as u128 / m) >> 64) as usize])
        .collect()
}

fn by_the_specification(seed: u64) -> Vec<Vec<u64>> {
    let keys = &Keys::new(seed.into());
    let key_order = sorted_by((0..5).collect(), |key| keys.hash_wide(label(key)));
    let of_keys = |drawn: &[u64]| rows_where(|id| drawn.contains(&(id % 5)));
    let group = |g: u64| rows_where(|id| id % 2 == g);
    let of_groups = |take: &dyn Fn(u64, &[u64]) -> Vec<u64>| {
        sorted_by(
            (0..2).flat_map(|g| take(g, &sorted_by(group(g), |id| keys.hash(id)))).collect(),
            |id| id,
        )
    };
    let in_order = |mut draws: Vec<(u64, u64)>| {
        draws.sort_unstable();
        draws.into_iter().map(|draw| draw.1).collect()
    };
    let joint =
        |id: u64| xxh3_128([label(id % 2), label(id % 5)].map(u128::to_le_bytes).as_flattened());
    let lowest_joint = (0..ROWS).map(joint).min_by_key(|&label| keys.hash_wide(label)).unwrap();
    let shuffle = ids(&mut table(), &Request::all().shuffle(true).seed(seed));
    let matches = rows_where(|id| id % 5 > 1);
    let ranked_matches: Vec<_> =
        shuffle.iter().copied().filter(|id| matches.contains(id)).collect();
    let only_matches = &mut table_of("x", &vec!["0"; matches.len()]);
    let repeats = ids(only_matches, &Request::num(4).replace(true).shuffle(true).seed(seed));
    let of_k = |k: u64, measure: fn(u64) -> u64, weight| {
        let rows = shuffle.iter().filter(|&id| id % 5 == k).map(|&id| (id, measure(id).into()));
        Group { rows: rows.collect(), weight }
    };
    let by_size = [(0, 3), (1, 3), (2, 2), (3, 2), (4, 2)].map(|(k, size)| of_k(k, |_| 1, size));
    let named = [(3, 3), (0, 1)].map(|(k, share)| of_k(k, |id| (id + 1) * 1_000_000_000, share));
    let limits = |repeats, is_named| Limits { least: 0, repeats, is_named };
    // Row 11 has 100 of the 166 that the weights add up to, so it is certain.
    let beside_certain = stepped(keys, 0, &rows_where(|id| id < 11), |id| id + 1, 3);
    let is_in_second_third = |id: u64| (u128::from(keys.hash_wide(label(id % 5))) * 3) >> 64 == 1;
    vec![
        of_keys(&key_order[..2]),
        rows_where(|id| joint(id) == lowest_joint),
        reaching(&shuffle, |id| id + 1, 20),
        of_groups(&|_, order| reaching(order, |id| id + 1, 10)),
        of_keys(&reaching(&key_order, |key| of_keys(&[key]).iter().map(|id| id + 1).sum(), 20)),
        in_order((0..2).flat_map(|g| resampled(keys, label(g), &group(g), |_| 1, 3)).collect()),
        in_order(resampled(keys, 0, &rows_where(|_| true), |id| id % 5, 6)),
        // A quarter of 6 is 1.5.
        of_groups(&|g, order| order[..1 + usize::from(word(keys, label(g), 0) < 1 << 63)].to_vec()),
        sorted_by(of_keys(&key_order[..3]), |id| keys.hash_wide(id.into())),
        ranked_matches[..2].to_vec(),
        sorted_by(ranked_matches[..3].to_vec(), |id| id),
        of_keys(&key_order[..2]).into_iter().filter(|id| id + 1 > 5).collect(),
        repeats.iter().map(|&number| matches[number as usize]).collect(),
        sorted_by(allocated(keys, &by_size, 7, &limits(1, false)), |id| id),
        allocated(keys, &named, 40_000_000_000, &limits(3, true)),
        stepped(keys, 0, &rows_where(|_| true), |_| 1, 5),
        sorted_by(
            (0..2).flat_map(|g| stepped(keys, label(g), &group(g), |_| 1, 2)).collect(),
            |id| keys.hash_wide(id.into()),
        ),
        [beside_certain, vec![11]].concat(),
        shuffle[3..5].to_vec(),
        rows_where(|id| !is_in_second_third(id)),
    ]
}

fn by_the_engine(seed: u64) -> Vec<Vec<u64>> {
    let total = |amount| Request::total(amount, Measure::Column("w".into()));
    let requests = [
        Request::num(2).key("k"),
        Request::num(1).key_columns(["g", "k"]),
        total(20).shuffle(true),
        total(10).by("g"),
        total(20).key("k"),
        Request::num(3).by("g").replace(true).shuffle(true),
        Request::num(6).weight("k").replace(true).shuffle(true),
    ];
    let mut drawn = requests.map(|request| ids(&mut table(), &request.seed(seed))).to_vec();
    drawn.push(
        dealt(&mut table(), &["25%", "rest"], |split| split.by_columns(["g"]).seed(seed))
            .0
            .remove(0),
    );
    drawn.push(
        dealt(&mut table(), &["50%", "rest"], |split| {
            split.key_columns(["k"]).shuffle(true).seed(seed)
        })
        .0
        .remove(0),
    );
    let filtered = [
        Request::num(2).filter("k > 1").shuffle(true),
        Request::fraction(share("50%")).filter("k > 1"),
        Request::num(2).key("k").filter("w > 5"),
        Request::num(4).replace(true).filter("k > 1").shuffle(true),
    ];
    drawn.extend(filtered.map(|request| ids(&mut table(), &request.seed(seed))));
    let others = [
        Request::num(7).by("k").allocate(Allocation::Proportional),
        total(40).by("k").allocate("3=75%,0=25%".parse().unwrap()).max_repeats(3).shuffle(true),
        Request::num(5).systematic(true),
        Request::num(2).systematic(true).by("g").shuffle(true),
        Request::num(4)
            .systematic(true)
            .weight("v")
            .computed("v", "CASE WHEN w = 12 THEN 100 ELSE w END"),
        Request::num(2).skip(3).shuffle(true),
    ];
    drawn.extend(others.map(|request| ids(&mut table(), &request.seed(seed))));
    let (thirds, _) =
        dealt(&mut table(), &["1/3"; 3], |split| split.key_columns(["k"]).stable(true).seed(seed));
    drawn.push(sorted_by([&thirds[0][..], &thirds[2]].concat(), |id| id));
    drawn
}

#[test]
fn the_engine_draws_what_the_specification_says() {
    (0..50).for_each(|seed| assert_eq!(by_the_engine(seed), by_the_specification(seed), "{seed}"));
}

#[test]
fn the_vectors_in_the_specification_hold() {
    let page = include_str!("../../../../../docs/seeds.md");
    let rows = page.split_once("| Request, with the seed 7 |").unwrap().1.lines().skip(2);
    let result = |row: &str| {
        row.rsplit('|').nth(1).unwrap().split(',').map(|id| id.trim().parse().unwrap()).collect()
    };
    let vectors: Vec<Vec<u64>> = rows.take_while(|row| row.starts_with('|')).map(result).collect();
    assert_eq!(vectors, by_the_specification(7));
}
