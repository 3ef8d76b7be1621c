//! Writes the elements of a JSON array as an array again, or as JSON Lines. Both keep the encoding.

use std::io::{self, Write};

use drawlot_core::Result;
use drawlot_core::records::Record;
use drawlot_core::source::RecordWriter;

use crate::records::{Encoding, narrow};

/// Puts each element, as it is, at the start of a line.
pub(crate) struct JsonArrayWriter {
    /// Any byte-order mark.
    mark: Vec<u8>,
    encoding: Encoding,
    between: Vec<u8>,
    is_empty: bool,
}

impl JsonArrayWriter {
    pub(crate) fn new(mark: &[u8], encoding: Encoding) -> Self {
        Self {
            mark: mark.to_vec(),
            encoding,
            between: Self::between_elements(encoding),
            is_empty: true,
        }
    }

    pub(crate) fn between_elements(encoding: Encoding) -> Vec<u8> {
        encoding.encode(b",\n")
    }
}

impl RecordWriter for JsonArrayWriter {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        out.write_all(&self.mark)?;
        Ok(out.write_all(&self.encoding.encode(b"[\n"))?)
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        if !std::mem::take(&mut self.is_empty) {
            out.write_all(&self.between)?;
        }
        Ok(record.write_to(&mut out)?)
    }

    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        Ok(record.len() + self.between.len() as u64)
    }

    /// The last element has no comma, which leaves room for all but one character of the end.
    fn footer_size(&self) -> u64 {
        self.encoding.width() as u64
    }

    fn can_be_continued(&self) -> bool {
        false
    }

    fn restart(&mut self) {
        self.is_empty = true;
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.encoding.encode(if self.is_empty { b"]\n" } else { b"\n]\n" }))?)
    }
}

/// Puts each element on one line, by leaving out its line breaks and the indentation after them.
pub(crate) struct JsonLinesWriter {
    mark: Vec<u8>,
    encoding: Encoding,
    newline: Vec<u8>,
}

impl JsonLinesWriter {
    pub(crate) fn new(mark: &[u8], encoding: Encoding) -> Self {
        // Few readers of JSON Lines expect a mark, and only UTF-16 needs one.
        let mark = if encoding == Encoding::Bytes { Vec::new() } else { mark.to_vec() };
        Self { mark, encoding, newline: encoding.encode(b"\n") }
    }

    /// Gives `write` the line in pieces. A pair of elements makes two lines.
    fn convert(
        &self,
        record: Record<'_>,
        mut write: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<()> {
        let (width, mut depth) = (self.encoding.width(), 0);
        let (mut is_in_string, mut is_escaped, mut is_indenting) = (false, false, false);
        record.pieces(|piece| {
            let mut kept_from = 0;
            for (at, &byte) in narrow(piece, self.encoding).iter().enumerate() {
                if is_in_string {
                    (is_in_string, is_escaped) =
                        (is_escaped || byte != b'"', !is_escaped && byte == b'\\');
                    continue;
                }
                is_in_string = byte == b'"';
                is_indenting =
                    matches!(byte, b'\r' | b'\n') || is_indenting && matches!(byte, b' ' | b'\t');
                depth +=
                    i32::from(matches!(byte, b'[' | b'{')) - i32::from(matches!(byte, b']' | b'}'));
                let ends_element = depth == 0 && byte == b',';
                if is_indenting || ends_element {
                    write(&piece[kept_from..at * width])?;
                    kept_from = (at + 1) * width;
                }
                if ends_element {
                    write(&self.newline)?;
                }
            }
            write(&piece[kept_from..]).map(|()| true)
        })?;
        Ok(write(&self.newline)?)
    }
}

impl RecordWriter for JsonLinesWriter {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.mark)?)
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        self.convert(record, |piece| out.write_all(piece))
    }

    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        let mut size = 0;
        self.convert(record, |piece| {
            size += piece.len() as u64;
            Ok(())
        })?;
        Ok(size)
    }

    fn is_verbatim(&self) -> bool {
        true
    }
}
