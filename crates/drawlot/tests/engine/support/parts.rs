//! A table that is cut into files, and the jobs that must give the same on it as on the whole.

use crate::support::common::*;
use crate::support::packers::{bgzf, bzip2, gzip, xz, zstd};

/// The header, and the rows of a table whose first column is each row's number.
pub(crate) fn rows(count: u64) -> (Bytes, Vec<Bytes>) {
    let table = generate(&Synthetic::new(count, Format::Csv).quoted(share("10%")).groups(7));
    let mut lines = table.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::to_vec);
    (lines.next().unwrap(), lines.collect())
}

/// Cuts a table into files in `parts`, of these numbers of rows and with these suffixes. Returns the
/// whole table.
pub(crate) fn cut_up(dir: &Dir, parts: &[(usize, &str)]) -> Bytes {
    let (header, rows) = rows(parts.iter().map(|part| part.0 as u64).sum());
    let mut rest = &rows[..];
    for (number, &(count, suffix)) in parts.iter().enumerate() {
        let plain = [header.clone(), rest.split_off(..count).unwrap().concat()].concat();
        let packed = match suffix {
            ".gz" => gzip(&plain),
            ".bgz" => bgzf(&plain, 20_000),
            ".zst" => zstd(&plain),
            ".bz2" => bzip2(&plain),
            ".xz" => xz(&plain, 0),
            // Without its last newline, a file is not counted when it is opened.
            "-open" => plain[..plain.len() - 1].to_vec(),
            _ => plain,
        };
        let suffix = suffix.trim_end_matches("-open");
        dir.file(&format!("parts/{number:04}.csv{suffix}"), packed);
    }
    [header, rows.concat()].concat()
}

pub(crate) fn designs() -> Vec<Request> {
    let requests = [
        Request::num(1),
        Request::num(60),
        Request::num(9000).shuffle(true),
        Request::num(70).replace(true),
        Request::fraction(share("1%")),
        Request::probability(0.002),
        Request::probability(0.7),
        Request::num(40).weight("weight"),
        Request::num(3).by("group"),
        Request::fraction(share("2%")).by("group"),
        Request::probability(0.3).key("group"),
    ];
    requests.map(|request| request.seed(5)).into()
}

/// Each job's output: the designs, a sample with its rest, a split and some records by number.
pub(crate) fn every_job(open: impl Fn() -> Dataset) -> Vec<Bytes> {
    let mut outputs = Vec::new();
    for request in designs() {
        outputs.push(Vec::new());
        open().sample(&request, Output::writer(outputs.last_mut().unwrap())).unwrap();
    }
    let [mut drawn, mut rest, mut test, mut train, mut got] = [const { Vec::new() }; 5];
    let both = Output::writer(&mut drawn).with_rest(Output::writer(&mut rest));
    open().sample(&Request::num(50).seed(5), both).unwrap();
    let parts = [(Share::Num(80), &mut test), (Share::Rest, &mut train)];
    open().split(split_into(parts.map(|(share, to)| (share, Output::writer(to)))).seed(5)).unwrap();
    let n = open().count().unwrap().records.unwrap();
    open().get((n / 3..n / 2).chain([5, n - 1]), Output::writer(&mut got)).unwrap();
    outputs.extend([drawn, rest, test, train, got, n.to_string().into()]);
    outputs
}

pub(crate) fn assert_same_jobs(found: &[Bytes], expected: &[Bytes], what: &str) {
    let differing = (0..expected.len()).find(|&job| found[job] != expected[job]);
    assert_eq!(differing, None, "{what}");
}
