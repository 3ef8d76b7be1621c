//! What the first bytes say of a file's encoding, line ends and format.

use drawlot_core::{Error, Format, Result};

use super::headers;
use crate::records::{Encoding, Newline};

/// The encoding, and the length of its byte-order mark.
pub(super) fn encoding(head: &[u8], zero_terminated: bool) -> Result<(Encoding, usize)> {
    Ok(match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::data("this is UTF-32; convert it with `iconv -f UTF-32 -t UTF-8`"));
        }
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Bytes, 3),
        [0xff, 0xfe, ..] => (Encoding::Utf16Le, 2),
        [0xfe, 0xff, ..] => (Encoding::Utf16Be, 2),
        _ if zero_terminated => (Encoding::Bytes, 0),
        _ => (unmarked_utf16(head).unwrap_or(Encoding::Bytes), 0),
    })
}

/// Without a mark, UTF-16 shows in line ends and ASCII whose zero bytes are all on one side.
fn unmarked_utf16(head: &[u8]) -> Option<Encoding> {
    let units = head[..head.len().min(8192)].as_chunks::<2>().0;
    let count = |test: &dyn Fn(&[u8; 2]) -> bool| units.iter().filter(|unit| test(unit)).count();
    memchr::memchr(0, units.as_flattened())?;
    [(0, Encoding::Utf16Le), (1, Encoding::Utf16Be)].into_iter().find_map(|(low, encoding)| {
        let ascii = count(&|unit| unit[low] != 0 && unit[1 - low] == 0);
        let other_side = count(&|unit| unit[low] == 0);
        let newlines = count(&|unit| b"\r\n".contains(&unit[low]) && unit[1 - low] == 0);
        let enough = ascii * 2 > units.len() || newlines > 0 && ascii * 10 > units.len();
        (enough && ascii >= 2 && other_side * 8 < ascii).then_some(encoding)
    })
}

/// The first line's terminator. A lone CR ends lines only in a file that has no LF.
pub(super) fn newline(text: &[u8]) -> Newline {
    match memchr::memchr(b'\n', text) {
        Some(at) if text[..at].ends_with(b"\r") => Newline::CrLf,
        None if text.split_last().is_some_and(|(_, front)| front.contains(&b'\r')) => Newline::Cr,
        _ => Newline::Lf,
    }
}

/// The formats that can be told without a name.
pub(super) fn format(text: &[u8], terminator: u8) -> Option<Format> {
    let mut lines = text.trim_ascii_start().split(|&byte| byte == terminator);
    let first = lines.next()?;
    if first.starts_with(b"##fileformat=VCF") {
        return Some(Format::Vcf);
    }
    if [b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t"].iter().any(|tag| first.starts_with(*tag))
    {
        return Some(Format::Sam);
    }
    if let Some(format) = headers::format(text, terminator) {
        return Some(format);
    }
    let residue = |byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(byte);
    let mut lines = lines.map(<[u8]>::trim_ascii_end).peekable();
    let mut residues = 0;
    while let Some(line) = lines.next_if(|line| line.iter().all(residue)) {
        residues += line.len();
    }
    match (first.first()?, lines.next().and_then(<[u8]>::first)) {
        (b'@', Some(b'+')) => Some(Format::Fastq),
        (b'@', None) if residues > 1 << 16 => Some(Format::Fastq),
        (b'>', Some(b'>') | None) if residues > 0 => Some(Format::Fasta),
        _ => None,
    }
}
