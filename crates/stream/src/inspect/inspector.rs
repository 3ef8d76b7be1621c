//! Finds the problem of a record, or of each record in a run of them.

use std::ops::Range;

use drawlot_core::records::{Record, RecordSlice};
use drawlot_core::source::{Inspector, Irregularity};
use drawlot_core::{Format, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::Problem;
use super::footers::is_summary;
use super::json::JsonShape;
use super::row::{RowShape, joins_rows};
use crate::detect::{continues_entry, is_misplaced};
use crate::records::{Dialect, is_blank, narrow, record_ranges};

/// How many of a file's last records are looked at for footers.
pub(crate) const LAST_RECORDS: usize = 8;

/// How many of those may be rows of totals.
const MOST_SUMMARIES: usize = 3;

/// An irregular record in a run of records.
pub(crate) struct Irregular {
    /// How many records of the run come before it.
    pub(crate) number: u64,
    pub(crate) bytes: Range<usize>,
    pub(crate) problem: Problem,
}

#[derive(Clone, Copy)]
pub(crate) struct TextInspector {
    dialect: Dialect,
    names: Option<Names>,
}

/// Stands for the header's last line, without its quotes. The line itself may be long, and there
/// may be thousands of files.
#[derive(Clone, Copy)]
struct Names {
    first_byte: Option<u8>,
    len: usize,
    hash: u64,
}

impl TextInspector {
    /// `None` if the format has no rules beyond those that its scanner enforces.
    pub(crate) fn new(dialect: &Dialect, header: &[u8]) -> Option<Self> {
        let mut inspector = Self { dialect: *dialect, names: None };
        let names = dialect.names_at.map(|at| inspector.content(&header[at as usize..]));
        inspector.names = names.map(|line| {
            let line: Vec<_> = inspector.unquoted(line).collect();
            Names { first_byte: line.first().copied(), len: line.len(), hash: xxh3_64(&line) }
        });
        let has_rules = match dialect.format {
            Format::Csv | Format::Tsv | Format::Jsonl | Format::Vcf | Format::Sam => true,
            Format::Bed | Format::Gff | Format::Arff => true,
            Format::Lines => names.is_some() || dialect.is_log,
            _ => false,
        };
        has_rules.then_some(inspector)
    }

    /// A line without its terminator, and without the byte-order mark that `cat` may have left.
    fn content<'a>(&self, mut line: &'a [u8]) -> &'a [u8] {
        let (encoding, width) = (self.dialect.encoding, self.dialect.encoding.width());
        let is_end = |unit: &[u8]| matches!(narrow(unit, encoding)[..], [b'\r' | b'\n' | 0]);
        while line.len() >= width && is_end(&line[line.len() - width..]) {
            line = &line[..line.len() - width];
        }
        match line {
            [0xef, 0xbb, 0xbf, rest @ ..] if width == 1 => rest,
            [0xff, 0xfe, rest @ ..] | [0xfe, 0xff, rest @ ..] if width == 2 => rest,
            _ => line,
        }
    }

    /// The bytes of a line but for its quotes, in which two writers of one header may differ.
    fn unquoted(&self, line: &[u8]) -> impl Iterator<Item = u8> {
        let quote = self.dialect.quote.filter(|_| self.dialect.encoding.width() == 1);
        line.iter().copied().filter(move |&byte| Some(byte) != quote)
    }

    /// Whether a record repeats the header's last line. The cheap tests spare most records a copy.
    fn repeats_header(&self, record: &[u8]) -> bool {
        let Some(names) = self.names else { return false };
        let content = self.content(record);
        let bytes = || self.unquoted(content);
        bytes().next() == names.first_byte
            && bytes().take(names.len + 1).count() == names.len
            && xxh3_64(&bytes().collect::<Vec<_>>()) == names.hash
    }

    /// The problem of one record, if it has one.
    pub(crate) fn problem(&self, record: Record<'_>) -> Result<Option<Problem>> {
        if let Record::Bytes(bytes) = record {
            return Ok(self.problem_of_slice(bytes));
        }
        let dialect = &self.dialect;
        let (mut row, mut json, mut front) = (RowShape::new(dialect), JsonShape::default(), None);
        record.pieces(|piece| {
            let text = narrow(piece, dialect.encoding);
            if dialect.format.is_table() {
                row.feed(&text)
            } else {
                json.feed(&text)
            }
            front.get_or_insert_with(|| text[..text.len().min(64 << 10)].to_vec());
            Ok(true)
        })?;
        Ok(match dialect.format {
            Format::Csv | Format::Tsv => row.problem(&front.unwrap_or_default(), dialect),
            Format::Jsonl => (!json.is_whole()).then_some(Problem::NotJson),
            _ => None,
        })
    }

    pub(crate) fn problem_of_slice(&self, record: &[u8]) -> Option<Problem> {
        let dialect = &self.dialect;
        let text = &*narrow(record, dialect.encoding);
        if is_misplaced(text, dialect.format) {
            return Some(Problem::MisplacedHeader);
        }
        if self.repeats_header(record) {
            return Some(Problem::RepeatedHeader);
        }
        let least_fields = |least: usize| {
            (memchr::memchr_iter(b'\t', text).take(least).count() + 1 < least)
                .then_some(Problem::TooFewFields)
        };
        match (dialect.format, text.first()) {
            (Format::Lines, _) => {
                (dialect.is_log && continues_entry(text)).then_some(Problem::PartOfEntry)
            }
            _ if is_blank(text, dialect) => Some(Problem::EmptyRow),
            (Format::Bed | Format::Gff | Format::Arff, _) => None,
            (Format::Vcf, Some(b'#')) | (Format::Sam, Some(b'@')) => Some(Problem::RepeatedHeader),
            (Format::Vcf, _) => least_fields(8),
            (Format::Sam, _) => least_fields(11),
            (Format::Jsonl, _) => {
                let mut json = JsonShape::default();
                json.feed(text);
                (!json.is_whole()).then_some(Problem::NotJson)
            }
            _ => RowShape::of(text, dialect).problem(text, dialect),
        }
    }

    /// Whether the front of a table's record has so many lines like rows that it surely joins some.
    pub(crate) fn surely_joins_rows(&self, front: &[u8]) -> bool {
        let text = narrow(front, self.dialect.encoding);
        let lines = memchr::memchr_iter(self.dialect.newline.last(), &text).take(4).count();
        lines == 4 && joins_rows(&text, &self.dialect, false)
    }

    /// The irregular records in `bytes`, which start with a record. If they reach the end of the
    /// file's records, footers are looked for. Otherwise the last record may be cut, and is left out.
    pub(crate) fn irregular(&self, bytes: &[u8], reach_the_end: bool) -> Vec<Irregular> {
        let (mut found, mut last) = (Vec::<Irregular>::new(), Vec::new());
        let mut ranges = record_ranges(bytes, &self.dialect).zip(0..).peekable();
        while let Some((range, number)) = ranges.next() {
            if ranges.peek().is_none() && !reach_the_end {
                break;
            }
            let problem = self.problem_of_slice(&bytes[range.clone()]);
            if last.len() == LAST_RECORDS {
                // Of the earlier records, the first of each kind is enough.
                let (number, bytes, problem) = last.remove(0);
                let is_new =
                    |problem: &Problem| found.iter().all(|known| known.problem != *problem);
                found.extend(Option::filter(problem, is_new).map(|problem| Irregular {
                    number,
                    bytes,
                    problem,
                }));
            }
            last.push((number, range, problem));
        }
        if reach_the_end && self.dialect.format.is_table() {
            let rows: Vec<_> = last
                .iter()
                .map(|row| narrow(&bytes[row.1.clone()], self.dialect.encoding))
                .collect();
            let rows: Vec<&[u8]> = rows.iter().map(|row| &row[..]).collect();
            let mut problems: Vec<_> = last.iter_mut().map(|row| &mut row.2).collect();
            self.mark_footers(&rows, &mut problems);
        }
        let irregular = |(number, bytes, problem): (_, _, Option<_>)| {
            Some(Irregular { number, bytes, problem: problem? })
        };
        found.extend(last.into_iter().filter_map(irregular));
        found
    }

    /// Finds the footers among a table's last `rows`: short rows with no regular row below them,
    /// and rows of totals.
    fn mark_footers(&self, rows: &[&[u8]], problems: &mut [&mut Option<Problem>]) {
        let last_regular = problems.iter().rposition(|problem| problem.is_none());
        let was_cut = problems.iter().any(|problem| **problem == Some(Problem::LoneCr));
        for (at, problem) in problems.iter_mut().enumerate().skip(1) {
            let is_below_all = last_regular.is_some_and(|regular| at > regular) && !was_cut;
            let is_footer = match **problem {
                Some(Problem::TooFewFields) if is_below_all => true,
                None | Some(Problem::TooFewFields) if at + MOST_SUMMARIES >= rows.len() => {
                    is_summary(rows[at], &rows[..at], &self.dialect)
                }
                _ => false,
            };
            if is_footer {
                **problem = Some(Problem::Footer);
            }
        }
    }
}

impl Inspector for TextInspector {
    fn inspect(&self, records: Record<'_>, count: u64) -> Result<Option<(u64, Irregularity)>> {
        let found = match records {
            _ if count == 1 => self.problem(records)?.map(|problem| (0, problem)),
            Record::Bytes(bytes) => record_ranges(bytes, &self.dialect)
                .zip(0..)
                .find_map(|(range, number)| Some((number, self.problem_of_slice(&bytes[range])?))),
            Record::Spooled { .. } => None,
        };
        Ok(found.map(|(number, problem)| (number, problem.irregularity())))
    }

    /// Rows that a stray quote has joined are rare, do the most harm, and show by their newlines.
    /// A row that a CR has cut shows by its last byte, and a line of a stack trace by its first.
    #[inline]
    fn looks_irregular(&self, record: Record<'_>) -> bool {
        let Record::Bytes(bytes) = record else { return true };
        let inner = &bytes[..bytes.len().saturating_sub(2)];
        let terminator = self.dialect.newline.last();
        self.dialect.quote.is_some() && memchr::memchr(terminator, inner).is_some()
            || terminator == b'\n' && bytes.ends_with(b"\r")
            || self.dialect.is_log && matches!(bytes, [b' ' | b'\t', ..])
    }

    fn any_may_look_irregular(&self, records: RecordSlice<'_>, single_lines: bool) -> bool {
        let (terminator, is_log) = (self.dialect.newline.last(), self.dialect.is_log);
        let is_usual = |(_, bytes): (_, &[u8])| {
            bytes.last() == Some(&terminator) && !(is_log && matches!(bytes, [b' ' | b'\t', ..]))
        };
        let lines = || memchr::memchr_iter(terminator, records.bytes()).count();
        !records.iter().all(is_usual)
            || !single_lines && self.dialect.quote.is_some() && lines() > records.len()
    }
}
