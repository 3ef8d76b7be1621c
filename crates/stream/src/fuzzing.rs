//! The scanners and field readers, for the targets in `fuzz/`.

use std::ops::Range;

use drawlot_core::settings::Separator;
use drawlot_core::{Format, Result};

pub use crate::fields::fuzzing::{json_field, number};
use crate::records::{Dialect, Encoding, Ending, Lookahead, Newline, Scanner};

/// A dialect, with nothing left to detection.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// What a record is.
    pub format: Format,
    /// LF, CR or NUL.
    pub terminator: u8,
    /// A table's delimiter.
    pub delimiter: u8,
    /// A table's quote.
    pub quote: Option<u8>,
    /// A table's escape.
    pub escape: Option<u8>,
    /// The width of fixed-width records.
    pub record_size: u64,
    /// The line that ends a paragraph.
    pub separator: &'static [u8],
}

impl Rules {
    fn dialect(self) -> Dialect {
        let Self { format, terminator, delimiter, quote, escape, record_size, separator } = self;
        let newline = Newline::ALL.into_iter().find(|end| end.ascii() == [terminator]);
        let newline = newline.unwrap_or(Newline::Lf);
        let separator = Separator::new(separator);
        // A vector has room for its dimension, and BAM has two references.
        let record_size =
            if format.repeats_dimension() { 4 + 4 * record_size } else { record_size };
        Dialect {
            columns: 2,
            newline,
            delimiter,
            quote,
            escape,
            record_size,
            separator,
            ..Dialect::plain(format)
        }
    }

    /// Where the records of `text` lie, once for each encoding and instruction set, when it is
    /// scanned `piece` characters at a time. `None` where the text is refused.
    pub fn scan(self, text: &[u8], piece: usize) -> Vec<Option<Vec<Range<usize>>>> {
        let encodings = &Encoding::ALL
            [..if self.format == Format::Fixed || self.format.is_binary() { 1 } else { 3 }];
        let scans = encodings.iter().flat_map(|&encoding| {
            let scanners =
                Scanner::new(&Dialect { encoding, ..self.dialect() }).on_every_instruction_set();
            let bytes = encoding.encode(text);
            scanners.map(move |scanner| spans(scanner, &bytes, piece, encoding.width()))
        });
        scans.collect()
    }

    /// The hash of a cell's value, from each of the two readers.
    pub fn cell(self, row: &[u8], index: usize) -> Result<[Option<u128>; 2]> {
        crate::fields::fuzzing::cell(&self.dialect(), row, index)
    }
}

fn spans(
    mut scanner: Scanner,
    bytes: &[u8],
    piece: usize,
    width: usize,
) -> Option<Vec<Range<usize>>> {
    let (mut spans, mut open) = (Vec::new(), None);
    let (mut lookahead, mut next) = (Lookahead::default(), 0);
    for piece in bytes.chunks(piece * width) {
        let (bytes, marks, findings) = lookahead.mark(&mut scanner, piece, false);
        let base = next;
        next += bytes.len() / width;
        if findings.flaw.is_some() {
            return None;
        }
        assert_eq!(findings.records, marks.count(0..bytes.len()));
        for cut in std::iter::successors(marks.next_cut(0), |cut| marks.next_cut(cut + 1)) {
            let at = base + cut / width;
            spans.extend(open.map(|start| start..at));
            open = (marks.count(cut..cut + 1) == 1).then_some(at);
        }
    }
    let last = open.filter(|_| scanner.ending() != Ending::OnlyEmptyLines);
    spans.extend(last.map(|start| start..bytes.len() / width));
    scanner.ending().is_allowed().then_some(spans)
}
