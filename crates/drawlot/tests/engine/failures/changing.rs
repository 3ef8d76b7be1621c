//! A file that changes during a run is sampled as it was when opened, or the run fails.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use drawlot_blocks::Faults;

use crate::support::common::*;

/// A way to reach the records of a file.
struct Way {
    name: &'static str,
    content: Bytes,
    indexed: bool,
    options: Options,
    request: Request,
}

fn lines(seed: u64) -> Bytes {
    generate(
        &Synthetic::new(400, Format::Lines)
            .record_size(20)
            .distribution(Distribution::Fixed)
            .seed(seed),
    )
}

fn ways() -> Vec<Way> {
    let small = || Options::new().block_size(64).threads(1);
    let way = |indexed, options, request: Request| Way {
        name: "t.txt",
        content: lines(0),
        indexed,
        options,
        request: request.seed(1),
    };
    vec![
        way(false, small(), Request::num(30)),
        way(false, small(), Request::fraction(share("10%"))),
        way(true, small(), Request::num(30)),
        way(false, small().record_size(20), Request::num(30)),
        way(false, small().access(Access::Probe).probe_at_any_cost(), Request::num(2)),
    ]
}

impl Way {
    /// Makes `change` before each I/O call in turn, from the first one after the file was opened.
    fn outcomes(&self, change: fn(&Path)) -> Vec<Result<Bytes>> {
        let dir = Dir::new();
        let fresh = || {
            let path = dir.file(self.name, &self.content);
            set_time(&path, UNIX_EPOCH + Duration::from_secs(1_000_000));
            path
        };
        let path = fresh();
        if self.indexed {
            maintain(&path, IndexAction::Build, &self.options).unwrap();
        }
        let counter = Faults::hook(|_, _| {});
        let mut dataset = open(&path, &self.options.clone().faults(counter.clone()));
        let opened = counter.calls();
        records(&mut dataset, &self.request);
        let run = |when| {
            let path = fresh();
            let target = path.clone();
            let hook = Faults::hook(move |call, _| {
                if call == when {
                    change(&target)
                }
            });
            try_sample(&path, &self.request, &self.options.clone().faults(hook)).map(|run| run.0)
        };
        (opened..counter.calls()).map(run).collect()
    }

    fn sample_of(&self, content: &[u8]) -> Bytes {
        sample(memory(content, self.name), &self.request, &self.options)
    }

    #[track_caller]
    fn assert_as_opened_or_refused(&self, change: fn(&Path)) {
        let (expected, outcomes) = (self.sample_of(&self.content), self.outcomes(change));
        assert!(outcomes[0].is_err(), "{:?}", self.request);
        for outcome in outcomes {
            assert!(outcome.map_or(true, |bytes| bytes == expected), "{:?}", self.request);
        }
    }
}

#[test]
fn records_added_in_mid_run_are_left_out() {
    for way in ways() {
        let expected = way.sample_of(&way.content);
        for outcome in way.outcomes(|path| append(path, &lines(1)[..47])) {
            assert!(outcome.unwrap() == expected, "{:?}", way.request);
        }
    }
}

#[test]
fn an_edit_of_the_same_size_is_refused() {
    for way in ways() {
        way.assert_as_opened_or_refused(|path| {
            File::options().write(true).open(path).unwrap().write_all_at(&lines(1), 0).unwrap();
        });
    }
}

#[test]
fn truncation_is_refused() {
    for way in ways() {
        way.assert_as_opened_or_refused(|path| {
            File::options().write(true).open(path).unwrap().set_len(4000).unwrap();
        });
    }
}

#[test]
fn other_content_with_an_older_time_is_refused() {
    for way in ways() {
        way.assert_as_opened_or_refused(|path| {
            fs::write(path, lines(1)).unwrap();
            set_time(path, UNIX_EPOCH);
        });
    }
}

#[test]
fn a_file_that_is_written_anew_and_longer_does_not_pass_for_one_that_grew() {
    for way in ways() {
        way.assert_as_opened_or_refused(|path| fs::write(path, lines(1).repeat(2)).unwrap());
    }
}

fn rename_over(path: &Path) {
    fs::write(path.with_extension("new"), lines(1)).unwrap();
    fs::rename(path.with_extension("new"), path).unwrap();
}

#[test]
fn a_file_whose_name_is_taken_over_is_read_to_the_end() {
    for way in ways() {
        let expected = way.sample_of(&way.content);
        assert!(way.outcomes(rename_over).into_iter().all(|bytes| bytes.unwrap() == expected));
    }
}

#[test]
fn a_shard_that_is_replaced_before_its_turn_is_refused() {
    let dir = Dir::new();
    let paths: Vec<_> = (0..40).map(|shard| dir.file(&format!("{shard:02}"), lines(0))).collect();
    let mut dataset = open(&*dir, &Options::new());
    rename_over(&paths[39]);
    let outcome = dataset.sample(&Request::all(), Output::writer(std::io::sink()));
    assert_fails(outcome, ErrorKind::Changed, &["39", "replaced"]);
}

/// Whole records, one that is still being written, and the rest of that one.
const UNFINISHED: [(&str, &str, &str, &str); 7] = [
    ("t.txt", "a\nb\n", "c", "c\n"),
    ("t.jsonl", "1\n\n2\n", "{\"a\":", "3}\n"),
    ("t.csv", "h,i\n1,2\n", "3,\"four\n", "\"\n"),
    ("t.csv", "h,i\r\n1,2\r\n", "3,4\r", "\n"),
    ("t.fq", "@a\nA\n+\nI\n", "@b\nAC\n", "+\nII\n"),
    ("t.fa", ">a\nAC\n", ">b\nAC", "GT\n"),
    ("t.fa", ">a\nAC\n", ">b\nAC\n", "GT\n"),
];

#[test]
fn a_last_record_that_is_still_being_written_is_left_out_and_costs_the_next_file_nothing() {
    let (dir, options) = (Dir::new(), Options::new());
    for (name, whole, begun, rest) in UNFINISHED {
        for request in [Request::all(), Request::num(9), Request::fraction(share("100%"))] {
            let (path, request) = (dir.file(name, [whole, begun].concat()), request.seed(1));
            let draw = |first: Input, then: &dyn Fn()| {
                let mut dataset = Dataset::open([first, memory(whole, name)], &options).unwrap();
                then();
                records(&mut dataset, &request).0
            };
            let drawn = draw(Input::path(&path), &|| append(&path, rest.as_bytes()));
            assert_eq!(drawn, draw(memory(whole, name), &|| ()), "{begun:?} {request:?}");
        }
    }
}

#[test]
fn a_counted_record_that_then_grows_is_never_written_in_part() {
    let (dir, options) = (Dir::new(), Options::new());
    for (name, whole, begun, rest) in UNFINISHED {
        for indexed in [false, true] {
            let path = dir.file(&format!("{indexed}{name}"), [whole, begun].concat());
            let is_built = !indexed || maintain(&path, IndexAction::Build, &options).is_ok();
            let mut dataset = open(&path, &options);
            if is_built && dataset.count().is_ok() {
                append(&path, rest.as_bytes());
                let outcome = dataset.sample(&Request::all(), dir.output("out"));
                assert_fails(outcome, ErrorKind::Changed, &["last record grew"]);
            }
        }
    }
}

#[test]
fn probing_leaves_out_a_last_record_that_is_still_being_written() {
    let (dir, options) = (Dir::new(), Options::new().access(Access::Probe).probe_at_any_cost());
    for (name, whole, begun, rest) in [UNFINISHED[0], UNFINISHED[6]] {
        for seed in 0..20 {
            let path = dir.file(name, [whole, begun].concat());
            let mut dataset = open(&path, &options);
            append(&path, rest.as_bytes());
            let drawn = records(&mut dataset, &Request::num(1).seed(seed)).0.concat();
            assert!(whole.contains(str::from_utf8(&drawn).unwrap()) && !drawn.is_empty(), "{name}");
        }
    }
}
