//! The plan that `explain` prints, against what a run then does.

use std::sync::{Arc, Mutex};

use crate::support::common::*;
use crate::support::packers::gzip;

/// Tells the passes of a run from its reports of progress, which come from the code that reads.
#[derive(Default)]
struct PassLog(Mutex<Vec<(Phase, u64)>>);

impl Observer for PassLog {
    fn progress(&self, progress: Progress<'_>) {
        let mut passes = self.0.lock().unwrap();
        // A second scan shows in that its bytes start again.
        let goes_on = |(phase, done): (Phase, u64)| {
            phase == progress.phase && (phase != Phase::Scanning || done <= progress.done)
        };
        passes.pop_if(|last| goes_on(*last));
        passes.push((progress.phase, progress.done));
    }
}

/// The numbered passes in an explanation, each by its name and by the phase that it should show as.
fn printed(explanation: &Explanation) -> (Vec<String>, Vec<Phase>) {
    let text = explanation.to_string();
    let lines: Vec<_> = text.lines().collect();
    let passes = lines.windows(2).filter_map(|lines| {
        let (number, pass) = lines[0].trim().split_once(". ")?;
        let name = number.parse::<u32>().ok().and(pass.split(':').next())?;
        let phase = match (name, lines[1].split_whitespace().next()) {
            ("spool", _) => Phase::Spooling,
            ("probe", _) => Phase::Probing,
            ("order", _) => Phase::Sorting,
            (_, Some("scans")) => Phase::Scanning,
            (_, Some("fetches")) => Phase::Fetching,
            _ => panic!("{text}"),
        };
        Some((name.to_owned(), phase))
    });
    passes.unzip()
}

/// Explains the request and draws it. Returns the names of the passes, if they agree.
#[track_caller]
fn passes(input: impl Into<Input>, request: &Request, options: &Options) -> String {
    let log = Arc::new(PassLog::default());
    let mut dataset = open(input, &options.clone().observer(log.clone()));
    let explanation = dataset.explain(request).unwrap();
    let stats = dataset.sample(request, Output::writer(std::io::sink())).unwrap();
    let ran: Vec<_> = log.0.lock().unwrap().iter().map(|(phase, _)| *phase).collect();
    let (names, phases) = printed(&explanation);
    assert_eq!((phases, explanation.access), (ran, stats.access), "{request:?}\n{explanation}");
    names.join(" ")
}

#[test]
fn the_passes_that_are_explained_are_those_that_run() {
    let (dir, auto) = (Dir::new(), Options::new());
    let data = generate(&Synthetic::new(20_000, Format::Csv));
    let (plain, indexed) = (dir.file("a.csv", &data), dir.indexed("b.csv", &data, &auto));
    let (packed, both) =
        (dir.file("c.csv.gz", gzip(&data)), dir.indexed("d.csv.gz", gzip(&data), &auto));
    let part = || Request::fraction(share("1%"));
    // The passes for a file, for a file with an index, and for a pipe.
    let designs = [
        (Request::num(50), ["rank", "take", "rank"]),
        (Request::num(50).shuffle(true), ["rank order", "take order", "rank order"]),
        (part(), ["count take", "take", "spool take"]),
        (Request::probability(0.01), ["take"; 3]),
        (Request::all().shuffle(true), ["take order"; 3]),
        (Request::num(50).replace(true), ["count take", "take", "spool take"]),
        (Request::num(50).algorithm(Algorithm::Floyd), ["count take", "take", "spool take"]),
        (Request::num(50).weight("weight"), ["rank"; 3]),
        (part().weight("weight"), ["count rank take", "rank take", "spool rank take"]),
        (Request::num(5).by("group").weight("weight"), ["rank"; 3]),
        (part().by("group"), ["rank take", "rank take", "spool rank take"]),
        (Request::probability(0.1).key("group").shuffle(true), ["rank order"; 3]),
    ];
    for (request, [from_file, from_index, from_pipe]) in designs {
        let request = &request.seed(1);
        let with = |access| auto.clone().access(access);
        for path in [&plain, &packed] {
            assert_eq!(passes(path, request, &auto), from_file);
        }
        for path in [&indexed, &both] {
            assert_eq!(passes(path, request, &auto), from_index);
            assert_eq!(passes(path, request, &with(Access::Index)), from_index);
            assert_eq!(passes(path, request, &with(Access::Scan)), from_file);
        }
        assert_eq!(passes(pipe(&data, "e.csv"), request, &auto), from_pipe);
    }
    assert_eq!(passes(&indexed, &Request::num(50).seed(1).shard(1, 2), &auto), "take");
    assert_eq!(passes(&plain, &Request::num(15_000).seed(1), &least_memory()), "count take");
}

#[test]
fn so_are_those_of_arithmetic_and_of_probing() {
    let (dir, request) = (Dir::new(), Request::num(5).seed(1));
    let path = dir.file("a.txt", "123456789\n".repeat(500_000));
    let fixed = Options::new().record_size(10);
    assert_eq!(passes(&path, &request, &fixed), "take");
    assert_eq!(passes(&path, &request, &fixed.access(Access::Scan)), "take");

    let probing = Options::new().access(Access::Probe);
    assert_eq!(passes(&path, &request, &probing), "probe");
    assert_eq!(passes(&path, &Request::num(5000).seed(1), &probing), "rank");
    assert_eq!(passes(&path, &Request::num(500_000).seed(1), &probing), "count rank");
}

#[test]
fn the_fallbacks_are_declared() {
    let dir = Dir::new();
    let path = dir.indexed("a.txt", "123456789\n".repeat(500_000), &Options::new());
    let says = |access, words: &str| {
        let dataset = open(&path, &Options::new().access(access));
        dataset.explain(&Request::num(5).seed(1)).unwrap().to_string().contains(words)
    };
    assert!(says(Access::Auto, "If an index proves damaged"));
    assert!(!says(Access::Index, "If an index proves damaged"));
    assert!(says(Access::Probe, "then instead:\n     - rank"));
    assert!(says(Access::Scan, "--access scan rules it out"));
}

#[test]
fn get_stops_after_the_last_record_asked_for() {
    let dir = Dir::new();
    let data = generate(&Synthetic::new(200_000, Format::Lines));
    let members: Bytes = data.chunks(700_000).flat_map(gzip).collect();
    let paths = [dir.file("a.txt", &data), dir.file("b.txt.gz", members)];
    let inputs = [
        vec![Input::path(&paths[0]), Input::path(&paths[0])],
        vec![Input::path(&paths[1])],
        vec![pipe(&data, "c.txt")],
    ];
    for inputs in inputs {
        let mut got = Vec::new();
        let keep = Output::each(|record| {
            got.push(id(record));
            Ok(())
        });
        let mut dataset = Dataset::open(inputs, &Options::new().threads(2)).unwrap();
        let stats = dataset.get([12_000, 0], keep).unwrap();
        assert_eq!((got, stats.records), (vec![12_000, 0], None));
        // The record lies 1.2 MB into 20 MB, and up to four chunks of 256 KiB are read ahead.
        assert!(stats.counts.data_blocks_read * 4096 < 3 << 20, "{stats:?}");
    }
    let beyond = open(&paths[0], &Options::new()).get([0, 200_000], Output::writer(Vec::new()));
    assert_fails(beyond, ErrorKind::TooFew, &["no record 200000"]);
}

#[test]
fn get_still_holds_its_records_to_their_checksum() {
    let mut compressed = gzip(&generate(&Synthetic::new(30_000, Format::Lines)));
    let checksum = compressed.len() - 8;
    compressed[checksum] ^= 1;
    let got =
        open(memory(compressed, "a.gz"), &Options::new()).get([0], Output::writer(Vec::new()));
    assert_fails(got, ErrorKind::Data, &["checksum"]);
}

#[test]
fn get_does_not_read_ahead_in_a_stream() {
    let data = generate(&Synthetic::new(100_000, Format::Lines));
    let mut dataset = open(pipe(&data, "a.txt"), &Options::new().threads(4));
    let stats = dataset.get([20_000], Output::writer(Vec::new())).unwrap();
    let lines = data.split_inclusive(|&byte| byte == b'\n').take(20_001);
    let needed = lines.map(<[u8]>::len).sum::<usize>().next_multiple_of(256 << 10);
    assert_eq!(stats.counts.bytes_read, needed as u64);
}

#[test]
fn a_scan_that_finds_the_index_miscounted_draws_again_without_it() {
    let (dir, request) = (Dir::new(), Request::fraction(share("50%")).weight("1").seed(1));
    let (options, mut data) =
        (Options::new().format(Format::Csv).header(false), b"1,111\n".repeat(20_000));
    let path = dir.indexed("a.csv", &data, &options);
    // One row becomes three, where the spot hash does not look.
    data[6000..6006].copy_from_slice(b"2\n3\n4\n");
    dir.file("a.csv", &data);
    let mut dataset = open(path, &options.clone().trust_index(true));
    let stats = dataset.sample(&request, dir.output("out")).unwrap();
    assert_warns(&stats, &["number of records", "passed over"]);
    assert!(
        std::fs::read(dir.join("out")).unwrap() == sample(memory(&data, "a"), &request, &options)
    );
}
