//! Decides which container opens a file.

use std::ffi::OsStr;
use std::io::{Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use drawlot_blocks::{Offset, Traffic, shown};
use drawlot_core::Settings;
use drawlot_core::codec::{self, Codec};
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::settings::extension;
use drawlot_core::source::{
    CatalogEntry, InputFile, LONGEST_POINTER, OpenMode, Opened, Schema, refuse_pointer,
};
use drawlot_stream as stream;

use super::parquet;
use crate::{ErrorKind, Format, Input, Result};

/// What a columnar file starts with. In Parquet, the first byte of a page's header or of a footer follows the
/// magic. A stream of Arrow starts with the marker of a message.
const SIGNATURES: [(&[u8], Format); 3] =
    [(b"PAR1\x15", Format::Parquet), (b"ARROW1", Format::Arrow), (&[0xff; 4], Format::Arrow)];
const LONGEST_SIGNATURE: usize = 6;

/// Opens one file or stream. The `stream` crate takes whatever no other container claims.
pub(crate) fn open(run: &Run, input: Input, open_mode: OpenMode) -> Result<Opened> {
    let file = InputFile::open(&run.io, input.0)?;
    run.other_files.outputs.iter().try_for_each(|output| file.refuse_as_output(output))?;
    // Any container finds a pointer damaged, but none can say why.
    let spare = file.duplicate();
    open_container(run, file, open_mode).map_err(|error| match spare {
        Some(file)
            if error.kind() == ErrorKind::Data
                && file.stamp().is_some_and(|stamp| stamp.len <= LONGEST_POINTER) =>
        {
            let front = front_of(run, &file, LONGEST_POINTER).unwrap_or_default();
            refuse_pointer(&front).map_or_else(|cause| cause.in_file(file.name()), |()| error)
        }
        _ => error,
    })
}

fn open_container(run: &Run, mut file: InputFile, open_mode: OpenMode) -> Result<Opened> {
    let (hints, name) = (&run.settings.hints, file.name());
    let (may_be_columnar, named) = (!hints.names_text(), hints.for_name(name).format);
    let open_as = |format, file| match format {
        Format::Parquet => parquet::open(run, file, open_mode),
        _ => parquet::open_arrow(run, file),
    };
    let columnar = match named.filter(|own| own.is_columnar()) {
        // Text may have a name such as `.ipc` too. The streams of Arrow before 0.15 start with a small length.
        Some(Format::Arrow) if hints.format.is_none() => {
            let front = front_to_sniff(run, &mut file)?;
            signed_format(&front)
                .or((front.get(3) == Some(&0) || front.starts_with(b"FEA1"))
                    .then_some(Format::Arrow))
        }
        None if may_be_columnar && file.is_stream() => {
            signed_format(&front_to_sniff(run, &mut file)?)
        }
        named => named,
    };
    if let Some(format) = columnar {
        return open_as(format, file);
    }
    // The `stream` crate refuses those formats, so their signatures are looked for only after a refusal.
    let spare = file.duplicate().filter(|_| may_be_columnar);
    stream::open(run, file, open_mode).or_else(|error| {
        let mut spare = spare.filter(|_| error.kind() == ErrorKind::Data);
        let format =
            spare.as_mut().and_then(|file| signed_format(&front_to_sniff(run, file).ok()?));
        format.zip(spare).map_or(Err(error), |(format, file)| open_as(format, file))
    })
}

/// Whether a file with this name may be a part of a Delta Lake, Iceberg or Hudi table.
pub(crate) fn may_be_in_table(name: &[u8]) -> bool {
    // Trino gives its files no extension, and Hive may end their names with the codec.
    let extension = extension(&String::from_utf8_lossy(name));
    has_hidden_index(name) || extension.is_none_or(|own| ["snappy", "lz4", "c000"].contains(&&*own))
}

/// Whether its index has a hidden name, so that the readers of tables pass over that.
pub(crate) fn has_hidden_index(name: &[u8]) -> bool {
    Format::from_path(OsStr::from_bytes(name)) == Some(Format::Parquet)
}

fn is_named_parquet(settings: &Settings, name: &str) -> bool {
    settings.hints.for_name(name).format == Some(Format::Parquet)
}

fn signed_format(front: &[u8]) -> Option<Format> {
    SIGNATURES.iter().find(|(signature, _)| front.starts_with(signature)).map(|own| own.1)
}

/// Enough of the first bytes to show a signature. Those that this takes from a stream are put back.
fn front_to_sniff(run: &Run, file: &mut InputFile) -> Result<Vec<u8>> {
    if !file.is_stream() {
        return front_of(run, file, LONGEST_SIGNATURE as u64);
    }
    let (mut bytes, mut front, mut len) = (file.take_stream()?, [0; LONGEST_SIGNATURE], 0);
    // A live pipe may have fewer bytes than these for a long time.
    while SIGNATURES.iter().any(|(own, _)| len < own.len() && own.starts_with(&front[..len]))
        && let read @ 1.. = bytes.read(&mut front[len..])?
    {
        len += read;
    }
    file.set_stream(Cursor::new(front[..len].to_vec()).chain(bytes));
    Ok(front[..len].into())
}

/// Up to `len` of the first bytes of a file that is no stream.
fn front_of(run: &Run, file: &InputFile, len: u64) -> Result<Vec<u8>> {
    let (device, mut front) = (file.device(&run.io)?.counted_as(Traffic::Check), Vec::new());
    device.reader(Offset(0)..Offset(len.min(device.len()))).read_to_end(&mut front)?;
    Ok(front)
}

/// Asks at once for all that opening a listed object of this size will read.
pub(crate) fn prefetch(run: &Run, url: &Path, size: u64) {
    match is_named_parquet(&run.settings, &shown(url)) {
        true => parquet::prefetch(&run.io, url, size),
        false => stream::prefetch(&run.io, &run.settings, url, size),
    }
}

/// The number of records that a catalog's `summary` gives for the file with this name. `None` if
/// the summary is of no use under these options.
pub(crate) fn summarised_records(settings: &Settings, name: &str, summary: &[u8]) -> Option<u64> {
    match parquet::is_summary(summary) {
        true => parquet::summarised_records(settings, summary),
        false => stream::summarised_records(settings, name, summary),
    }
}

/// Whether an earlier release made this `summary`, of a file that it may have read wrongly.
pub(crate) fn is_unconfirmed(summary: &[u8]) -> bool {
    !parquet::is_summary(summary) && stream::is_unconfirmed(summary)
}

/// Opens a file from what a catalog keeps of it, without reading it. `reporter` gets the warnings
/// that indexing it gave.
pub(crate) fn restore(
    run: &Run,
    reporter: &Reporter,
    file: InputFile,
    entry: CatalogEntry<'_>,
) -> Result<Opened> {
    match parquet::is_summary(entry.summary) {
        true => parquet::restore(run, file, entry),
        false => stream::restore(run, reporter, file, entry),
    }
}

/// The schema that was [stored](Schema::stored) as these bytes, unless they are just a header of text.
pub(crate) fn restore_schema(name: &str, stored: &[u8]) -> Result<Option<Box<dyn Schema>>> {
    parquet::restore_schema(name, stored).transpose()
}

/// What [`Facts::is_serial`](drawlot_core::source::Facts::is_serial) will probably be, going by a
/// file's first bytes.
pub(crate) fn looks_serial(run: &Run, path: &Path) -> bool {
    let mut front = [0; 64];
    let Ok(drawlot_blocks::Opened::Device(device)) = run.io.open(path, Traffic::Check) else {
        return false;
    };
    device.read_at(Offset(0), &mut front).is_ok()
        && Codec::sniff(&front).is_some_and(|codec| codec::is_serial(codec, &front))
}
