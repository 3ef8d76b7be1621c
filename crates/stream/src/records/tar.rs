//! Tar files as WebDataset uses them: a record is a run of members with one key.
//!
//! Whether a member starts a record shows only at the end of its headers. If the bytes end before
//! that, the scanner leaves the member [undecided](Findings::undecided). Members after the blocks that
//! end an archive are read too, since they come from archives that were joined end to end.

use super::lengths::pass_due;
use super::tar_member::{Member, Role};
use super::{Ending, Findings, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tar {
    latest: Role,
    /// Bytes until the next member starts.
    pub(super) due: u64,
    is_undecided: bool,
}

impl Tar {
    pub(super) fn new() -> Self {
        Self { latest: Role::Other, due: 0, is_undecided: false }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut findings, mut at) = (Findings::default(), 0);
        loop {
            at = pass_due(&mut self.due, at, bytes.len());
            self.is_undecided = at < bytes.len();
            let member = match Member::parse(&bytes[at..]) {
                Ok(Some(member)) => member,
                Ok(None) => return Findings { undecided: bytes.len() - at, ..findings },
                Err(why) => return findings.flawed(at, why),
            };
            match member.role {
                Role::Part(_) if member.role == self.latest => {}
                Role::Part(_) => {
                    Word::mark_start(words, at);
                    findings.records += 1;
                }
                Role::Other | Role::End => Word::mark_cut(words, at),
            }
            (self.latest, self.due) = (member.role, member.size);
        }
    }

    pub(super) fn ending(&self) -> Ending {
        match self.latest {
            _ if self.due > 0 || self.is_undecided => {
                Ending::Broken("the input ends in the middle of a member, so it is cut short")
            }
            Role::End => Ending::Complete,
            _ => Ending::Unclosed("the blocks that end a tar file are missing, so it is cut short"),
        }
    }
}
