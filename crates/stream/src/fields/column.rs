//! Finds the column that the user means by a name or a number.

use drawlot_core::source::{Column, list_names};
use drawlot_core::{Error, Format, Result};

use super::named::{columns_of, fixed_names, has_tags, tag_of};
use crate::records::Dialect;

/// Finds the column `name`: by its exact name, then ignoring case and surrounding spaces, then as a
/// number from 1. Each call of `columns` lists the header's names afresh. A file that `is_blank`
/// has no rows, so it accepts any name.
pub(crate) fn find_column<I: Iterator<Item = String>>(
    name: &str,
    dialect: &Dialect,
    columns: impl Fn() -> I,
    is_blank: bool,
) -> Result<Column> {
    let (format, fixed) = (dialect.format, columns_of(dialect.format));
    if matches!(format, Format::Jsonl | Format::Json) || has_tags(format) && tag_of(name).is_some()
    {
        return Ok(Column::new(name, None));
    } else if let Some(index) = fixed.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)) {
        return Ok(Column::new(name, Some(index)));
    } else if !fixed.is_empty() {
        let (listed, tags) = (
            list_names(fixed_names(format)),
            if has_tags(format) { ", and tags such as NM" } else { "" },
        );
        return Err(Error::usage(format!(
            "it is read as {format}, which has no column {name:?}; the columns are {listed}{tags}"
        )));
    } else if dialect.format.is_framed() {
        return Err(Error::usage(format!(
            "it is read as {}, which has no columns, and so no {name:?}",
            dialect.format
        )));
    } else if !dialect.format.is_table() {
        return Err(Error::usage(format!(
            "it is read as {}, which has no column {name:?}; columns need -f csv, tsv or jsonl, \
             with --no-header if no row names them; the whole record is _record, from which --let can take a field",
            dialect.format
        )));
    }
    // The header has no field for the row names, but they count among the numbered columns.
    let unnamed = usize::from(dialect.has_row_names);
    let places = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let found = columns().enumerate().filter(|(_, column)| same(column));
        found.map(|(at, _)| unnamed + at).take(2).collect()
    };
    let mut found = places(&|column| column == name);
    if found.is_empty() {
        let loose = name.trim().to_lowercase();
        found = places(&|column| column.trim().to_lowercase() == loose);
    }
    let named = columns().count();
    let width = named.max(dialect.columns as usize);
    let index = match (&found[..], name.parse::<usize>()) {
        ([index], _) => *index,
        ([first, second, ..], _) => {
            let (first, second) = (first + 1, second + 1);
            return Err(Error::usage(format!(
                "columns {first} and {second} are both {name:?}; give the number"
            )));
        }
        (_, Ok(number @ 1..)) if number <= width || named == 0 => number - 1,
        _ if is_blank => 0,
        _ if named == 0 => {
            return Err(Error::usage(format!(
                "with no header, {name:?} must be a column number from 1, which an expression puts in double quotes"
            )));
        }
        _ => {
            let is_ascii = columns().all(|column| column.is_ascii());
            let hint = if is_ascii { "" } else { " (see --encoding)" };
            let listed = list_names(columns());
            return Err(Error::usage(format!(
                "there is no column {name:?}; the columns are {listed}{hint}"
            )));
        }
    };
    Ok(Column::new(name, Some(index)))
}
