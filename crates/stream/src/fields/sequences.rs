//! The name of a read, its number of bases and their quality, in FASTQ, FASTA, SAM and BAM.

use std::borrow::Cow;

use drawlot_core::records::Record;
use drawlot_core::source::template_name;
use drawlot_core::{Error, Format, Result};

use crate::records::{AlignmentHead, Encoding, narrow, until_nul};

const LONGEST_NAME: usize = 64 << 10;
/// What may end the first word of a title.
const TITLE_ENDS: &[u8] = b" \t\r\n";
/// The bits of FLAG that mark a secondary or a supplementary alignment. Its bases are those of a read
/// that has a primary line too.
const NOT_PRIMARY: u16 = 0x900;
/// The places of FLAG and SEQ among the fields of SAM, from 0.
const FLAG: usize = 1;
const SEQ: usize = 9;

pub(crate) fn holds_reads(format: Format) -> bool {
    matches!(format, Format::Fastq | Format::Fasta | Format::Sam | Format::Bam)
}

/// The name that a read shares with its mates.
pub(super) fn read_name(format: Format, record: Record<'_>) -> Result<Cow<'_, [u8]>> {
    let front = record.part(0, LONGEST_NAME as u64 + 1)?;
    match front {
        Cow::Borrowed(front) => name_in(format, front).map(Cow::from),
        Cow::Owned(front) => name_in(format, &front).map(|name| name.to_vec().into()),
    }
}

/// The same, given the `front` of the record.
#[inline]
fn name_in(format: Format, front: &[u8]) -> Result<&[u8]> {
    let name = match format {
        Format::Bam => stored_name(front)?.1,
        Format::Sam => first_word(front, b"\t\r\n"),
        _ => first_word(front, TITLE_ENDS),
    };
    match format {
        _ if name.len() > LONGEST_NAME => Err(Error::limit("the read's name is longer than 64KiB")),
        Format::Bam | Format::Sam => alignment_name(name),
        // The title starts with `@` or `>`.
        _ => Ok(template_name(name.get(1..).unwrap_or_default())),
    }
}

fn first_word<'a>(text: &'a [u8], ends: &[u8]) -> &'a [u8] {
    &text[..text.iter().position(|byte| ends.contains(byte)).unwrap_or(text.len())]
}

/// The first word of a title of FASTQ or FASTA, without its `@` or `>`.
pub(crate) fn title_word(title: &[u8]) -> &[u8] {
    first_word(title, TITLE_ENDS).get(1..).unwrap_or_default()
}

/// A `*` stands for no name. Taken for one, it would make all such reads one template.
fn alignment_name(name: &[u8]) -> Result<&[u8]> {
    match name {
        b"*" => Err(Error::data(
            "the read has no name, so its mates are unknown; --no-key draws single alignments",
        )),
        _ => Ok(name),
    }
}

/// The head of the BAM alignment that starts `at` this byte of `record`. Its scanner has checked it.
#[inline]
pub(super) fn alignment_head(record: Record<'_>, at: u64) -> Result<AlignmentHead> {
    let head = record.part(at, AlignmentHead::LEN as u64)?.first_chunk().copied();
    head.map(AlignmentHead).ok_or_else(|| Error::data("the alignment is cut short"))
}

/// The head of a BAM alignment. Its name is left in `name`.
#[inline]
pub(crate) fn read_alignment_front(
    record: Record<'_>,
    name: &mut Vec<u8>,
) -> Result<AlignmentHead> {
    let front = record.part(0, (AlignmentHead::LEN + usize::from(u8::MAX)) as u64)?;
    let (head, stored) = stored_name(&front)?;
    stored.clone_into(name);
    Ok(head)
}

/// The head and the name of a BAM alignment, given its `front`.
#[inline]
fn stored_name(front: &[u8]) -> Result<(AlignmentHead, &[u8])> {
    let head = alignment_head(Record::Bytes(front), 0)?;
    let stored = &front[AlignmentHead::LEN..front.len().min(AlignmentHead::LEN + head.name_size())];
    // Some writers pad a name with more NULs than the one that ends it.
    Ok((head, until_nul(stored)))
}

/// What a line holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Title,
    Sequence,
    Plus,
    Quality,
    /// A line of SAM, of which this many fields have ended.
    Alignment(usize),
}

/// Goes through records that come in pieces.
struct BaseCounter {
    format: Format,
    line: Line,
    is_at_line_start: bool,
    bases: u64,
    /// The bases that have had their quality. Only this shows where a read of several lines ends.
    qualities: u64,
    /// The sum of their scores.
    scores: u64,
    /// The digits so far of the FLAG of a line of SAM, and the bits of it that keep its bases from counting.
    flag: u16,
    left_out: u16,
}

/// The bases in one record, or in several that stand together. Only primary alignments have any.
pub(crate) fn count_bases(format: Format, encoding: Encoding, record: Record<'_>) -> Result<u64> {
    if format == Format::Bam {
        let (mut at, mut bases) = (0, 0);
        while at < record.len() {
            let head = alignment_head(record, at)?;
            at += head.size();
            bases += if head.flag() & NOT_PRIMARY == 0 { head.bases() } else { 0 };
        }
        return Ok(bases);
    }
    let narrowed = (encoding.width() > 1).then(|| record.whole()).transpose()?;
    let narrowed = narrowed.as_ref().map(|whole| narrow(whole, encoding));
    Ok(BaseCounter::of(format, narrowed.as_deref().map_or(record, Record::Bytes), NOT_PRIMARY)?
        .bases)
}

/// The bases of one read in text, whatever its FLAG is, and in FASTQ the sum of their Phred scores.
pub(super) fn measure_read(format: Format, record: Record<'_>) -> Result<(u64, u64)> {
    BaseCounter::of(format, record, 0).map(|counter| (counter.bases, counter.scores))
}

fn count(bytes: &[u8], is_wanted: impl Fn(u8) -> bool) -> u64 {
    // Sums that fit in a byte let the compiler add many at once.
    let of_chunk =
        |chunk: &[u8]| chunk.iter().fold(0u8, |sum, &byte| sum + u8::from(is_wanted(byte)));
    bytes.chunks(255).map(|chunk| u64::from(of_chunk(chunk))).sum()
}

impl BaseCounter {
    fn of(format: Format, record: Record<'_>, left_out: u16) -> Result<Self> {
        let (line, [bases, qualities, scores]) = (Line::Quality, [0; 3]);
        let mut counter = Self {
            format,
            line,
            is_at_line_start: true,
            bases,
            qualities,
            scores,
            flag: 0,
            left_out,
        };
        record.pieces(|piece| {
            counter.feed(piece);
            Ok(true)
        })?;
        Ok(counter)
    }

    fn feed(&mut self, mut piece: &[u8]) {
        while let Some(end) = memchr::memchr2(b'\n', b'\r', piece) {
            self.feed_within_line(&piece[..end]);
            (piece, self.is_at_line_start) = (&piece[end + 1..], true);
        }
        self.feed_within_line(piece);
    }

    fn feed_within_line(&mut self, text: &[u8]) {
        let Some(&first) = text.first() else { return };
        if std::mem::take(&mut self.is_at_line_start) {
            (self.line, self.flag) = (self.next_line(first), 0);
        }
        match self.line {
            Line::Sequence => self.bases += count(text, |byte| byte > b' '),
            Line::Quality => {
                self.qualities += count(text, |byte| byte > b' ');
                let sum = |chunk: &[u8]| {
                    chunk.iter().map(|byte| u16::from(byte.saturating_sub(b'!'))).sum::<u16>()
                };
                self.scores += text.chunks(256).map(|chunk| u64::from(sum(chunk))).sum::<u64>();
            }
            Line::Alignment(ended @ ..=SEQ) => {
                let field = |place: usize| {
                    let mut fields = text.split(|&byte| byte == b'\t');
                    place.checked_sub(ended).and_then(|later| fields.nth(later)).unwrap_or_default()
                };
                for digit in field(FLAG).iter().filter(|byte| byte.is_ascii_digit()) {
                    self.flag = self.flag.wrapping_mul(10).wrapping_add((digit - b'0').into());
                }
                if self.flag & self.left_out == 0 {
                    self.bases += count(field(SEQ), |byte| byte != b'*');
                }
                self.line = Line::Alignment(ended + count(text, |byte| byte == b'\t') as usize);
            }
            _ => {}
        }
    }

    fn next_line(&self, first: u8) -> Line {
        match (self.format, self.line, first) {
            (Format::Sam, ..) => Line::Alignment(0),
            (Format::Fasta, _, b'>' | b';') => Line::Title,
            (Format::Fasta, ..) => Line::Sequence,
            (_, Line::Title | Line::Sequence, b'+') => Line::Plus,
            (_, Line::Title | Line::Sequence, _) => Line::Sequence,
            _ if self.qualities < self.bases => Line::Quality,
            _ => Line::Title,
        }
    }
}
