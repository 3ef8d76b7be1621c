//! The value of `--allocate`, which may name a table of shares.

use std::collections::HashMap;
use std::error::Error;

use drawlot::{Allocation, Dataset, Format, Input, Options, Output, Request};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

/// The texts that name a group, and its share.
type Row = (Vec<String>, String);

/// A rule, named shares, or `@FILE`.
pub fn allocation(text: &str) -> Result<Allocation, String> {
    let allocation = match text.strip_prefix('@') {
        Some(path) => Allocation::from_texts(shares_in(path).map_err(|error| error.to_string())?),
        None => text.parse(),
    };
    allocation.map_err(|error| error.to_string())
}

/// The rows of a table whose last column has shares, and whose others name the groups.
pub fn shares_in(path: &str) -> Result<Vec<Row>, Box<dyn Error>> {
    let bytes = std::fs::read(path)?;
    let open = |options: Options| Dataset::open(Input::bytes(bytes.clone(), path), &options);
    let format = open(Options::new())?.format();
    let is_text = !matches!(format, Format::Jsonl | Format::Json | Format::Parquet | Format::Arrow);
    let text_format = if format == Format::Tsv { format } else { Format::Csv };
    let options =
        if is_text { Options::new().format(text_format).header(false) } else { Options::new() };
    let mut lines = Vec::new();
    open(options)?.sample(&Request::all(), Output::writer(&mut lines).to(Format::Jsonl))?;
    let mut rows = Vec::new();
    for line in str::from_utf8(&lines)?.lines() {
        // The first has the order of the columns, and the second has each number as it is written.
        let (columns, values): (Map<String, Value>, HashMap<String, &RawValue>) =
            (serde_json::from_str(line)?, serde_json::from_str(line)?);
        let text = |(name, value): (String, Value)| match value {
            Value::String(text) => text,
            Value::Null if is_text => String::new(),
            _ => values[&name].get().to_owned(),
        };
        let mut cells = Vec::from_iter(columns.into_iter().map(text));
        let share = cells.pop().unwrap_or_default();
        rows.push((cells, share));
    }
    // A share that is mistyped must be an error, and not be taken for the name of a column.
    let is_name = |share: &str| share.starts_with(|first: char| !"0123456789.+- ".contains(first));
    let has_header = is_text && rows.first().is_some_and(|(_, share)| is_name(share));
    Ok(rows.split_off(has_header.into()))
}
