//! Finds the metadata file that is current, without a catalog.

use std::io::ErrorKind::PermissionDenied;
use std::path::{Path, PathBuf};

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, Origin, iceberg_metadata_stem as stem};
use drawlot_core::{ErrorKind, Result};

use super::metadata::Metadata;
use crate::damaged;
use crate::locations::{site, usual};
use crate::reading::{Started, entries};

const HINT: &str = "version-hint.text";

/// Why a metadata file may not be the current one.
pub(super) type Doubt = Option<&'static str>;
const ONLY_NEWEST: &str = "this is the table's newest metadata file, so it is read; only the table's catalog knows whether it was committed";
const STALE_HINT: &str = "the table's hint names this metadata file, so it is read; but a catalog has written others, which may be newer";

/// The folder of the table that has this metadata `file`, and whose log gives this `location` and this manifest `list`.
/// Unless something shows that the table is still there, the file is taken to lie one folder down.
pub(super) fn folder_of_table(file: &Path, location: &str, list: Option<&str>) -> PathBuf {
    let recorded = PathBuf::from(usual(location));
    let whole = if is_url(file) { Ok(file.into()) } else { std::path::absolute(file) };
    let is_there = whole.is_ok_and(|own: PathBuf| match own.parent() {
        Some(folder) if folder == recorded.join("metadata") => false,
        folder if list.is_some_and(|list| Path::new(&usual(list)).parent() == folder) => true,
        folder => {
            own.starts_with(&recorded) && !folder.is_some_and(|own| own.ends_with("metadata"))
        }
    });
    if is_there && site(&recorded) == site(file) && recorded.parent().is_some() {
        return recorded;
    }
    if is_url(file) {
        let (text, name) = (file.to_string_lossy(), shown(file));
        // What is not shown of a web address is its query, which the table's other files need too.
        let query = text.find('?').filter(|_| !name.contains('?')).unwrap_or(text.len());
        let folder = Path::new(&text[..query]).ancestors().take(3).filter(|own| is_url(own)).last();
        return format!("{}{}", folder.unwrap_or(file).display(), &text[query..]).into();
    }
    let folder = file.parent().unwrap_or(file);
    match folder.file_name().and(folder.parent()) {
        Some(root) if root.as_os_str().is_empty() => ".".into(),
        Some(root) => root.into(),
        None => folder.join(".."),
    }
}

/// The number in a stem such as `v7` or `00007-UUID`. A UUID alone has none, even if it starts with digits.
fn number(stem: &str) -> Option<u64> {
    let stem = uuid::Uuid::try_parse(stem).is_err().then_some(stem)?;
    stem.strip_prefix('v').unwrap_or(stem).split('-').next()?.parse().ok()
}

/// The current metadata file of the table in `root`. `None` if it has none.
pub(super) fn current_metadata(run: &Run, root: &Path) -> Result<Option<(PathBuf, Doubt)>> {
    // Any folder of data may have a subfolder of this name, and `--exclude` may leave that out.
    let entries = match entries(run, root, "metadata") {
        Err(error) if error.kind() == ErrorKind::Io(PermissionDenied) => return Ok(None),
        entries => entries?,
    };
    let names = entries.iter().map(|entry| (&entry.name[..], &entry.path));
    let all = Vec::from_iter(names.clone().filter_map(|(name, path)| Some((stem(name)?, path))));
    if all.is_empty() {
        return Ok(None);
    }
    let with_stem = |wanted: &str| all.iter().find(|own| own.0 == wanted).map(|own| own.1);
    let mut wanted = all.iter().filter_map(|own| number(own.0)).max();
    let hint = names.clone().find(|(name, _)| *name == HINT);
    if let Some((_, path)) = hint {
        let text = Started::new(run, InputFile::open(&run.io, Origin::Path(path.clone()))?)?
            .into_bytes(run)?;
        let text = String::from_utf8_lossy(&text);
        let text = stem(text.trim()).unwrap_or(text.trim());
        wanted = text.parse().ok();
        // A writer commits by naming its file, and may fail before it has updated the hint.
        let committed =
            (wanted.unwrap_or(u64::MAX)..u64::MAX).map_while(|own| with_stem(&format!("v{own}")));
        if let Some(file) = committed.last().or(with_stem(text)).or(with_stem(&format!("v{text}")))
        {
            // The file system's own commits are called `vN`, and a catalog's leave the hint as it is.
            let is_of_catalog = |path: &Path| {
                path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b"v"))
            };
            let may_be_stale = !is_of_catalog(file) && all.iter().any(|own| is_of_catalog(own.1));
            return Ok(Some((file.clone(), may_be_stale.then_some(STALE_HINT))));
        } else if wanted.is_none() || all.iter().all(|own| number(own.0) != wanted) {
            return Err(damaged(format_args!("there is no metadata file of the version {text:?}"))
                .in_file(shown(path)));
        }
    }
    let is_candidate = |stem| number(stem) == wanted || number(stem).is_none() && hint.is_none();
    let candidates = Vec::from_iter(all.iter().filter(|own| is_candidate(own.0)).map(|own| own.1));
    let mut dated = Vec::new();
    for &path in &candidates {
        let metadata = (candidates.len() > 1).then(|| Metadata::read(run, path)).transpose()?;
        // One that is damaged may be the newest, so it must not be passed over.
        dated.push((metadata.map(|own| own.map_or(i64::MAX, |own| own.last_updated_ms)), path));
    }
    let doubt = (hint.is_none() || candidates.len() > 1).then_some(ONLY_NEWEST);
    Ok(dated.into_iter().max().map(|(_, newest)| (newest.clone(), doubt)))
}
