//! Where an index is kept, and whether it still describes its data.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use drawlot_blocks::{
    Device, Listed, Offset, Opened, Request, Traffic, companion, is_url, shown, within,
};
use xxhash_rust::xxh3::xxh3_64;

use super::pages::{PAGE, damaged};
use super::summary::{Summary, TRAILER};
use super::{EXTENSION, Reader};
use crate::records::Dialect;
use crate::run::Run;
use crate::{Access, Error, ErrorKind, Result};

#[derive(Clone)]
pub(super) enum Home {
    /// Opened anew when it is needed, so that many inputs hold no descriptors.
    File(PathBuf),
    Open(Device),
}

/// An index whose trailer has been read.
#[derive(Clone)]
pub(crate) struct Index {
    pub(super) home: Home,
    pub(super) summary: Summary,
}

/// Where the index of `data` may be. The first place is where it is written.
pub(super) fn places(run: &Run, data: &Path) -> Vec<PathBuf> {
    let beside = companion(data, EXTENSION);
    // A signature is secret, and changes while the file does not.
    let public = is_url(data).then(|| PathBuf::from(&*shown(data)));
    let data = public.as_deref().unwrap_or(data);
    let (Some(dir), Some(name)) = (&run.options.index_dir, data.file_name()) else {
        return vec![beside];
    };
    // Shards in different directories often share a name.
    let full = data.canonicalize().unwrap_or_else(|_| data.to_owned());
    let tag = format!("{:016x}.{EXTENSION}", xxh3_64(full.as_os_str().as_encoded_bytes()));
    let named = within(dir, name);
    vec![companion(&named, &tag), companion(&named, EXTENSION), beside]
}

/// Tells the block layer what opening each of these objects will read, so that it can ask for many
/// at once. A wrong guess costs time only.
pub(crate) fn expect(run: &Run, objects: &[Listed]) {
    /// What detection reads, and the size up to which one request for all is the cheapest.
    const DETECTED: u64 = 1 << 20;
    const SMALL: u64 = 64 << 10;
    if run.options.hints.record_size.is_some() {
        let header = 0..run.options.hints.header_bytes.unwrap_or(0).max(STRETCH);
        let header = std::slice::from_ref(&header);
        return objects.iter().for_each(|object| run.io.expect(&[(&object.url, header)]));
    }
    let wants_index = matches!(run.options.access, Access::Auto | Access::Index);
    if let Some(dir) = run.options.index_dir.as_ref().filter(|_| wants_index) {
        // One listing answers for every object. If it fails, each index is asked for by name.
        let _ = run.io.list(dir);
    }
    for Listed { url, stamp, .. } in objects {
        let stamped = |path: PathBuf| Some((run.io.stamp(&path, Traffic::Index).ok()?.len, path));
        let index = wants_index.then(|| places(run, url).into_iter().find_map(stamped)).flatten();
        let front = 0..DETECTED;
        match index {
            None => run.io.expect(&[(url, &[front])]),
            Some((len, path)) => {
                let checked: Vec<_> =
                    if stamp.len <= SMALL { vec![front] } else { spread(stamp.len).collect() };
                let tail = len.saturating_sub(if len <= SMALL { len } else { TRAILER as u64 })..len;
                run.io.expect(&[(url, &checked), (&path, &[tail])]);
            }
        }
    }
}

fn open(run: &Run, path: &Path) -> Result<Device> {
    match run.io.open(path, Traffic::Index)? {
        Opened::Device(device) => Ok(device),
        Opened::Stream(_) => Err(damaged("it is empty, or no regular file")),
    }
}

/// The index of `data`, if it has one. An error's message starts "the index ...".
pub(crate) fn find(run: &Run, data: &Path) -> Result<Option<Index>> {
    let absent =
        [io::ErrorKind::NotFound, io::ErrorKind::NotADirectory, io::ErrorKind::InvalidFilename];
    for path in places(run, data) {
        let problem = match open(run, &path).and_then(|device| Summary::read(&device)) {
            Ok(summary) => return Ok(Some(Index { home: Home::File(path), summary })),
            Err(error) => match error.kind() {
                ErrorKind::Io(kind) if absent.contains(&kind) => continue,
                // S3 refuses what is absent to those who may not list, and a signature fits one name.
                ErrorKind::Io(io::ErrorKind::PermissionDenied) if is_url(&path) => continue,
                ErrorKind::Io(_) => format!("cannot be read ({error})"),
                _ => error.to_string(),
            },
        };
        return Err(Error::index(format!("the index {} {problem}", shown(&path))));
    }
    Ok(None)
}

const STRETCH: u64 = 4096;

/// The first, the last and two more stretches of `size` bytes.
fn spread(size: u64) -> impl Iterator<Item = Range<u64>> {
    let start = move |index: u64| match index {
        _ if size <= 4 * STRETCH => index * STRETCH,
        3 => size - STRETCH,
        _ => size / 3 * index / STRETCH * STRETCH,
    };
    (0..size.div_ceil(STRETCH).min(4)).map(start).map(move |at| at..size.min(at + STRETCH))
}

/// A hash of the [`spread`] of the first `size` bytes of `data`.
pub(crate) fn spread_hash(data: &Device, size: u64) -> Result<u64> {
    let mut bytes = vec![0; size.min(4 * STRETCH) as usize];
    let stretches = spread(size).zip(bytes.chunks_mut(STRETCH as usize));
    let mut requests: Vec<_> =
        stretches.map(|(range, buf)| Request { offset: Offset(range.start), buf }).collect();
    data.counted_as(Traffic::Check).read_many(&mut requests)?;
    Ok(xxh3_64(&bytes))
}

impl Index {
    pub(crate) fn records(&self) -> u64 {
        self.summary.content.records
    }

    /// Where the last record ends.
    pub(crate) fn end(&self) -> Offset {
        self.summary.content.end
    }

    /// The [`spread_hash`] of its data.
    pub(crate) fn spread(&self) -> u64 {
        self.summary.witness.spread
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.summary.dialect
    }

    pub(crate) fn block_size(&self) -> u64 {
        self.summary.block_size
    }

    pub(crate) fn pages(&self) -> u64 {
        self.summary.pages
    }

    pub(super) fn bytes(&self) -> u64 {
        self.summary.pages * PAGE as u64 + TRAILER as u64
    }

    /// Whether it was built under the hints with this fingerprint.
    pub(crate) fn has_hints(&self, fingerprint: u64) -> bool {
        self.summary.hints == fingerprint
    }

    /// An error that says what is wrong with this index: `problem` follows its name.
    pub(crate) fn fault(&self, problem: impl std::fmt::Display) -> Error {
        match &self.home {
            Home::File(path) => Error::index(format!("the index {} {problem}", shown(path))),
            Home::Open(_) => {
                Error::new(ErrorKind::Changed, format!("this run's own index {problem}"))
            }
        }
    }

    /// Names this index in an error that is about it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Index { self.fault(error) } else { error }
    }

    /// Fails if `data` is not the file that was indexed, as far as a few reads can tell.
    pub(crate) fn check_fresh(&self, run: &Run, data: &Device) -> Result<()> {
        let (then, now) = (self.summary.witness, data.stamp());
        let stale = if now.len > then.size {
            "the file has grown; if records were only added, `drawlot index --append` catches up"
        } else if now.len < then.size {
            "the file has shrunk"
        } else if spread_hash(data, then.size)? != then.spread {
            "the file's content has changed"
        } else if now.modified != then.modified && !run.options.trust_index {
            if is_url(Path::new(data.name())) {
                "it was not built on this version of the object; after an upload, use \
                 --trust-index or `drawlot index --verify`"
            } else {
                "the file has another modification time; after a copy, use --trust-index or \
                 `drawlot index --verify`"
            }
        } else if !run.budget.fits_block(self.block_size()) {
            return Err(self.fault("has blocks too large for this --memory"));
        } else {
            return Ok(());
        };
        Err(self.fault(format_args!("is stale ({stale})")))
    }

    /// Its errors, and the reader's, still need a [`blame`](Self::blame).
    pub(crate) fn reader(&self, run: &Run) -> Result<Reader> {
        let device = match &self.home {
            Home::File(path) => open(run, path)?,
            Home::Open(device) => device.clone(),
        };
        if device.len() != self.bytes() {
            return Err(Error::index("was replaced during the run"));
        }
        Ok(Reader::new(device, self.summary))
    }
}
