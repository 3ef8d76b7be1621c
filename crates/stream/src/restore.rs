//! Opens a text file from a catalog, where its summary is the trailer of its index.

use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::source::{CatalogEntry, InputFile, OpenMode, Opened};
use drawlot_core::{Result, Settings};

use super::compressed::Compressed;
use super::detect::Detected;
use super::index::{Index, Summary};
use super::open::{Examined, assemble};

/// The number of records that a catalog's `summary` gives. `None` if it is of no use under these settings.
pub fn summarised_records(settings: &Settings, name: &str, summary: &[u8]) -> Option<u64> {
    let summary = Summary::parse(summary).ok()?;
    summary.dialect_under(&settings.hints.for_name(name))?;
    (summary.block_size <= settings.memory / 4).then_some(summary.content.records)
}

/// Whether the file must be read to learn if a catalog's `summary` of it is right.
pub fn is_unconfirmed(summary: &[u8]) -> bool {
    Summary::parse(summary).is_ok_and(|summary| summary.is_unconfirmed())
}

/// Opens a file from its entry in a catalog, without reading it.
pub fn restore(
    run: &Run,
    reporter: &Reporter,
    mut input: InputFile,
    entry: CatalogEntry<'_>,
) -> Result<Opened> {
    let (hints, index) = (run.settings.hints.for_name(input.name()), Index::entry(&entry)?);
    let (len, then) = (input.stamp().map(|stamp| stamp.len), index.summary.file_state);
    let dialect = index.summary.dialect_under(&hints).filter(|_| len == Some(then.size));
    // The schema's header may have had a terminator added.
    let header = dialect.and_then(|dialect| entry.header.get(..dialect.header_bytes as usize));
    let Some((dialect, header)) = dialect.zip(header) else {
        return Err(index.error_about("is damaged (an entry makes no sense)"));
    };
    input.set_spot_hash(then.spot_hash);
    let examined = Examined {
        detected: Detected::of_header(dialect, header.to_vec(), index.records()),
        compressed: index.span_table().map(Compressed::of_table),
        index: Some(index),
        len,
        is_guess: false,
    };
    assemble(run, reporter, (input, &hints), examined, OpenMode::Alone)
}
