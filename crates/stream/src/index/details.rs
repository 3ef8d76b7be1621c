//! The part of the trailer that version 2 adds: the finer details of the dialect, and whatever a run
//! needs to give the warnings that a scan would give.

use byteorder::{ByteOrder, LE};
use drawlot_core::Format;
use drawlot_core::records::RecordNo;

use drawlot_core::source::{FirstRead, Gaps};

use crate::doubts::Doubts;
use crate::inspect::Problem;
use crate::records::Dialect;

/// An irregular record is its problem's number, and its own number in six bytes.
const IRREGULAR: usize = 7;
/// Where the three words start whose meaning depends on the format.
const WORDS_AT: usize = 31;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Details {
    pub(crate) doubts: Doubts,
    /// Its writer knew the present readings. This is stored only if [that matters](super::Summary::may_be_misread).
    pub(crate) is_confirmed: bool,
    /// See [`Dialect::paragraph_hash`].
    separator: Option<u64>,
    /// For FASTQ.
    pub(crate) first_read: Option<FirstRead>,
    /// For any other format.
    pub(crate) gaps: Option<Gaps>,
}

fn pack(flags: &[bool]) -> u8 {
    flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u8::from(flag))
}

impl Details {
    pub(crate) fn new(
        dialect: &Dialect,
        doubts: Doubts,
        first_read: Option<FirstRead>,
        gaps: Option<Gaps>,
    ) -> Self {
        let details = Self { doubts, ..Self::default() };
        match dialect.format {
            Format::Paragraphs => Self { separator: Some(dialect.paragraph_hash()), ..details },
            Format::Fastq => Self { first_read, ..details },
            _ => Self { gaps, ..details },
        }
    }

    pub(super) fn has_paragraphs_of(&self, dialect: &Dialect) -> bool {
        self.separator.is_none_or(|hash| hash == dialect.paragraph_hash())
    }

    fn words(&self) -> Option<[u64; 3]> {
        let of_read = |read: FirstRead| {
            let flags = pack(&[read.is_bare_number, read.may_be_serial, read.is_unique]);
            let hashes = u64::from(read.bases) << 32 | u64::from(read.name);
            [read.stem, hashes, u64::from(flags) << 8 | u64::from(read.number.unwrap_or(0))]
        };
        (self.separator.map(|hash| [hash, 0, 0]))
            .or(self.first_read.map(of_read))
            .or(self.gaps.map(|gaps| [gaps.lines, gaps.first, gaps.hash]))
    }

    fn set_words(&mut self, format: Format, [first, second, third]: [u64; 3]) {
        let flag = |bit: u8| third >> (8 + bit) & 1 == 1;
        match format {
            Format::Paragraphs => self.separator = Some(first),
            Format::Fastq => {
                self.first_read = Some(FirstRead {
                    stem: first,
                    name: second as u32,
                    bases: (second >> 32) as u32,
                    number: Some(third as u8).filter(|&number| number != 0),
                    is_bare_number: flag(0),
                    may_be_serial: flag(1),
                    is_unique: flag(2),
                });
            }
            _ => self.gaps = Some(Gaps { lines: first, first: second, hash: third }),
        }
    }

    pub(super) fn encode(&self, dialect: &Dialect, bytes: &mut Vec<u8>) {
        let flags = pack(&[
            dialect.skips_spaces,
            dialect.has_row_names,
            dialect.skips_empty_rows,
            self.doubts.lacks_end_block,
            self.words().is_some(),
            dialect.has_lone_returns,
            self.is_confirmed,
            dialect.is_log,
        ]);
        bytes.extend([flags, dialect.other_readings]);
        bytes.extend((dialect.footer_lines as u32).to_le_bytes());
        bytes.extend(self.doubts.advice.to_le_bytes());
        for irregular in self.doubts.records {
            let both = irregular.map_or(0, |(problem, record)| record.0 << 8 | problem as u64);
            bytes.extend(&both.to_le_bytes()[..IRREGULAR]);
        }
        bytes.extend(self.words().unwrap_or_default().map(u64::to_le_bytes).as_flattened());
    }

    /// Also completes `dialect`. `None` if a problem's number is unknown.
    pub(super) fn decode(bytes: &[u8], dialect: &mut Dialect) -> Option<Self> {
        let flag = |bit: u8| bytes[0] >> bit & 1 == 1;
        (dialect.skips_spaces, dialect.has_row_names) = (flag(0), flag(1));
        (dialect.skips_empty_rows, dialect.other_readings) = (flag(2), bytes[1]);
        (dialect.has_lone_returns, dialect.is_log) = (flag(5), flag(7));
        dialect.footer_lines = LE::read_u32(&bytes[2..]).into();
        let advice = LE::read_u32(&bytes[6..]);
        let mut doubts = Doubts { advice, lacks_end_block: flag(3), ..Doubts::default() };
        for (irregular, stored) in doubts.records.iter_mut().zip(bytes[10..].chunks(IRREGULAR)) {
            if stored[0] != 0 {
                let record = RecordNo(LE::read_u48(&stored[1..]));
                *irregular = Some((Problem::from_code(stored[0])?, record));
            }
        }
        let mut details = Self { doubts, is_confirmed: flag(6), ..Self::default() };
        if flag(4) {
            details.set_words(
                dialect.format,
                [0, 8, 16].map(|at| LE::read_u64(&bytes[WORDS_AT + at..])),
            );
        }
        Some(details)
    }
}
