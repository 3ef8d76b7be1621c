//! Works out a file's [`Dialect`] from the user's hints and its first MiB, so that a file and a pipe
//! with the same bytes agree.

mod advice;
mod content;
mod delimiter;
mod headers;
mod json;
mod lines;
mod logs;
mod names;
mod quoting;
mod refuse;
mod rows;
mod signature;
mod table;
mod titles;
mod xml;

use std::io::Read;

use drawlot_core::settings::{Header, Hints, Separator};
use drawlot_core::source::refuse_pointer;
use drawlot_core::{Error, Format, Result};

pub(crate) use self::advice::Advice;
pub(crate) use self::headers::{is_misplaced, is_row_of_names};
use self::json::Array;
pub(crate) use self::json::is_literal;
use self::lines::line_starts;
pub(crate) use self::logs::continues_entry;
use super::records::{Dialect, Encoding, Newline, narrow};

/// How much of a file detection reads, unless its header is longer.
pub(crate) const HEAD_BYTES: usize = 1 << 20;

pub(crate) struct Detected {
    pub(crate) dialect: Dialect,
    /// What was read: the whole header, and usually some records.
    pub(crate) head: Vec<u8>,
    /// No record lies beyond `head`.
    pub(crate) is_whole: bool,
    pub(crate) advice: Vec<Advice>,
}

impl Detected {
    /// What is known of a file whose index has given its dialect and its number of records.
    pub(crate) fn of_header(dialect: Dialect, header: Vec<u8>, records: u64) -> Self {
        Self { dialect, head: header, is_whole: records == 0, advice: Vec::new() }
    }

    /// Whether more than a byte-order mark and empty lines comes before the records.
    pub(crate) fn has_header(&self) -> bool {
        let Dialect { names_at, format, header_bytes, .. } = self.dialect;
        names_at.is_some() || (format == Format::Fixed || format.is_framed()) && header_bytes > 0
    }
}

/// Reads as much of `input` as it takes. `hints` are [those for its name](Hints::for_name). `known_len` is
/// the input's length, or 0 if that is not known. With it, each further part takes one request.
pub(crate) fn detect(
    longest_header: usize,
    name: &str,
    hints: &Hints,
    input: &mut dyn Read,
    known_len: u64,
) -> Result<Detected> {
    let mut head = Vec::new();
    let mut read_to = |head: &mut Vec<u8>, len: usize| -> Result<bool> {
        let (start, known) = (head.len(), known_len.min(len as u64) as usize);
        head.reserve_exact(if known_len > 0 { known.saturating_sub(start) } else { len - start });
        head.resize(known.max(start), 0);
        input.read_exact(&mut head[start..])?;
        let missing = len - head.len();
        Ok(input.take(missing as u64).read_to_end(head)? < missing)
    };
    let too_long = || {
        let message =
            "the header does not fit in memory; check the header flags, or raise --memory";
        Error::limit(message).in_file(name)
    };

    let doubled = |len: usize| {
        (len < longest_header).then(|| longest_header.min(2 * len)).ok_or_else(too_long)
    };

    if let Some(record_size) = hints.record_size {
        let header_bytes = hints.header_bytes.unwrap_or(0);
        if header_bytes > longest_header as u64 {
            return Err(too_long());
        }
        let is_whole = read_to(&mut head, header_bytes as usize)?;
        if is_whole && !head.is_empty() {
            return Err(Error::data("the input is shorter than --header-bytes").in_file(name));
        }
        let header_bytes = head.len() as u64;
        let dialect = Dialect { record_size, header_bytes, ..Dialect::plain(Format::Fixed) };
        return Ok(Detected { dialect, head, is_whole, advice: Vec::new() });
    }

    let mut whole = read_to(&mut head, signature::FRONT)?;
    if !(hints.is_format_given && hints.format == Some(Format::Lines)) {
        refuse_pointer(&head).map_err(|error| error.in_file(name))?;
    }
    if let Some(format) = signature::format(&head, hints) {
        Hints { format: Some(format), ..*hints }.check().map_err(|e| e.in_file(name))?;
        loop {
            if let Some(dialect) = signature::dialect(format, &head).map_err(|e| e.in_file(name))? {
                return Ok(Detected { dialect, head, is_whole: whole, advice: Vec::new() });
            } else if whole {
                return Err(Error::data(format!(
                    "it ends within the header of {format}, so it is cut short or damaged"
                ))
                .in_file(name));
            }
            let len = doubled(head.len())?;
            whole = read_to(&mut head, len)?;
        }
    }
    // Text may have been given the name of a binary format.
    let hints = &Hints {
        format: hints.format.filter(|&format| !format.is_binary() && format != Format::Arrow),
        ..*hints
    };
    whole = whole || read_to(&mut head, HEAD_BYTES)?;
    let (mut dialect, shape, mut advice) =
        examine(hints, &head, whole).map_err(|e| e.in_file(name))?;
    loop {
        let text = narrow(&head[shape.mark..], dialect.encoding);
        // Only a second line tells JSON Lines from one array, however long the first may be.
        let is_last_look = whole || head.len() >= longest_header;
        let array = json::array(&text, dialect.newline.last(), hints);
        if array == Array::Sure || array == Array::OnOneLine && is_last_look {
            Hints { format: Some(Format::Json), ..*hints }.check().map_err(|e| e.in_file(name))?;
            let bracket = text.len() - text.trim_ascii_start().len();
            if text.get(bracket) != Some(&b'[') {
                return Err(Error::data("a JSON array must start with [; name the right --format")
                    .in_file(name));
            }
            let header_bytes = (shape.mark + (bracket + 1) * dialect.encoding.width()) as u64;
            let dialect = Dialect {
                encoding: dialect.encoding,
                header_bytes,
                ..Dialect::plain(Format::Json)
            };
            return Ok(Detected { dialect, head, is_whole: whole, advice: Vec::new() });
        } else if array == Array::No
            && let Some((names_at, end)) =
                shape.header(&text, whole, &dialect).map_err(|e| e.in_file(name))?
        {
            let place = |unit: usize| (shape.mark + unit * dialect.encoding.width()) as u64;
            (dialect.names_at, dialect.header_bytes) = (names_at.map(place), place(end));
            if dialect.format == Format::Fasta && text.get(end).is_some_and(|&byte| byte != b'>') {
                let message = "FASTA must start with a > line; name the right --format";
                return Err(Error::data(message).in_file(name));
            }
            advice.extend(lines::advice(&text[end..], &dialect));
            return Ok(Detected { dialect, head, is_whole: whole, advice });
        }
        let len = doubled(head.len())?;
        whole = read_to(&mut head, len)?;
    }
}

/// How to find the end of the header. Places count characters after the byte-order mark.
struct Shape {
    /// Bytes of the byte-order mark.
    mark: usize,
    rule: HeaderRule,
}

enum HeaderRule {
    /// This many lines from this place on; in a table, a line may hold quoted newlines.
    Lines { from: usize, lines: u64 },
    /// The lines that are empty or start with one of these.
    Marked(&'static [u8]),
    /// The lines that [`headers::find`] recognises.
    ByFormat { is_present: bool },
}

fn examine(hints: &Hints, head: &[u8], whole: bool) -> Result<(Dialect, Shape, Vec<Advice>)> {
    hints.check()?;
    let mut advice = Vec::from_iter(refuse::binary(head, hints)?);
    let (encoding, mark) = content::encoding(head, hints.zero_terminated)?;
    let text = narrow(&head[mark..], encoding);
    let newline = if hints.zero_terminated { Newline::Nul } else { content::newline(&text) };
    advice.extend(refuse::documents(&text, newline.last(), hints)?);
    let known = hints.format.or_else(|| content::format(&text, newline.last()));
    let format = known.unwrap_or(Format::Lines);
    // The flags must also suit a format that only the content has shown.
    Hints { format: Some(format), ..*hints }.check()?;
    let separator = hints.separator.unwrap_or(Separator::EMPTY);
    if encoding != Encoding::Bytes && !separator.as_bytes().is_ascii() {
        return Err(Error::usage(
            "in UTF-16, --separator must be ASCII; convert it with `iconv -f UTF-16 -t UTF-8`",
        ));
    }
    let mut dialect = Dialect { encoding, newline, separator, ..Dialect::plain(format) };

    (dialect.footer_lines, dialect.skips_empty_rows) = (hints.footer_lines, hints.skip_empty_rows);
    dialect.record_start = hints.record_start;
    dialect.is_log = known.is_none() && logs::is_log(&text, newline.last());
    let mut rule = match (hints.header, format) {
        (Header::Lines(lines), _) => HeaderRule::Lines { from: 0, lines },
        (_, Format::Vcf) => HeaderRule::Marked(b"#"),
        (_, Format::Sam) => HeaderRule::Marked(b"@"),
        (header, Format::Bed | Format::Gff | Format::Arff) => {
            HeaderRule::ByFormat { is_present: header == Header::Present }
        }
        (Header::Present, _) => HeaderRule::Lines { from: 0, lines: 1 },
        (_, Format::Fasta) => HeaderRule::Marked(b";#"),
        _ => HeaderRule::Lines { from: 0, lines: 0 },
    };
    if format.is_table() {
        let table = table::detect(&text, whole, dialect, hints);
        dialect = table.dialect;
        advice.extend(table.advice);
        match hints.header {
            Header::Lines(0) => rule = HeaderRule::Lines { from: table.rows_at, lines: 0 },
            Header::Lines(_) => {}
            Header::Usual | Header::Present => {
                rule = HeaderRule::Lines { from: table.names_at, lines: 1 };
            }
        }
    } else if known.is_none() && advice.is_empty() {
        if memchr::memchr(0, &text[..text.len().min(32 << 10)]).is_some() {
            advice.push(Advice::NulBytes);
        } else if hints.header == Header::Usual && table::is_evident(&text, whole, newline, hints) {
            advice.push(Advice::LooksLikeTable);
        }
    }
    Ok((dialect, Shape { mark, rule }, advice))
}

impl Shape {
    /// Where the header's last line starts and where it ends, or `None` if more must be read.
    fn header(
        &self,
        text: &[u8],
        whole: bool,
        dialect: &Dialect,
    ) -> Result<Option<(Option<usize>, usize)>> {
        let (from, lines, marks) = match self.rule {
            HeaderRule::Lines { from, lines } => (from, lines, None),
            HeaderRule::Marked(marks) => (0, 0, Some(marks)),
            HeaderRule::ByFormat { is_present } => {
                return headers::find(text, whole, dialect, is_present);
            }
        };
        let ends = line_starts(&text[from..], dialect).map(|at| from + at);
        let mut ends = ends.chain(whole.then_some(text.len()));
        let (mut names_at, mut at, mut seen) = (None, from, 0);
        loop {
            let first = text.get(at);
            let is_empty = first.is_some_and(|byte| b"\r\n".contains(byte));
            let is_header = match marks {
                None => seen < lines,
                Some(marks) => is_empty || first.is_some_and(|b| marks.contains(b)),
            };
            if !is_header || whole && first.is_none() {
                return Ok(Some((names_at, at)));
            }
            names_at = if is_empty { names_at } else { Some(at) };
            let Some(end) = ends.next() else { return Ok(None) };
            // A header that a quote holds open to the end of the file is left for the scan to refuse.
            if end == text.len()
                && dialect.format.is_table()
                && table::ends_in_quotes(&text[at..], dialect)
            {
                return Ok(Some((None, at)));
            }
            (at, seen) = (end, seen + 1);
        }
    }
}
