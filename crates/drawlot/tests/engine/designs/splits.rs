//! Splits by groups and by keys, and of mates.

use crate::support::common::*;
use crate::support::laws::*;

#[test]
fn a_cut_within_a_record_is_rounded_so_that_no_part_is_favoured() {
    // A half of three is one as often as two, and a half of one is nothing as often as one.
    let halved = |law: Law| law.into_iter().map(|(drawn, p)| (drawn, p / 2.0));
    let of_three: Law = halved(subsets(3, 1)).chain(halved(subsets(3, 2))).collect();
    let law = product(&of_three, &Law::from([(vec![], 0.5), (vec![3], 0.5)]));
    let mut table = table_of("g", &["a", "a", "a", "b"]);
    for shares in [["50%", "50%"], ["0.5", "rest"], ["rest", "50%"]] {
        assert!(fits(&law, 1500, |seed| {
            let (mut parts, stats) =
                dealt(&mut table, &shares, |split| split.by_columns(["g"]).seed(seed));
            assert!(stats.sampled == 4 && stats.warnings.is_empty());
            parts.remove(0)
        }));
    }
    assert!(!draws_by(&law, &mut table, &Request::fraction(share("50%")).by("g")));
}

#[test]
fn a_count_is_for_each_group_and_a_short_group_fills_the_earlier_parts() {
    let mut table = table_of("g", &["a", "a", "a", "a", "b"]);
    let (parts, stats) =
        dealt(&mut table, &["2", "1", "rest"], |split| split.by_columns(["g"]).seed(1));
    assert_eq!(parts.iter().map(Vec::len).collect::<Vec<_>>(), [3, 1, 1]);
    assert_eq!(parts[0], ids(&mut table, &Request::num(2).by("g").seed(1)));
    assert_warns(&stats, &["1 of 2 groups", "earlier parts"]);
    assert_warns(
        &dealt(&mut table, &["1"], |split| split.by_columns(["g"])).1,
        &["3 of 5 records are in no part"],
    );
}

#[test]
fn keys_are_dealt_whole_and_uniformly() {
    let (keys, mut table) = ([0, 1, 0, 2, 0, 3], table_of("k", &["a", "b", "a", "c", "a", "d"]));
    let both = |drawn: &[u64]| {
        [records_of(&keys, &drawn[..1]), vec![99], records_of(&keys, &drawn[1..])].concat()
    };
    let law = mapped(successive(&[1.0; 4], 2), both);
    let mut obeys = |column| {
        fits(&law, 2000, |seed| {
            dealt(&mut table, &["1", "25%", "rest"], |split| split.key_columns([column]).seed(seed))
                .0[..2]
                .join(&99)
        })
    };
    assert!(obeys("k") && !obeys("id"));
    let split =
        Split::new().part(Output::writer(std::io::sink()), Share::Num(5)).key_columns(["k"]);
    assert_fails(table.split(split), ErrorKind::TooFew, &["t.csv", "5 keys, but it has 4"]);
}

#[test]
fn a_shuffled_part_has_the_same_records_from_a_pipe_in_little_memory() {
    let data = generate(&Synthetic::new(100_000, Format::Csv).record_size(30).groups(30_000));
    for by_key in [false, true] {
        let parts = |mut dataset, shuffle| {
            let column = |is_used: bool| is_used.then_some("group");
            dealt(&mut dataset, &["30%", "rest"], |split| {
                split
                    .by_columns(column(!by_key))
                    .key_columns(column(by_key))
                    .seed(2)
                    .shuffle(shuffle)
            })
        };
        let plain = parts(open(memory(&data, "t.csv"), &Options::new()), false).0;
        let (mut shuffled, stats) = parts(open(pipe(&data, "t.csv"), &least_memory()), true);
        assert!(
            shuffled != plain
                && stats.sampled == 100_000
                && stats.counts.spill_blocks_written > 1000
        );
        shuffled.iter_mut().for_each(|part| part.sort_unstable());
        assert!(shuffled == plain && (29_000..31_000).contains(&plain[0].len()));
    }
}

#[test]
fn mates_stay_together_as_parallel_files_and_interleaved() {
    let read = |id: u64, mate: u64| format!("@r{}/{mate} {id}\nAC\n+\nII\n", id / 2);
    let file = |mates: &[u64]| {
        (0..40).flat_map(|id| mates.iter().map(move |&mate| read(id, mate))).collect::<String>()
    };
    for key in [None, Some("name")] {
        let dir = Dir::new();
        let finish = |split: Split<'static>| split.key_columns(key).seed(3).shuffle(true);
        let part = |name: &str| [1, 2].map(|mate| dir.output(&format!("{name}{mate}")));
        let split =
            Split::new().paired_part(part("a"), Share::Num(7)).paired_part(part("b"), Share::Rest);
        let mut mates = [1, 2].map(|mate| open(pipe(file(&[mate]), "t.fq"), &Options::new()));
        assert_eq!(split_paired(&mut mates, finish(split)).unwrap().sampled, 40);
        let split =
            Split::new().part(dir.output("a"), Share::Num(7)).part(dir.output("b"), Share::Rest);
        open(memory(file(&[1, 2]), "t.fq"), &Options::new().interleaved(true))
            .split(finish(split))
            .unwrap();

        let reads = |name: &str| {
            records(
                &mut open(dir.join(name), &Options::new().format(Format::Fastq)),
                &Request::all(),
            )
            .0
        };
        for name in ["a", "b"] {
            let (first, second) = (reads(&format!("{name}1")), reads(&format!("{name}2")));
            assert_eq!(
                first.into_iter().zip(second).flat_map(<[_; 2]>::from).collect::<Vec<_>>(),
                reads(name)
            );
        }
        assert_eq!(reads("a1").len(), if key.is_some() { 14 } else { 7 });
    }
}

#[test]
fn an_input_without_records_is_too_small_with_groups_and_keys_too() {
    let dir = Dir::new();
    for (by, key) in [(None, None), (Some("g"), None), (None, Some("g"))] {
        let parts = [(Share::Num(5), dir.output("a")), (Share::Rest, dir.output("b"))];
        let split = split_into(parts).by_columns(by).key_columns(key);
        assert_fails(table_of("g", &[]).split(split), ErrorKind::TooFew, &["ask for 5", "has 0"]);
        let request = Request::num(5).by_columns(by).key_columns(key);
        assert_warns(&records(&mut table_of("g", &[]), &request).1, &["5", "has 0"]);
    }
}
