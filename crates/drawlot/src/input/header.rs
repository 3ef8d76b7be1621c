//! What a header says, and whether two files may be joined under one.

use super::Part;
use crate::records::{Cells, Dialect, narrow, to_utf8};
use crate::{Error, Format, Result};

/// The names in a table's header, as UTF-8 if the file is Unicode. Empty without a header.
pub(crate) fn names(dialect: &Dialect, header: &[u8]) -> Vec<Vec<u8>> {
    let row = dialect.names_at.map(|at| to_utf8(&header[at as usize..], dialect.encoding));
    row.map_or(Vec::new(), |row| Cells::split(dialect, &row))
}

/// What must be the same in every shard: a table's column names, or else the header's lines.
fn essence(part: &Part) -> Vec<Vec<u8>> {
    match part.dialect.format {
        Format::Fixed => vec![part.header.clone()],
        Format::Fasta => Vec::new(),
        format if format.is_table() => names(&part.dialect, &part.header),
        _ => {
            let text = to_utf8(&part.header, part.dialect.encoding);
            let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
            let lines = text.split(|byte| b"\r\n".contains(byte));
            lines.filter(|line| !line.is_empty()).map(<[u8]>::to_vec).collect()
        }
    }
}

/// Fails unless the records of `part` can follow those of `first` in one output.
pub(super) fn check_alike(first: &Part, part: &Part) -> Result<()> {
    let (ours, theirs) = (&part.dialect, &first.dialect);
    let differ = |what: &str, ours: String, theirs: String| {
        let advice = "sample them apart, or make them alike";
        let message = format!("its {what} is {ours}, but {} has {theirs}; {advice}", first.name);
        Err(Error::data(message).at(&part.name))
    };
    if ours.format != theirs.format && !(ours.format.is_table() && theirs.format.is_table()) {
        return differ("format", ours.format.to_string(), theirs.format.to_string());
    }
    if ours.encoding != theirs.encoding {
        return differ("encoding", ours.encoding.name().into(), theirs.encoding.name().into());
    }
    if !ours.format.is_table() && ours.newline.last() != theirs.newline.last() {
        let show = |dialect: &Dialect| dialect.newline.ascii().escape_ascii().to_string();
        return differ("line end", show(ours), show(theirs));
    }
    if ours.delimiter != theirs.delimiter && ours.columns > 1 && theirs.columns > 1 {
        let show = |dialect: &Dialect| format!("{:?}", char::from(dialect.delimiter));
        return differ("delimiter", show(ours), show(theirs));
    }
    let (ours, theirs) = (essence(part), essence(first));
    let Some(at) = (0..ours.len().max(theirs.len())).find(|&at| ours.get(at) != theirs.get(at))
    else {
        return Ok(());
    };
    let show = |items: &[Vec<u8>]| match items.get(at) {
        Some(item) => format!("{:?}", String::from_utf8_lossy(&item[..item.len().min(200)])),
        None => "missing".into(),
    };
    let item = if part.dialect.format.is_table() { "column" } else { "line" };
    differ(&format!("header's {item} {}", at + 1), show(&ours), show(&theirs))
}

/// How many lines that are not empty stand above a table's column names.
pub(super) fn title_lines(part: &Part) -> usize {
    let Dialect { format, encoding, names_at, .. } = part.dialect;
    let above = &part.header[..names_at.filter(|_| format.is_table()).unwrap_or(0) as usize];
    let lines = narrow(above, encoding);
    lines
        .split(|byte| b"\r\n".contains(byte))
        .filter(|l| l.iter().any(u8::is_ascii_graphic))
        .count()
}

/// The header as it is written: with a terminator, should the file end with it.
pub(super) fn terminated(part: &Part) -> Vec<u8> {
    let (mut header, dialect) = (part.header.clone(), &part.dialect);
    let last = narrow(&header, dialect.encoding).last().copied();
    if dialect.names_at.is_some() && !last.is_some_and(|byte| b"\r\n\0".contains(&byte)) {
        header.extend(dialect.terminator());
    }
    header
}
