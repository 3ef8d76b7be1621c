//! A good index is patched at will and its checksums are made right again, so that the damage reaches
//! the code behind them. Reading it must not panic, hang or allocate wildly; a run that succeeds writes
//! as many records as were asked for; and an index that `--verify` passes gives the right sample.
#![no_main]

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use drawlot::{Dataset, Format, IndexAction, Options, Output, Request, Synthetic};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

const PAGE: usize = 4096;
const TRAILER: usize = 256;
/// Places within the trailer.
const SALT: usize = 100;
const SEALED: usize = 236;

struct Case {
    data: PathBuf,
    index: Vec<u8>,
    sample: Vec<u8>,
}

fn options() -> Options {
    Options::new().threads(1).block_size(16)
}

fn maintain(data: &Path, action: IndexAction) -> drawlot::Result<()> {
    drawlot::index(data, action, &options()).map(drop)
}

fn draw(data: &Path) -> drawlot::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let stats = Dataset::open([data], &options())?
        .sample(&Request::num(12).seed(1), Output::writer(&mut bytes))?;
    assert_eq!(stats.sampled, stats.records.unwrap().min(12));
    Ok(bytes)
}

static CASES: LazyLock<(tempfile::TempDir, Vec<Case>)> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    // The lines need two leaves and a directory, and the last two have spans.
    let kinds = [
        ("t.csv", 30, 40),
        ("t.fq", 30, 60),
        ("t.txt", 200, 400),
        ("t.fa.gz", 20, 50),
        ("t.jsonl.zst", 20, 50),
    ];
    let cases = kinds.map(|(name, records, length)| {
        let (data, format) = (dir.path().join(name), Format::from_path(name));
        let made = Synthetic::new(records, format.unwrap_or(Format::Lines)).record_size(length);
        made.write(Output::path(&data), &options()).unwrap();
        maintain(&data, IndexAction::Build).unwrap();
        let index = fs::read(data.with_added_extension("dlx")).unwrap();
        Case { sample: draw(&data).unwrap(), data, index }
    });
    for case in &cases {
        let mut again = case.index.clone();
        seal(&mut again);
        assert!(again == case.index, "the checksums are no longer where this target puts them");
    }
    (dir, cases.into())
});

fn seal(index: &mut [u8]) {
    let (pages, trailer) = index.split_at_mut(index.len() - TRAILER);
    let salt = u64::from_le_bytes(*trailer[SALT..].first_chunk().unwrap());
    for (page, number) in pages.chunks_mut(PAGE).zip(0..) {
        let (sealed, sum) = page.split_at_mut(PAGE - 8);
        sum.copy_from_slice(&xxh3_64_with_seed(sealed, salt ^ number).to_le_bytes());
    }
    let sum = xxh3_64(&trailer[..SEALED]).to_le_bytes();
    trailer[SEALED..][..8].copy_from_slice(&sum);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, patches @ ..] = input else { return };
    let case = &CASES.1[usize::from(*choice) % CASES.1.len()];
    let mut index = case.index.clone();
    // Each patch fills a run near the front of a page or of the trailer, where the fields are.
    for &[page, at, len, byte] in patches.as_chunks().0 {
        let at = usize::from(page) % index.len().div_ceil(PAGE) * PAGE + usize::from(at);
        index[at..].iter_mut().take(usize::from(len % 8) + 1).for_each(|old| *old = byte);
    }
    seal(&mut index);
    fs::write(case.data.with_added_extension("dlx"), index).unwrap();

    let drawn = draw(&case.data);
    if maintain(&case.data, IndexAction::Verify).is_ok() {
        assert!(drawn.unwrap() == case.sample);
    }
});
