//! Files that are read in lanes give what their concatenation gives on one thread.

use std::sync::{Arc, Mutex};

use crate::support::common::*;
use crate::support::packers::{gzip, zstd};
use crate::support::parts::*;

#[track_caller]
fn assert_like_one_file(parts: &[(usize, &str)]) {
    let dir = Dir::new();
    let whole = cut_up(&dir, parts);
    let expected = every_job(|| open(memory(&whole, "t.csv"), &Options::new().threads(1)));
    for (what, options) in
        [("3 threads", Options::new().threads(3)), ("4 MiB", least_memory().threads(2))]
    {
        assert_same_jobs(&every_job(|| open(dir.join("parts"), &options)), &expected, what);
    }
}

#[test]
fn many_small_files_some_of_them_empty_or_unterminated() {
    let suffixes =
        ["", "", ".gz", "", "-open", ".zst", ".bgz", "", "", "", "", "", "", "", "", "", ""];
    let parts: Vec<_> = (0..70).map(|at| (at * 37 % 11 * 30, suffixes[at % 17])).collect();
    assert_like_one_file(&parts);
}

/// Under the least memory the largest do not fit in a lane, and with more they are preloaded.
#[test]
fn compressed_files_beyond_the_first_mib_among_others() {
    assert_like_one_file(&[
        (12_000, ".gz"),
        (30, ""),
        (45_000, ".zst"),
        (12_000, ".zst"),
        (11_000, ""),
        (300, ".xz"),
        (11_000, ".bgz"),
        (200, ".bz2"),
    ]);
}

/// The first MiB of each file says that its records are long, so there are far more than expected.
#[test]
fn a_file_that_overflows_its_lane_is_read_again_in_its_turn() {
    let (dir, long) = (Dir::new(), format!("a,{}\n", "x".repeat(600_000)).repeat(2));
    let rows = |first: u64| {
        (first..first + 150_000).map(|id| format!("g{},{id}\n", id % 5)).collect::<String>()
    };
    let bodies = [0, 150_000, 300_000].map(|first| format!("{long}{}", rows(first)));
    for (number, body) in bodies.iter().enumerate() {
        dir.file(&format!("parts/{number}.csv.zst"), zstd(format!("group,id\n{body}").as_bytes()));
    }
    let whole = format!("group,id\n{}", bodies.concat());
    for request in [Request::num(4).by("group").seed(1), Request::num(50).seed(1)] {
        let expected = sample(memory(&whole, "t.csv"), &request, &Options::new());
        assert!(sample(dir.join("parts"), &request, &least_memory().threads(2)) == expected);
    }
}

#[test]
fn probing_many_files_gives_what_it_gives_in_one() {
    let (dir, lines) = (Dir::new(), generate(&Synthetic::new(4000, Format::Lines).record_size(20)));
    let each: Vec<_> = lines.split_inclusive(|&byte| byte == b'\n').collect();
    for (number, part) in each.chunks(100).enumerate() {
        dir.file(&format!("parts/{number:02}.txt"), part.concat());
    }
    let options = Options::new().access(Access::Probe).probe_at_any_cost().threads(3);
    for request in [Request::num(30).seed(2), Request::num(3000).seed(2)] {
        let (drawn, stats) = try_sample(dir.join("parts"), &request, &options).unwrap();
        assert!(drawn == sample(memory(&lines, "t.txt"), &request, &options));
        assert_eq!(stats.access, Access::Probe);
    }
}

#[test]
fn large_compressed_files_are_counted_first_only_if_there_are_threads_for_it() {
    let (dir, packed) = (Dir::new(), gzip(&generate(&Synthetic::new(100_000, Format::Lines))));
    let files = ["a.gz", "b.gz", "c.gz", "d.gz"].map(|name| dir.file(name, &packed));
    let request = Request::num(2).seed(1);
    let counts_first = |options: Options| {
        let plan = Dataset::open(&files[..], &options).unwrap().explain(&request).unwrap();
        plan.to_string().contains("1. count")
    };
    assert!(counts_first(least_memory().threads(4)));
    assert!(!counts_first(least_memory().threads(1)));
    // These fit in memory, so they are decoded ahead, once.
    assert!(!counts_first(Options::new().threads(4)));
    let draw = |options: Options| ids(&mut Dataset::open(&files[..], &options).unwrap(), &request);
    assert_eq!(draw(least_memory().threads(4)), draw(least_memory().threads(1)));
}

#[derive(Default)]
struct Messages(Mutex<Vec<String>>);

impl Observer for Messages {
    fn message(&self, _: Severity, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }
}

#[test]
fn warnings_and_the_first_error_come_in_the_order_of_the_files() {
    let dir = Dir::new();
    for number in 0..60 {
        // The early files are the slow ones, and each file ends with a total.
        let rows = "1,2\n".repeat(30 * (60 - number));
        dir.file(&format!("parts/{number:02}.csv"), format!("a,b\n{rows}Total,9\n"));
    }
    let said = |threads: usize, job: &dyn Fn(&Options)| {
        let messages = Arc::new(Messages::default());
        job(&Options::new().threads(threads).observer(messages.clone()));
        messages.0.lock().unwrap().clone()
    };
    let (parts, request) = (dir.join("parts"), Request::num(5).seed(1));
    let jobs: [&dyn Fn(&Options); 2] =
        [&|options| drop(sample(&parts, &request, options)), &|options| {
            drop(
                index(&parts, IndexAction::Build, &options.clone().index_dir(dir.join("i")))
                    .unwrap(),
            )
        }];
    for job in jobs {
        assert!(said(1, job).len() >= 60);
        assert_eq!(said(4, job), said(1, job));
    }
    let checked = |threads| {
        format!(
            "{:?}",
            check(&parts, &Options::new().threads(threads))
                .unwrap()
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
        )
    };
    assert_eq!(checked(4), checked(1));

    dir.file("parts/20.csv", format!("a,b\n{}1,\"open\n", "1,2\n".repeat(200_000)));
    dir.file("parts/21.csv", "a,b\n1,\"open\n");
    let outcome = try_sample(&parts, &request, &Options::new().threads(4));
    assert_fails(outcome, ErrorKind::Data, &["20.csv", "not closed"]);
}

#[test]
fn small_files_are_read_once_and_again_only_if_they_hold_a_pick() {
    let dir = Dir::new();
    let whole = cut_up(&dir, &[(300, ""); 100]);
    let stats = try_sample(dir.join("parts"), &Request::num(3).seed(1), &Options::new()).unwrap().1;
    assert!(stats.counts.bytes_read < whole.len() as u64 * 105 / 100, "{stats:?}");
}

/// A copy with the same time that is renamed over a file looks as that file does on a FUSE mount.
#[test]
fn a_new_inode_number_alone_is_no_change() {
    let dir = Dir::new();
    let whole = cut_up(&dir, &[(50, ""); 20]);
    let (last, all) = (dir.join("parts/0019.csv"), Request::all().seed(1));
    // A second name keeps the file system from using the first inode number again.
    std::fs::hard_link(&last, dir.join("original")).unwrap();
    let replace = |content: &[u8]| {
        let copy = dir.file("copy", content);
        set_time(&copy, last.metadata().unwrap().modified().unwrap());
        std::fs::rename(copy, &last).unwrap();
    };
    let (mut dataset, mut content) =
        (open(dir.join("parts"), &Options::new()), std::fs::read(&last).unwrap());
    replace(&content);
    let mut drawn = Vec::new();
    dataset.sample(&all, Output::writer(&mut drawn)).unwrap();
    assert!(drawn == whole);

    *content.iter_mut().rfind(|byte| byte.is_ascii_lowercase()).unwrap() = b'Z';
    replace(&content);
    assert_fails(
        dataset.sample(&all, dir.output("out")),
        ErrorKind::Changed,
        &["0019.csv", "replaced"],
    );
}
