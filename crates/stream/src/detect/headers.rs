//! The headers of BED, GFF and ARFF: where they end, and how they show the format.

use drawlot_core::{Error, Format, Result};

use crate::records::Dialect;

/// Whether the first word of `line` is `word`, in any letter case.
fn starts_with_word(line: &[u8], word: &str) -> bool {
    let first = line.trim_ascii_start().split(|byte| byte.is_ascii_whitespace() || *byte == b'%');
    first.take(1).any(|first| first.eq_ignore_ascii_case(word.as_bytes()))
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn is_number(field: &[u8]) -> bool {
    !field.is_empty() && field.iter().all(u8::is_ascii_digit)
}

fn is_interval(line: &[u8]) -> bool {
    words(line).skip(1).take(2).filter(|word| is_number(word)).count() == 2
}

fn is_feature(line: &[u8]) -> bool {
    let fields: Vec<_> = line.splitn(9, |&byte| byte == b'\t').collect();
    matches!(fields[..], [_, _, _, start, end, _, [b'+' | b'-' | b'.' | b'?'], [b'.' | b'0'..=b'2'], _]
        if is_number(start) && is_number(end))
}

/// Whether the line is meant for a genome browser. A sequence may be named `track` too.
fn is_browser_line(line: &[u8]) -> bool {
    (starts_with_word(line, "track") || starts_with_word(line, "browser"))
        && !is_interval(line)
        && !is_feature(line)
}

/// Whether the line names the columns, as `chrom chromStart chromEnd` does.
pub(crate) fn is_row_of_names(line: &[u8]) -> bool {
    let mut words = words(line).skip(1).take(4).map(<[u8]>::to_ascii_lowercase);
    let holds = |word: &[u8], part: &str| memchr::memmem::find(word, part.as_bytes()).is_some();
    words.any(|word| holds(&word, "start"))
        && words.next().is_some_and(|word| holds(&word, "end") || holds(&word, "stop"))
        && !is_interval(line)
        && !is_feature(line)
}

/// Whether a line that the scanner takes for a record reads like part of a header.
pub(crate) fn is_misplaced(line: &[u8], format: Format) -> bool {
    match format {
        Format::Bed | Format::Gff => is_browser_line(line),
        Format::Arff => {
            ["@relation", "@attribute", "@data"].iter().any(|word| starts_with_word(line, word))
                || !line.starts_with(b"%") && line.trim_ascii_start().starts_with(b"%")
        }
        _ => false,
    }
}

/// The format, if the first lines show it plainly. Three columns alone do not make a BED file.
pub(super) fn format(text: &[u8], terminator: u8) -> Option<Format> {
    let lines = text.split(|&byte| byte == terminator).map(<[u8]>::trim_ascii);
    let lines = lines.filter(|line| !line.is_empty());
    let mut declarations = lines.clone().filter(|line| !line.starts_with(b"%"));
    if starts_with_word(declarations.next()?, "@relation")
        && declarations.next().is_some_and(|line| starts_with_word(line, "@attribute"))
    {
        return Some(Format::Arff);
    }
    let mut shows_bed = false;
    for line in lines {
        if starts_with_word(line, "##gff-version") || is_feature(line) {
            return Some(Format::Gff);
        } else if line.starts_with(b"#") {
            shows_bed |= line.starts_with(b"#chr") && is_row_of_names(line);
        } else if is_browser_line(line) {
            shows_bed |= line.contains(&b'=') || line.contains(&b':');
        } else {
            return (shows_bed && is_interval(line)).then_some(Format::Bed);
        }
    }
    None
}

/// Where the header's last line starts and where it ends, or `None` if more must be read. With
/// `is_present`, the first line is part of it whatever it holds.
pub(super) fn find(
    text: &[u8],
    whole: bool,
    dialect: &Dialect,
    is_present: bool,
) -> Result<Option<(Option<usize>, usize)>> {
    let (format, terminator) = (dialect.format, dialect.newline.last());
    let (mut last, mut at, mut awaits_data) = (None, 0, false);
    for line in text.split_inclusive(|&byte| byte == terminator) {
        if !whole && !line.ends_with(&[terminator]) {
            break;
        }
        let (content, end) = (line.trim_ascii(), at + line.len());
        let is_header = match format {
            Format::Arff if starts_with_word(line, "@data") => return Ok(Some((Some(at), end))),
            // A list of an attribute's values may go on over lines that start with anything.
            Format::Arff => {
                awaits_data |= content.starts_with(b"@");
                awaits_data || content.starts_with(b"%")
            }
            // Records that were written below this line would be taken for sequences.
            _ if starts_with_word(line, "##FASTA") => false,
            _ => content.starts_with(b"#") || is_browser_line(line) || is_row_of_names(line),
        };
        if !(is_header || content.is_empty() || is_present && last.is_none()) {
            return Ok(Some((last, at)));
        }
        last = if line.iter().all(|byte| b"\r\n".contains(byte)) { last } else { Some(at) };
        at = end;
    }
    if whole && awaits_data {
        return Err(Error::data("the ARFF header has no @data line; name the right --format"));
    }
    Ok(whole.then_some((last, at)))
}
