//! Finds the lines that a scan passes over between records.

use drawlot_core::Format;
use drawlot_core::records::RecordNo;
use drawlot_core::source::Gaps;

use super::Marked;
use crate::records::{Dialect, words_for};

pub(super) struct GapFinder {
    found: Gaps,
    /// The gaps before earlier records than this were among `found` from the start.
    first_new: RecordNo,
    /// The latest lines that were passed over: the number of the record that would follow them, and
    /// how many they are. They count only once that record has started.
    latest: (u64, u64),
}

impl GapFinder {
    /// `None` for the formats in which an empty line cannot stand for a record that has no value.
    pub(super) fn new(dialect: &Dialect, (found, first_new): (Gaps, RecordNo)) -> Option<Self> {
        (dialect.format.is_table() || dialect.format == Format::Jsonl).then_some(Self {
            found,
            first_new,
            latest: (0, 0),
        })
    }

    /// Takes the next bytes of the scan.
    pub(super) fn feed(&mut self, marked: &Marked<'_>) {
        let words = &marked.marks.0[..words_for(marked.bytes.len())];
        // A cut at which no record starts is the first byte of a line that is passed over.
        if words.iter().fold(0, |any, word| any | word.cuts & !word.starts) == 0 {
            return;
        }
        let mut next = marked.first.0;
        for word in words {
            let mut skipped = word.cuts & !word.starts;
            while skipped != 0 {
                let before = word.starts & !(u64::MAX << skipped.trailing_zeros());
                self.move_to(next + u64::from(before.count_ones()));
                self.latest.1 += 1;
                skipped &= skipped - 1;
            }
            next += u64::from(word.starts.count_ones());
        }
    }

    /// The latest line has turned out to be a record, though it started like an empty row.
    pub(super) fn take_back_line(&mut self) {
        self.latest.1 = self.latest.1.saturating_sub(1);
    }

    /// Notes that `records` records have started so far.
    fn move_to(&mut self, records: u64) {
        let (record, lines) = self.latest;
        if record < records {
            let lines = if record < self.first_new.0 { 0 } else { lines };
            self.found = self.found.followed_by(Gaps::before(record, lines), 0);
            self.latest = (records, 0);
        }
    }

    pub(super) fn finish(mut self, records: u64) -> Gaps {
        self.move_to(records);
        self.found
    }
}
