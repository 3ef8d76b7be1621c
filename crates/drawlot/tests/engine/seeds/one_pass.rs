//! The algorithms of the stream model read a stream once, and give the sample of a known n.

use crate::support::common::*;

const STREAMING: [Algorithm; 3] = [Algorithm::Heap, Algorithm::Reservoir, Algorithm::ReservoirSkip];

fn lines(numbers: std::ops::Range<u64>) -> Bytes {
    numbers.flat_map(|number| format!("{number}\n").into_bytes()).collect()
}

#[test]
fn a_pipe_and_files_without_an_index_give_the_sample_and_the_work_of_a_known_n() {
    let dir = Dir::new();
    for (n, m) in
        [(0, 3), (5, 0), (3, 5), (5, 5), (6, 5), (900, 1), (300_000, 10), (300_000, 40_000)]
    {
        let text = lines(0..n);
        let halves = [dir.file("a.txt", lines(0..n / 3)), dir.file("b.txt", lines(n / 3..n))];
        for (algorithm, threads) in STREAMING.into_iter().flat_map(|one| [(one, 1), (one, 5)]) {
            let (request, options) =
                (Request::num(m).algorithm(algorithm).seed(3), Options::new().threads(threads));
            let mut known = drawlot::positions(n, &request, &options).unwrap();
            let expected: Vec<_> = known.by_ref().map(Result::unwrap).collect();
            let known = known.finish();
            for mut dataset in [
                open(pipe(&text, "t.txt"), &options),
                Dataset::open(&halves[..], &options).unwrap(),
            ] {
                let (drawn, stats) = records(&mut dataset, &request);
                let case = format!("{algorithm}, {m} of {n}");
                assert_eq!(
                    drawn.iter().map(|record| id(record)).collect::<Vec<_>>(),
                    expected,
                    "{case}"
                );
                assert_eq!(
                    (stats.random_draws, stats.comparisons),
                    (known.random_draws, known.comparisons),
                    "{case}"
                );
                assert_eq!(
                    (stats.records, stats.counts.spill_blocks_written),
                    (Some(n), 0),
                    "{case}"
                );
                // Each of two files may end within a block.
                assert!(stats.counts.data_blocks_read <= text.len() as u64 / 4096 + 2, "{case}");
                assert_eq!(stats.warnings.len(), usize::from(m > n), "{case}");
            }
        }
    }
}

#[test]
fn shuffles_pairs_and_large_samples_are_those_of_an_indexed_file() {
    let (dir, text) = (Dir::new(), lines(0..400_000));
    let indexed = dir.indexed("t.txt", &text, &Options::new());
    for algorithm in STREAMING {
        let request = |m| Request::num(m).algorithm(algorithm).seed(8);
        for (request, options) in [
            (request(500).shuffle(true), Options::new()),
            (request(500), Options::new().interleaved(true)),
            (request(40_000), least_memory()),
            // These positions leave no room for the records, so the pipe is counted first.
            (request(150_000), least_memory()),
        ] {
            let expected = sample(&indexed, &request, &options);
            assert!(sample(pipe(&text, "t.txt"), &request, &options) == expected, "{request:?}");
        }
    }
}
