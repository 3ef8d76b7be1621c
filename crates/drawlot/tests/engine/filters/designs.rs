//! Under a filter records keep their ranks, so each design follows from the same one without a filter.

use drawlot_positions::Keys;

use crate::support::common::*;
use crate::support::packers::gzip;
use crate::support::parquet_files::Made;

const N: u64 = 3000;
const CONDITION: &str = "weight < 30 AND \"group\" <> 'g3'";

fn is_match(id: &u64) -> bool {
    id * 37 % 101 < 30 && id % 7 != 3
}

fn csv(ids: impl Iterator<Item = u64>) -> String {
    let rows = ids.map(|id| format!("{id},g{},{},{}\n", id % 7, id * 37 % 101, "x".repeat(90)));
    format!("id,group,weight,text\n{}", rows.collect::<String>())
}

fn plain() -> Dataset {
    open(memory(csv(0..N), "t.csv"), &Options::new())
}

/// Runs `check` on the same rows in every format, by every access path.
fn on_every_path(check: impl Fn(&mut dyn FnMut() -> Dataset, &str)) {
    let (dir, text, made) = (Dir::new(), csv(0..N), Made::new(0..N));
    let small = Options::new().block_size(256).threads(3);
    for (name, ids) in [("a", 0..1000), ("b", 1000..1000), ("c", 1000..N)] {
        dir.indexed(&format!("parts/{name}.csv"), csv(ids), &small);
    }
    let paths = [
        dir.indexed("t.csv", &text, &small),
        dir.indexed("t.jsonl", made.lines(0..N), &small),
        dir.indexed("t.csv.gz", gzip(text.as_bytes()), &small),
        dir.file("t.parquet", made.bytes()),
        dir.join("parts"),
    ];
    for path in &paths {
        for access in [Access::Auto, Access::Scan] {
            check(&mut || open(path, &small.clone().access(access)), &format!("{path:?} {access}"));
        }
    }
    check(&mut || open(&paths[0], &small.clone().access(Access::Index)), "index");
    check(&mut || open(memory(&text, "t.csv"), &least_memory().threads(1)), "no index");
    check(&mut || open(pipe(&text, "t.csv"), &small), "pipe");
}

#[track_caller]
fn assert_everywhere(request: &Request, expected: &[u64]) {
    assert!(!expected.is_empty());
    let request = &request.clone().filter(CONDITION);
    on_every_path(|open, path| {
        assert_eq!(ids(&mut open(), request), expected, "{path}: {request:?}")
    });
}

/// The matches among what a request draws with no filter.
fn matches_of(request: &Request) -> Vec<u64> {
    ids(&mut plain(), request).into_iter().filter(is_match).collect()
}

fn order() -> Vec<u64> {
    matches_of(&Request::all().shuffle(true).seed(5))
}

fn sorted(ids: &[u64]) -> Vec<u64> {
    let mut ids = ids.to_vec();
    ids.sort_unstable();
    ids
}

#[test]
fn a_number_is_the_lowest_ranks_among_the_matches() {
    let order = order();
    for m in [1, 20, 400, order.len()] {
        let request = Request::num(m as u64).seed(5);
        assert_everywhere(&request, &sorted(&order[..m]));
        assert_everywhere(&request.shuffle(true), &order[..m]);
    }
    assert_everywhere(&Request::all().shuffle(true).seed(5), &order);
}

#[test]
fn a_fraction_and_a_total_are_of_the_matches() {
    let order = order();
    let tenth = share("10%").of(order.len() as u64) as usize;
    assert_everywhere(&Request::fraction(share("10%")).seed(5), &sorted(&order[..tenth]));
    let weights = |len: usize| order[..len].iter().map(|id| id * 37 % 101).sum::<u64>();
    let len = (0..).find(|&len| weights(len) >= 500).unwrap();
    let request = Request::total(500, Measure::Column("weight".into())).seed(5);
    assert_everywhere(&request, &sorted(&order[..len]));
}

#[test]
fn a_probability_and_weights_give_the_matches_among_what_they_draw_anyway() {
    let request = Request::probability(0.2).seed(5);
    assert_everywhere(&request, &matches_of(&request));
    let weighted = |m| Request::num(m).weight("weight").shuffle(true).seed(5);
    assert_everywhere(&weighted(25), &matches_of(&weighted(2000))[..25]);
}

#[test]
fn groups_and_keys_gather_only_the_matches() {
    let (keys, mut lowest) = (Keys::new(5.into()), Vec::new());
    for group in 0..7 {
        let mut own: Vec<_> = (0..N).filter(|id| id % 7 == group).filter(is_match).collect();
        own.sort_by_key(|&id| keys.hash(id));
        lowest.extend(own.into_iter().take(4));
    }
    assert_everywhere(&Request::num(4).by("group").seed(5), &sorted(&lowest));

    // The rank of a key does not depend on positions, so a file of only the matches gives the same.
    let only_matches = &mut open(memory(csv((0..N).filter(is_match)), "t.csv"), &Options::new());
    for request in [Request::num(3), Request::fraction(share("20%")), Request::probability(0.3)] {
        let request = request.key("weight").seed(5);
        assert_everywhere(&request, &ids(only_matches, &request));
    }
}

#[test]
fn draws_with_replacement_are_those_of_a_file_of_only_the_matches() {
    let only_matches = &mut open(memory(csv((0..N).filter(is_match)), "t.csv"), &Options::new());
    for request in
        [Request::num(900), Request::num(50).shuffle(true), Request::num(50).weight("weight")]
    {
        let request = request.replace(true).seed(5);
        assert_everywhere(&request, &ids(only_matches, &request));
    }
}

#[test]
fn the_rest_has_the_other_matches_and_nothing_else() {
    let requests = [
        Request::num(30),
        Request::num(30).replace(true),
        Request::fraction(share("5%")),
        Request::probability(0.1),
        Request::num(3).by("group"),
        Request::num(3).key("weight"),
        Request::num(30).weight("weight"),
    ];
    for request in requests.map(|request| request.filter(CONDITION).seed(5)) {
        let expected = ids(&mut plain(), &request);
        let others: Vec<_> = (0..N).filter(is_match).filter(|id| !expected.contains(id)).collect();
        on_every_path(|open, path| {
            let (mut drawn, mut rest) = (Vec::new(), Vec::new());
            let [to_drawn, to_rest] = [&mut drawn, &mut rest].map(|own| {
                Output::each(move |record| {
                    own.push(id(record));
                    Ok(())
                })
            });
            open().sample(&request, to_drawn.with_rest(to_rest)).unwrap();
            assert_eq!((&drawn, &rest), (&expected, &others), "{path}: {request:?}");
        });
    }
}

#[test]
fn a_split_deals_the_matches_in_their_order() {
    let order = order();
    let cut = share("25%").of(order.len() as u64) as usize;
    on_every_path(|open, path| {
        let parts = dealt(&mut open(), &["25%", "rest"], |split| split.filter(CONDITION).seed(5)).0;
        assert_eq!(parts, [sorted(&order[..cut]), sorted(&order[cut..])], "{path}");
        let parts = dealt(&mut open(), &["50%", "rest"], |split| {
            split.filter(CONDITION).by_columns(["group"])
        })
        .0;
        assert_eq!(sorted(&parts.concat()), sorted(&order), "{path}");
    });
}

#[test]
fn shards_join_to_the_whole_sample() {
    let (dir, options) = (Dir::new(), Options::new().block_size(256));
    let path = dir.indexed("t.csv", csv(0..N), &options);
    let sizes = [Request::num(90), Request::fraction(share("9%"))];
    let shuffled = sizes.clone().map(|size| size.shuffle(true));
    let others = [Request::num(90).replace(true), Request::probability(0.1)];
    for request in [sizes, shuffled, others].concat() {
        let request = request.filter(CONDITION).seed(5);
        let shard = |index| ids(&mut open(&path, &options), &request.clone().shard(index, 4));
        assert_eq!(
            (0..4).flat_map(shard).collect::<Vec<_>>(),
            ids(&mut plain(), &request),
            "{request:?}"
        );
    }
}

#[test]
fn too_few_matches_are_a_warning_or_an_error() {
    let request = Request::num(10).filter("id < 3");
    on_every_path(|open, _| {
        let (drawn, stats) = records(&mut open(), &request);
        assert_eq!(drawn.len(), 3);
        assert_warns(&stats, &["10 records were asked for, but it has 3 under --where"]);
        let strict = open().sample(&request.clone().strict(true), Output::each(|_| Ok(())));
        assert!(strict.is_err_and(|error| error.to_string().contains("but it has 3")));
        assert_eq!(ids(&mut open(), &Request::num(5).filter("id < 0")), [0u64; 0]);
    });
}

#[test]
fn a_pair_goes_by_its_first_record() {
    let read = |id: u64, mate: u64| {
        // Only the first read of every third pair is long, and only the second read of the others.
        let len = if id.is_multiple_of(3) == (mate == 1) { 8 } else { 4 };
        format!("@r{id}/{mate}\n{}\n+\n{}\n", "A".repeat(len), "I".repeat(len))
    };
    let file = |mates: &[u64]| -> String {
        (0..600).flat_map(|id| mates.iter().map(move |&mate| read(id, mate))).collect()
    };
    let (dir, options) = (Dir::new(), Options::new().block_size(64).threads(3));
    let order: Vec<_> = ids(&mut table_of("x", &["0"; 600]), &Request::all().shuffle(true).seed(5))
        .into_iter()
        .filter(|id| id % 3 == 0)
        .collect();
    let (request, expected) = (Request::num(20).filter("length > 5").seed(5), sorted(&order[..20]));
    let text_of = |mates: &[u64]| -> Bytes {
        expected
            .iter()
            .flat_map(|&id| mates.iter().flat_map(move |&mate| read(id, mate).into_bytes()))
            .collect()
    };

    let indexed = dir.indexed("both.fq", file(&[1, 2]), &options);
    for input in [indexed.into(), pipe(file(&[1, 2]), "both.fq")] {
        assert_eq!(sample(input, &request, &options.clone().interleaved(true)), text_of(&[1, 2]));
    }
    let [first, second] =
        &mut [1, 2].map(|mate| open(dir.file(&format!("{mate}.fq"), file(&[mate])), &options));
    let (mut ones, mut twos) = (Vec::new(), Vec::new());
    sample_paired(
        &request,
        [(first, Output::writer(&mut ones)), (second, Output::writer(&mut twos))],
    )
    .unwrap();
    assert_eq!((ones, twos), (text_of(&[1]), text_of(&[2])));
}

#[test]
fn algorithms_and_probing_refuse_a_filter() {
    let (dir, request) = (Dir::new(), Request::num(3).filter("_row > 1"));
    let path = dir.file("t.txt", "a\nb\nc\nd\ne\n");
    let outcome = try_sample(&path, &request.clone().algorithm(Algorithm::Floyd), &Options::new());
    assert_fails(outcome, ErrorKind::Usage, &["--where", "--algorithm"]);
    assert_fails(
        try_sample(&path, &request, &Options::new().access(Access::Probe)),
        ErrorKind::Usage,
        &["--where"],
    );
}
