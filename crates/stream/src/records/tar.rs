//! Tar files as WebDataset uses them: a record is a run of members with one key.
//!
//! Whether a member starts a record shows only at the end of its headers. If the bytes end before
//! that, the scanner leaves the member [undecided](Findings::undecided). Members after the blocks that
//! end an archive are read too, since they come from archives that were joined end to end.
//!
//! A member that belongs to no sample does not end one. It lies within the record before it, and the
//! writer leaves it out.

use super::lengths::pass_due;
use super::tar_member::{BLOCK, DAMAGED, Member, Role, has_signature};
use super::{Ending, Findings, Word};

/// What the latest blocks have been.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    /// Members, of which the latest that belongs to a sample has this key.
    Archive(Option<u128>),
    OneZeroBlock,
    /// The two blocks of zeros that end an archive, and perhaps more.
    End,
    /// Bytes after those that are no archive. Any may stand there.
    Garbage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tar {
    place: Place,
    /// Bytes until the next member starts.
    pub(super) due: u64,
    /// The last bytes are the start of a member's headers.
    is_in_headers: bool,
    pub(super) has_passed_over_files: bool,
    pub(super) has_passed_over_links: bool,
}

impl Tar {
    pub(super) fn new() -> Self {
        let place = Place::Archive(None);
        Self {
            place,
            due: 0,
            is_in_headers: false,
            has_passed_over_files: false,
            has_passed_over_links: false,
        }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut findings, mut at) = (Findings::default(), 0);
        loop {
            at = pass_due(&mut self.due, at, bytes.len());
            let (rest, has_ended) =
                (&bytes[at..], matches!(self.place, Place::End | Place::Garbage));
            let may_be_garbage = has_ended && !has_signature(rest);
            self.is_in_headers = !rest.is_empty() && !may_be_garbage;
            let member = match Member::parse(rest) {
                Ok(Some(member)) => member,
                Ok(None) => return Findings { undecided: rest.len(), ..findings },
                Err(_) if may_be_garbage => {
                    (self.place, self.due) = (Place::Garbage, BLOCK as u64);
                    continue;
                }
                Err(why) => return findings.flawed(at, why),
            };
            self.has_passed_over_files |= member.role == Role::OtherFile;
            self.has_passed_over_links |= member.role == Role::Link;
            self.due = member.size;
            self.place = match (member.role, self.place) {
                (Role::End, Place::Archive(_)) => {
                    Word::mark_cut(words, at);
                    Place::OneZeroBlock
                }
                (Role::End, Place::OneZeroBlock) => Place::End,
                (Role::End, place) => place,
                // So the garbage was the start of a further archive.
                (_, Place::Garbage) => return findings.flawed(at, DAMAGED),
                (Role::Part(key), place) => {
                    if place != Place::Archive(Some(key)) {
                        Word::mark_start(words, at);
                        findings.records += 1;
                    }
                    Place::Archive(Some(key))
                }
                (_, place @ Place::Archive(_)) => place,
                _ => Place::Archive(None),
            };
        }
    }

    pub(super) fn ending(&self) -> Ending {
        match self.place {
            _ if self.due > 0 || self.is_in_headers => {
                Ending::Broken("the input ends in the middle of a member, so it is cut short")
            }
            Place::Archive(_) => {
                Ending::Unclosed("the blocks that end a tar file are missing, so it is cut short")
            }
            _ => Ending::Complete,
        }
    }
}
