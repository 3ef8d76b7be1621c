//! The values that `--weight`, `--by` and `--key` read from a record.

mod column;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod json;
mod table;
mod text;

use std::io::{BufRead, Write};

use drawlot_blocks::{Io, Spool};
use encoding_rs::Encoding;

use self::column::Column;
use self::text::Text;
use crate::budget::SMALL_SPOOL;
use crate::input::Population;
use crate::records::{Dialect, Record};
use crate::run::Run;
use crate::{Error, Request, Result};

/// What a record's fields say.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    /// Finite, and not negative.
    pub(crate) weight: f64,
    label: [u64; 2],
}

impl Value {
    /// The XXH3-128 hash of the group or key, as unquoted text.
    pub(crate) fn label(self) -> u128 {
        u128::from(self.label[1]) << 64 | u128::from(self.label[0])
    }
}

/// Buffers that one thread reuses from record to record.
#[derive(Default)]
pub(crate) struct Scratch {
    text: Text,
    key: Vec<u8>,
}

pub(crate) struct Fields {
    weight: Option<Column>,
    label: Option<Column>,
    /// Keys must agree from file to file, so their encoding has to be known.
    label_must_be_utf8: bool,
    code_page: Option<&'static Encoding>,
    io: Io,
}

impl Fields {
    pub(crate) fn new(run: &Run, population: &Population, request: &Request) -> Result<Self> {
        let code_page = run.options.code_page()?;
        let find = |name: Option<&String>| {
            let column = name.map(|name| Column::find(population, name, code_page));
            column.transpose().map_err(|error| error.at(population.name()))
        };
        Ok(Self {
            weight: find(request.weight.as_ref())?,
            label: find(request.by.as_ref().or(request.key.as_ref()))?,
            label_must_be_utf8: request.key.is_some(),
            code_page,
            io: run.io.clone(),
        })
    }

    #[inline]
    pub(crate) fn read(
        &self,
        dialect: &Dialect,
        record: Record<'_>,
        scratch: &mut Scratch,
    ) -> Result<Value> {
        match dialect.encoding.utf16().or(self.code_page) {
            None => self.read_utf8(dialect, record, scratch),
            Some(encoding) => {
                self.read_utf8(dialect, Record::of(&self.decode(encoding, record)?), scratch)
            }
        }
    }

    fn decode(&self, encoding: &'static Encoding, record: Record<'_>) -> Result<Spool> {
        let mut decoded = Spool::new(&self.io, SMALL_SPOOL);
        let mut decoder = encoding.new_decoder_without_bom_handling();
        record.pieces(|mut piece| {
            while !piece.is_empty() {
                let mut buffer = [0; 1024];
                let (_, read, written, _) = decoder.decode_to_utf8(piece, &mut buffer, false);
                decoded.write_all(&buffer[..written])?;
                piece = &piece[read..];
            }
            Ok(true)
        })?;
        Ok(decoded)
    }

    #[inline]
    fn read_utf8(
        &self,
        dialect: &Dialect,
        record: Record<'_>,
        scratch: &mut Scratch,
    ) -> Result<Value> {
        let mut value = Value::default();
        if let Some(column) = &self.weight {
            column.read(dialect, record, scratch)?;
            let decimal_comma = dialect.format.is_table() && dialect.delimiter == b';';
            value.weight = scratch.text.weight(decimal_comma).ok_or_else(|| {
                let found = scratch.text.excerpt();
                Error::data(format!(
                    "the weight in {column} must be a number, 0 or more, not {found:?}"
                ))
            })?;
        }
        if let Some(column) = &self.label {
            column.read(dialect, record, scratch)?;
            if self.label_must_be_utf8 && !scratch.text.is_utf8() {
                let message =
                    format!("the key in {column} is not UTF-8; name the code page with --encoding");
                return Err(Error::data(message));
            }
            let label = scratch.text.digest();
            value.label = [label as u64, (label >> 64) as u64];
        }
        Ok(value)
    }
}

/// A record's bytes one at a time, for parsers that must also serve records larger than memory.
struct Bytes<R>(R);

impl<R: BufRead> Bytes<R> {
    #[inline]
    fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.0.fill_buf()?.first().copied())
    }

    #[inline]
    fn next(&mut self) -> Result<Option<u8>> {
        let byte = self.peek()?;
        self.0.consume(usize::from(byte.is_some()));
        Ok(byte)
    }
}
