//! What a catalog says of one file, apart from its header.

use byteorder::{LE, ReadBytesExt};
use drawlot_core::records::{put_counted, take_counted};

use crate::population::listing::FileState;

/// Pages are kept in their entry if they take no more than this without their longest run of zeros.
/// That spares the index of a small file most of a page, and its reader a request.
const MOST_INLINE: usize = 512;
/// Pages that are kept in their entry have no more than this many bytes, zeros included.
pub(super) const LONGEST_INLINE: usize = 8192;

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    /// The file's path below the folder.
    pub(super) name: &'a [u8],
    pub(super) state: FileState,
    pub(super) summary: &'a [u8],
    pub(super) pages: Pages<'a>,
}

/// Where the pages of a file's index are.
#[derive(Clone, Copy)]
pub(super) enum Pages<'a> {
    /// They are `front`, this many zeros, and `back`.
    Inline { front: &'a [u8], zeros: u32, back: &'a [u8] },
    /// They are `len` bytes from `start` on, in the pack with this number.
    Packed { pack: u64, start: u64, len: u64 },
}

impl<'a> Pages<'a> {
    /// `None` if the pages are too many to be kept in their entry.
    pub(super) fn inline(pages: &'a [u8]) -> Option<Self> {
        if pages.len() > LONGEST_INLINE {
            return None;
        }
        let (mut longest, mut at) = (0..0, 0);
        for run in pages.chunk_by(|one, next| (*one == 0) == (*next == 0)) {
            if run[0] == 0 && run.len() > longest.len() {
                longest = at..at + run.len();
            }
            at += run.len();
        }
        let (front, zeros, back) =
            (&pages[..longest.start], longest.len() as u32, &pages[longest.end..]);
        (front.len() + back.len() <= MOST_INLINE).then_some(Self::Inline { front, zeros, back })
    }
}

impl<'a> Entry<'a> {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_counted(&mut out, self.name);
        out.extend(self.state.size.to_le_bytes());
        out.extend(self.state.modified);
        put_counted(&mut out, self.summary);
        match self.pages {
            Pages::Inline { front, zeros, back } => {
                out.push(0);
                put_counted(&mut out, front);
                out.extend(zeros.to_le_bytes());
                put_counted(&mut out, back);
            }
            Pages::Packed { pack, start, len } => {
                out.push(1);
                out.extend([pack, start, len].map(u64::to_le_bytes).as_flattened());
            }
        }
        out
    }

    /// `None` unless `bytes` are exactly one entry.
    pub(super) fn decode(mut bytes: &'a [u8]) -> Option<Self> {
        let rest = &mut bytes;
        let name = take_counted(rest)?;
        let size = rest.read_u64::<LE>().ok()?;
        let state = FileState { size, modified: rest.split_off(..16)?.try_into().ok()? };
        let summary = take_counted(rest)?;
        let pages = match rest.read_u8().ok()? {
            0 => {
                let (front, zeros, back) =
                    (take_counted(rest)?, rest.read_u32::<LE>().ok()?, take_counted(rest)?);
                let len = front.len() as u64 + u64::from(zeros) + back.len() as u64;
                (len <= LONGEST_INLINE as u64).then_some(Pages::Inline { front, zeros, back })?
            }
            1 => {
                let mut word = || rest.read_u64::<LE>().ok();
                let (pack, start, len) = (word()?, word()?, word()?);
                start.checked_add(len).map(|_| Pages::Packed { pack, start, len })?
            }
            _ => return None,
        };
        rest.is_empty().then_some(Self { name, state, summary, pages })
    }
}
