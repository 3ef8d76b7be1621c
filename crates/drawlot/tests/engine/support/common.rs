//! Short ways to make inputs, draw from them and check the outcome.

use std::ops::Deref;
use std::path::{Path, PathBuf};

pub(crate) use drawlot::*;
pub(crate) use rand::rngs::ChaCha8Rng;
pub(crate) use rand::{RngExt, SeedableRng};

pub(crate) type Bytes = Vec<u8>;

/// A directory that goes away with the test.
pub(crate) struct Dir(tempfile::TempDir);

impl Dir {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub(crate) fn indexed(
        &self,
        name: &str,
        content: impl AsRef<[u8]>,
        options: &Options,
    ) -> PathBuf {
        let path = self.file(name, content);
        maintain(&path, IndexAction::Build, options).unwrap();
        path
    }

    pub(crate) fn output(&self, name: &str) -> Output<'static> {
        Output::path(self.join(name))
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&**self).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

impl Deref for Dir {
    type Target = Path;

    fn deref(&self) -> &Path {
        self.0.path()
    }
}

pub(crate) fn set_time(path: &Path, time: std::time::SystemTime) {
    std::fs::File::options().write(true).open(path).unwrap().set_modified(time).unwrap();
}

pub(crate) fn append(path: &Path, bytes: &[u8]) {
    let mut file = std::fs::File::options().append(true).open(path).unwrap();
    std::io::Write::write_all(&mut file, bytes).unwrap();
}

pub(crate) fn maintain(path: &Path, action: IndexAction, options: &Options) -> Result<IndexReport> {
    Ok(index(path, action, options)?.remove(0))
}

pub(crate) fn memory(content: impl AsRef<[u8]>, name: &str) -> Input {
    Input::bytes(content.as_ref(), name)
}

pub(crate) fn pipe(content: impl AsRef<[u8]>, name: &str) -> Input {
    Input::reader(std::io::Cursor::new(content.as_ref().to_vec()), name)
}

pub(crate) fn open(input: impl Into<Input>, options: &Options) -> Dataset {
    Dataset::open([input], options).unwrap()
}

pub(crate) fn try_sample(
    input: impl Into<Input>,
    request: &Request,
    options: &Options,
) -> Result<(Bytes, Stats)> {
    let mut bytes = Vec::new();
    let stats = Dataset::open([input], options)?.sample(request, Output::writer(&mut bytes))?;
    Ok((bytes, stats))
}

pub(crate) fn sample(input: impl Into<Input>, request: &Request, options: &Options) -> Bytes {
    try_sample(input, request, options).unwrap().0
}

/// The drawn records, without the header.
pub(crate) fn records(dataset: &mut Dataset, request: &Request) -> (Vec<Bytes>, Stats) {
    let mut records = Vec::new();
    let keep = Output::each(|record| {
        records.push(record.to_vec());
        Ok(())
    });
    let stats = dataset.sample(request, keep).unwrap();
    (records, stats)
}

/// The number that a record starts with, after any quote or marker.
pub(crate) fn id(record: &[u8]) -> u64 {
    let digits = record
        .iter()
        .skip_while(|byte| !byte.is_ascii_digit())
        .take_while(|byte| byte.is_ascii_digit());
    digits.fold(0, |id, digit| id * 10 + u64::from(digit - b'0'))
}

pub(crate) fn ids(dataset: &mut Dataset, request: &Request) -> Vec<u64> {
    records(dataset, request).0.iter().map(|record| id(record)).collect()
}

pub(crate) fn numbers(n: u64, request: &Request) -> Vec<u64> {
    positions(n, request, &Options::new()).unwrap().map(Result::unwrap).collect()
}

pub(crate) fn generate(data: &Synthetic) -> Bytes {
    let mut bytes = Vec::new();
    data.write(Output::writer(&mut bytes), &Options::new()).unwrap();
    bytes
}

/// A table of very uneven rows, a third of them with quoted newlines.
pub(crate) fn uneven_csv(rows: u64) -> Bytes {
    generate(
        &Synthetic::new(rows, Format::Csv)
            .distribution(Distribution::Pareto)
            .quoted(share("33%"))
            .multiline(true),
    )
}

pub(crate) fn split_into<'a>(parts: impl IntoIterator<Item = (Share, Output<'a>)>) -> Split<'a> {
    parts.into_iter().fold(Split::new(), |split, (share, output)| split.part(output, share))
}

pub(crate) fn share(text: &str) -> Fraction {
    text.parse().unwrap()
}

pub(crate) fn least_memory() -> Options {
    Options::new().memory(4 << 20)
}

#[track_caller]
pub(crate) fn assert_fails<T>(outcome: Result<T>, kind: ErrorKind, words: &[&str]) {
    let Err(error) = outcome else { panic!("no error; expected {words:?}") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(
        words.iter().all(|word| error.to_string().contains(word)),
        "{error}; expected {words:?}"
    );
}

#[track_caller]
pub(crate) fn assert_warns(stats: &Stats, words: &[&str]) {
    let says_all = |warning: &String| words.iter().all(|word| warning.contains(word));
    assert!(stats.warnings.iter().any(says_all), "{:?}; expected {words:?}", stats.warnings);
}

/// A CSV file in memory whose rows are an `id` from 0, and then these cells under these `names`.
pub(crate) fn table_of(names: &str, rows: &[&str]) -> Dataset {
    let rows: String = (0..).zip(rows).map(|(id, cells)| format!("{id},{cells}\n")).collect();
    open(memory(format!("id,{names}\n{rows}"), "t.csv"), &Options::new())
}

/// The [`id`]s in each part of a split into these shares, which `set` completes.
pub(crate) fn dealt(
    dataset: &mut Dataset,
    shares: &[&str],
    set: impl FnOnce(Split<'_>) -> Split<'_>,
) -> (Vec<Vec<u64>>, Stats) {
    let mut parts = vec![Vec::new(); shares.len()];
    let outputs = shares.iter().zip(&mut parts).map(|(share, part)| {
        let keep = |record: &[u8]| {
            part.push(id(record));
            Ok(())
        };
        (share.parse().unwrap(), Output::each(keep))
    });
    let stats = dataset.split(set(split_into(outputs))).unwrap();
    (parts, stats)
}

/// The backends that this system has. Direct I/O is not among the portable fallbacks.
pub(crate) fn backends() -> Vec<Backend> {
    let is_portable = cfg!(debug_assertions) && std::env::var_os("DRAWLOT_PORTABLE").is_some();
    let is_linux = cfg!(target_os = "linux") && !is_portable;
    Backend::ALL.iter().copied().filter(|&backend| is_linux || backend != Backend::Direct).collect()
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub(crate) fn build_catalog(folder: &Path, options: &Options) -> IndexReport {
    catalog(folder, IndexAction::Build, options).unwrap().remove(0)
}

/// The files of the catalog in `folder`, the table first.
pub(crate) fn catalog_files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder.join("_drawlot")).into_iter().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}
