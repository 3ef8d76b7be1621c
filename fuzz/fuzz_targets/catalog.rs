//! A good catalog's table is patched at will and its checksums are made right again, so that the damage
//! reaches the code behind them. Reading it must not panic, hang or allocate wildly; a run that succeeds
//! writes as many records as were asked for; and a catalog that `--verify` passes gives the right records.
#![no_main]

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use drawlot::{Dataset, Format, IndexAction, Options, Output, Request, Synthetic};
use xxhash_rust::xxh3::xxh3_64;

/// The bytes of a summary that its own checksum covers, and the bytes of the table after its checksum's.
const SEALED: usize = 236;
const UNSEALED: usize = 20;

struct Case {
    dir: tempfile::TempDir,
    /// The catalog's files, the table first.
    files: Vec<(PathBuf, Vec<u8>)>,
    /// Where each summary starts in the table.
    summaries: Vec<usize>,
    sample: Vec<Vec<u8>>,
}

fn options() -> Options {
    Options::new().threads(1).block_size(16)
}

fn draw(folder: &Path) -> drawlot::Result<Vec<Vec<u8>>> {
    let mut records = Vec::new();
    let keep = Output::each(|record| {
        records.push(record.to_vec());
        Ok(())
    });
    let stats = Dataset::open(folder, &options())?.sample(&Request::num(12).seed(1), keep)?;
    assert_eq!(stats.sampled, stats.records.unwrap().min(12));
    Ok(records)
}

static CASE: LazyLock<Case> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    // The first index is in the table, and the others are in a pack.
    for (name, records) in [("a.csv", 20), ("b.csv", 200), ("c.csv.gz", 30)] {
        let made = Synthetic::new(records, Format::Csv).record_size(60);
        made.write(Output::path(dir.path().join(name)), &options()).unwrap();
    }
    let report = drawlot::catalog(dir.path(), IndexAction::Build, &options()).unwrap().remove(0);
    let paths = fs::read_dir(report.path.unwrap()).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
    files.sort();
    let table = &files[0].1;
    let summaries: Vec<_> =
        (0..table.len()).filter(|&at| table[at..].starts_with(b"DLXt")).collect();
    let mut again = table.clone();
    seal(&mut again, &summaries);
    assert!(
        again == *table && summaries.len() == 3,
        "the checksums are no longer where this target puts them"
    );
    Case { sample: draw(dir.path()).unwrap(), dir, files, summaries }
});

fn seal(table: &mut [u8], summaries: &[usize]) {
    for &at in summaries {
        let sum = xxh3_64(&table[at..][..SEALED]).to_le_bytes();
        table[at + SEALED..][..8].copy_from_slice(&sum);
    }
    let (sealed, rest) = table.split_at_mut(table.len() - UNSEALED);
    rest[..8].copy_from_slice(&xxh3_64(sealed).to_le_bytes());
}

libfuzzer_sys::fuzz_target!(|patches: &[u8]| {
    let Case { dir, files, summaries, sample } = &*CASE;
    let mut table = files[0].1.clone();
    for &[high, low, len, byte] in patches.as_chunks().0 {
        let at = usize::from(u16::from_be_bytes([high, low])) % table.len();
        table[at..].iter_mut().take(usize::from(len % 8) + 1).for_each(|old| *old = byte);
    }
    seal(&mut table, summaries);
    fs::write(&files[0].0, table).unwrap();
    // A failed verification may have removed a pack.
    files[1..].iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());

    let drawn = draw(dir.path());
    if drawlot::catalog(dir.path(), IndexAction::Verify, &options()).is_ok() {
        assert!(drawn.unwrap() == *sample);
    }
});
