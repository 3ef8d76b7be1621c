//! Chooses the data files among all that lie below a directory or a prefix.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use drawlot_blocks::shown;
use drawlot_core::Settings;
use drawlot_core::runtime::{Reporter, WriteTarget};
use drawlot_core::source::index_file;

use super::Folder;
use super::descriptions::is_description;
use super::patterns::Patterns;
use crate::{Message, Result};

/// The extensions of indexes and checksums that tools leave beside data.
const COMPANIONS: [&str; 11] = [
    index_file::EXTENSION,
    "crc",
    "md5",
    "sha256",
    "fai",
    "gzi",
    "tbi",
    "csi",
    "bai",
    "pbi",
    "idx",
];

pub(crate) struct Filter<'a> {
    settings: &'a Settings,
    pub(super) include: Patterns,
    pub(super) exclude: Patterns,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(settings: &'a Settings) -> Result<Self> {
        let include = Patterns::new("--include", &settings.include)?;
        let exclude = Patterns::new("--exclude", &settings.exclude)?;
        Ok(Self { settings, include, exclude })
    }

    /// The patterns with their flags, for a message.
    pub(super) fn given(&self) -> String {
        let include = self.settings.include.iter().map(|glob| format!("--include {glob:?}"));
        let exclude = self.settings.exclude.iter().map(|glob| format!("--exclude {glob:?}"));
        include.chain(exclude).collect::<Vec<_>>().join(" ")
    }

    /// Whether the patterns let the file with this name through.
    pub(crate) fn allows(&self, name: &[u8]) -> bool {
        let name = String::from_utf8_lossy(name);
        let name = name.trim_start_matches('/');
        (self.include.is_empty() || self.include.cover(name)) && !self.exclude.cover(name)
    }

    fn describes(&self, name: &[u8]) -> bool {
        is_description(&String::from_utf8_lossy(last_part(name)))
            && !self.include.name(&String::from_utf8_lossy(name))
    }

    /// Whether `target` lies below `folder`, where a listing would take it for data.
    pub(crate) fn would_list(&self, target: &WriteTarget, folder: &Path) -> bool {
        let is_listed = |name: &Vec<u8>| {
            name.split(|&byte| byte == b'/').all(is_visible)
                && is_data(last_part(name))
                && self.allows(name)
                && !self.describes(name)
        };
        target.name_below(folder).as_ref().is_some_and(is_listed)
    }

    pub(crate) fn warn_if_listed(&self, reporter: &Reporter, target: &WriteTarget, folder: &Path) {
        if self.would_list(target, folder) {
            let text = format!(
                "it lies in the input {}, so the next run will read it as data; write somewhere \
                 else, or start its name with a dot",
                shown(folder)
            );
            reporter.warn(Message::new("output-among-inputs", text).in_file(target.name()));
        }
    }

    /// Leaves the data files in `folder`, and moves those that only describe them to `descriptions`.
    pub(super) fn apply(
        &self,
        reporter: &Reporter,
        folder: &mut Folder,
        descriptions: &mut Vec<PathBuf>,
    ) {
        folder.retain(|name| self.allows(name));
        warn_of_hidden_data(reporter, folder);
        // Hugging Face's `save_to_disk` writes these two beside its data.
        let infos: HashSet<_> = folder
            .names()
            .filter_map(|name| Some(name.strip_suffix(b"dataset_info.json")?.to_vec()))
            .collect();
        let is_state = |name: &[u8]| {
            name.strip_suffix(b"state.json").is_some_and(|front| infos.contains(front))
                && !self.include.name(&String::from_utf8_lossy(name))
        };
        let mut described = Vec::new();
        folder.retain(|name| {
            let describes = self.describes(name) || is_state(name);
            let is_data = is_data(last_part(name));
            described.extend((is_data && describes).then(|| name.to_vec()));
            is_data && !describes
        });
        descriptions.extend(described.iter().map(|name| folder.join(name)));
    }
}

/// Notes a folder that has data both to train on and to test on, as the names of its files or folders show.
pub(super) fn note_pooled_splits(reporter: &Reporter, folder: &Folder) {
    let has = |split: &&&str| {
        let is_of_split = |part: &[u8]| {
            matches!(part.strip_prefix(split.as_bytes()), Some([] | [b'-' | b'.', ..]))
        };
        folder.names().any(|name| name.split(|&byte| byte == b'/').any(is_of_split))
    };
    if let Some(other) = has(&&"train").then(|| ["test", "validation"].iter().find(has)).flatten() {
        let text = format!(
            "it has both train and {other} files, and they are pooled; --include 'train*' takes one split"
        );
        reporter.note(Message::new("pooled-splits", text).in_file(shown(folder.root())));
    }
}

/// `_2024.csv` among other CSV files is more likely data than a marker, so leaving it out earns a
/// warning.
fn warn_of_hidden_data(reporter: &Reporter, folder: &Folder) {
    let is_hidden = |name: &&[u8]| !is_data(last_part(name)) && may_be_data(last_part(name));
    let mut hidden = folder.names().filter(is_hidden).peekable();
    if hidden.peek().is_none() {
        return;
    }
    let kept = folder.names().map(last_part).filter(|name| is_data(name));
    let extensions: HashSet<_> = kept.filter_map(extension).collect();
    if let Some(name) =
        hidden.find(|name| extension(last_part(name)).is_some_and(|own| extensions.contains(own)))
    {
        reporter.warn(
            Message::new(
                "hidden-file",
                "files whose names start with _ are left out; if it is data, name it as an input",
            )
            .in_file(shown(&folder.join(name))),
        );
    }
}

fn last_part(name: &[u8]) -> &[u8] {
    &name[memchr::memrchr(b'/', name).map_or(0, |slash| slash + 1)..]
}

fn extension(name: &[u8]) -> Option<&[u8]> {
    memchr::memrchr(b'.', name).map(|dot| &name[dot + 1..])
}

/// Whether a file or a folder of this name is neither hidden nor a marker such as `_SUCCESS`.
pub(super) fn is_visible(name: &[u8]) -> bool {
    // Spark and Hive hide names that start with `_`, unless they are partitions such as `_day=1`.
    let is_marker = name.starts_with(b"_") && !name.contains(&b'=');
    !name.starts_with(b".") && !is_marker
}

/// Whether a file of this name is visible, and no companion.
pub(super) fn is_data(name: &[u8]) -> bool {
    let is_companion = |own: &[u8]| COMPANIONS.iter().any(|listed| listed.as_bytes() == own);
    is_visible(name) && !extension(name).is_some_and(is_companion)
}

/// Whether a name that is left out for its `_` could be a data file's all the same.
pub(super) fn may_be_data(name: &[u8]) -> bool {
    name.starts_with(b"_") && extension(name).is_some()
}
