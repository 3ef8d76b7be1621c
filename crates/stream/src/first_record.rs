//! The fields of the first record of JSON, which decide whether a name is that of a built-in column.

use std::io::{self, BufReader, Read};

use drawlot_blocks::{Offset, Traffic};
use drawlot_core::codec::{Decoder, Start};
use drawlot_core::runtime::Run;
use drawlot_core::{ErrorKind, Format, Result};

use super::fields::has_field;
use super::file::TextFile;
use super::records::{Dialect, to_utf8};

/// A field that lies further into the record than this is not seen.
const FRONT: usize = 64 << 10;

/// What to keep of a stream's first `records`, which cannot be read again.
pub(super) fn front_of(records: &[u8], dialect: &Dialect) -> Box<[u8]> {
    if is_json(dialect) { records[..records.len().min(FRONT)].into() } else { Box::default() }
}

fn is_json(dialect: &Dialect) -> bool {
    matches!(dialect.format, Format::Jsonl | Format::Json)
}

pub(super) fn starts_with_field(run: &Run, file: &TextFile, name: &str) -> Result<bool> {
    let found = match &file.stream_front {
        _ if !is_json(&file.dialect) => Ok(false),
        Some(front) => has_field(&*to_utf8(front, file.dialect.encoding), name),
        None => {
            let device = file.input.device(&run.io)?.counted_as(Traffic::Check);
            let stored = device.reader(Offset(0)..Offset(device.len()));
            let mut bytes: Box<dyn Read> = match file.codec() {
                Some(codec) => {
                    Box::new(Decoder::new(run, (codec, file.name()), stored, &Start::default())?)
                }
                None => Box::new(stored),
            };
            io::copy(&mut (&mut bytes).take(file.dialect.header_bytes), &mut io::sink())?;
            let mut front = BufReader::with_capacity(4096, bytes.take(FRONT as u64));
            if file.dialect.encoding.width() == 1 {
                has_field(front, name)
            } else {
                let mut wide = Vec::new();
                front.read_to_end(&mut wide)?;
                has_field(&*to_utf8(&wide, file.dialect.encoding), name)
            }
        }
    };
    // A record that is broken, or too long, is left for the pass that reads it.
    found.or_else(|error| {
        if matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit) {
            Ok(false)
        } else {
            Err(error)
        }
    })
}
