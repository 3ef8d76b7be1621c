//! What a header says, and whether two files may be joined under one.

use std::iter;

use super::Part;
use crate::records::{Cells, Dialect, narrow, to_utf8};
use crate::{Error, Format, Result};

/// The names in a table's header, as UTF-8 if the file is Unicode. None without a header.
pub(crate) fn names<'a>(dialect: &'a Dialect, header: &'a [u8]) -> impl Iterator<Item = Vec<u8>> {
    let row = dialect.names_at.map(|at| to_utf8(&header[at as usize..], dialect.encoding));
    row.into_iter().flat_map(|row| Cells::split(dialect, row))
}

/// What must be the same in every shard: a table's column names, or else the header's lines.
fn essence(part: &Part) -> Box<dyn Iterator<Item = Vec<u8>> + '_> {
    match part.dialect.format {
        Format::Fixed => Box::new(iter::once(part.header.clone())),
        Format::Fasta => Box::new(iter::empty()),
        format if format.is_table() => Box::new(names(&part.dialect, &part.header)),
        _ => {
            let text = to_utf8(&part.header, part.dialect.encoding);
            let mut at = if text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
            let lines = iter::from_fn(move || {
                let line = text.get(at..)?.split(|byte| b"\r\n".contains(byte)).next()?;
                at += line.len() + 1;
                Some(line.to_vec())
            });
            Box::new(lines.filter(|line| !line.is_empty()))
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
    let (mut ours, mut theirs) = (essence(part), essence(first));
    let pairs = iter::repeat_with(|| (ours.next(), theirs.next()));
    let mut pairs = pairs.take_while(|pair| *pair != (None, None)).enumerate();
    let Some((at, (ours, theirs))) = pairs.find(|(_, (ours, theirs))| ours != theirs) else {
        return Ok(());
    };
    let show = |item: Option<Vec<u8>>| match item {
        Some(item) => format!("{:?}", String::from_utf8_lossy(&item[..item.len().min(200)])),
        None => "missing".into(),
    };
    let item = if part.dialect.format.is_table() { "column" } else { "line" };
    differ(&format!("header's {item} {}", at + 1), show(ours), show(theirs))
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
