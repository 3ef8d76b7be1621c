//! CSV and TSV. A row ends at LF, CRLF or CR outside quotes, and a quote opens a field only as the
//! field's first byte, or in some dialects after nothing but spaces.
//!
//! A branch for each quote could not be predicted. So words are taken a *group* at a time: one loop
//! turns their bytes into masks, and a second, which the compiler vectorises, turns those into marks.

use super::dialect::Newline;
use super::quote_log::QuoteLog;
use super::simd::{Kernel, Lanes, Simd, last, prefix_xor_by_shifts, valid};
use super::{Dialect, Ending, Findings, Word};

/// The most words in a group.
const GROUP: usize = 64;

/// A mask for each word of a group, from entry 1 on. The top bit of entry 0 stands for the byte before.
type Masks = [u64; GROUP + 1];

/// The bytes of word number `at` that follow those in `masks`.
#[inline(always)]
fn after(masks: &Masks, at: usize) -> u64 {
    masks[at] << 1 | masks[at - 1] >> 63
}

struct Group {
    lf: Masks,
    cr: Masks,
    field_ends: Masks,
    quotes: Masks,
    /// An entry is all ones if its word starts inside quotes, and otherwise 0.
    starts_inside: Masks,
    /// The bytes inside quotes. That includes each opening quote, but no closing one.
    inside: Masks,
}

/// The scanner's state between two groups of words. In a mask, bit i stands for byte i, so `mask
/// << 1` selects the bytes that follow those in `mask`. The fields from `inside` on are 0 or 1 and
/// describe the previous group's last byte; they supply the bit that such a shift brings in.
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

    pub(super) fn mark(&mut self, simd: Simd, bytes: &[u8], words: &mut [Word]) -> Findings {
        simd.run(Marking { csv: self, bytes, words })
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

    /// Marks the *plain* words at the front, which lie outside quotes, have no quote and no CR, and do
    /// not follow a CR. Returns how many they are, and how many records start in them.
    #[inline(always)]
    fn mark_plain<L: Lanes>(&mut self, bytes: &[[u8; 64]], words: &mut [Word]) -> (usize, u64) {
        if UNUSUAL || self.inside | self.after_cr != 0 {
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
            self.quote_closed = 0;
        }
        (count, records)
    }

    /// Marks a group, and returns how many records start in it. Only the first `len` bytes of each word
    /// are data, and unless that is 64, there must be just one word.
    #[inline(always)]
    fn mark_group<L: Lanes>(
        &mut self,
        (bytes, len): (&[[u8; 64]], u32),
        group: &mut Group,
        words: &mut [Word],
    ) -> u64 {
        self.classify::<L>(bytes, len, group);
        // Marking fails only on stray quotes, so it is tried twice at most.
        let records = loop {
            match group.mark(words, len) {
                Some(records) => break records,
                None => group.remove_strays::<L>(words.len()),
            }
        };
        let end = words.len();
        let outside = !group.inside[end];
        self.inside = last(!outside, len);
        self.quote_closed = last(group.quotes[end] & outside, len);
        self.field_ended = last(group.field_ends[end], len);
        self.after_eol = last((group.lf[end] | group.cr[end]) & outside, len);
        self.after_cr = last(group.cr[end] & outside, len);
        records
    }

    /// Fills the masks of a group, as if each of its quotes opened or closed a field.
    #[inline(always)]
    fn classify<L: Lanes>(&mut self, bytes: &[[u8; 64]], len: u32, group: &mut Group) {
        (group.lf[0], group.cr[0]) = (self.after_eol << 63, self.after_cr << 63);
        (group.field_ends[0], group.quotes[0]) = (self.field_ended << 63, self.quote_closed << 63);
        let mut quotes_before = self.inside;
        for (at, bytes) in (1..GROUP + 1).zip(bytes) {
            let (lanes, mut live) = (L::load(bytes), valid(len));
            if UNUSUAL && let Some(escape) = self.escape {
                live &= !self.escaped(lanes.eq(escape) & live, len);
            }
            let (lf, cr) = (lanes.eq(b'\n') & live, lanes.eq(b'\r') & live);
            let mut field_ends = lf | cr | lanes.eq(self.delimiter) & live;
            if UNUSUAL && self.skips_spaces {
                // A quote may open after the spaces that start a field, as after a delimiter. Adding the
                // first bit of a run to it carries through the whole run, and clears it.
                let spaces = lanes.eq(b' ') & live & !field_ends;
                let firsts = spaces & (field_ends << 1 | group.field_ends[at - 1] >> 63);
                field_ends |= spaces & !spaces.wrapping_add(firsts);
            }
            let quotes = lanes.eq(self.quote) & self.quoting & live;
            (group.lf[at], group.cr[at]) = (lf, cr);
            (group.field_ends[at], group.quotes[at]) = (field_ends, quotes);
            group.starts_inside[at] = (quotes_before & 1).wrapping_neg();
            quotes_before += u64::from(quotes.count_ones());
        }
    }

    /// Logs the quotes of a group that has been marked in `words`, the first of which has this `index`.
    #[inline(always)]
    fn log(&self, group: &Group, words: &[Word], index: usize, log: &mut QuoteLog) {
        let entries = 1..words.len().min(GROUP) + 1;
        let newlines = if self.newline == Newline::Cr { &group.cr } else { &group.lf };
        let inner_lines = |at: usize| newlines[at] & group.inside[at];
        let opening =
            |at: usize| group.quotes[at] & group.inside[at] & after(&group.field_ends, at);
        let has_inner_lines = entries.clone().fold(0, |any, at| any | inner_lines(at)) != 0;
        log.has_inner_lines |= has_inner_lines || self.escape.is_some();
        if has_inner_lines || log.quoted_lines > 0 {
            for (at, word) in entries.clone().zip(words) {
                log.count_lines(inner_lines(at).count_ones(), word.starts != 0, index + at - 1);
            }
        }
        if entries.clone().fold(0, |any, at| any | group.quotes[at]) != 0 {
            let offset = |at| Some(64 * (index + at - 1) + opening(at).checked_ilog2()? as usize);
            log.opened = entries.rev().find_map(offset).or(log.opened);
        }
    }
}

impl Group {
    /// A quote may open only at the start of a field, or straight after another quote (a doubled quote).
    /// Any other is a *stray*, which is ordinary text. The first of those returned is surely one.
    #[inline(always)]
    fn strays(&self, at: usize, inside: u64) -> u64 {
        self.quotes[at] & inside & !(after(&self.field_ends, at) | after(&self.quotes, at))
    }

    /// Marks its `words` and counts their records, unless it has a stray quote.
    #[inline(always)]
    fn mark(&mut self, words: &mut [Word], len: u32) -> Option<u64> {
        let (mut records, mut strays) = (0, 0);
        for (at, word) in (1..GROUP + 1).zip(words) {
            // A byte is inside quotes if an odd number of quotes lie at or before it.
            let inside = prefix_xor_by_shifts(self.quotes[at]) ^ self.starts_inside[at];
            self.inside[at] = inside;
            strays |= self.strays(at, inside);
            // The byte after a line end is a cut, unless it is the LF of a CRLF. It also starts a row,
            // unless it is a line end itself, so empty lines are not records.
            let after_outside = !(inside << 1 | self.starts_inside[at] & 1) & valid(len);
            let after_cr = after(&self.cr, at);
            let after_eol = (after(&self.lf, at) | after_cr) & after_outside;
            let starts = after_eol & !(self.lf[at] | self.cr[at]);
            *word = Word { starts, cuts: after_eol & !(after_cr & self.lf[at]) };
            records += u64::from(starts.count_ones());
        }
        (strays == 0).then_some(records)
    }

    /// Takes the strays out of the quotes of its first `words`, from first to last.
    #[inline(always)]
    fn remove_strays<L: Lanes>(&mut self, words: usize) {
        let mut starts_inside = self.starts_inside[1];
        for at in 1..words.min(GROUP) + 1 {
            self.starts_inside[at] = starts_inside;
            starts_inside = loop {
                let inside = L::prefix_xor(self.quotes[at]) ^ starts_inside;
                match self.strays(at, inside) {
                    0 => break (inside >> 63).wrapping_neg(),
                    // `x & -x` is the lowest set bit of x.
                    strays => self.quotes[at] ^= strays & strays.wrapping_neg(),
                }
            };
        }
    }
}

struct Marking<'a, const UNUSUAL: bool> {
    csv: &'a mut Csv<UNUSUAL>,
    bytes: &'a [u8],
    words: &'a mut [Word],
}

impl<const UNUSUAL: bool> Kernel for Marking<'_, UNUSUAL> {
    type Output = Findings;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Findings {
        // A local copy lets the state live in registers.
        let (mut csv, mut log, none) = (*self.csv, QuoteLog::default(), [0; GROUP + 1]);
        let [lf, cr, field_ends, quotes, starts_inside, inside] = [none; 6];
        let group = &mut Group { lf, cr, field_ends, quotes, starts_inside, inside };
        let ((whole, rest), mut index, mut records) = (self.bytes.as_chunks::<64>(), 0, 0);
        while index < whole.len() {
            let (plain, starts) = csv.mark_plain::<L>(&whole[index..], &mut self.words[index..]);
            (index, records) = (index + plain, records + starts);
            if plain > 0 {
                log.quoted_lines = 0;
            }
            let end = whole.len().min(index + GROUP);
            if let words @ [_, ..] = &mut self.words[index..end] {
                records += csv.mark_group::<L>((&whole[index..end], 64), group, words);
                csv.log(group, words, index, &mut log);
            }
            index = end;
        }
        if !rest.is_empty() {
            let (mut padded, words) = ([[0; 64]], &mut self.words[index..=index]);
            padded[0][..rest.len()].copy_from_slice(rest);
            records += csv.mark_group::<L>((&padded, rest.len() as u32), group, words);
            csv.log(group, words, index, &mut log);
        }
        *self.csv = csv;
        Findings { records, ..log.into() }
    }
}
