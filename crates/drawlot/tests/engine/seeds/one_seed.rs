//! The sample depends on the seed, the request and the records, and on nothing else.

use crate::support::common::*;

const ROWS: u64 = 30_000;

#[test]
fn every_way_of_reading_gives_the_same_bytes() {
    let (dir, table) = (Dir::new(), uneven_csv(ROWS));
    let plain = dir.file("plain.csv", &table);
    let all = records(&mut open(&plain, &Options::new()), &Request::all()).0;
    assert_eq!([b"id,group,weight,text\n".to_vec(), all.concat()].concat(), table);

    let mut ways = vec![least_memory()];
    ways.extend([1, 2, 7].map(|threads| Options::new().threads(threads)));
    ways.extend([16, 512, 1 << 16, 1 << 20].map(|size| least_memory().block_size(size)));
    ways.extend(backends().iter().map(|&backend| Options::new().io(backend)));
    let indexed = [64, 4096, 1 << 16]
        .map(|size| dir.indexed(&format!("{size}.csv"), &table, &Options::new().block_size(size)));
    for request in
        [Request::num(1), Request::num(300), Request::num(20_000), Request::fraction(share("1%"))]
    {
        let request = request.seed(7);
        let drawn = numbers(ROWS, &request).into_iter().map(|number| &all[number as usize][..]);
        let expected = [&table[..21]].into_iter().chain(drawn).collect::<Vec<_>>().concat();
        for (way, options) in ways.iter().enumerate() {
            assert!(sample(&plain, &request, options) == expected, "scan {way} {request:?}");
            assert!(
                sample(pipe(&table, "t.csv"), &request, options) == expected,
                "pipe {way} {request:?}"
            );
            for path in &indexed {
                let (bytes, stats) = try_sample(path, &request, options).unwrap();
                assert!(
                    bytes == expected && stats.access == Access::Index,
                    "{path:?} {way} {request:?}"
                );
            }
        }
    }
}

#[test]
fn samples_nest_and_a_shuffled_one_begins_with_the_smaller() {
    let mut table = open(memory(uneven_csv(5000), "t.csv"), &Options::new());
    let mut draw = |m, shuffle| ids(&mut table, &Request::num(m).seed(3).shuffle(shuffle));
    let (small, large) = (draw(100, false), draw(1000, false));
    assert!(small.is_sorted() && small.iter().all(|id| large.contains(id)));
    assert_eq!(draw(100, true), draw(1000, true)[..100]);
    assert_eq!(draw(1000, true), draw(5000, true)[..1000]);
    assert!(!draw(100, true).is_sorted());
}

#[test]
fn the_manual_says_which_algorithms_nest() {
    let page =
        include_str!("../../../../../docs/algorithms.md").split("## Nesting").nth(1).unwrap();
    for &algorithm in Algorithm::ALL {
        let nests = |small: u64, large: u64| {
            (0..5).all(|seed| {
                let [small, large] = [small, large]
                    .map(|m| numbers(1000, &Request::num(m).algorithm(algorithm).seed(seed)));
                small.iter().all(|position| large.contains(position))
            })
        };
        let answer = match [nests(10, 30), nests(600, 700), nests(300, 700)] {
            [true, true, true] => "| yes",
            [true, true, false] => "| only if",
            _ => "| no",
        };
        let row =
            page.lines().find(|line| line.contains(&format!("`{}`", algorithm.name()))).unwrap();
        assert!(row.contains(answer), "{}: {answer}", algorithm.name());
    }
}

#[test]
fn records_added_at_the_end_never_bring_an_old_one_in() {
    for request in [Request::num(200).seed(5), Request::probability(0.05).seed(5)] {
        let [before, after] = [3000, 5000]
            .map(|n| ids(&mut open(pipe(uneven_csv(n), "t.csv"), &Options::new()), &request));
        let old: Vec<_> = after.iter().filter(|&&id| id < 3000).collect();
        assert!(old.len() > 50 && old.iter().all(|id| before.contains(id)));
    }
}

#[test]
fn an_unseeded_run_reports_a_seed_that_replays_it() {
    let table = uneven_csv(2000);
    let run = |request| try_sample(memory(&table, "t.csv"), &request, &Options::new()).unwrap();
    let ((first, stats), (second, _)) = (run(Request::num(50)), run(Request::num(50)));
    let seed = stats.seed.unwrap().to_string();
    assert!(first != second && seed.len() == 66);
    assert_eq!(run(Request::num(50).seed(seed.parse::<Seed>().unwrap())).0, first);
}

#[test]
fn each_named_algorithm_samples_the_positions_that_it_lists() {
    let table = uneven_csv(2000);
    for &algorithm in Algorithm::ALL {
        let request = Request::num(40).seed(9).algorithm(algorithm);
        let expected = numbers(2000, &request);
        assert_eq!(expected.len(), 40);
        for input in [memory(&table, "t.csv"), pipe(&table, "t.csv")] {
            assert_eq!(ids(&mut open(input, &Options::new()), &request), expected, "{algorithm}");
        }
    }
}

#[test]
fn shards_of_a_job_array_join_up_to_the_whole_sample() {
    let (dir, options) = (Dir::new(), Options::new());
    let path = dir.indexed("t.csv", uneven_csv(ROWS), &options);
    let requests = [
        Request::num(500),
        Request::num(500).shuffle(true),
        Request::num(3),
        Request::probability(0.01),
        Request::num(500).replace(true),
        Request::num(500).algorithm(Algorithm::Floyd),
    ];
    for request in requests.map(|request| request.seed(2)) {
        let (whole, stats) = try_sample(&path, &request, &options).unwrap();
        let shards = (0..7)
            .map(|index| try_sample(&path, &request.clone().shard(index, 7), &options).unwrap());
        let (bytes, reports): (Vec<_>, Vec<_>) = shards.unzip();
        assert!(bytes.concat() == whole, "{request:?}");
        let most = reports.iter().map(|stats| stats.counts.data_blocks_read).max().unwrap();
        assert!(stats.sampled < 10 || most < stats.counts.data_blocks_read / 3, "{request:?}");
    }
    let unindexed = try_sample(memory("a\n", "t"), &Request::num(1).seed(1).shard(0, 2), &options);
    assert_fails(unindexed, ErrorKind::Usage, &["--shard", "drawlot index"]);
}

#[test]
fn a_seed_from_a_generator_is_its_next_four_words() {
    let (mut generator, mut twin) = (ChaCha8Rng::seed_from_u64(1), ChaCha8Rng::seed_from_u64(1));
    for _ in 0..2 {
        let [a, b, c, d]: [u64; 4] = std::array::from_fn(|_| twin.random());
        let expected = format!("0x{d:016x}{c:016x}{b:016x}{a:016x}");
        assert_eq!(Seed::from_rng(&mut generator).to_string(), expected);
    }
}
