//! Whether two reads are mates, going by their names.

use super::{Dialect, Record, to_utf8};
use crate::{Error, Format, Result};

/// The first word of a FASTQ title. Other formats have no names that mates must share.
pub(crate) fn read_name(dialect: &Dialect, record: Record<'_>) -> Result<Vec<u8>> {
    let mut name = Vec::new();
    if dialect.format == Format::Fastq {
        record.pieces(|front| {
            let title = to_utf8(&front[..front.len().min(1024)], dialect.encoding);
            name.extend(title.iter().skip(1).take_while(|byte| !byte.is_ascii_whitespace()));
            Ok(false)
        })?;
    }
    Ok(name)
}

/// Mates' names are equal, or differ in a last digit that says which mate it is, as `/1` and `/2` do.
pub(crate) fn check_mates(first: &[u8], other: &[u8]) -> Result<()> {
    let are_numbered = match (first, other) {
        ([stem @ .., b'/', b'1'..=b'4'], [same @ .., b'/', b'1'..=b'4']) => stem == same,
        // `SRR1.1` and `SRR1.2` are two reads, but `SRR1.7.1` and `SRR1.7.2` are mates.
        ([stem @ .., b'.', b'1'], [same @ .., b'.', b'2'..=b'4']) => {
            stem == same && stem.contains(&b'.')
        }
        ([stem @ .., b'_', b'1'], [same @ .., b'_', b'2']) => stem == same,
        _ => false,
    };
    if first == other || are_numbered {
        return Ok(());
    }
    let [first, other] = [first, other].map(String::from_utf8_lossy);
    Err(Error::data(format!(
        "the reads {first:?} and {other:?} are not mates; pair the input up first"
    )))
}
