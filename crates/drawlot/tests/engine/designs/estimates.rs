//! The column `_weight`.
//!
//! Seeds are 0 to 999. A mean must lie within 5 standard errors of the truth, which a right weight misses
//! with probability about 10^-6.

use crate::support::common::*;

const ROWS: u64 = 30;

/// Row i has the value (i + 1)^2, and its groups have 20, 8 and 2 rows.
fn text() -> String {
    let row = |id: u64| {
        format!(
            "{id},{},{},{},{}\n",
            value(id),
            u64::from(id >= 20) + u64::from(id >= 28),
            id % 7,
            id % 10
        )
    };
    format!("id,y,g,k,w\n{}", String::from_iter((0..ROWS).map(row)))
}

fn value(id: u64) -> f64 {
    ((id + 1) * (id + 1)) as f64
}

fn table() -> Dataset {
    open(memory(text(), "t.csv"), &Options::new().columns(["id", "_weight"]))
}

fn weight(record: &[u8]) -> Option<f64> {
    str::from_utf8(record).unwrap().trim().split_once(',').unwrap().1.parse().ok()
}

fn is_unbiased(request: &Request, counts: fn(u64) -> bool, weigh: impl Fn(&[u8]) -> f64) -> bool {
    let table = &mut table();
    let mut estimate = |seed: u64| {
        let drawn = records(table, &request.clone().seed(seed)).0;
        drawn.iter().map(|record| value(id(record)) * weigh(record)).sum::<f64>()
    };
    let truth: f64 = (0..ROWS).filter(|&id| counts(id)).map(value).sum();
    let errors = Vec::from_iter((0..1000).map(|seed| estimate(seed) - truth));
    let mean = errors.iter().sum::<f64>() / 1000.0;
    let variance = errors.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / 999.0;
    mean.abs() <= 5.0 * (variance / 1000.0).sqrt() + 1e-6
}

fn allocated(m: u64, shares: &str) -> Request {
    Request::num(m).by("g").allocate(shares.parse().unwrap())
}

#[test]
fn a_weighted_sum_is_unbiased_in_every_design_that_has_weights() {
    let [all, odd, weighty]: [fn(u64) -> bool; 3] = [|_| true, |id| id % 2 == 1, |id| id % 10 > 0];
    let designs = [
        (Request::num(7), all),
        (Request::num(40), all),
        (Request::num(7).skip(26), all),
        (Request::num(7).algorithm(Algorithm::Reservoir), all),
        (Request::num(7).replace(true).shuffle(true), all),
        (Request::fraction(share("25%")), all),
        (Request::probability(0.3), all),
        (Request::probability(0.3).key("k"), all),
        (Request::num(7).systematic(true), all),
        (Request::num(3).by("g"), all),
        (Request::fraction(share("25%")).by("g").shuffle(true), all),
        (Request::num(3).by("g").replace(true), all),
        (Request::num(3).by("g").systematic(true), all),
        (Request::num(3).key("k"), all),
        (Request::fraction(share("20%")).key("k"), all),
        (Request::num(2).by("g").key("id"), all),
        (allocated(9, "equal"), all),
        (allocated(21, "equal").max_repeats(3), all),
        (allocated(6, "power:0.5"), all),
        (allocated(5, "proportional"), |id| id < 28),
        (allocated(6, "1=2,0=1"), |id| id < 28),
        (Request::num(5).weight("w").replace(true), weighty),
        (Request::num(18).weight("w").systematic(true), weighty),
        (Request::num(3).weight("w").systematic(true).by("g"), weighty),
        (Request::num(4).filter("id % 2 = 1"), odd),
        (Request::num(4).replace(true).filter("id % 2 = 1"), odd),
        (Request::num(2).by("g").filter("id % 2 = 1"), odd),
        (allocated(6, "equal").filter("id % 2 = 1"), odd),
    ];
    for (request, counts) in designs {
        assert!(is_unbiased(&request, counts, |record| weight(record).unwrap()), "{request:?}");
    }
    assert!(!is_unbiased(&allocated(9, "equal"), all, |_| 30.0 / 9.0));
    assert!(!is_unbiased(&Request::num(7), all, |record| 1.1 * weight(record).unwrap()));
}

#[test]
fn weights_change_no_sample_and_the_rest_has_none() {
    let requests = [
        Request::num(5).filter("id > 3"),
        Request::num(2).by("g"),
        Request::num(2).key("k"),
        Request::probability(0.5).key("k"),
        allocated(21, "0=1,2=1").max_repeats(3),
    ];
    for request in requests.map(|own| own.seed(1).shuffle(true)) {
        let expected = ids(&mut open(memory(text(), "t.csv"), &Options::new()), &request);
        let (mut sample, mut rest, mut mates) = (Vec::new(), Vec::new(), Vec::new());
        let (first, second) = (&mut table(), &mut table());
        let outputs = [
            (first, Output::writer(&mut sample).with_rest(Output::writer(&mut rest))),
            (second, Output::writer(&mut mates).with_rest(Output::writer(Vec::new()))),
        ];
        sample_paired(&request, outputs).unwrap();
        let rows = |text: &[u8]| {
            Vec::from_iter(
                text.split_inclusive(|&own| own == b'\n').skip(1).map(|row| (id(row), weight(row))),
            )
        };
        assert_eq!(Vec::from_iter(rows(&sample).iter().map(|row| row.0)), expected);
        assert!(rows(&sample).iter().all(|row| row.1.is_some()) && sample == mates, "{request:?}");
        assert!(
            !rows(&rest).is_empty() && rows(&rest).iter().all(|row| row.1.is_none()),
            "{request:?}"
        );
    }
}

#[test]
fn the_weights_of_a_large_group_count_the_records_that_were_never_candidates() {
    let text = generate(&Synthetic::new(50_000, Format::Csv).groups(3));
    let table =
        &mut open(memory(text, "t.csv"), &Options::new().threads(3).columns(["id", "_weight"]));
    for request in
        [Request::num(4).by("group"), Request::num(12).by("group").allocate(Allocation::Equal)]
    {
        let sum: f64 =
            records(table, &request.seed(1)).0.iter().filter_map(|own| weight(own)).sum();
        assert_eq!(sum, 50_000.0);
    }
}

#[test]
fn a_warning_names_the_groups_that_cannot_be_drawn() {
    for request in [allocated(5, "proportional"), allocated(5, "0=1,1=1")] {
        assert_warns(&records(&mut table(), &request.seed(1)).1, &["_weight", ": \"2\""]);
    }
}

#[test]
fn a_design_without_exact_weights_has_none() {
    for (request, cause) in [
        (Request::total(9, Measure::Bytes), "--total"),
        (Request::num(2).weight("w"), "--systematic"),
        (Request::num(2).weight("w").by("g"), "--systematic"),
        (Request::num(2).filter("_weight > 1"), "only --columns"),
    ] {
        assert_fails(
            table().sample(&request, Output::writer(Vec::new())),
            ErrorKind::Usage,
            &[cause],
        );
        assert_fails(table().explain(&request), ErrorKind::Usage, &[cause]);
    }
    assert_fails(table().get([1], Output::writer(Vec::new())), ErrorKind::Usage, &["_weight"]);
}
