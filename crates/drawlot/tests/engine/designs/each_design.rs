//! Each design's law, against exact probabilities; and the same bytes however it is carried out.

use crate::support::common::*;
use crate::support::laws::{Law, fits, independent, product, subsets, successive, unordered};

const TRIALS: u64 = 6000;

/// A table with these values in column `v`, after an `id`.
fn table(values: &[&str]) -> Dataset {
    table_of("v", values)
}

fn obeys(law: &Law, values: &[&str], request: Request) -> bool {
    let mut table = table(values);
    fits(law, TRIALS, |seed| ids(&mut table, &request.clone().seed(seed)))
}

#[test]
fn a_shuffle_gives_every_order_equally_often() {
    let (law, four) = (successive(&[1.0; 4], 4), ["a"; 4]);
    assert!(obeys(&law, &four, Request::all().shuffle(true)));
    assert!(obeys(&successive(&[1.0; 4], 2), &four, Request::num(2).shuffle(true)));
    assert!(obeys(
        &successive(&[1.0; 4], 2),
        &four,
        Request::num(2).shuffle(true).algorithm(Algorithm::Vitter)
    ));
    let swap_with_any = |seed| {
        let (mut rng, mut order) = (ChaCha8Rng::seed_from_u64(seed), vec![0, 1, 2, 3]);
        (0..4).for_each(|at| order.swap(at, rng.random_range(0..4)));
        order
    };
    assert!(!fits(&law, TRIALS, swap_with_any));
}

#[test]
fn draws_with_replacement_are_independent() {
    let pairs = product(&subsets(4, 1), &subsets(4, 1));
    assert!(obeys(&pairs, &["a"; 4], Request::num(2).replace(true).shuffle(true)));
    assert!(!obeys(&pairs, &["a"; 4], Request::num(2).shuffle(true)));
    let triples = product(&product(&subsets(2, 1), &subsets(2, 1)), &subsets(2, 1));
    assert!(obeys(&unordered(triples), &["a"; 2], Request::num(3).replace(true)));
}

#[test]
fn under_p_neighbours_are_independent() {
    for p in [0.3, 0.8] {
        assert!(obeys(&independent(4, p), &["a"; 4], Request::probability(p)));
    }
    assert!(!obeys(
        &independent(4, 0.3),
        &["a", "a", "b", "c"],
        Request::probability(0.3).key("v")
    ));
}

#[test]
fn weights_give_successive_draws() {
    let (values, ordered) = (["3", "0", "2", "1"], successive(&[3.0, 0.0, 2.0, 1.0], 2));
    let law = unordered(ordered.clone());
    let inclusion =
        |id| law.iter().filter(|(drawn, _)| drawn.contains(&id)).map(|(_, p)| p).sum::<f64>();
    assert_eq!([0, 2, 3].map(|id| format!("{:.3}", inclusion(id))), ["0.850", "0.733", "0.417"]);
    assert!(obeys(&law, &values, Request::num(2).weight("v")));
    assert!(obeys(
        &law,
        &["3e-320", "0", "2e-320", "1e-320"],
        Request::fraction(share("50%")).weight("v")
    ));
    assert!(obeys(&ordered, &values, Request::num(2).weight("v").shuffle(true)));
    assert!(!obeys(&law, &["3", "0", "2", "1.3"], Request::num(2).weight("v")));
}

#[test]
fn each_group_is_sampled_uniformly_even_a_small_one_late_in_the_file() {
    let values = ["a", "a", "a", "a", "a", "z", "z", "z"];
    let late = |m| {
        subsets(3, m)
            .into_iter()
            .map(|(ids, p)| (ids.iter().map(|id| id + 5).collect(), p))
            .collect()
    };
    assert!(obeys(&product(&subsets(5, 2), &late(2)), &values, Request::num(2).by("v")));
    assert!(obeys(
        &product(&subsets(5, 2), &late(1)),
        &values,
        Request::fraction(share("0.4")).by("v")
    ));
    assert!(!obeys(&product(&subsets(5, 2), &late(2)), &values, Request::num(4)));
}

#[test]
fn shuffled_groups_do_not_favour_the_large_one() {
    let mut table = table(&[&["a"; 30][..], &["z"]].concat());
    let law = Law::from([(vec![0], 0.5), (vec![1], 0.5)]);
    assert!(fits(&law, 1000, |seed| vec![
        ids(&mut table, &Request::num(1).by("v").shuffle(true).seed(seed))[0] / 30
    ]));
}

#[test]
fn weights_apply_within_groups() {
    let mut table = open(
        memory("id,g,w\n0,a,3\n1,a,1\n2,a,0\n3,z,0\n4,z,1\n5,z,1\n", "t.csv"),
        &Options::new(),
    );
    let law = product(&successive(&[3.0, 1.0], 1), &Law::from([(vec![4], 0.5), (vec![5], 0.5)]));
    assert!(fits(&law, 2000, |seed| ids(
        &mut table,
        &Request::num(1).by("g").weight("w").seed(seed)
    )));
}

#[test]
fn a_key_is_drawn_whole_and_alike_in_every_format() {
    let law = independent(3, 0.3)
        .into_iter()
        .map(|(keys, p)| ([&keys[..], if keys.contains(&0) { &[3] } else { &[] }].concat(), p));
    assert!(obeys(&law.collect(), &["a", "b", "c", "\"a\""], Request::probability(0.3).key("v")));

    let rows = |row: &dyn Fn(u64) -> String| (0..200).map(row).collect::<String>();
    let key = |i: u64| if i.is_multiple_of(2) { i.to_string() } else { format!("é{i}") };
    let csv = format!("id,k\n{}", rows(&|i| format!("{i},{}\n", key(i))));
    let latin: Bytes = csv.chars().map(|c| c as u8).collect();
    let json = |i: u64| if i.is_multiple_of(2) { key(i) } else { format!("\"\\u00e9{i}\"") };
    let files = [
        memory(format!("id\tk\r\n{}", rows(&|i| format!("{i}\t\"{}\"\r\n", key(i)))), "t.tsv"),
        memory(rows(&|i| format!("{{\"id\":{i},\"k\":{}}}\n", json(i))), "t.jsonl"),
        memory(csv.encode_utf16().flat_map(u16::to_le_bytes).collect::<Bytes>(), "t.csv"),
    ];
    let request = Request::probability(0.5).key("k").seed(8);
    let narrow =
        |record: &Bytes| id(&record.iter().copied().filter(|&byte| byte != 0).collect::<Bytes>());
    let drawn = |input, options| {
        records(&mut open(input, &options), &request).0.iter().map(narrow).collect::<Vec<_>>()
    };
    let expected = drawn(memory(&csv, "t.csv"), Options::new());
    assert!((70..130).contains(&expected.len()));
    files.into_iter().for_each(|file| assert_eq!(drawn(file, Options::new()), expected));
    assert_eq!(drawn(memory(&latin, "t.csv"), Options::new().encoding("latin1")), expected);
    assert_fails(
        try_sample(memory(&latin, "t.csv"), &request, &Options::new()),
        ErrorKind::Data,
        &["record 1", "--encoding"],
    );
}

#[test]
fn weights_are_read_as_people_write_them_or_refused_with_the_record() {
    let run = |text: &str, name, column: &str| {
        try_sample(memory(text, name), &Request::num(9).weight(column), &Options::new())
    };
    let (bytes, stats) =
        run("\u{feff}wägt;b\n 1,5 ;x\n\"0,0\";y\n\u{a0}2e-3;z\n", "t.csv", "wägt").unwrap();
    assert_eq!(String::from_utf8(bytes).unwrap(), "\u{feff}wägt;b\n 1,5 ;x\n\u{a0}2e-3;z\n");
    assert_warns(&stats, &["9 records", "2 with a weight above 0"]);
    for bad in ["-1", "", "abc", "nan", "inf", "1e999", "\"1,5\""] {
        let text = format!("a,w\n{}1,{bad}\n{}", "1,2\n".repeat(70_000), "1,x\n".repeat(70_000));
        assert_fails(
            run(&text, "t.csv", "w"),
            ErrorKind::Data,
            &["t.csv", "record 70000,", "\"w\""],
        );
    }
    assert_fails(run("a,w\n1,2\n1\n", "t.csv", "w"), ErrorKind::Data, &["record 1,", "missing"]);
    assert_fails(
        run("{\"a\":{\"w\":1}}\n{\"w\":1}\n", "t.jsonl", "a.w"),
        ErrorKind::Data,
        &["record 1,", "missing"],
    );
    assert_fails(
        run("a,w\n1,2\n", "t.csv", "weight"),
        ErrorKind::Usage,
        &["\"weight\"", "\"a\", \"w\""],
    );
    assert_fails(run("a,w\n1,2\n", "t.csv", "3"), ErrorKind::Usage, &["\"a\", \"w\""]);
    assert_fails(run("w,w\n1,2\n", "t.csv", "w"), ErrorKind::Usage, &["columns 1 and 2"]);
    assert_eq!(run(" W \n1\n", "t.csv", "w").unwrap().1.sampled, 1);
    assert_fails(run("1\n", "t.txt", "1"), ErrorKind::Usage, &["-f csv"]);
}

#[test]
fn a_column_is_found_under_a_code_page_and_past_a_field_larger_than_memory() {
    let request = Request::num(1).weight("größe");
    assert_eq!(
        sample(memory(b"a,gr\xf6\xdfe\nx,0\ny,1\n", "t.csv"), &request, &Options::new()),
        b"a,gr\xf6\xdfe\ny,1\n"
    );
    let long = "x".repeat(5 << 20);
    for (name, text) in [
        ("t.csv", format!("id,a,größe\n0,\"{long}\",0\n1,\"{long}\",1\n")),
        (
            "t.jsonl",
            format!(
                "{{\"id\":0,\"a\":\"{long}\",\"größe\":0}}\n{{\"id\":1,\"a\":\"{long}\",\"größe\":1}}\n"
            ),
        ),
    ] {
        assert_eq!(ids(&mut open(pipe(&text, name), &least_memory()), &request), [1]);
        assert_eq!(
            ids(&mut open(pipe(&text, name), &least_memory()), &Request::num(1).by("a")).len(),
            1
        );
    }
}

#[test]
fn a_short_group_gives_all_its_records_and_a_warning() {
    let (drawn, stats) =
        records(&mut table(&["a", "a", "a", "b", "b", "c"]), &Request::num(3).by("v"));
    assert_eq!(drawn.len(), 6);
    assert_warns(&stats, &["2 of 3 groups", "3 records", "smallest has 1"]);
}

#[test]
fn every_design_gives_the_same_bytes_spilled_or_not_from_an_index_or_a_pipe() {
    let dir = Dir::new();
    let data = generate(
        &Synthetic::new(160_000, Format::Csv).record_size(50).groups(40_000).quoted(share("10%")),
    );
    let path = dir.indexed("t.csv", &data, &Options::new());
    let requests = [
        Request::num(70_000),
        Request::all().shuffle(true),
        Request::probability(0.7).shuffle(true),
        Request::num(200_000).replace(true).shuffle(true),
        Request::num(70_000).weight("weight"),
        Request::fraction(share("30%")).weight("weight").shuffle(true),
        Request::num(2).by("group").shuffle(true),
        Request::fraction(share("50%")).by("group"),
        Request::probability(0.7).key("group").shuffle(true),
        Request::num(30_000).key("group"),
        Request::fraction(share("50%")).key_columns(["group", "weight"]),
        Request::num(200_000).weight("weight").replace(true),
        Request::num(2).by("group").replace(true).shuffle(true),
        Request::total(5_000_000, Measure::Bytes),
        Request::total(5_000_000, Measure::Bytes).key("group"),
        Request::total(100, Measure::Bytes).by("group"),
    ];
    for request in requests.map(|request| request.seed(11)) {
        let (expected, roomy) = try_sample(&path, &request, &Options::new()).unwrap();
        let (piped, tight) = try_sample(pipe(&data, "t.csv"), &request, &least_memory()).unwrap();
        assert!(
            piped == expected && sample(&path, &request, &least_memory().threads(1)) == expected,
            "{request:?}"
        );
        let spilled = |stats: &Stats| stats.counts.spill_blocks_written;
        assert!(
            spilled(&tight) > 1000
                && spilled(&roomy) < spilled(&tight) / 4
                && roomy.sampled > 40_000,
            "{request:?}"
        );
    }
}

#[test]
fn a_shuffle_spills_a_short_record_with_at_most_20_bytes_more() {
    const RECORDS: u64 = 300_000;
    let data: String = (0..RECORDS).map(|number| format!("{number}\n")).collect();
    let request = Request::all().shuffle(true).seed(1);
    let (_, stats) = try_sample(memory(&data, "t.txt"), &request, &least_memory()).unwrap();
    let (spilled, len) = (stats.counts.spill_blocks_written * 4096, data.len() as u64);
    assert!((len..=len + 20 * RECORDS).contains(&spilled), "{spilled} bytes for {len}");
}

#[test]
fn a_large_sample_from_a_pipe_leaves_beaten_candidates_unread() {
    let data = generate(&Synthetic::new(600_000, Format::Lines).record_size(200));
    // The first has its candidates in tiers to the end. The second copies the best of them once before.
    // Without tiers, more would be read than written, since the ranks are read several times.
    for (m, most_read) in [(150_000, 0.75), (60_000, 1.0)] {
        let request = Request::num(m).seed(1);
        let (drawn, stats) =
            try_sample(pipe(&data, "t.txt"), &request, &Options::new().memory(52 << 20)).unwrap();
        assert!(drawn == sample(memory(&data, "t.txt"), &request, &Options::new()));
        let (read, written) = (stats.counts.spill_blocks_read, stats.counts.spill_blocks_written);
        assert!(
            written > 3000 && (read as f64) < most_read * written as f64,
            "{m}: {read} of {written}"
        );
    }
}

#[test]
fn with_an_index_p_and_replacement_read_only_what_they_need() {
    let dir = Dir::new();
    let path =
        dir.indexed("t.txt", generate(&Synthetic::new(100_000, Format::Lines)), &Options::new());
    for request in [Request::probability(0.0002), Request::num(20).replace(true)] {
        let stats = try_sample(&path, &request.seed(1), &Options::new()).unwrap().1;
        assert!(
            stats.sampled > 5 && stats.counts.data_blocks_read <= 2 * stats.sampled,
            "{stats:?}"
        );
    }
}

#[test]
fn the_rest_is_the_complement_in_input_order_under_every_design() {
    let data = uneven_csv(3000);
    let requests = [
        Request::num(100).shuffle(true),
        Request::probability(0.1),
        Request::num(4000).replace(true),
        Request::num(100).algorithm(Algorithm::Reservoir),
        Request::num(100).weight("weight"),
        Request::num(2).by("group"),
        Request::probability(0.1).key("group"),
        Request::num(7).key("group"),
        Request::num(2).by("group").replace(true),
        Request::total(9000, Measure::Bytes).shuffle(true),
    ];
    let lines =
        |bytes: &[u8]| ids(&mut open(memory(bytes, "t.csv"), &Options::new()), &Request::all());
    for request in requests.map(|request| request.seed(1)) {
        let (mut drawn, mut rest) = (Vec::new(), Vec::new());
        let mut dataset = open(pipe(&data, "t.csv"), &Options::new());
        dataset
            .sample(&request, Output::writer(&mut drawn).with_rest(Output::writer(&mut rest)))
            .unwrap();
        assert!(drawn == sample(memory(&data, "t.csv"), &request, &Options::new()), "{request:?}");
        let drawn = lines(&drawn);
        assert_eq!(lines(&rest), (0..3000).filter(|id| !drawn.contains(id)).collect::<Vec<_>>());
    }
}

fn split(dataset: &mut Dataset, shares: &[&str], seed: u64, shuffle: bool) -> Vec<Vec<u64>> {
    dealt(dataset, shares, |split| split.seed(seed).shuffle(shuffle)).0
}

#[test]
fn a_split_is_a_cut_of_the_shuffle_into_parts_of_exact_size() {
    let data = uneven_csv(1005);
    let order = ids(
        &mut open(memory(&data, "t.csv"), &Options::new()),
        &Request::all().shuffle(true).seed(3),
    );
    let cut = [&order[..101], &order[101..998], &order[998..]].map(<[u64]>::to_vec);
    let parts = |shuffle| {
        split(&mut open(pipe(&data, "t.csv"), &Options::new()), &["10%", "rest", "7"], 3, shuffle)
    };
    assert_eq!(parts(true), cut);
    assert_eq!(
        parts(false),
        cut.map(|part| (0..1005).filter(|id| part.contains(id)).collect::<Vec<_>>())
    );
    let mut four = table(&["a"; 4]);
    assert!(fits(&successive(&[1.0; 4], 2), 2000, |seed| split(
        &mut four,
        &["1", "25%", "rest"],
        seed,
        false
    )[..2]
        .concat()));
}

#[test]
fn explain_predicts_the_path_and_the_blocks_of_the_run() {
    let dir = Dir::new();
    let data = generate(&Synthetic::new(200_000, Format::Lines));
    let request = Request::num(500).seed(1);
    for (path, access) in [
        (dir.file("a.txt", &data), Access::Scan),
        (dir.indexed("b.txt", &data, &Options::new()), Access::Index),
    ] {
        let mut dataset = open(path, &Options::new());
        let explanation = dataset.explain(&request).unwrap();
        let stats = records(&mut dataset, &request).1;
        assert_eq!((explanation.access, stats.access), (access, access));
        let blocks = explanation
            .estimates
            .iter()
            .find(|path| path.access == access)
            .unwrap()
            .cost
            .unwrap()
            .blocks;
        assert!(
            (blocks / stats.counts.data_blocks_read as f64 - 1.0).abs() < 0.1,
            "{explanation}{stats:?}"
        );
    }
}
