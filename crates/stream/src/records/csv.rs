//! CSV and TSV. A row ends at LF, CRLF or CR outside quotes, and a quote opens a field only as the
//! field's first byte, or in some dialects after nothing but spaces.

use super::dialect::Newline;
use super::simd::{Lanes, Rule, last, valid};
use super::{Dialect, Ending, Findings, Word};

/// A row with this many quoted newlines is reported as a suspect, because a stray quote may have
/// joined several rows into one.
const SUSPECT_LINES: u32 = 4;

/// The scanner's state between two words of 64 bytes. In a mask, bit i stands for byte i, so `mask
/// << 1` selects the bytes that follow those in `mask`. The fields from `inside` on are 0 or 1 and
/// describe the previous word's last byte; they supply the bit that such a shift brings in.
///
/// Only an `UNUSUAL` scanner knows of escapes and spaces, so that the usual one pays for neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Csv<const UNUSUAL: bool> {
    delimiter: u8,
    /// In a dialect without quotes it is CR, so that no further byte keeps a word from being plain.
    quote: u8,
    /// All ones if the dialect has a quote character, else 0.
    quoting: u64,
    escape: Option<u8>,
    skips_spaces: bool,
    newline: Newline,
    inside: u64,
    field_ended: u64,
    quote_closed: u64,
    after_eol: u64,
    after_cr: u64,
    escaping: u64,
}

impl<const UNUSUAL: bool> Csv<UNUSUAL> {
    pub(super) fn new(dialect: &Dialect) -> Self {
        Self {
            delimiter: dialect.delimiter,
            quote: dialect.quote.unwrap_or(b'\r'),
            quoting: if dialect.quote.is_some() { u64::MAX } else { 0 },
            escape: dialect.escape,
            skips_spaces: dialect.skips_spaces,
            newline: dialect.newline,
            inside: 0,
            field_ended: 1,
            quote_closed: 0,
            after_eol: 1,
            after_cr: 0,
            escaping: 0,
        }
    }

    pub(super) fn ending(&self) -> Ending {
        if self.inside == 1 {
            Ending::OpenQuote
        } else if self.escaping == 1 {
            Ending::Broken("the input ends with an escape character; check --escape")
        } else if self.after_eol == 1 {
            Ending::Complete
        } else {
            Ending::Unterminated
        }
    }

    /// Whether the last byte was a CR that may be the first half of a CRLF.
    pub(super) fn awaits_lf(&self) -> bool {
        self.after_cr == 1 && self.newline != Newline::Cr
    }

    /// The mask of the bytes inside quotes. It includes each opening quote, but no closing one.
    #[inline(always)]
    fn quoted<L: Lanes>(
        &mut self,
        mut quotes: u64,
        field_ends: u64,
        len: u32,
        index: usize,
        observed: &mut QuoteLog,
    ) -> u64 {
        let field_starts = field_ends << 1 | self.field_ended;
        // A byte is inside quotes if an odd number of quotes lie at or before it. The prefix XOR
        // gives that parity, and is inverted if the word starts inside quotes. But a quote may open
        // only at the start of a field, or straight after another quote (a doubled quote). Any
        // other is ordinary text, so remove the first such stray and try again. Well-formed data
        // needs one round.
        let inside = loop {
            let inside = L::prefix_xor(quotes) ^ self.inside.wrapping_neg();
            let stray = quotes & inside & !(field_starts | quotes << 1 | self.quote_closed);
            if stray == 0 {
                break inside;
            }
            // `x & -x` is the lowest set bit of x.
            quotes ^= stray & stray.wrapping_neg();
        };
        let opening = quotes & inside & field_starts;
        observed.opened =
            std::hint::select_unpredictable(opening == 0, observed.opened, (index, opening));
        self.inside = last(inside, len);
        self.quote_closed = last(quotes & !inside, len);
        inside
    }

    /// The mask of the spaces that start a field. A quote may open after them as after a delimiter.
    #[inline(always)]
    fn leading_spaces(&self, spaces: u64, field_ends: u64) -> u64 {
        let firsts = spaces & (field_ends << 1 | self.field_ended);
        // Adding a run's first bit to it carries through the whole run, and clears it.
        spaces & !spaces.wrapping_add(firsts)
    }

    /// The mask of the bytes that follow an escape character, and so are ordinary text.
    #[inline(always)]
    fn escaped(&mut self, escapes: u64, len: u32) -> u64 {
        let mut escaped = self.escaping;
        let mut live = escapes & !escaped;
        self.escaping = 0;
        // Take the escapes from first to last, since one that is itself escaped has no effect.
        while live != 0 {
            let escape = live & live.wrapping_neg();
            escaped |= escape << 1;
            live &= !(escape | escape << 1);
            self.escaping = last(escape, len);
        }
        escaped
    }
}

/// What the scanner notices about quotes, for errors and warnings.
#[derive(Default)]
pub(super) struct QuoteLog {
    /// The last word in which a quote opened a field, and its opening quotes.
    opened: (usize, u64),
    /// The quoted newlines seen in the current row, counted a word at a time.
    quoted_lines: u32,
    /// This is not 0 if a newline in any row has been quoted, or may have been escaped.
    any_inner_lines: u32,
    /// The offsets of words with suspect rows. The first `suspected` entries are in use.
    suspects: [usize; 8],
    suspected: usize,
}

impl QuoteLog {
    #[inline(always)]
    fn count_lines(&mut self, lines: u32, row_started: bool, word: usize) {
        let run = self.quoted_lines + lines;
        self.any_inner_lines |= lines;
        self.quoted_lines = std::hint::select_unpredictable(row_started, lines, run);
        if run >= SUSPECT_LINES {
            std::hint::cold_path();
            // Further suspects are dropped: a table with so many in one chunk has quoted newlines
            // on purpose.
            if let Some(free) = self.suspects.get_mut(self.suspected) {
                *free = word * 64;
                self.suspected += 1;
            }
            self.quoted_lines = 0;
        }
    }
}

impl From<QuoteLog> for Findings {
    fn from(observed: QuoteLog) -> Self {
        let (word, quotes) = observed.opened;
        let last_quote = quotes.checked_ilog2().map(|bit| word * 64 + bit as usize);
        Self {
            last_quote,
            has_one_line_records: observed.any_inner_lines == 0,
            suspects: observed.suspects[..observed.suspected].to_vec(),
            ..Self::default()
        }
    }
}

impl<const UNUSUAL: bool> Rule for Csv<UNUSUAL> {
    type Observations = QuoteLog;

    /// A plain word lies outside quotes, has no quote and no CR, and does not follow a CR.
    #[inline(always)]
    fn plain_words<L: Lanes>(
        &mut self,
        bytes: &[[u8; 64]],
        words: &mut [Word],
        observed: &mut QuoteLog,
    ) -> (usize, u64) {
        // Where rows end with CRLF, the processor could not predict which words are plain.
        if UNUSUAL || self.newline != Newline::Lf || self.inside | self.after_cr != 0 {
            return (0, 0);
        }
        let (mut count, mut records) = (0, 0);
        for (bytes, word) in bytes.iter().zip(words) {
            let lanes = L::load(bytes);
            if lanes.has_either(self.quote, b'\r') {
                break;
            }
            let lf = lanes.eq(b'\n');
            let cuts = lf << 1 | self.after_eol;
            (*word, self.after_eol) = (Word { starts: cuts & !lf, cuts }, last(lf, 64));
            (count, records) = (count + 1, records + u64::from(word.starts.count_ones()));
        }
        if let Some(&[.., last_byte]) = bytes[..count].last() {
            self.field_ended = self.after_eol | u64::from(last_byte == self.delimiter);
            (self.quote_closed, observed.quoted_lines) = (0, 0);
        }
        (count, records)
    }

    #[inline(always)]
    fn word<L: Lanes>(
        &mut self,
        lanes: L,
        len: u32,
        index: usize,
        observed: &mut QuoteLog,
    ) -> Word {
        let mut live = valid(len);
        if UNUSUAL && let Some(escape) = self.escape {
            live &= !self.escaped(lanes.eq(escape) & live, len);
            observed.any_inner_lines = 1;
        }
        let (lf, cr) = (lanes.eq(b'\n') & live, lanes.eq(b'\r') & live);
        let mut field_ends = lf | cr | lanes.eq(self.delimiter) & live;
        if UNUSUAL && self.skips_spaces {
            field_ends |= self.leading_spaces(lanes.eq(b' ') & live & !field_ends, field_ends);
        }
        let quotes = lanes.eq(self.quote) & self.quoting & live;
        let (mut eol, mut bare_cr) = (lf | cr, cr);
        // Most words of most tables hold no quote and are not inside quotes, so they skip this
        // work.
        let is_quoted = quotes | self.inside != 0;
        let mut lines = 0;
        if is_quoted {
            let inside = self.quoted::<L>(quotes, field_ends, len, index, observed);
            (eol, bare_cr) = (eol & !inside, cr & !inside);
            lines = (inside & if self.newline == Newline::Cr { cr } else { lf }).count_ones();
        } else {
            self.quote_closed = 0;
        }

        // The byte after a line end is a cut, unless it is the LF of a CRLF. It also starts a row,
        // unless it is a line end itself, so empty lines are not records.
        let after_eol = (eol << 1 | self.after_eol) & valid(len);
        let cuts = after_eol & !((bare_cr << 1 | self.after_cr) & lf);
        let starts = after_eol & !eol;
        if is_quoted {
            observed.count_lines(lines, starts != 0, index);
        } else {
            observed.quoted_lines = 0;
        }

        self.field_ended = last(field_ends, len);
        self.after_eol = last(eol, len);
        self.after_cr = last(bare_cr, len);
        Word { starts, cuts }
    }
}
