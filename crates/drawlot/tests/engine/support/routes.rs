//! Holds one text to its header and records on every way to reach them.

use crate::support::common::*;
use crate::support::packers::{bgzf, gzip};

fn utf16(text: &str) -> Bytes {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
fn assert_holds(mut dataset: Dataset, header: &[u8], expected: &[Bytes], route: &str) {
    assert!(dataset.header() == header, "{route}: {}", dataset.header().escape_ascii());
    let (drawn, stats) = records(&mut dataset, &Request::all());
    assert!(drawn == expected, "{route}: {}", drawn.join(&b'|').escape_ascii());
    assert_eq!((stats.records, stats.warnings), (Some(expected.len() as u64), vec![]), "{route}");
}

/// Reads `text` from memory and a pipe, in UTF-16 and compressed, with no warning.
#[track_caller]
pub(crate) fn assert_scans(name: &str, options: &Options, text: &str, header: &str, all: &[&str]) {
    let options = &options.clone().block_size(16).threads(3);
    let plain: Vec<Bytes> = all.iter().map(|record| record.as_bytes().into()).collect();
    let packed = bgzf(text.as_bytes(), 100);
    for (input, route) in
        [(memory(text, name), "file"), (pipe(text, name), "pipe"), (memory(packed, name), "bgzf")]
    {
        assert_holds(open(input, options), header.as_bytes(), &plain, route);
    }
    let wide: Vec<_> = all.iter().map(|record| utf16(record)).collect();
    let dataset = open(pipe(utf16(&format!("\u{feff}{text}")), name), options);
    assert_holds(dataset, &utf16(&format!("\u{feff}{header}")), &wide, "UTF-16");
}

/// Fetches each record of `text` through an index, of the plain file and of a compressed one.
#[track_caller]
pub(crate) fn assert_fetches(name: &str, options: &Options, text: &str, all: &[&str]) {
    let (dir, options) = (Dir::new(), options.clone().block_size(16));
    for (name, bytes) in [(name.into(), text.into()), (format!("{name}.gz"), gzip(text.as_bytes()))]
    {
        let path = dir.indexed(&name, bytes, &options);
        maintain(&path, IndexAction::Verify, &options).unwrap();
        let mut dataset = open(&path, &options.clone().access(Access::Index));
        assert_eq!(dataset.count().unwrap().records, Some(all.len() as u64));
        for (number, record) in (0..).zip(all) {
            let mut bytes = Vec::new();
            dataset.get([number], Output::writer(&mut bytes)).unwrap();
            assert_eq!(bytes, [dataset.header(), record.as_bytes()].concat(), "{name} {number}");
        }
    }
}
