//! Opens a Parquet file from its footer, or from what a catalog keeps of it.

use std::io;
use std::path::Path;

use drawlot_blocks::{Device, Io, Pattern, Traffic};
use drawlot_core::runtime::{Run, SMALL_SPOOL};
use drawlot_core::source::{CatalogEntry, InputFile, OpenMode, Opened, Schema};
use drawlot_core::{Error, Format, Message, Phase, Result, Settings};

use super::categories;
use super::column_sizes::ColumnSizes;
use super::damage::damaged;
use super::file::ParquetFile;
use super::index::{Index, Trailer, split_summary};
use super::metadata::{Footer, TAIL_OF_OBJECT};
use super::outline::Outline;
use super::schema::TypedSchema;
use super::source::{ChunkAt, PageSource};
use super::table::Table;
use super::walk::walk;

/// One of the first of several files keeps its footer, if that has no more column chunks than this.
const MOST_CHUNKS_HELD: u64 = 2048;

/// Opens a file, and reads its footer.
pub fn open(run: &Run, mut input: InputFile, open_mode: OpenMode) -> Result<Opened> {
    let device = device_of(run, &mut input, Format::Parquet)?;
    let footer = read_footer(run, &device, &input)?;
    input.read_spot_hash(&device)?;
    let outline = Outline::of(&footer);
    if let Some(total) = footer.stale_total {
        let text = format!(
            "its footer gives a total of {total} rows, but its row groups have {}, and those are \
             read",
            footer.rows()
        );
        run.reporter.warn(Message::new("wrong-row-total", text).in_file(input.name()));
    }
    let mut schema = Box::new(TypedSchema::new(input.name(), footer.description.clone()));
    schema.categories = categories::read(run, &device, &footer)?;
    let holds_footer = open_mode == OpenMode::Alone
        || open_mode == OpenMode::Early && outline.chunks <= MOST_CHUNKS_HELD;
    let column_sizes = ColumnSizes::of(&footer);
    let (footer, file) = (
        holds_footer.then(|| footer.into()),
        ParquetFile::new(input, outline, run.io.block_size()),
    );
    let mut file = ParquetFile { column_sizes, footer, ..file };
    if open_mode == OpenMode::Alone {
        file.seek_index(run)?;
    }
    Ok(Opened { container: Box::new(file), schema })
}

/// Reads the footer of a file, and refuses a number of rows that cannot be true.
pub(super) fn read_footer(run: &Run, device: &Device, input: &InputFile) -> Result<Footer> {
    let footer = Footer::read(run, device, input.is_remote())?;
    if footer.rows() > 0 && footer.groups.iter().all(|group| group.chunks.is_empty()) {
        return Err(damaged("it has rows, but no columns").in_file(input.name()));
    }
    confirm_unlikely_rows(run, device, &footer).map(|()| footer)
}

/// A plan may do work for each row before it reads a page, which would take hours if a damaged
/// footer claimed a trillion. So if there are many rows, of under a bit each, the pages of one column
/// must bear that out first. They must also if the footer contradicts itself.
fn confirm_unlikely_rows(run: &Run, device: &Device, footer: &Footer) -> Result<()> {
    if footer.stale_total.is_none() && footer.rows() <= device.len().saturating_mul(8).max(1 << 24)
    {
        return Ok(());
    }
    let (table, device) = (Table::of_file(footer, device)?, device.counted_as(Traffic::Check));
    let source = PageSource::new(run, &device, footer, &table.leaves)?;
    (0..footer.groups.len())
        .try_for_each(|group| walk(source, &[ChunkAt { group, leaf: 0 }]).map(drop))
}

/// The bytes of an input of a columnar `format`, for reads at any place.
pub(super) fn device_of(run: &Run, input: &mut InputFile, format: Format) -> Result<Device> {
    if let Some(flag) = run.settings.hints.text_flag() {
        return Err(Error::usage(format!("{flag} does not go with the {format} format"))
            .in_file(input.name()));
    } else if input.is_stream() {
        spool(
            run,
            input,
            if format == Format::Arrow {
                "Arrow is not read in order"
            } else {
                "Parquet is read from its end"
            },
        )?;
    }
    let device = input.device(&run.io)?;
    device.advise(Pattern::Sparse);
    Ok(device)
}

/// Copies a stream to disk, for this `reason`.
fn spool(run: &Run, input: &mut InputFile, reason: &str) -> Result<()> {
    let (mut stream, mut copy) = (input.take_stream()?, run.stream_spool(SMALL_SPOOL));
    let (name, dir) = (input.name(), run.io.temp_dir().display());
    run.reporter.note(
        Message::new("spooled", format!("{reason}, so it is spooled to {dir}")).in_file(name),
    );
    while io::copy(&mut io::Read::take(&mut stream, 1 << 20), &mut copy)? > 0 {
        run.reporter.progress(Phase::Spooling, name, copy.len(), None)?;
    }
    input.set_copy(copy.into_device(name)?);
    Ok(())
}

/// Asks for the end of a listed object, where its footer is.
pub fn prefetch(io: &Io, url: &Path, size: u64) {
    let tail = size.saturating_sub(TAIL_OF_OBJECT)..size;
    io.expect(&[(url, &[tail])]);
}

/// Whether a catalog's summary is that of a Parquet file.
pub fn is_summary(summary: &[u8]) -> bool {
    Trailer::is_one(split_summary(summary).1)
}

/// The number of records that a catalog's `summary` gives. `None` if it is of no use under these settings.
pub fn summarised_records(settings: &Settings, summary: &[u8]) -> Option<u64> {
    let fits_flags = settings.hints.text_flag().is_none() && !settings.hints.names_text();
    Trailer::parse(split_summary(summary).1)
        .ok()
        .filter(|_| fits_flags)
        .map(|trailer| trailer.outline.rows)
}

/// Opens a file from its entry in a catalog, without reading it.
pub fn restore(run: &Run, mut input: InputFile, entry: CatalogEntry<'_>) -> Result<Opened> {
    let index = Index::entry(&entry)?;
    let Trailer { size, spot_hash, outline, .. } = index.trailer;
    let schema = restore_schema(input.name(), entry.header).and_then(Result::ok);
    let Some(schema) = schema.filter(|_| input.stamp().is_some_and(|stamp| stamp.len == size))
    else {
        return Err(index.error_about("is damaged (an entry makes no sense)"));
    };
    input.set_spot_hash(spot_hash);
    let column_sizes = ColumnSizes::parse(split_summary(entry.summary).0);
    let file = ParquetFile::new(input, outline, run.io.block_size());
    let file = ParquetFile { column_sizes, index: Some(index), has_sought_index: true, ..file };
    Ok(Opened { container: Box::new(file), schema })
}

/// `None` unless `stored` is what [`Schema::stored`] gives for Parquet.
pub fn restore_schema(name: &str, stored: &[u8]) -> Option<Result<Box<dyn Schema>>> {
    Some(TypedSchema::restore(name, stored)?.map(|schema| Box::new(schema) as _))
}
