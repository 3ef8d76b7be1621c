//! Who may read all of some files. What describes those files must be closed to everybody else.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::{fs, io};

use drawlot_blocks::Stamp;

const OWNER: u32 = 0o700;
const GROUP: u32 = 0o070;
const OTHERS: u32 = 0o007;

/// The permission bits that all the files have, and the group that owns them all. Objects in a store
/// have neither.
#[derive(Clone, Copy, Default)]
pub(crate) struct SharedAccess {
    mode: Option<u32>,
    group: Option<u32>,
}

impl SharedAccess {
    pub(crate) fn of(file: Stamp) -> Self {
        Self { mode: file.mode, group: file.group }
    }

    /// The access to these files and to one more.
    pub(crate) fn and(self, file: Stamp) -> Self {
        Self {
            mode: self.mode.zip(file.mode).map(|(all, own)| all & own),
            group: self.group.filter(|_| self.group == file.group),
        }
    }

    /// The access that is left if the way to some of the files leads through `directory`.
    pub(crate) fn through(self, directory: Stamp) -> Self {
        let may_enter = |class: u32| directory.mode.is_some_and(|mode| mode & class & 0o111 != 0);
        let mut allowed = OWNER;
        if may_enter(GROUP) && may_enter(OTHERS) {
            allowed |= GROUP | OTHERS;
        } else if may_enter(GROUP) && directory.group == self.group {
            allowed |= GROUP;
        }
        Self { mode: self.mode.map(|mode| mode & allowed), ..self }
    }

    /// A stamp that gives this access, for a new file.
    pub(crate) fn stamp(self) -> Stamp {
        let mut stamp = Stamp::new(0, 0);
        (stamp.mode, stamp.group) = (self.mode, self.group);
        stamp
    }

    /// Takes from an existing local file the permissions that go beyond this access.
    pub(crate) fn impose_on(self, path: &Path) -> io::Result<()> {
        let Some(mut allowed) = self.mode else { return Ok(()) };
        let file = Stamp::from(&fs::metadata(path)?);
        if file.group != self.group {
            // The members of another group may do only what everybody may.
            let everybody = allowed >> 3 & allowed & OTHERS;
            allowed = everybody << 3 | everybody;
        }
        match file.mode.map(|mode| (mode & 0o777, mode & (allowed | OWNER) & 0o777)) {
            Some((now, wanted)) if now != wanted => {
                fs::set_permissions(path, PermissionsExt::from_mode(wanted))
            }
            _ => Ok(()),
        }
    }
}
