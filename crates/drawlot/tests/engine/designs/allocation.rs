//! One amount, shared among groups. `seeds/allocated.rs` holds the quotas to their specification.

use crate::support::common::*;
use crate::support::laws::*;
use crate::support::parquet_files::Made;

fn by(column: &str, m: u64, shares: &str) -> Request {
    Request::num(m).by(column).allocate(shares.parse().unwrap()).seed(1)
}

fn six_rows() -> Dataset {
    table_of("g", &["a", "a", "a", "a", "b", "b"])
}

fn later(law: Law, by: u64) -> Law {
    mapped(law, |drawn| drawn.iter().map(|id| id + by).collect())
}

#[test]
fn each_group_gives_a_uniform_sample_of_its_quota() {
    let law = product(&subsets(4, 2), &later(subsets(2, 1), 4));
    assert!(draws_by(&law, &mut six_rows(), &by("g", 3, "proportional")));
    assert!(draws_by(&law, &mut six_rows(), &by("g", 3, "b=1/3,a=2/3")));
    assert!(!draws_by(&law, &mut six_rows(), &Request::num(3)));
    // This sampler has the right quotas, but favours the later rows.
    let mut table = six_rows();
    let mut of = |group: &str, m, seed: u64| {
        let request = Request::num(m).filter(format!("g = '{group}'")).computed("w", "id + 1");
        ids(&mut table, &request.weight("w").seed(seed))
    };
    assert!(!fits(&law, 2000, |seed| [of("a", 2, seed), of("b", 1, seed)].concat()));
}

#[test]
fn repeats_are_whole_rounds_and_a_sample_and_are_shuffled_evenly() {
    let table = &mut table_of("g", &["a", "b", "b"]);
    let request = by("g", 4, "a=25%,b=75%").max_repeats(2);
    let orders_of = |draws: [u64; 4]| {
        mapped(successive(&[1.0; 4], 4), |order| {
            order.iter().map(|&at| draws[at as usize]).collect()
        })
    };
    let both = orders_of([0, 1, 2, 1]).into_iter().chain(orders_of([0, 1, 2, 2]));
    let law: Law = both.map(|(order, p)| (order, p / 2.0)).collect();
    assert!(draws_by(&law, table, &request.clone().shuffle(true)));
    assert!(!draws_by(&law, table, &request));
}

#[test]
fn a_group_gives_what_a_filter_would() {
    let text = generate(&Synthetic::new(20_000, Format::Csv).groups(3));
    let table = &mut open(memory(text, "t.csv"), &least_memory());
    let mut expected = Vec::new();
    for (group, m) in [("g0", 9000), ("g2", 1000)] {
        expected
            .extend(ids(table, &Request::num(m).filter(format!("\"group\" = '{group}'")).seed(1)));
    }
    expected.sort_unstable();
    assert_eq!(ids(table, &by("group", 10_000, "g0=90%,g2=10%")), expected);
}

#[test]
fn a_power_evens_the_shares_out() {
    let rows = [vec!["a"; 900], vec!["b"; 100]].concat();
    for (shares, of_a) in [("power:1", 90), ("power:0.5", 75), ("power:0", 50)] {
        let drawn = ids(&mut table_of("g", &rows), &by("g", 100, shares));
        assert_eq!((drawn.len(), drawn.partition_point(|&id| id < 900)), (100, of_a));
    }
}

#[test]
fn a_short_group_is_named_and_made_up_for_unless_the_shares_are() {
    for (shares, drawn, outcome) in [("equal", 6, "make up"), ("a=1,b=1", 5, "has 5 of the 6")] {
        let stats = records(&mut six_rows(), &by("g", 6, shares)).1;
        assert_eq!(stats.sampled, drawn);
        assert_warns(&stats, &["1 of 2 groups", "(\"b\")", outcome]);
        let outcome =
            six_rows().sample(&by("g", 6, shares).strict(true), Output::writer(Vec::new()));
        assert_fails(outcome, ErrorKind::TooFew, &["--strict"]);
    }
}

#[test]
fn a_total_is_shared_out_among_groups_that_each_have_less_than_one_of_it() {
    let rows = (0..10_000).map(|id| format!("{id},{},0.01\n", id / 50));
    let text = format!("id,speaker,hours\n{}", String::from_iter(rows));
    for shares in ["proportional", "equal", "power:0.5"] {
        let request = Request::total(10, Measure::Column("hours".into())).by("speaker").seed(1);
        let request = request.allocate(shares.parse().unwrap()).strict(true);
        let drawn = ids(&mut open(memory(text.clone(), "t.csv"), &Options::new()), &request);
        assert!(drawn.iter().map(|id| id / 50).eq((0..1000).map(|draw| draw / 5)), "{shares}");
    }
}

#[test]
fn shares_may_have_all_the_digits_of_a_double() {
    let request = by("g", 2, "a=0.6010499999999999,b=0.0000012345678901234567");
    assert_eq!(records(&mut six_rows(), &request).1.sampled, 2);
}

#[test]
fn what_cannot_be_allocated_is_refused() {
    for (request, cause) in [
        (by("g", 2, "a=1,c=0"), "\"c\", which no record has"),
        (by("g", 2, "a=1,a=2"), "twice"),
        (by("g", 2, "a=0"), "above 0"),
        (by("g", 2, "power:-1"), "0 or more"),
        (by("g", 3, "equal").min_per_group(2), "takes 4 from the 2 groups"),
        (by("_input", 2, "u.csv=1"), "the inputs are \"t.csv\""),
        (by("g", 2, "a=1").by_columns(["g", "id"]), "2 column(s)"),
        (by("g", 2, "equal").skip(1), "--skip does not go with --allocate"),
        (by("g", 2, "equal").weight("id"), "--weight"),
        (Request::num(2).by("g").max_repeats(2), "need --allocate"),
        (Request::num(2).allocate(Allocation::Equal), "needs --by"),
    ] {
        assert_fails(
            six_rows().sample(&request, Output::writer(Vec::new())),
            ErrorKind::Usage,
            &[cause],
        );
    }
    assert_fails("a=60%,b=30%".parse::<Allocation>(), ErrorKind::Usage, &["add up to 0.9"]);
    let text = generate(&Synthetic::new(20_000, Format::Csv));
    let outcome = try_sample(memory(text, "t.csv"), &by("id", 5, "equal"), &least_memory());
    assert_fails(outcome, ErrorKind::Limit, &["--memory"]);
}

#[test]
fn named_shares_read_about_what_fills_them_and_the_others_one_pass() {
    let (dir, text) = (Dir::new(), generate(&Synthetic::new(600_000, Format::Csv).groups(10)));
    let (path, all) = (dir.indexed("t.csv", &text, &Options::new()), text.len() as u64 / 4096);
    let blocks = |input: &std::path::Path, request: Request| {
        let stats = records(&mut open(input, &Options::new()), &request).1;
        assert_eq!(stats.sampled, 30);
        stats.counts.data_blocks_read
    };
    // About 200 candidates hold 20 of a group.
    assert!(blocks(&path, by("group", 30, "g1=2,g2=1")) < 1000);
    assert!((all..all + 400).contains(&blocks(&path, by("group", 30, "proportional"))));

    let bytes = Made::documents(4000, 16 << 10).bytes();
    let request = by("odd", 30, "0=1,1=2").computed("odd", "id % 2");
    assert!(blocks(&dir.file("t.parquet", &bytes), request) * 4096 < bytes.len() as u64 / 4);
}

#[test]
fn a_mixture_reads_about_the_drawn_records_of_each_input() {
    let dir = Dir::new();
    let source = |(name, records)| {
        dir.indexed(name, generate(&Synthetic::new(records, Format::Csv)), &Options::new())
    };
    let paths = [("web.csv", 600_000), ("wiki.csv", 20_000), ("other.csv", 1000)].map(source);
    let name = |at: usize| vec![paths[at].to_str().unwrap().to_owned()];
    let shares = Allocation::Named(vec![(name(0), share("1")), (name(1), share("3"))]);
    let request = Request::total(20_000, Measure::Column("weight".into()))
        .by("_input")
        .allocate(shares)
        .seed(1);
    let draw = |access| {
        records(
            &mut Dataset::open(paths.to_vec(), &Options::new().access(access)).unwrap(),
            &request,
        )
    };
    let (drawn, stats) = draw(Access::Auto);
    assert_eq!(drawn, draw(Access::Scan).0);
    // Each is read once for its measure and once to be written, and a round looks a little too far.
    assert!(stats.counts.data_blocks_read < 3 * stats.sampled + 100, "{stats:?}");
}
