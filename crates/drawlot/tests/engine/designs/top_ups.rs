//! `--skip`.

use crate::support::common::*;
use crate::support::laws::*;

#[test]
fn a_top_up_is_a_uniform_sample_of_what_the_first_has_left() {
    let (law, table) = (successive(&[1.0; 4], 2), &mut table_of("x", &["0"; 4]));
    let mut both = |seed: u64, second_seed: u64| {
        [Request::num(1).seed(seed), Request::num(1).skip(1).seed(second_seed)]
            .map(|own| ids(table, &own))
            .concat()
    };
    assert!(fits(&law, 2000, |seed| both(seed, seed)));
    assert!(!fits(&law, 2000, |seed| both(seed, seed + 1)));
}

#[test]
fn a_sample_and_its_top_up_are_the_larger_sample() {
    let (dir, text) = (Dir::new(), generate(&Synthetic::new(60_000, Format::Csv).groups(5)));
    let path = dir.indexed("t.csv", &text, &Options::new());
    let designs: [fn(Request) -> Request; 10] = [
        |own| own,
        |own| own.filter("id % 3 = 0"),
        |own| own.replace(true),
        |own| own.replace(true).filter("id % 3 = 0"),
        |own| own.weight("weight"),
        |own| own.weight("weight").replace(true),
        |own| own.by("group"),
        |own| own.by("group").replace(true),
        |own| own.key("weight"),
        |own| own.key("id").by("group"),
    ];
    for (design, (first, more)) in
        designs.iter().flat_map(|own| [(own, (200, 50)), (own, (40_000, 3))])
    {
        let request = |m| design(Request::num(m).seed(1));
        let indexed = &mut open(&path, &Options::new());
        let (mut both, top_up) =
            (ids(indexed, &request(first)), ids(indexed, &request(more).skip(first)));
        assert_eq!(
            ids(&mut open(pipe(&text, "t.csv"), &least_memory()), &request(more).skip(first)),
            top_up
        );
        both.extend(top_up);
        both.sort_unstable();
        assert!(both == ids(indexed, &request(first + more)), "{:?}", request(first));
    }
}

#[test]
fn a_total_a_share_and_a_shard_count_from_after_the_skipped_draws() {
    let rows = Vec::from_iter((0..3000).map(|id| (id % 9).to_string()));
    let text = format!(
        "id,w\n{}",
        String::from_iter(rows.iter().enumerate().map(|(id, w)| format!("{id},{w}\n")))
    );
    let dir = Dir::new();
    let indexed = &mut open(dir.indexed("t.csv", &text, &Options::new()), &Options::new());
    let request = |request: Request| request.seed(1).shuffle(true);
    let later = &ids(indexed, &request(Request::all()))[700..];
    let reaching =
        (0..).find(|&len| later[..len].iter().map(|id| id % 9).sum::<u64>() >= 99).unwrap();
    let total = request(Request::total(99, Measure::Column("w".into())).skip(700));
    assert_eq!(ids(indexed, &total), later[..reaching]);
    assert_eq!(ids(&mut open(pipe(&text, "t.csv"), &Options::new()), &total), later[..reaching]);
    assert_eq!(ids(indexed, &request(Request::fraction(share("1%")).skip(700))), later[..30]);
    assert_eq!(ids(indexed, &request(Request::num(30).skip(700).shard(1, 3))), later[10..20]);
    let filtered = request(Request::num(30).skip(700).filter("id >= 0").shard(1, 3));
    assert_eq!(ids(indexed, &filtered), later[10..20]);
    assert_warns(
        &records(indexed, &request(Request::num(5).skip(2998))).1,
        &["it has 2 after --skip"],
    );
}

#[test]
fn a_sample_that_probed_is_topped_up_too() {
    let text = generate(&Synthetic::new(2000, Format::Jsonl));
    for options in [Options::new(), Options::new().probe_at_any_cost()] {
        let request = |m| Request::num(m).seed("probe:1".parse::<Seed>().unwrap()).shuffle(true);
        let table = &mut open(memory(&text, "t.jsonl"), &options);
        assert_eq!(records(table, &request(4).skip(6)).0, records(table, &request(10)).0[6..]);
    }
}
