//! Records at even steps.

use crate::support::common::*;
use crate::support::laws::*;

fn systematic(m: u64) -> Request {
    Request::num(m).systematic(true)
}

/// The law of `m` evenly spaced points on records of these whole `lengths`, beside those that are `certain`.
fn law_of(lengths: &[u64], m: u64, certain: &[u64]) -> Law {
    let line: Vec<_> = (0..).zip(lengths).flat_map(|(id, &len)| vec![id; len as usize]).collect();
    let (len, mut law) = (line.len() as u64, Law::new());
    for start in 0..len {
        let points = (0..m).map(|number| line[((start + number * len) / m) as usize]);
        let mut drawn = Vec::from_iter(points.chain(certain.iter().copied()));
        drawn.sort_unstable();
        *law.entry(drawn).or_default() += 1.0 / len as f64;
    }
    law
}

#[test]
fn a_step_need_not_be_whole() {
    let (law, table) = (law_of(&[1; 7], 3, &[]), &mut table_of("x", &["0"; 7]));
    for request in
        [systematic(3), systematic(3).by("x"), Request::fraction(share("3/7")).systematic(true)]
    {
        assert!(draws_by(&law, table, &request), "{request:?}");
    }
    assert!(!draws_by(&law, table, &Request::num(3)));
    assert!(!fits(&law, 2000, |seed| (0..3).map(|number| seed % 2 + 2 * number).collect()));
    assert!(draws_by(
        &law_of(&[1, 0, 1, 1, 0, 1, 1], 2, &[]),
        table,
        &systematic(2).filter("id % 3 <> 1")
    ));
}

#[test]
fn weights_are_inclusion_probabilities_and_heavy_records_are_certain() {
    let (law, table) =
        (law_of(&[1, 2, 3, 4], 2, &[4]), &mut table_of("w", &["1", "2", "3", "4", "30"]));
    let chance = |id| law.iter().filter(|own| own.0.contains(&id)).map(|own| own.1).sum::<f64>();
    assert_eq!([0, 1, 2, 3, 4].map(|id| (10.0 * chance(id)).round()), [2.0, 4.0, 6.0, 8.0, 10.0]);
    assert!(draws_by(&law, table, &systematic(3).weight("w")));
    assert!(!draws_by(&law, table, &Request::num(3).weight("w")));
    // Each becomes certain only once the heavier ones are set aside.
    let table = &mut table_of("w", &["1e300", "1e-300", "9e-299", "0", "3e-300", "1"]);
    assert!(draws_by(&law_of(&[0, 1, 0, 0, 3], 1, &[0, 2, 5]), table, &systematic(4).weight("w")));
}

#[test]
fn groups_start_apart() {
    let second = mapped(law_of(&[1; 3], 1, &[]), |drawn| vec![drawn[0] + 2]);
    let law = product(&law_of(&[1; 2], 1, &[]), &second);
    assert!(draws_by(&law, &mut table_of("g", &["a", "a", "b", "b", "b"]), &systematic(1).by("g")));
}

#[test]
fn it_always_has_m_distinct_records_or_all_with_a_warning() {
    let table = &mut table_of("w", &["0.1", "0.2", "0.3", "0", "0.3", "0.1", "0.2"]);
    for (m, seed) in (0..8).flat_map(|m| (0..50).map(move |seed| (m, seed))) {
        let (drawn, stats) = records(table, &systematic(m).weight("w").seed(seed));
        assert!(
            drawn.len() as u64 == m.min(6) && drawn.is_sorted_by(|one, next| id(one) < id(next))
        );
        assert_eq!(stats.warnings.len(), usize::from(m > 6));
    }
}

#[test]
fn an_index_spares_it_the_scan() {
    let (dir, text) = (Dir::new(), generate(&Synthetic::new(100_000, Format::Csv)));
    let (path, request) = (dir.indexed("t.csv", &text, &Options::new()), systematic(20).seed(1));
    let (drawn, stats) = records(&mut open(path, &Options::new()), &request);
    assert_eq!(Vec::from_iter(drawn.iter().map(|own| id(own))), numbers(100_000, &request));
    assert_eq!(drawn, records(&mut open(pipe(text, "t.csv"), &Options::new()), &request).0);
    assert!(stats.counts.data_blocks_read < 400, "{stats:?}");
}
