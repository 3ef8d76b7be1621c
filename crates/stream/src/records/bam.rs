//! BAM: each alignment starts with its length, and with fields of fixed size that must agree with it.

use byteorder::{ByteOrder, LE};

use super::lengths::pass_due;
use super::{Ending, Findings, Word};

/// The fields of fixed size at the front of an alignment. Its name follows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AlignmentHead(pub(crate) [u8; Self::LEN]);

impl AlignmentHead {
    pub(crate) const LEN: usize = 36;
    const EMPTY: Self = Self([0; Self::LEN]);

    /// The size of the whole alignment.
    pub(crate) fn size(&self) -> u64 {
        4 + u64::from(LE::read_u32(&self.0))
    }

    /// The size of the name, with its final NUL.
    pub(crate) fn name_size(&self) -> usize {
        self.0[12].into()
    }

    pub(crate) fn flag(&self) -> u16 {
        LE::read_u16(&self.0[18..])
    }

    pub(crate) fn bases(&self) -> u64 {
        LE::read_u32(&self.0[20..]).into()
    }

    /// Where the tags start, after the name, the operations, the bases and their qualities.
    #[inline]
    pub(crate) fn tags_at(&self) -> u64 {
        let operations = u64::from(LE::read_u16(&self.0[16..]));
        (Self::LEN + self.name_size()) as u64
            + 4 * operations
            + self.bases().div_ceil(2)
            + self.bases()
    }

    #[inline]
    fn check(&self, references: u32) -> Result<(), &'static str> {
        // An alignment with no reference has the number -1.
        let is_known = |at: usize| LE::read_u32(&self.0[at..]).wrapping_add(1) <= references;
        if self.name_size() == 0 || !(self.tags_at()..=4 + i32::MAX as u64).contains(&self.size()) {
            Err("the alignment's lengths contradict each other, so the BAM data is damaged")
        } else if !is_known(4) || !is_known(24) {
            Err("the alignment names a reference that the header lacks")
        } else {
            Ok(())
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bam {
    references: u32,
    /// The first `seen` bytes of the head that is being read.
    head: AlignmentHead,
    seen: usize,
    /// Bytes until the next alignment starts, once the head has been read.
    due: u64,
}

impl Bam {
    pub(super) fn new(references: u32) -> Self {
        Self { references, head: AlignmentHead::EMPTY, seen: 0, due: 0 }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut findings, mut at) = (Findings::default(), 0);
        loop {
            at = pass_due(&mut self.due, at, bytes.len());
            if at == bytes.len() {
                return findings;
            }
            if self.seen == 0 {
                Word::mark_start(words, at);
                findings.records += 1;
            }
            let len = (AlignmentHead::LEN - self.seen).min(bytes.len() - at);
            self.head.0[self.seen..][..len].copy_from_slice(&bytes[at..][..len]);
            self.seen += len;
            if self.seen == AlignmentHead::LEN {
                if let Err(why) = self.head.check(self.references) {
                    return findings.flawed(at, why);
                }
                *self = Self {
                    due: self.head.size() - AlignmentHead::LEN as u64,
                    ..Self::new(self.references)
                };
            }
            at += len;
        }
    }

    pub(super) fn ending(&self) -> Ending {
        match (self.seen, self.due) {
            (0, 0) => Ending::Complete,
            _ => {
                Ending::Broken("the input ends in the middle of the alignment, so it is cut short")
            }
        }
    }

    /// The likely state after `prefix`, which may start anywhere in the input. It goes by the first
    /// place that looks like an alignment with its name, and from which the rest is valid.
    pub(super) fn guess(&self, prefix: &[u8], words: &mut [Word]) -> Option<Self> {
        let looks_like_start = |rest: &&[u8]| {
            let Some((&head, name)) = rest.split_first_chunk() else { return false };
            let head = AlignmentHead(head);
            head.check(self.references).is_ok()
                && matches!(name.get(..head.name_size()), Some([text @ .., 0]) if !text.is_empty() && text.iter().all(u8::is_ascii_graphic))
        };
        (0..prefix.len()).map(|at| &prefix[at..]).filter(looks_like_start).take(4).find_map(
            |rest| {
                let mut trial = Self::new(self.references);
                trial.mark(rest, words).flaw.is_none().then_some(trial)
            },
        )
    }
}
