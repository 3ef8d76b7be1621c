//! What a file has been warned of. An index stores it, so that a run which reads only a few blocks
//! gives the same warnings as a scan.

use drawlot_blocks::Offset;
use drawlot_core::Message;
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::Reporter;

use super::detect::Advice;
use super::inspect::Problem;
use super::records::Dialect;

/// The most irregular records that are warned of. More would add little: `check` lists them all.
pub(crate) const MOST_RECORDS: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Doubts {
    /// The bit of each [`Advice`] that detection has given.
    pub(crate) advice: u32,
    /// The first record that was found with each problem.
    pub(crate) records: [Option<(Problem, RecordNo)>; MOST_RECORDS],
    /// The file is BGZF, and has no end-of-file block.
    pub(crate) lacks_end_block: bool,
}

impl Doubts {
    pub(crate) fn has(&self, advice: Advice) -> bool {
        self.advice >> advice as u32 & 1 == 1
    }
}

/// Adds to the [`Doubts`] about one file, and warns of each that is new.
pub(super) struct DoubtLog<'a> {
    pub(super) doubts: &'a mut Doubts,
    pub(super) reporter: &'a Reporter,
    pub(super) name: &'a str,
}

impl DoubtLog<'_> {
    pub(super) fn advise(&mut self, advice: Advice, dialect: &Dialect) {
        self.doubts.advice |= 1 << advice as u32;
        self.reporter.warn(Message::new(advice.code(), advice.message(dialect)).in_file(self.name));
    }

    pub(super) fn irregular(&mut self, problem: Problem, record: RecordNo) {
        if self.remember(problem, record) {
            problem.irregularity().warn(self.reporter, self.name, record.0);
        }
    }

    pub(super) fn swallowed_rows(&mut self, record: RecordNo, start: Offset) {
        if self.remember(Problem::SwallowedRows, record) {
            warn_of_swallowed_rows(self.reporter, self.name, record, start);
        }
    }

    /// Notes an irregular record without a warning. False if it adds nothing to those known.
    pub(super) fn remember(&mut self, problem: Problem, record: RecordNo) -> bool {
        let records = &mut self.doubts.records;
        if records.iter().flatten().any(|known| known.0 == problem || known.1 == record) {
            return false;
        }
        // The two problems that misplace whole rows displace a lesser one.
        let is_grave = |problem| matches!(problem, Problem::SwallowedRows | Problem::Footer);
        let is_free = |place: &&mut Option<(Problem, _)>| {
            place.is_none_or(|(known, _)| is_grave(problem) && !is_grave(known))
        };
        let place = records.iter_mut().filter(is_free).min_by_key(|place| place.is_some());
        place.map(|place| *place = Some((problem, record))).is_some()
    }

    pub(super) fn lacks_end_block(&mut self) {
        if !std::mem::replace(&mut self.doubts.lacks_end_block, true) {
            self.reporter.warn_or_fail_if_strict(
                Message::new(
                    "cut-short",
                    "the BGZF data has no end-of-file block, so it may be cut short; get a whole \
                 copy, or if its writer leaves that block out, pipe it through `gzip -dc`",
                )
                .in_file(self.name),
            );
        }
    }

    /// Repeats what an index has stored of the records, and of detection if `dialect` is its own.
    pub(super) fn recall(&mut self, stored: &Doubts, dialect: Option<&Dialect>) {
        let given = Advice::ALL.iter().filter(|&&advice| stored.has(advice));
        if let Some(dialect) = dialect {
            given.for_each(|&advice| self.advise(advice, dialect));
        }
        for &(problem, record) in stored.records.iter().flatten() {
            // Other flags than the index's own have said that each line is a record.
            if problem != Problem::PartOfEntry || dialect.is_some() {
                self.irregular(problem, record);
            }
        }
        if stored.lacks_end_block {
            self.lacks_end_block();
        }
    }
}

/// This warning gives the byte offset too, since the numbers of records and of lines differ there.
pub(super) fn warn_of_swallowed_rows(
    reporter: &Reporter,
    name: &str,
    record: RecordNo,
    start: Offset,
) {
    let advice = Problem::SwallowedRows.irregularity().advice;
    reporter.warn_of_record(name, record.0, format!("{record}, at byte {start}: {advice}"));
}
