//! The steps of a cluster's sample, run one after another on this machine.

use std::path::PathBuf;

use drawlot::cluster::{self, Division, File, Mark, Portion, Task};

use crate::support::common::*;
use crate::support::packers::gzip;

/// Some consecutive records of one file: how many, and their survey if they have one.
struct Share {
    records: u64,
    marks: Vec<Mark>,
}

/// Surveys `bytes` in ranges, each from a guess, and again wherever that guess proves wrong.
/// Also returns the number of wrong guesses.
fn survey(file: &File, bytes: std::ops::Range<u64>, step: u64) -> (Vec<Share>, usize) {
    let (mut shares, mut next, mut wrong) = (Vec::new(), bytes.start, 0);
    for from in bytes.clone().step_by(step as usize) {
        let range = from..bytes.end.min(from + step);
        if next >= range.end {
            continue;
        }
        let from_start = |start| {
            let split = cluster::Split { bytes: range.clone(), start, spacing: step / 3 };
            cluster::survey(file, &split, &Options::new())
        };
        let guessed = from_start(None).ok().filter(|marks| marks.first() == Some(&(next, 0)));
        wrong += usize::from(guessed.is_none());
        let marks = guessed.unwrap_or_else(|| from_start(Some(next)).unwrap());
        let (end, records) = marks[marks.len() - 1];
        next = end;
        shares.push(Share { records, marks });
    }
    (shares, wrong)
}

fn copy(file: &File) -> File {
    File { path: file.path.clone(), version: file.version }
}

/// Every file's records, in portions that one task each could take.
fn portions(paths: &[PathBuf]) -> Vec<Portion> {
    let dataset = Dataset::open(paths, &Options::new()).unwrap();
    let (mut portions, mut n) = (Vec::new(), 0);
    for (file, _, division) in cluster::files(&dataset).unwrap() {
        let unmarked = |records| Share { records, marks: Vec::new() };
        let shares = match division {
            Division::Records(all) => vec![unmarked(all / 3), unmarked(all - all / 3)],
            Division::Bytes(bytes) => survey(&file, bytes, 300_000).0,
            Division::Whole => vec![unmarked(cluster::count(&file, &Options::new()).unwrap())],
        };
        let file_records = n..n + shares.iter().map(|share| share.records).sum::<u64>();
        for Share { records, marks } in shares {
            let (file, file_records) = (copy(&file), file_records.clone());
            portions.push(Portion { file, records: n..n + records, file_records, marks });
            n += records;
        }
    }
    portions
}

/// The outputs of tasks of two portions each, joined.
fn draw(mut portions: Vec<Portion>, request: &Request) -> Result<Bytes> {
    let (n, options) = (portions[portions.len() - 1].records.end, Options::new());
    let threshold = cluster::threshold(n, request, &options)?;
    let (mut joined, mut header) = (Vec::new(), b"id,group,weight,text\n".to_vec());
    while !portions.is_empty() {
        let own = portions.drain(..portions.len().min(2)).collect();
        let task = Task { n, threshold, portions: own, header: std::mem::take(&mut header) };
        cluster::extract(&task, request, &options, Output::writer(&mut joined))?;
    }
    Ok(joined)
}

fn three_kinds_of_file(dir: &Dir) -> [PathBuf; 3] {
    let data = uneven_csv(12_000);
    let indexed = dir.indexed("b.csv", &data, &Options::new());
    [dir.file("a.csv", &data), indexed, dir.file("c.csv.gz", gzip(&data))]
}

#[test]
fn each_kind_of_file_is_divided_in_its_own_way() {
    let dir = Dir::new();
    let paths = three_kinds_of_file(&dir);
    assert_eq!(cluster::list(&*dir, &Options::new()).unwrap(), paths);
    let files = cluster::files(&Dataset::open(&paths[..], &Options::new()).unwrap()).unwrap();
    let divisions: Vec<_> = files.iter().map(|file| format!("{:?}", file.2)).collect();
    let bytes = format!("Bytes(21..{})", files[0].1);
    assert_eq!(divisions, [&bytes, "Records(12000)", "Whole"]);
}

#[test]
fn the_tasks_together_draw_the_sample_that_one_machine_draws() {
    let dir = Dir::new();
    let paths = three_kinds_of_file(&dir);
    for request in [
        Request::num(3),
        Request::fraction(share("30%")),
        Request::probability(0.01),
        Request::num(50_000).replace(true),
    ] {
        let (request, mut alone) = (request.seed(3), Vec::new());
        let mut dataset = Dataset::open(&paths[..], &Options::new()).unwrap();
        dataset.sample(&request, Output::writer(&mut alone)).unwrap();
        assert!(draw(portions(&paths), &request).unwrap() == alone, "{request:?}");
    }
}

#[test]
fn a_wrong_guess_shows_and_is_mended_by_the_known_start() {
    let dir = Dir::new();
    let long_cell = format!("\"{}\"", "7,looks like a row\n".repeat(1000));
    let path =
        dir.file("a.csv", format!("id,text\n{}", format!("1,{long_cell}\n2,b\n").repeat(20)));
    let (file, size, _) = cluster::files(&open(path, &Options::new())).unwrap().remove(0);
    let (shares, wrong) = survey(&file, 8..size, 30_000);
    assert!(wrong > 0);
    assert_eq!(shares.iter().map(|share| share.records).sum::<u64>(), 40);
}

#[test]
fn a_file_that_differs_from_what_the_coordinator_saw_is_refused() {
    let (dir, request) = (Dir::new(), Request::probability(1.0).seed(1));
    let paths = three_kinds_of_file(&dir);
    for path in paths.chunks(1) {
        let mut miscounted = portions(path);
        let last = miscounted.last_mut().unwrap();
        (last.records.end, last.file_records.end) =
            (last.records.end + 1, last.file_records.end + 1);
        last.marks.last_mut().into_iter().for_each(|mark| mark.1 += 1);
        assert_fails(draw(miscounted, &request), ErrorKind::Changed, &["number of records"]);
    }
    let before = (portions(&paths), cluster::version(&open(&paths[0], &Options::new())));
    append(&paths[0], b"1,2,3,4\n");
    assert_ne!(cluster::version(&open(&paths[0], &Options::new())), before.1);
    assert_fails(draw(before.0, &request), ErrorKind::Changed, &["modified"]);
}

#[test]
fn what_workers_cannot_share_is_refused() {
    let stream = open(pipe("a\n", "a.txt"), &Options::new());
    assert_fails(cluster::files(&stream), ErrorKind::Usage, &["stream"]);
    for (request, cause) in [
        (Request::num(1), "needs a seed"),
        (Request::num(1).seed(1).shard(0, 2), "--shard"),
        (Request::num(1).seed(1).by("a"), "depends on the records"),
    ] {
        assert_fails(cluster::threshold(9, &request, &Options::new()), ErrorKind::Usage, &[cause]);
    }
}
