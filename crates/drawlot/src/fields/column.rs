//! From what the user called a column to where it is.

use std::fmt;

use encoding_rs::Encoding;

use super::{Scratch, json, table};
use crate::input::{Population, names};
use crate::records::{Dialect, Record};
use crate::{Error, Format, Result};

/// The most column names that an error lists.
const LISTED: usize = 100;

pub(super) struct Column {
    name: String,
    /// From 0. `None` for a JSON field, which goes by its name.
    index: Option<usize>,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", if self.index.is_some() { "column" } else { "field" }, self.name)
    }
}

impl Column {
    pub(super) fn find(
        population: &Population,
        name: &str,
        code_page: Option<&'static Encoding>,
    ) -> Result<Self> {
        let (dialect, name) = (&population.dialect, name.to_owned());
        if dialect.format == Format::Jsonl {
            return Ok(Self { name, index: None });
        } else if !dialect.format.is_table() {
            return Err(Error::usage(format!(
                "it is read as {}, which has no column {name:?}; columns need -f csv, tsv or jsonl",
                dialect.format
            )));
        }
        let decode = |bytes: Vec<u8>| match code_page.filter(|_| dialect.encoding.utf16().is_none())
        {
            Some(page) => page.decode_without_bom_handling(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                encoding_rs::WINDOWS_1252
                    .decode_without_bom_handling(error.as_bytes())
                    .0
                    .into_owned()
            }),
        };
        let columns = || names(dialect, &population.header).map(decode);
        let places = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            let found = columns().enumerate().filter(|(_, column)| same(column));
            found.map(|(at, _)| at).take(2).collect()
        };
        let mut found = places(&|column| column == name);
        if found.is_empty() {
            let loose = name.trim().to_lowercase();
            found = places(&|column| column.trim().to_lowercase() == loose);
        }
        let named = columns().count();
        let width = named.max(dialect.columns as usize);
        let is_empty = population.parts.iter().all(|part| part.is_blank);
        let index = match (&found[..], name.parse::<usize>()) {
            ([index], _) => *index,
            ([first, second, ..], _) => {
                let (first, second) = (first + 1, second + 1);
                return Err(Error::usage(format!(
                    "columns {first} and {second} are both {name:?}; give the number"
                )));
            }
            (_, Ok(number @ 1..)) if number <= width || named == 0 => number - 1,
            _ if is_empty => 0,
            _ if named == 0 => {
                return Err(Error::usage(format!(
                    "with no header, {name:?} must be a column number from 1"
                )));
            }
            _ => {
                let show = |column: String| format!("{:?}", format!("{column:.80}"));
                let mut listed: Vec<_> = columns().take(LISTED).map(show).collect();
                listed.extend((named > LISTED).then(|| format!("and {} more", named - LISTED)));
                let is_ascii = columns().all(|column| column.is_ascii());
                let hint = if is_ascii { "" } else { " (see --encoding)" };
                let listed = listed.join(", ");
                return Err(Error::usage(format!(
                    "there is no column {name:?}; the columns are {listed}{hint}"
                )));
            }
        };
        Ok(Self { name, index: Some(index) })
    }

    /// Leaves the column's unquoted text in `scratch`.
    #[inline]
    pub(super) fn read(
        &self,
        dialect: &Dialect,
        record: Record<'_>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        scratch.text.clear();
        let found = match (self.index, record) {
            (Some(index), Record::Bytes(row)) => {
                table::cell_of_slice(dialect, row, index, &mut scratch.text)?
            }
            (None, Record::Bytes(line)) => json::field(line, &self.name, scratch)?,
            (index, Record::Spooled { spool, start, len }) => {
                let reader = spool.reader(start..start + len);
                match index {
                    Some(index) => table::cell(dialect, reader, index, &mut scratch.text)?,
                    None => json::field(reader, &self.name, scratch)?,
                }
            }
        };
        if found { Ok(()) } else { Err(Error::data(format!("{self} is missing"))) }
    }
}
