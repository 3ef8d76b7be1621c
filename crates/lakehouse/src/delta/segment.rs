//! Chooses the files of a log that make up one version.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use drawlot_core::runtime::Run;
use drawlot_core::source::TableVersion;
use drawlot_core::{Error, ErrorKind, Result};

use crate::damaged;
use crate::locations::FileName;
use crate::reading::entries;

pub(super) const LOG_FOLDER: &str = "_delta_log";

/// What lies in the folder of a log, by version. Compacted commits and `_last_checkpoint` only repeat some of that.
#[derive(Default)]
pub(super) struct LogFiles {
    commits: BTreeSet<i64>,
    /// The names of the parts of one whole checkpoint.
    checkpoints: BTreeMap<i64, Vec<String>>,
    checksums: BTreeSet<i64>,
    /// The last version that has a commit or any part of a checkpoint.
    newest: Option<i64>,
}

/// The files that make up a version.
pub(super) struct Segment {
    pub(super) version: i64,
    /// The newest comes first.
    pub(super) commits: Vec<FileName>,
    /// The parts of the checkpoint before the oldest of those, unless that is the table's first.
    pub(super) checkpoint: Vec<FileName>,
    pub(super) checksum: Option<FileName>,
}

/// The number that exactly this many `digits` spell.
fn padded(text: &str, digits: usize) -> Option<i64> {
    text.parse()
        .ok()
        .filter(|_| text.len() == digits && text.bytes().all(|own| own.is_ascii_digit()))
}

fn in_log(name: impl std::fmt::Display) -> FileName {
    FileName::Within(format!("{LOG_FOLDER}/{name}").into())
}

impl LogFiles {
    /// `None` if the folder `root` has neither a commit nor a checkpoint.
    pub(super) fn list(run: &Run, root: &Path) -> Result<Option<Self>> {
        // A writer that is killed may leave an empty checkpoint.
        let mut files = entries(run, root, LOG_FOLDER)?;
        files.retain(|file| !(file.name.contains(".checkpoint.") && file.is_empty()));
        let own = Self::of_names(files.into_iter().map(|file| file.name).collect());
        Ok(own.newest.map(|_| own))
    }

    fn of_names(mut names: Vec<String>) -> Self {
        let (mut own, mut in_parts) = (Self::default(), BTreeMap::<_, Vec<_>>::new());
        names.sort();
        for name in &names {
            let words = Vec::from_iter(name.split('.'));
            let Some(version) = padded(words[0], 20) else { continue };
            match words[1..] {
                ["json"] => drop(own.commits.insert(version)),
                ["crc"] => drop(own.checksums.insert(version)),
                ["checkpoint", "parquet"] => {
                    drop(own.checkpoints.insert(version, vec![name.clone()]))
                }
                ["checkpoint", id, "json" | "parquet"] if uuid::Uuid::try_parse(id).is_ok() => {
                    own.checkpoints.insert(version, vec![name.clone()]);
                }
                ["checkpoint", part, parts, "parquet"] => {
                    if let Some((part, parts)) = padded(part, 10).zip(padded(parts, 10))
                        && (1..=parts).contains(&part)
                    {
                        in_parts.entry((version, parts)).or_default().push(name.clone());
                    }
                }
                _ => {}
            }
        }
        // A writer may have failed before it had written every part.
        for ((version, parts), names) in in_parts {
            own.newest = own.newest.max(Some(version));
            if names.len() as i64 == parts {
                own.checkpoints.entry(version).or_insert(names);
            }
        }
        own.newest =
            own.newest.max(own.commits.last().max(own.checkpoints.keys().next_back()).copied());
        own
    }

    /// A version beyond the newest, if one has a checksum file. Those are written only after their commits.
    pub(super) fn lost_version(&self) -> Option<i64> {
        self.checksums.last().copied().filter(|&last| Some(last) > self.newest)
    }

    /// That of the version which a receipt has `pinned`, or else of the one that is `asked` for, or else of the newest.
    pub(super) fn segment(
        &self,
        asked: Option<i64>,
        pinned: Option<TableVersion>,
    ) -> Result<Segment> {
        let newest = self.newest.unwrap_or(0);
        let version = pinned.and_then(|own| own.snapshot).or(asked).unwrap_or(newest);
        let checkpoint = self.checkpoints.range(..=version).next_back();
        let needed = checkpoint.map_or(-1, |(&own, _)| own)..version;
        let mut needed = needed.map(|before| before + 1).rev();
        let commits = needed.clone().map(|own| in_log(format_args!("{own:020}.json")));
        let missing = needed.find(|own| !self.commits.contains(own));
        let oldest =
            if self.commits.contains(&0) { Some(&0) } else { self.checkpoints.keys().next() };
        match (missing.or((version < 0).then_some(version)), oldest) {
            (None, _) => Ok(Segment {
                version,
                commits: commits.collect(),
                checkpoint: checkpoint
                    .into_iter()
                    .flat_map(|(_, names)| names)
                    .map(in_log)
                    .collect(),
                checksum: self
                    .checksums
                    .contains(&version)
                    .then(|| in_log(format_args!("{version:020}.crc"))),
            }),
            (_, Some(&oldest)) if !(oldest..=newest).contains(&version) => {
                let kept = format!("the table's log has the versions {oldest} to {newest}");
                Err(match pinned {
                    Some(_) => Error::new(
                        ErrorKind::Changed,
                        format!(
                            "the receipt is of version {version}, but {kept}; it has probably been cleaned up"
                        ),
                    ),
                    None => Error::usage(format!("there is no version {version}; {kept}")),
                })
            }
            (Some(missing), _) => Err(damaged(format_args!(
                "it has a gap: the commit of version {missing} is missing"
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The files of a version, or the error. Each of the `names` has one digit for its version.
    fn chosen(names: &str, version: Option<i64>) -> String {
        let log =
            LogFiles::of_names(names.split(' ').map(|name| format!("{:019}{name}", 0)).collect());
        let short = |name: &FileName| match name {
            FileName::Within(name) | FileName::Outside(name) => {
                name[LOG_FOLDER.len() + 20..].to_owned()
            }
        };
        match log.segment(version, None) {
            Ok(own) => {
                Vec::from_iter(own.commits.iter().chain(&own.checkpoint).map(short)).join(" ")
            }
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn a_version_is_its_newest_whole_checkpoint_and_the_commits_after_that() {
        let part = |version: u8, part: u8| {
            format!("{version}.checkpoint.000000000{part}.0000000002.parquet")
        };
        let names =
            format!("0.json 1.json 2.json 3.json {} {} {}", part(1, 1), part(1, 2), part(3, 2));
        assert_eq!(chosen(&names, None), format!("3.json 2.json {} {}", part(1, 1), part(1, 2)));
        assert_eq!(chosen(&names, Some(0)), "0.json");
        assert_eq!(chosen("4.json 5.checkpoint.parquet 6.json.tmp", None), "5.checkpoint.parquet");
    }

    #[test]
    fn a_gap_is_told_from_a_version_that_the_table_does_not_have() {
        assert!(chosen("0.json 2.json", None).contains("version 1 is missing"));
        assert!(chosen("1.json 2.json", None).contains("version 0 is missing"));
        assert!(
            chosen("0.json 1.checkpoint.0000000001.0000000002.parquet", None)
                .contains("version 1 is missing")
        );
        for version in [i64::MIN, -1, 2, 5, i64::MAX] {
            let error = chosen("2.json 3.checkpoint.parquet 4.json", Some(version));
            assert!(error.contains("has the versions 3 to 4"), "{error}");
        }
    }
}
