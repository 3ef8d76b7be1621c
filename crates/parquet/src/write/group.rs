//! Encodes the rows of one row group, a column at a time.

use std::io;
use std::sync::Arc;

use byteorder::{ByteOrder, LE};
use drawlot_blocks::Spool;
use drawlot_core::{Error, Result};
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl, get_column_writer};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::TrackedWrite;

use super::categorical::{self, Dictionary};
use super::chunk::EncodedChunk;
use super::compress::{Encoders, Pages, written_codec};
use super::rows::{Cells, Rows, Then};
use crate::damage::{damaged, guarded};
use crate::table::{Leaf, Table};

/// The encoder gets about this many values, or bytes, at a time. It ends a page only between batches.
const BATCH_VALUES: usize = 1024;
const BATCH_BYTES: usize = 32 << 10;

/// The encoder keeps the pages that use a dictionary until their column ends. So a column that has more
/// bytes on disk than this, or than a row group has in memory, gets no dictionary.
const LONGEST_WITH_DICTIONARY: usize = 8 << 20;

pub(super) struct EncodedGroup {
    pub(super) bytes: Spool,
    pub(super) rows: u64,
    pub(super) chunks: Vec<EncodedChunk>,
    /// The leaves that have more different values than their capacity.
    pub(super) overflowed: Vec<usize>,
    /// The buffers that held its rows, empty again, since fresh ones would cost a fault for each page.
    pub(super) spare: Rows,
}

/// How one leaf is written.
#[derive(Clone)]
pub(crate) struct ColumnStyle {
    /// The number of its codec.
    pub(crate) codec: u8,
    /// The PLAIN byte arrays that its dictionary must start with.
    pub(crate) categories: Option<Vec<u8>>,
    /// How many different values the type that the Arrow schema gives it can hold, if that is few.
    pub(crate) capacity: Option<u32>,
}

/// The error for a failure of the `parquet` crate, which may be one to write to a spool.
pub(super) fn failure(error: ParquetError) -> Error {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => (*cause).into(),
            Err(cause) => damaged(cause),
        },
        error => damaged(error),
    }
}

/// Encodes the `cells` into `out`. `memory` is what the rows of a row group may take there.
pub(super) fn encode(
    (table, styles): (&Table, &[ColumnStyle]),
    mut cells: Cells,
    memory: usize,
    out: Spool,
) -> Result<EncodedGroup> {
    // An encoder holds each page several times over, so pages stay small beside their row group.
    let page_bytes =
        (cells.shared().map_or(memory, |bytes| bytes.len()) / 16).clamp(64 << 10, 1 << 20);
    let [with_dictionary, plain] = [true, false].map(|yes| Arc::new(properties(page_bytes, yes)));
    let (mut out, mut encoders) = (TrackedWrite::new(out), Encoders::default());
    let (mut chunks, mut overflowed) = (Vec::new(), Vec::new());
    for ((leaf, column), style) in table.leaves.iter().zip(table.descriptor.columns()).zip(styles) {
        let dictionary = Dictionary::of_column(leaf, style, &mut cells)?;
        if style.capacity.is_some_and(|most| dictionary.count() > most) {
            overflowed.push(chunks.len());
        }
        let codec = written_codec(style.codec);
        let pages = Pages::new(&mut out, &mut encoders, codec);
        let is_long = cells.column_on_disk() > memory.max(LONGEST_WITH_DICTIONARY) as u64;
        let encode_column = || match style.categories {
            Some(_) => categorical::encode((leaf, column), &dictionary, &mut cells, pages),
            None => {
                let properties = if is_long { &plain } else { &with_dictionary };
                let mut writer =
                    get_column_writer(column.clone(), properties.clone(), Box::new(pages));
                write_any(leaf, &mut cells, &mut writer)?;
                writer.close().map_err(failure)
            }
        };
        chunks.push(EncodedChunk::new(leaf, codec, &guarded(|| Ok(encode_column()))??));
    }
    let rows = cells.rows();
    let mut spare = match cells {
        Cells::InMemory(bytes, starts) => {
            Rows { bytes: bytes.try_into_mut().map_or(Vec::new(), Vec::from), starts }
        }
        Cells::OnDisk(_) => Rows::default(),
    };
    spare.bytes.clear();
    spare.starts.clear();
    Ok(EncodedGroup { bytes: out.into_inner().map_err(failure)?, rows, chunks, overflowed, spare })
}

/// The crate is not asked to compress, since [`Pages`] does that.
fn properties(page_bytes: usize, has_dictionary: bool) -> WriterProperties {
    WriterProperties::builder()
        .set_data_page_size_limit(page_bytes)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_dictionary_enabled(has_dictionary)
        // A row group is small, so a column with more distinct values than this gains nothing.
        .set_dictionary_page_size_limit(128 << 10)
        .build()
}

/// Writes the next column of the `cells`.
fn write_any(leaf: &Leaf, cells: &mut Cells, writer: &mut ColumnWriter<'_>) -> Result<()> {
    let shared = cells.shared();
    let array = |value: &[u8]| match &shared {
        Some(bytes) => ByteArray::from(bytes.slice_ref(value)),
        None => ByteArray::from(value.to_vec()),
    };
    match writer {
        ColumnWriter::BoolColumnWriter(to) => write(leaf, cells, to, |value| value != [0]),
        ColumnWriter::Int32ColumnWriter(to) => write(leaf, cells, to, LE::read_i32),
        ColumnWriter::Int64ColumnWriter(to) => write(leaf, cells, to, LE::read_i64),
        ColumnWriter::Int96ColumnWriter(to) => write(leaf, cells, to, |value| {
            let mut words = Int96::new();
            words.set_data(
                LE::read_u32(value),
                LE::read_u32(&value[4..]),
                LE::read_u32(&value[8..]),
            );
            words
        }),
        ColumnWriter::FloatColumnWriter(to) => write(leaf, cells, to, LE::read_f32),
        ColumnWriter::DoubleColumnWriter(to) => write(leaf, cells, to, LE::read_f64),
        ColumnWriter::ByteArrayColumnWriter(to) => write(leaf, cells, to, array),
        ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
            write(leaf, cells, to, |value| array(value).into())
        }
    }
}

fn write<T: DataType>(
    leaf: &Leaf,
    cells: &mut Cells,
    writer: &mut ColumnWriterImpl<'_, T>,
    convert: impl Fn(&[u8]) -> T::T,
) -> Result<()> {
    let (mut values, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
    let (mut len, mut rows_left) = (0, cells.rows());
    cells.visit(
        leaf,
        Then::Advance,
        #[inline(always)]
        |cell| {
            for entry in cell {
                definitions.push(i16::from(entry.definition));
                if leaf.is_repeated() {
                    repetitions.push(i16::from(entry.repetition));
                }
                if let Some(value) = entry.value {
                    values.push(convert(value));
                    len += value.len();
                }
            }
            rows_left -= 1;
            if definitions.len() >= BATCH_VALUES || len >= BATCH_BYTES || rows_left == 0 {
                let levels = |all, most: u8| (most > 0).then_some(all);
                let given = (
                    levels(&definitions[..], leaf.max_definition),
                    levels(&repetitions[..], leaf.max_repetition),
                );
                writer.write_batch(&values, given.0, given.1).map_err(failure)?;
                values.clear();
                definitions.clear();
                repetitions.clear();
                len = 0;
            }
            Ok(())
        },
    )
}
