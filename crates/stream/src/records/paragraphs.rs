//! Records of several lines, each of which ends with a separator line.
//!
//! If the separator is the empty line, further empty lines belong to no record. With any other
//! separator they are kept, because a record may start with one, as a molecule with no name does.

use drawlot_core::settings::Separator;

use super::{Ending, Findings, Word};

/// How far the latest record has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Ended,
    OnlyEmptyLines,
    HasText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Paragraphs {
    terminator: u8,
    separator: Separator,
    record: Progress,
    /// How many of the separator's bytes the current line has matched, or `None` once it differs.
    matched: Option<u8>,
    /// Whether the current line has any bytes yet.
    is_line_open: bool,
}

impl Paragraphs {
    pub(super) fn new(terminator: u8, separator: Separator) -> Self {
        let (record, matched) = (Progress::Ended, Some(0));
        Self { terminator, separator, record, matched, is_line_open: false }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut records, mut at) = (0, 0);
        while at < bytes.len() {
            if self.record == Progress::Ended {
                Word::mark_cut(words, at);
                if self.separator.is_empty() && [self.terminator, b'\r'].contains(&bytes[at]) {
                    at += 1;
                    continue;
                }
                Word::mark_start(words, at);
                records += 1;
                self.record = Progress::OnlyEmptyLines;
            }
            let end = memchr::memchr(self.terminator, &bytes[at..]).map(|len| at + len);
            self.extend_line(&bytes[at..end.unwrap_or(bytes.len())]);
            let Some(end) = end else { break };
            if self.is_separator() {
                self.record = Progress::Ended;
            }
            (self.matched, self.is_line_open, at) = (Some(0), false, end + 1);
        }
        Findings { records, ..Findings::default() }
    }

    /// Takes in the next bytes of the current line.
    fn extend_line(&mut self, text: &[u8]) {
        let is_blank = |text: &[u8]| text.iter().all(|&byte| byte == b'\r');
        self.is_line_open |= !text.is_empty();
        // Spaces alone are no record either, unless they could be taken for the separator.
        let is_padding =
            text.trim_ascii().is_empty() && !self.separator.as_bytes().trim_ascii().is_empty();
        if !is_blank(text) && !is_padding {
            self.record = Progress::HasText;
        }
        self.matched = self.matched.and_then(|matched| {
            let due = &self.separator.as_bytes()[usize::from(matched)..];
            let same = text.iter().zip(due).take_while(|(byte, due)| byte == due).count();
            // Only carriage returns may stand between the separator and the terminator.
            let fits = same == text.len() || same == due.len() && is_blank(&text[same..]);
            fits.then_some(matched + same as u8)
        });
    }

    /// Whether the current line would be the separator if it ended here.
    fn is_separator(&self) -> bool {
        self.matched.map(usize::from) == Some(self.separator.as_bytes().len())
    }

    pub(super) fn ending(&self) -> Ending {
        match self.record {
            Progress::Ended => Ending::Complete,
            Progress::OnlyEmptyLines => Ending::OnlyEmptyLines,
            Progress::HasText if self.is_line_open && self.is_separator() => Ending::Unterminated,
            Progress::HasText => Ending::Unseparated { is_line_open: self.is_line_open },
        }
    }
}
