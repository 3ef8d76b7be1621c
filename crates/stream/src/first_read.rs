//! The first read of a FASTQ file, which shows whether another file holds its mates.

use drawlot_core::Format;
use drawlot_core::source::FirstRead;

use super::records::{Dialect, narrow};

/// How many bytes of the first read are looked at.
const FRONT: usize = 512;

/// The first read in these records, if they are FASTQ and not empty.
pub(super) fn parse(records: &[u8], dialect: &Dialect) -> Option<FirstRead> {
    if dialect.format != Format::Fastq {
        return None;
    }
    let text = narrow(&records[..records.len().min(FRONT)], dialect.encoding);
    let mut lines = text.trim_ascii_start().split(|&byte| byte == dialect.newline.last());
    let mut words = lines.next()?.strip_prefix(b"@")?.split(u8::is_ascii_whitespace);
    let name = words.next().filter(|name| !name.is_empty())?;
    let number = words.find_map(|word| match *word {
        [number @ b'1'..=b'4', b':', b'N' | b'Y', ..] | [.., b'/', number @ b'1'..=b'4'] => {
            Some(number)
        }
        _ => None,
    });
    Some(FirstRead::new(name, number, lines.next().unwrap_or_default()))
}
