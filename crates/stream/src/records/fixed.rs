//! Fixed-width records, which may each start with their dimension.

use drawlot_core::Format;

use super::{Dialect, Ending, Findings, Word};

const OTHER_DIMENSION: &str = "the vector has another dimension than the first one";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fixed {
    format: Format,
    size: u64,
    /// What each record must start with.
    dimension: Option<[u8; 4]>,
    /// Bytes until the next record starts.
    due: u64,
}

impl Fixed {
    pub(super) fn new(&Dialect { format, record_size: size, .. }: &Dialect) -> Self {
        let element = format.element_bytes().filter(|_| format.repeats_dimension());
        let dimension =
            element.map(|bytes| ((size.saturating_sub(4) / bytes) as u32).to_le_bytes());
        Self { format, size, dimension, due: 0 }
    }

    /// Whether `bytes`, which lie this far into a record, contradict the dimension.
    #[inline]
    fn contradicts(&self, bytes: &[u8], from: u64) -> bool {
        let due = self.dimension.as_ref().and_then(|all| all.get(from as usize..));
        due.is_some_and(|due| due.iter().zip(bytes).any(|(due, byte)| due != byte))
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let mut findings = Findings::default();
        if self.contradicts(bytes, self.size - self.due) {
            return findings.flawed(0, OTHER_DIMENSION);
        }
        while self.due < bytes.len() as u64 {
            let at = self.due as usize;
            Word::mark_start(words, at);
            findings.records += 1;
            if self.contradicts(&bytes[at..], 0) {
                return findings.flawed(at, OTHER_DIMENSION);
            }
            self.due = self.due.saturating_add(self.size);
        }
        self.due -= bytes.len() as u64;
        findings
    }

    pub(super) fn ending(&self) -> Ending {
        match (self.due, self.format) {
            (0, _) => Ending::Complete,
            (_, Format::Fixed) => Ending::Broken(
                "the input ends with part of a record; check --record-size and --header-bytes",
            ),
            _ => Ending::Broken(
                "the input ends with part of a record, so it is cut short or damaged",
            ),
        }
    }
}
