//! The sweep: fail the first I/O call, then the second, and so on, in every way and for every job.
//! Each run gives the very same files, or an error and the files as they were before it.

use std::collections::BTreeMap;
use std::{fs, io};

use drawlot_blocks::{Fault, Faults, Persistence};

use crate::support::common::*;

type Files = BTreeMap<String, Bytes>;

/// Everything in `dir` but the inputs, whose names start with `in`; their indexes are included.
fn files(dir: &Dir) -> Files {
    let names = dir.names().into_iter().filter(|n| !n.starts_with("in") || n.ends_with(".dlx"));
    names.map(|name| (name.clone(), fs::read(dir.join(name)).unwrap())).collect()
}

fn restore(dir: &Dir, before: &Files, now: &Files) {
    for (name, content) in now {
        match before.get(name) {
            Some(old) if old == content => {}
            Some(old) => fs::write(dir.join(name), old).unwrap(),
            None => fs::remove_file(dir.join(name)).unwrap(),
        }
    }
}

/// Returns the report of the run that nothing befell.
fn sweep(dir: &Dir, options: Options, job: impl Fn(&Options) -> Result<Stats>) -> Stats {
    let (options, before) = (options.temp_dir(&**dir), files(dir));
    let (stats, after) = (job(&options).unwrap(), files(dir));
    restore(dir, &before, &after);
    let mut failures = 0;
    for (fault, lasting) in Fault::ALL.into_iter().flat_map(|f| Persistence::ALL.map(|p| (f, p))) {
        for call in 0.. {
            let faults = Faults::at(call, fault, lasting);
            let (outcome, now) = (job(&options.clone().faults(faults.clone())), files(dir));
            match outcome {
                Ok(same) => {
                    assert!(now == after, "{faults:?} gave other files");
                    assert_eq!(same.sampled, stats.sampled, "{faults:?}");
                    assert!(same.records.zip(stats.records).is_none_or(|(a, b)| a == b));
                }
                Err(error) => {
                    assert!(now == before, "{faults:?} left {:?} after {error}", now.keys());
                    let passes = matches!(fault, Fault::Interrupted | Fault::ShortRead);
                    assert!(!passes || lasting == Persistence::Forever, "{faults:?}: {error}");
                    let is_plain = matches!(error.kind(), ErrorKind::Io(_) | ErrorKind::Index);
                    assert!(is_plain, "{faults:?} was taken for something else: {error}");
                    failures += 1;
                }
            }
            restore(dir, &before, &now);
            if !faults.fired() {
                break;
            }
        }
    }
    assert!(failures >= 4, "the faults reached nothing");
    stats
}

/// Small blocks make many calls of little data, on two threads.
fn small() -> Options {
    least_memory().block_size(64).threads(2)
}

/// A directory with an earlier output in it.
fn used_dir() -> Dir {
    let dir = Dir::new();
    dir.file("out", "earlier");
    dir
}

fn sweep_sample(
    dir: &Dir,
    inputs: impl Fn() -> Vec<Input>,
    request: Request,
    options: Options,
) -> Stats {
    sweep(dir, options, |options| {
        Dataset::open(inputs(), options)?.sample(&request.clone().seed(1), dir.output("out"))
    })
}

#[test]
fn a_scan_of_files_and_pipes() {
    let (dir, table) = (used_dir(), uneven_csv(150));
    let path = dir.file("in.csv", &table);
    let inputs = || vec![Input::path(&path), pipe(&table[..], "t.csv")];
    for request in [Request::num(20), Request::probability(0.2), Request::num(9).replace(true)] {
        assert_eq!(sweep_sample(&dir, inputs, request, small()).access, Access::Scan);
    }
}

#[test]
fn a_table_with_a_checkpoint_and_a_commit() {
    let dir = used_dir();
    let in_parquet = |name: &str, lines: &str| {
        let path = dir.file(&format!("in/{name}"), "");
        let mut rows = open(pipe(lines.as_bytes(), "rows.jsonl"), &Options::new());
        rows.sample(&Request::all(), Output::path(path)).unwrap();
    };
    let schema = r#"{\"fields\": [{\"name\": \"id\", \"type\": \"long\"}]}"#;
    let checkpoint = format!(
        r#"{{"protocol": {{"minReaderVersion": 1}}}}
        {{"metaData": {{"format": {{"provider": "parquet"}}, "schemaString": "{schema}"}}}}
        {{"add": {{"path": "a.parquet", "size": 1}}}}"#
    );
    in_parquet("_delta_log/00000000000000000000.checkpoint.parquet", &checkpoint);
    dir.file(
        "in/_delta_log/00000000000000000001.json",
        r#"{"add": {"path": "b.parquet", "size": 1}}"#,
    );
    in_parquet("a.parquet", "{\"id\": 1}\n{\"id\": 2}\n");
    in_parquet("b.parquet", "{\"id\": 3}\n");
    let stats =
        sweep_sample(&dir, || vec![Input::path(dir.join("in"))], Request::num(2), least_memory());
    assert_eq!(stats.records, Some(3));
}

#[test]
fn designs_that_read_columns() {
    let dir = used_dir();
    let path = dir.file("in.csv", uneven_csv(150));
    for request in [
        Request::num(20).weight("weight"),
        Request::fraction(share("50%")).by("group"),
        Request::probability(0.5).key("group"),
        Request::num(5).key("group"),
        Request::num(9).weight("weight").replace(true),
        Request::total(900, Measure::Bytes),
    ] {
        sweep_sample(&dir, || vec![Input::path(&path)], request, small());
    }
}

#[test]
fn numbered_files() {
    let dir = used_dir();
    let path = dir.file("in.csv", uneven_csv(30));
    dir.file("out00001", "earlier");
    sweep(&dir, small(), |options| {
        Dataset::open(&path, options)?
            .sample(&Request::num(9).seed(1), dir.output("out{}").records_per_file(4))
    });
}

#[test]
fn a_conversion_with_its_receipt_and_a_replay_of_that() {
    let dir = used_dir();
    // The drawn records are too long to wait in memory.
    let path =
        dir.file("in.csv", format!("a,b\n{}", format!("1,{}\n", "x".repeat(100_000)).repeat(4)));
    let (request, receipt) = (Request::num(3).seed(1), dir.join("receipt"));
    let draw = |options: &Options| {
        Dataset::open(&path, options)?
            .sample(&request.clone().receipt(&receipt), dir.output("out.jsonl"))
    };
    // An index that cannot be read earns a warning, which would make another receipt.
    let scanning = Options::new().threads(1).access(Access::Scan);
    assert!(sweep(&dir, scanning, draw).counts.spill_blocks_written > 0);
    draw(&Options::new()).unwrap();
    sweep(&dir, Options::new().threads(1), |options| {
        drawlot::replay(drawlot::Replay::new(&receipt).output(dir.output("again")), options)
    });
}

#[test]
fn an_index_and_arithmetic() {
    let dir = used_dir();
    let path = dir.indexed("in.csv", uneven_csv(3000), &small());
    let stats = sweep_sample(&dir, || vec![Input::path(&path)], Request::num(8), small());
    assert_eq!(stats.access, Access::Index);
    let path = dir.file("in.bin", generate(&Synthetic::new(3000, Format::Fixed)));
    let options = small().record_size(100);
    let stats = sweep_sample(&dir, || vec![Input::path(&path)], Request::num(8), options);
    assert_eq!(stats.access, Access::Arithmetic);
}

#[test]
fn probing_never_answers_a_failed_read_with_another_record() {
    let dir = used_dir();
    let path = dir.file("in.txt", generate(&Synthetic::new(500, Format::Lines).record_size(8)));
    let options = small().access(Access::Probe).probe_at_any_cost();
    let stats = sweep_sample(&dir, || vec![Input::path(&path)], Request::num(3), options);
    assert_eq!(stats.access, Access::Probe);
}

#[test]
fn spills_of_records_and_of_a_shuffle() {
    let dir = used_dir();
    let path = dir.file("in.txt", "long".repeat(140_000));
    let request = Request::num(5).replace(true).shuffle(true).seed(1);
    let stats = sweep_coarsely(&dir, |options| {
        // Only a hash is kept, to spare the disk.
        let mut hash = xxhash_rust::xxh3::Xxh3::new();
        let add = Output::each(|record| {
            hash.update(record);
            Ok(())
        });
        let stats = Dataset::open([&path], options)?.sample(&request, add)?;
        dir.file("out", hash.digest().to_string());
        Ok(stats)
    });
    assert!(stats.counts.spill_blocks_read > 0);
}

/// Beside a zstd decoder, a shuffle has under 1 MiB.
#[test]
fn the_buckets_of_a_shuffle() {
    let (dir, lines) =
        (used_dir(), (0..50).map(|number| format!("{number:20000}\n")).collect::<String>());
    let path = dir.file("in.txt.zst", crate::support::packers::zstd(lines.as_bytes()));
    let request = Request::all().shuffle(true).seed(1);
    let stats = sweep_coarsely(&dir, |options| {
        Dataset::open([&path], options)?.sample(&request, dir.output("out.zst"))
    });
    assert!(stats.counts.spill_blocks_read * 4096 >= lines.len() as u64);
}

/// Beside a zstd decoder they spill, and are so many that the threads which read them back also
/// prepare them for the output.
#[test]
fn the_candidates_of_a_pipe() {
    let (dir, lines) =
        (used_dir(), (0..80).map(|number| format!("{number:20000}\n")).collect::<String>());
    let packed = crate::support::packers::zstd(lines.as_bytes());
    let stats = sweep_coarsely(&dir, |options| {
        Dataset::open([pipe(&packed[..], "in.txt.zst")], options)?
            .sample(&Request::num(60).seed(1), dir.output("out"))
    });
    assert!(stats.counts.spill_blocks_read * 4096 >= 500_000);
}

#[test]
fn a_pipe_that_is_spooled_for_a_second_pass() {
    let (dir, lines) = (used_dir(), generate(&Synthetic::new(6000, Format::Lines)));
    let stats = sweep_coarsely(&dir, |options| {
        let request = Request::fraction(share("0.05%")).seed(1);
        Dataset::open([pipe(&lines, "t")], options)?.sample(&request, dir.output("out"))
    });
    assert!(stats.counts.spill_blocks_read > 0);
}

fn sweep_coarsely(dir: &Dir, job: impl Fn(&Options) -> Result<Stats>) -> Stats {
    sweep(dir, least_memory().threads(2), job)
}

#[test]
fn compressed_inputs_with_and_without_an_index_and_compressed_outputs() {
    for name in ["checkpoints.txt.gz", "bgzf.fq.gz", "frames.jsonl.zst", "t.csv.bz2", "t.csv.xz"] {
        let (dir, packed) = (used_dir(), fs::read(fixture(name)).unwrap());
        let (path, options) = (dir.file(&format!("in-{name}"), &packed), small().block_size(16));
        let inputs = || vec![Input::path(&path), pipe(&packed, name)];
        sweep_sample(&dir, inputs, Request::fraction(share("10%")), options.clone());
        sweep(&dir, options.clone(), |o| Ok(maintain(&path, IndexAction::Build, o)?.stats));
        maintain(&path, IndexAction::Build, &options).unwrap();
        let output = if name.ends_with("gz") { "out.zst" } else { "out.gz" };
        sweep(&dir, options, |options| {
            Dataset::open([&path], options)?.sample(&Request::num(4).seed(1), dir.output(output))
        });
    }
}

#[test]
fn formats_whose_records_are_not_lines() {
    for file in crate::support::framed_files::each_format(4) {
        let bytes = if file.name == "t.bam" { file.packed() } else { file.bytes };
        let (dir, options) = (used_dir(), small().block_size(1024));
        let path = dir.indexed(&format!("in-{}", file.name), &bytes, &options);
        let inputs = || vec![Input::path(&path), memory(&bytes, file.name)];
        sweep_sample(&dir, inputs, Request::num(5).no_key(true), options);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_in_and_out_with_and_without_its_indexes() {
    use crate::support::parquet_files::Made;
    let (dir, few) = (used_dir(), Made::new(0..120));
    let (listed, walked) =
        (dir.file("in1.parquet", few.bytes()), few.without_offset_index().bytes());
    let inputs = || vec![Input::path(&listed), pipe(&walked, "t")];
    for request in [Request::num(3), Request::num(1).by("meta.lang")] {
        sweep(&dir, small(), |options| {
            let output = dir.output("out").to(Format::Parquet);
            Dataset::open(inputs(), options)?.sample(&request.clone().seed(1), output)
        });
    }
    let path = dir.file("in2.parquet", Made::documents(120, 1 << 30).bytes());
    sweep_coarsely(&dir, |options| Ok(maintain(&path, IndexAction::Build, options)?.stats));
    maintain(&path, IndexAction::Build, &small()).unwrap();
    sweep_sample(&dir, || vec![Input::path(&path)], Request::num(2), least_memory());
    set_time(&path, std::time::UNIX_EPOCH);
    sweep_coarsely(&dir, |options| Ok(maintain(&path, IndexAction::Verify, options)?.stats));

    // The dictionary of these texts is too large for the memory, and goes to disk.
    let made = Made::documents(700, 1 << 30);
    let made = made
        .with(|usual| usual.set_dictionary_enabled(true).set_dictionary_page_size_limit(1 << 30));
    let path = dir.file("in3.parquet", made.bytes());
    let texts = least_memory().columns(["text"]);
    let stats = sweep_sample(&dir, || vec![Input::path(&path)], Request::num(2), texts);
    assert!(stats.counts.spill_blocks_read > 0);
}

#[cfg(feature = "parquet")]
#[test]
fn arrow_in_and_out_and_beside_other_formats() {
    let dir = used_dir();
    let rows = generate(&Synthetic::new(120, Format::Jsonl));
    let mut arrow = Vec::new();
    let output = Output::writer(&mut arrow).to(Format::Arrow).compress(Compression::Zstd);
    open(memory(&rows, "t.jsonl"), &small()).sample(&Request::all().seed(1), output).unwrap();
    let (typed, lines) = (dir.file("in1.arrow", &arrow), dir.file("in2.jsonl", &rows));
    for (second, format) in [(&typed, Format::Arrow), (&lines, Format::Parquet)] {
        sweep(&dir, small(), |options| {
            let inputs = vec![pipe(&arrow, "t"), Input::path(second)];
            let output = dir.output("out").to(format);
            Dataset::open(inputs, options)?.sample(&Request::num(5).seed(1), output)
        });
    }
}

#[test]
fn several_outputs_appear_together_or_not_at_all() {
    let dir = used_dir();
    let reads = generate(&Synthetic::new(20, Format::Fastq));
    let (one, two) = (dir.indexed("in1.fq", &reads, &small()), dir.file("in2.fq", &reads));
    sweep(&dir, small(), |options| {
        let parts = [(Share::Num(3), "new"), (Share::Num(4), "out"), (Share::Rest, "last")];
        let parts = parts.map(|(share, name)| (share, dir.output(name)));
        Dataset::open([&one], options)?.split(split_into(parts).seed(1).shuffle(true))
    });
    sweep(&dir, small(), |options| {
        let mut mates = [Dataset::open([&one], options)?, Dataset::open([&two], options)?];
        let to = [("out", "c"), ("b", "d")]
            .map(|(out, rest)| dir.output(out).with_rest(dir.output(rest)));
        sample_paired(&Request::num(5).seed(1), mates.iter_mut().zip(to))
    });
}

#[test]
fn count_get_and_generate() {
    let dir = used_dir();
    let path = dir.file("in.csv", uneven_csv(100));
    sweep(&dir, small(), |options| Dataset::open([&path], options)?.count());
    sweep(&dir, small(), |options| {
        Dataset::open([&path], options)?.get([70, 3], dir.output("out"))
    });
    sweep(&dir, small(), |options| {
        Synthetic::new(9, Format::Csv).write(dir.output("out"), options)
    });
}

#[test]
fn building_extending_and_verifying_an_index() {
    let (dir, lines) = (Dir::new(), generate(&Synthetic::new(100, Format::Lines)));
    let path = dir.join("in.txt");
    let job = |action| sweep(&dir, small(), |options| Ok(maintain(&path, action, options)?.stats));
    dir.file("in.txt", &lines[..5000]);
    job(IndexAction::Build);
    maintain(&path, IndexAction::Build, &small()).unwrap();
    append(&path, &lines[5000..]);
    job(IndexAction::Append);
    job(IndexAction::Build);
    maintain(&path, IndexAction::Build, &small()).unwrap();
    set_time(&path, std::time::UNIX_EPOCH);
    job(IndexAction::Verify);
}

#[test]
fn no_fault_lets_an_output_take_the_place_of_an_input() {
    let dir = Dir::new();
    let path = dir.file("t.txt", "a\nb\n");
    std::os::unix::fs::symlink(&path, dir.join("t.txt.dlx")).unwrap();
    for call in 0..30 {
        let options = || small().faults(Faults::at(call, Fault::Error, Persistence::Once));
        let dataset = Dataset::open([&path], &options());
        assert!(dataset.and_then(|mut d| d.sample(&Request::num(1), dir.output("t.txt"))).is_err());
        assert!(maintain(&path, IndexAction::Build, &options()).is_err());
        assert_eq!(fs::read(&path).unwrap(), b"a\nb\n");
    }
}

struct Failing(io::ErrorKind);

impl io::Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.into())
    }
}

/// The command ends quietly, with status 0, on `BrokenPipe`: only an output may cause that.
#[test]
fn no_error_from_an_input_passes_for_its_end_or_for_a_closed_output() {
    use io::ErrorKind::{BrokenPipe, ConnectionReset, Interrupted, UnexpectedEof, WouldBlock};
    for kind in [BrokenPipe, ConnectionReset, Interrupted, UnexpectedEof, WouldBlock] {
        for (lines, request) in [
            (9, Request::num(1)),
            (200_000, Request::num(1)),
            (200_000, Request::fraction(share("1%"))),
        ] {
            let reader = io::Read::chain(io::Cursor::new("a line\n".repeat(lines)), Failing(kind));
            let outcome = try_sample(Input::reader(reader, "t"), &request, &Options::new());
            let error = outcome.map(drop).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::Io(kind) if kind != BrokenPipe), "{error}");
        }
    }
}

#[test]
fn a_dataset_that_has_failed_gives_the_right_sample_or_fails_again() {
    let dir = Dir::new();
    let table = uneven_csv(150);
    let (indexed, plain) = (dir.indexed("a.csv", &table, &small()), dir.file("b.csv", &table));
    for request in [Request::num(9), Request::probability(0.1), Request::fraction(share("5%"))] {
        let draw = |dataset: &mut Dataset| {
            let mut bytes = Vec::new();
            dataset.sample(&request.clone().seed(1), Output::writer(&mut bytes)).map(|_| bytes)
        };
        for with_pipe in [false, true] {
            let open = |options: &Options| {
                let last = if with_pipe { pipe(&table, "c.csv") } else { memory(&table, "c.csv") };
                Dataset::open([Input::path(&indexed), Input::path(&plain), last], options)
            };
            let expected = draw(&mut open(&small()).unwrap()).unwrap();
            for call in 0.. {
                let faults = Faults::at(call, Fault::Error, Persistence::Once);
                let Ok(mut dataset) = open(&small().faults(faults.clone())) else { continue };
                let (first, was_hit) = (draw(&mut dataset), faults.fired());
                match draw(&mut dataset) {
                    _ if !was_hit => break,
                    Ok(again) => assert!(again == expected, "{faults:?} after {first:?}"),
                    Err(error) => assert!(with_pipe, "{faults:?}: {error}"),
                }
            }
        }
    }
}

#[test]
fn bad_data_is_refused_as_often_as_it_is_asked_for() {
    let mut dataset = open(pipe("aaaabbbbcc", "t"), &Options::new().record_size(4));
    for request in [Request::fraction(share("50%")), Request::probability(1.0), Request::num(1)] {
        assert!(dataset.sample(&request, Output::writer(io::sink())).is_err(), "{request:?}");
    }
}

#[test]
fn a_stream_that_is_used_up_says_so() {
    for request in [Request::num(1), Request::probability(0.5), Request::fraction(share("50%"))] {
        let mut dataset = open(pipe("a\nb\n", "t"), &Options::new());
        dataset.sample(&Request::num(1), Output::writer(io::sink())).unwrap();
        let again = dataset.sample(&request, Output::writer(io::sink()));
        assert_fails(again, ErrorKind::Usage, &["only once"]);
        assert_fails(
            dataset.get([0], Output::writer(io::sink())),
            ErrorKind::Usage,
            &["only once"],
        );
        assert_eq!(dataset.count().unwrap().records, Some(2));
    }
}
