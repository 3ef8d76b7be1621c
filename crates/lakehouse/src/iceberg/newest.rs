//! Finds the metadata file that is current, without a catalog.

use std::io::ErrorKind::PermissionDenied;
use std::path::{Path, PathBuf};

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, Origin, iceberg_metadata_stem as stem};
use drawlot_core::{ErrorKind, Result};

use super::metadata::Metadata;
use crate::damaged;
use crate::locations::usual;
use crate::reading::{Started, entries};

const HINT: &str = "version-hint.text";

/// The folder of the table that has this metadata `file`, and whose log gives this `location`.
/// If it is not there, the file is taken to lie one folder down.
pub(super) fn folder_of_table(file: &Path, location: &str) -> PathBuf {
    let recorded = PathBuf::from(usual(location));
    let whole = if is_url(file) { Ok(file.into()) } else { std::path::absolute(file) };
    let is_usual = file.parent().is_some_and(|folder| folder.ends_with("metadata"));
    if !is_usual
        && whole.is_ok_and(|own| own.starts_with(&recorded))
        && is_url(&recorded) == is_url(file)
        && recorded.parent().is_some()
    {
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

/// The number in a stem such as `v7` or `00007-UUID`.
fn number(stem: &str) -> Option<u64> {
    stem.strip_prefix('v').unwrap_or(stem).split('-').next()?.parse().ok()
}

/// The current metadata file of the table in `root`, and whether that is only the newest. `None` if it has none.
pub(super) fn current_metadata(run: &Run, root: &Path) -> Result<Option<(PathBuf, bool)>> {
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
            return Ok(Some((file.clone(), false)));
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
    Ok(dated
        .into_iter()
        .max()
        .map(|(_, newest)| (newest.clone(), hint.is_none() || candidates.len() > 1)))
}
