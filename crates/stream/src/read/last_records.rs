//! A file's last records, where footers and cut-off records are found.

use drawlot_blocks::{Offset, Traffic};
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::Run;
use drawlot_core::{Message, Result};

use super::Marked;
use crate::file::TextFile;
use crate::inspect::LAST_RECORDS;
use crate::records::words_for;

/// The most bytes that are kept. A longer last record is not looked at.
pub(super) const MOST_BYTES: usize = 1 << 20;

/// What probing reads of the end of a file.
const PROBED_BYTES: u64 = 8 << 10;

/// Keeps a copy of the latest few records that a scan has passed.
#[derive(Default)]
pub(super) struct LastRecords {
    /// The number and the offset of the record that `bytes` start with.
    start: Option<(RecordNo, Offset)>,
    bytes: Vec<u8>,
}

impl LastRecords {
    /// Takes in the next bytes of the scan.
    pub(super) fn follow(&mut self, marked: &Marked<'_>) {
        if let Some((_, start)) = self.start
            && marked.records < LAST_RECORDS as u64
            && self.bytes.len() + marked.bytes.len() <= MOST_BYTES
        {
            // The late start of a row repeats bytes that have been here before.
            let known = (start + self.bytes.len() as u64 - marked.offset) as usize;
            self.bytes.extend(&marked.bytes[known..]);
            return;
        }
        // Going back a whole word at a time may keep a few more records than are needed.
        let (mut words, mut kept) = (words_for(marked.bytes.len()), 0);
        while kept < LAST_RECORDS as u64
            && let Some(start) = marked.marks.last_start(words)
        {
            words = start / 64;
            kept += u64::from(marked.marks.0[words].starts.count_ones());
        }
        self.bytes.clear();
        self.start = marked.marks.next_start(64 * words).map(|start| {
            self.bytes.extend(&marked.bytes[start..]);
            (marked.first + (marked.records - kept), marked.offset + start as u64)
        });
    }

    /// The number of the first record that is kept, and the bytes from its start up to `end`.
    pub(super) fn up_to(&self, end: Offset) -> Option<(RecordNo, &[u8])> {
        let (number, start) = self.start?;
        Some((number, self.bytes.get(..end.0.checked_sub(start.0)? as usize)?))
    }
}

/// Reads and inspects the last records of a file that can be probed, so that each line is a record.
/// Their numbers are not known, so the warning gives a byte.
pub(super) fn check_without_scan(run: &Run, file: &TextFile) -> Result<()> {
    let (Some(inspector), Some(end)) = (&file.inspector, file.end) else { return Ok(()) };
    let from = Offset(end.0.saturating_sub(PROBED_BYTES).max(file.dialect.header_bytes));
    let (device, mut bytes) = (file.input.device(&run.io)?, vec![0; (end - from) as usize]);
    device.counted_as(Traffic::Check).read_at(from, &mut bytes)?;
    let first =
        memchr::memchr(file.dialect.newline.last(), &bytes).map_or(bytes.len(), |at| at + 1);
    // Opening a small file has looked at all of it, and a growing file may end in half a record.
    if from.0 > file.dialect.header_bytes
        && let Some(found) = inspector.irregular(&bytes[first..], true).pop()
        && !file.input.has_grown(&device)?
    {
        let (at, advice) =
            (from + (first + found.bytes.start) as u64, found.problem.irregularity().advice);
        run.reporter.warn(
            Message::new("irregular-record", format!("the record at byte {at}: {advice}"))
                .in_file(file.name()),
        );
    }
    Ok(())
}
