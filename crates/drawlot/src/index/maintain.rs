//! Building, verifying and extending the index that is kept with a file.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use drawlot_blocks::{AtomicFile, Traffic, is_url, shown};

use super::build::{Built, Digest, Scope, write};
use super::pages::PAGE;
use super::stored::{Home, places, spread_hash};
use super::summary::TRAILER;
use super::{Index, find};
use crate::extract::{span_checksum, span_jobs};
use crate::input::{Input, Part, expand};
use crate::run::Run;
use crate::{Access, Error, Inputs, Options, Result, Stats};

/// What to do about a file's index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexAction {
    /// Build it anew.
    #[default]
    Build,
    /// Check it against every byte of the data. If it holds, it takes on the file's present
    /// modification time.
    Verify,
    /// Extend it over what was added to the file, reading only that.
    Append,
}

/// The outcome for one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexReport {
    /// The data file's name.
    pub input: String,
    /// Where the index is; `None` for fixed-width records, which need none. A URL has no secrets here.
    pub path: Option<PathBuf>,
    /// The size of the index.
    pub bytes: u64,
    /// The number of records, and what it cost to find them.
    pub stats: Stats,
}

/// Builds, verifies or extends the index of each file among `inputs`, and stops at the first that
/// fails. An index is kept beside its file as `NAME.dlx`, or in [`Options::index_dir`].
pub fn index(
    inputs: impl Inputs,
    action: IndexAction,
    options: &Options,
) -> Result<Vec<IndexReport>> {
    let lister = Run::new(&options.clone().access(Access::Scan))?;
    let files = expand(&lister, inputs.into_inputs())?;
    files.into_iter().map(|file| maintain(file, action, options)).collect()
}

fn maintain(input: Input, action: IndexAction, options: &Options) -> Result<IndexReport> {
    let started = Instant::now();
    // The dialect is detected afresh, whatever an index may say.
    let mut run = Run::new(&options.clone().access(Access::Scan))?;
    let mut part = Part::open(&run, input, true)?;
    let Some(data) = part.path().map(Path::to_owned) else {
        let message = "only a file can be indexed; save the stream first, or sample it as it comes";
        return Err(Error::usage(message).at(&part.name));
    };
    let mut outcome = (None, 0);
    if part.is_arithmetic() {
        run.note(&format!("{}: fixed-width records need no index", part.name));
    } else {
        let earlier = match action {
            IndexAction::Build => None,
            _ => find(&run, &data).map_err(|error| rebuild_advice(error, &part))?,
        };
        // An index keeps its block size, and is rewritten where it was found.
        if let Some(earlier) = earlier.as_ref().filter(|e| e.block_size() != options.block_size) {
            run = Run::new(&run.options.clone().block_size(earlier.block_size()))?;
        }
        let path = match earlier.as_ref().map(|earlier| &earlier.home) {
            Some(Home::File(path)) => path.clone(),
            _ => places(&run, &data).swap_remove(0),
        };
        let built = match (action, &earlier) {
            (IndexAction::Verify, None) => Err(Error::index("it has no index to verify")),
            (IndexAction::Verify, Some(earlier)) => verify(&run, &mut part, earlier, &path),
            (_, Some(earlier)) => append(&run, &mut part, earlier, &path),
            (_, None) => publish(&run, &mut part, Scope::Whole, &path),
        };
        let built = built.map_err(|error| rebuild_advice(error, &part))?;
        part.set_index(&run, Index { home: Home::File(path.clone()), summary: built.summary });
        if let Some(why) = part.why_not_seek(&run) {
            let name = &part.name;
            run.warn(format!(
                "{name}: the index serves counts, but samples still read everything: {why}"
            ));
        }
        let path: PathBuf = if is_url(&path) { shown(&path).into_owned().into() } else { path };
        let (bytes, records) =
            (built.summary.pages * PAGE as u64 + TRAILER as u64, built.summary.content.records);
        let done = match action {
            IndexAction::Build => "covers",
            IndexAction::Verify => "matches all",
            IndexAction::Append => "now covers",
        };
        run.note(&format!("{} ({bytes} bytes) {done} {records} records", path.display()));
        outcome = (Some(path), bytes);
    }
    let mut stats = Stats::measure(&mut run, started);
    stats.records = part.records;
    stats.records_per_block = Some(stats.block_bytes as f64 / part.record_length());
    Ok(IndexReport { input: part.name, path: outcome.0, bytes: outcome.1, stats })
}

fn rebuild_advice(error: Error, part: &Part) -> Error {
    match error.kind() {
        crate::ErrorKind::Index => {
            Error::index(format!("{}: {error}; `drawlot index` builds a new one", part.name))
        }
        _ => error,
    }
}

fn create(run: &Run, part: &Part, path: &Path) -> Result<AtomicFile> {
    let create = || {
        if let Some(dir) = run.options.index_dir.as_ref().filter(|dir| !is_url(dir)) {
            std::fs::create_dir_all(dir)
                .map_err(|e| io::Error::new(e.kind(), format!("{}: {e}", dir.display())))?;
        }
        run.io.create(path, Traffic::Index)
    };
    if let Some(stamp) = run.replaced_by(path, Traffic::Index)? {
        part.refuse_as_output(&stamp, &shown(path))?;
    }
    let mut file = create().map_err(|error| match error.kind() {
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            io::Error::new(error.kind(), format!("{error}; --index-dir names another place"))
        }
        _ => error,
    })?;
    file.restrict_to(&part.device(run)?.stamp())?;
    Ok(file)
}

fn publish(run: &Run, part: &mut Part, scope: Scope<'_>, path: &Path) -> Result<Built> {
    let mut file = create(run, part, path)?;
    let built = write(run, part, scope, &mut file)?;
    file.commit()?;
    Ok(built)
}

fn append(run: &Run, part: &mut Part, earlier: &Index, path: &Path) -> Result<Built> {
    let (data, then) = (part.device(run)?, earlier.summary.witness);
    let now = data.stamp();
    let is_edited =
        now.len == then.size && now.modified != then.modified && !run.options.trust_index;
    let covered =
        if earlier.span_table().is_some() { then.size } else { earlier.summary.content.crc_len };
    if now.len < covered
        || earlier.span_table().map(|table| table.codec) != part.codec()
        || is_edited
        || spread_hash(&data, then.size)? != then.spread
    {
        return Err(earlier.fault("is stale (the file has changed, not just grown)"));
    }
    if !earlier.dialect().cuts_like(&part.dialect) {
        run.note(&format!(
            "{}: its dialect reads differently now, so all of it is indexed",
            part.name
        ));
        return publish(run, part, Scope::Whole, path);
    }
    publish(run, part, Scope::After(earlier), path)
}

fn verify(run: &Run, part: &mut Part, earlier: &Index, path: &Path) -> Result<Built> {
    let (now, then) = (part.device(run)?.stamp(), earlier.summary);
    if now.len != then.witness.size {
        return Err(earlier.fault("is stale (the file has another size)"));
    }
    if !earlier.dialect().cuts_like(&part.dialect) {
        return Err(earlier.fault("was made for another dialect, or the file has changed"));
    }
    let mut digest = Digest::default();
    for segment in earlier.reader(run).map_err(|error| earlier.blame(error))?.segments() {
        let segment = segment.map_err(|error| earlier.blame(error))?;
        digest.add(segment.start, segment.records);
    }
    // An index that is already up to date is not written, so it can be verified where it is read-only.
    let mut file =
        (now.modified != then.witness.modified).then(|| create(run, part, path)).transpose()?;
    let built = match &mut file {
        Some(file) => write(run, part, Scope::Whole, file)?,
        None => write(run, part, Scope::Whole, io::sink())?,
    };
    if built.summary.content != then.content || built.digest != digest.value() {
        return Err(earlier.fault("does not match the file's content"));
    }
    verify_spans(run, part, earlier).map_err(|error| earlier.blame(error))?;
    file.map(AtomicFile::commit).transpose()?;
    Ok(built)
}

/// Where checkpoints fall is the writer's choice, so spans are put to use rather than compared.
fn verify_spans(run: &Run, part: &Part, index: &Index) -> Result<()> {
    if index.span_table().map(|table| table.codec) != part.codec() {
        return Err(Error::index("was made for another compression"));
    }
    let (Some(mut spans), data) = (index.reader(run)?.spans(), part.device(run)?) else {
        return Ok(());
    };
    if span_jobs(run, &spans.table, 0) == 0 {
        let windows = spans.windows.clone();
        return spans.all().try_for_each(|span| {
            let span = span?;
            windows.checkpoint(&span).and_then(|_| span.check_packed(&data))
        });
    }
    match span_checksum(run, &data, spans)? == index.summary.content.crc {
        true => Ok(()),
        false => Err(Error::index("has spans that do not match the file's content")),
    }
}
