//! Notices when the files of a sample lie apart in a tar file, as in `0.jpg 1.jpg 0.txt 1.txt`.

use std::collections::BTreeMap;

use drawlot_core::Format;

use super::Marked;
use crate::records::Dialect;
use crate::records::tar_member::{Member, Role};

/// Only the keys with the lowest hashes are remembered. If an archive is not sorted, most of its samples
/// are torn, and so some of those are.
const MOST_KEYS: usize = 1024;

#[derive(Default)]
pub(super) struct TarOrder {
    /// For each key, the path of the first file that has it.
    first_paths: BTreeMap<u128, u64>,
    /// A key has come back with another file. With the same file, it is a sample that is repeated.
    pub(super) is_torn: bool,
}

impl TarOrder {
    pub(super) fn of(dialect: &Dialect) -> Option<Self> {
        (dialect.format == Format::Tar).then(Self::default)
    }

    /// Takes the next bytes of the scan.
    pub(super) fn feed(&mut self, marked: &Marked<'_>) {
        let next = |from: usize| marked.marks.next_start(from);
        for start in std::iter::successors(next(0), |start| next(start + 1)) {
            if let Ok(Some(Member { role: Role::Part(key), path, .. })) =
                Member::parse(&marked.bytes[start..])
            {
                self.is_torn |= *self.first_paths.entry(key).or_insert(path) != path;
                if self.first_paths.len() > MOST_KEYS {
                    self.first_paths.pop_last();
                }
            }
        }
    }
}
