//! Opens a text file from a catalog, where its summary is the trailer of its index.

use super::compressed::Compressed;
use super::detect::Detected;
use super::index::{Index, Summary};
use super::open::{Examined, assemble};
use crate::base::reporter::Reporter;
use crate::base::run::Run;
use crate::container::{Company, InputFile, Kept, Opened};
use crate::{Options, Result};

pub(crate) fn summarised_records(options: &Options, name: &str, summary: &[u8]) -> Option<u64> {
    let summary = Summary::parse(summary).ok()?;
    summary.dialect_under(&options.hints.for_name(name))?;
    (summary.block_size <= options.memory / 4).then_some(summary.content.records)
}

pub(crate) fn restore(
    run: &Run,
    reporter: &Reporter,
    mut input: InputFile,
    kept: Kept<'_>,
) -> Result<Opened> {
    let (hints, index) = (run.options.hints.for_name(input.name()), Index::kept(&kept)?);
    let (len, then) = (input.stamp().map(|stamp| stamp.len), index.summary.file_state);
    let dialect = index.summary.dialect_under(&hints).filter(|_| len == Some(then.size));
    // The schema's header may have had a terminator added.
    let header = dialect.and_then(|dialect| kept.header.get(..dialect.header_bytes as usize));
    let Some((dialect, header)) = dialect.zip(header) else {
        return Err(index.error_about("is damaged (an entry makes no sense)"));
    };
    input.set_spot_hash(then.spot_hash);
    let examined = Examined {
        detected: Detected::of_header(dialect, header.to_vec(), index.records()),
        compressed: index.span_table().map(Compressed::of_table),
        index: Some(index),
        len,
    };
    assemble(run, reporter, (input, &hints), examined, Company::Alone)
}
