//! Rewrites the rows of a table with other columns, in another dialect, or both.

use std::borrow::Cow;

use drawlot_core::infer::not_text;
use drawlot_core::value::Value;
use drawlot_core::{Error, Result};
use encoding_rs::{Encoding as CodePage, UTF_8};

use crate::records::{Cells, Dialect, Encoding};

/// What one cell of a new row is.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// The cell in this place of the old row.
    Cell(usize),
    /// The next of the values that are given.
    Value,
    Null,
}

pub(crate) struct RowRewriter {
    pub(crate) from: Dialect,
    pub(crate) to: Dialect,
    /// What `--encoding` names.
    pub(crate) code_page: Option<&'static CodePage>,
    pub(crate) sources: Vec<Source>,
    /// The cells from this place on have no names, and are kept at the end of the row.
    pub(crate) unnamed_from: Option<usize>,
}

impl RowRewriter {
    /// Whether rows are made into UTF-8 and back. Otherwise their bytes are kept, whatever they stand for.
    fn decodes(&self) -> bool {
        self.code_page.is_some()
            || [self.from, self.to].iter().any(|own| own.encoding != Encoding::Bytes)
    }

    pub(crate) fn rewrite(
        &self,
        record: &[u8],
        values: &[Value<'_>],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Self { from, to, sources, .. } = self;
        let mut text = Cow::Borrowed(record);
        if self.decodes() {
            let encoding = from.encoding.utf16().or(self.code_page).unwrap_or(UTF_8);
            let decoded = encoding.decode_without_bom_handling_and_without_replacement(record);
            text = decoded.ok_or_else(|| not_text(record))?.into_owned().into_bytes().into();
        }
        let markup = |own: &Dialect| (own.delimiter, own.quote, own.escape, own.skips_spaces);
        // Each cell as it is to be written. One that is not wanted may be one that cannot be.
        let (mut written, mut cells) = (Vec::new(), Vec::with_capacity(sources.len()));
        Cells::read_row(from, &text, |place, value| {
            let start = written.len();
            let fits = match markup(from) == markup(to) {
                true => {
                    written.extend_from_slice(&text[place]);
                    Some(())
                }
                false => value.map_or(Some(()), |value| put_cell(&mut written, value, to)),
            };
            cells.push(fits.map(|()| start..written.len()));
            Ok::<_, Error>(())
        })?;
        let (start, mut values, scratch) = (out.len(), values.iter(), &mut Vec::new());
        let unnamed = (self.unnamed_from.unwrap_or(usize::MAX)..cells.len()).map(Source::Cell);
        for (at, source) in sources.iter().copied().chain(unnamed).enumerate() {
            out.extend((at > 0).then_some(to.delimiter));
            let fits = match source {
                Source::Cell(at) => cells.get(at).map_or(Some(()), |own| {
                    out.extend_from_slice(&written[own.clone()?]);
                    Some(())
                }),
                Source::Value => match values.next() {
                    None | Some(Value::Null | Value::Absent) => Some(()),
                    Some(value) => put_cell(out, value.text(scratch).unwrap_or_default(), to),
                },
                Source::Null => Some(()),
            };
            fits.ok_or_else(unquotable)?;
        }
        // An empty line is no row.
        if out.len() == start {
            out.extend([to.quote.ok_or_else(unquotable)?; 2]);
        }
        out.extend(to.newline.ascii());
        if self.decodes() {
            let row = out.split_off(start);
            self.encode(str::from_utf8(&row).map_err(|_| not_text(&row))?, out)?;
        }
        Ok(())
    }

    fn encode(&self, text: &str, out: &mut Vec<u8>) -> Result<()> {
        match self.to.encoding {
            Encoding::Bytes => match self.code_page.unwrap_or(UTF_8).encode(text) {
                (bytes, _, false) => out.extend_from_slice(&bytes),
                (_, page, _) => {
                    return Err(Error::data(format!(
                        "it has text that {} cannot hold",
                        page.name()
                    )));
                }
            },
            Encoding::Utf16Be => out.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
            _ => out.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
        }
        Ok(())
    }

    /// A row of just these `names` in the dialect `to`.
    pub(crate) fn header(
        to: Dialect,
        code_page: Option<&'static CodePage>,
        names: &[Vec<u8>],
    ) -> Result<Vec<u8>> {
        let (sources, mut row) = (vec![Source::Value; names.len()], Vec::new());
        let values = Vec::from_iter(names.iter().map(|own| Value::Text(own.into())));
        Self { from: to, to, code_page, sources, unnamed_from: None }
            .rewrite(&[], &values, &mut row)
            .map(|()| row)
    }
}

fn unquotable() -> Error {
    Error::data(
        "it has a cell that the first file's dialect, which has no quotes, cannot hold; name a file with quotes first, or give --quote",
    )
}

/// Appends a cell that is no null. `None` if the dialect has no way to write it.
fn put_cell(out: &mut Vec<u8>, text: &[u8], dialect: &Dialect) -> Option<()> {
    let Dialect { delimiter, quote, escape, skips_spaces, .. } = *dialect;
    let is_markup =
        |byte: u8| [Some(delimiter), quote, escape, Some(b'\n'), Some(b'\r')].contains(&Some(byte));
    if !(text.is_empty()
        || skips_spaces && text.starts_with(b" ")
        || text.iter().any(|&own| is_markup(own)))
    {
        out.extend_from_slice(text);
        return Some(());
    }
    out.extend(quote);
    for &byte in text {
        match quote {
            Some(quote) if byte == quote || Some(byte) == escape => {
                out.push(escape.unwrap_or(quote))
            }
            None if is_markup(byte) => out.push(escape?),
            _ => {}
        }
        out.push(byte);
    }
    out.extend(quote);
    Some(())
}
