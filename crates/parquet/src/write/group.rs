//! Encodes the rows of one row group, a column at a time.

use std::sync::Arc;

use byteorder::{ByteOrder, LE};
use bytes::Bytes;
use drawlot_core::Result;
use parquet::basic::Compression;
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl, get_column_writer};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::Result as CrateResult;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

use super::categorical;
use super::chunk::EncodedChunk;
use crate::damage::guarded;
use crate::table::{Cell, Leaf, Table};

/// The encoder gets about this many values, or bytes, at a time. It ends a page only between batches.
const BATCH_VALUES: usize = 1024;
const BATCH_BYTES: usize = 32 << 10;

/// Rows, one after another.
#[derive(Default)]
pub(super) struct Rows {
    pub(super) bytes: Vec<u8>,
    /// Where each row's next cell starts.
    pub(super) starts: Vec<usize>,
}

pub(super) struct EncodedGroup {
    pub(super) bytes: Vec<u8>,
    pub(super) rows: u64,
    pub(super) chunks: Vec<EncodedChunk>,
    /// The leaves that have more different values than their capacity.
    pub(super) overflowed: Vec<usize>,
    /// The buffer that held its rows, empty again, since a fresh one would cost a fault for each page.
    pub(super) spare: Vec<u8>,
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

pub(super) fn encode(table: &Table, styles: &[ColumnStyle], rows: Rows) -> Result<EncodedGroup> {
    let (bytes, mut starts) = (Bytes::from(rows.bytes), rows.starts);
    // An encoder holds each page several times over, so pages stay small beside their row group.
    let page_bytes = (bytes.len() / 16).clamp(64 << 10, 1 << 20);
    let (encoded, chunks, overflowed) = guarded(|| {
        let (mut out, mut chunks) =
            (TrackedWrite::new(Vec::with_capacity(bytes.len())), Vec::new());
        let mut overflowed = Vec::new();
        for ((leaf, column), style) in
            table.leaves.iter().zip(table.descriptor.columns()).zip(styles)
        {
            let cells = starts.iter().map(|&start| Cell::new(leaf, &bytes[start..]));
            if style
                .capacity
                .is_some_and(|most| categorical::exceeds(most, style.categories.as_deref(), cells))
            {
                overflowed.push(chunks.len());
            }
            let compression = compression(style.codec);
            if let Some(categories) = &style.categories {
                let cells = starts.iter_mut().map(|start| {
                    let cell = Cell::new(leaf, &bytes[*start..]);
                    *start = bytes.len() - cell.after().len();
                    cell
                });
                let closed = categorical::encode(
                    (leaf, column),
                    (categories, compression),
                    cells,
                    &mut out,
                )?;
                chunks.push(EncodedChunk::new(leaf, &closed));
                continue;
            }
            let pages = Box::new(SerializedPageWriter::new(&mut out));
            let mut writer = get_column_writer(
                column.clone(),
                Arc::new(properties(compression, page_bytes)),
                pages,
            );
            ColumnCells { leaf, bytes: &bytes, starts: &mut starts }.write_any(&mut writer)?;
            chunks.push(EncodedChunk::new(leaf, &writer.close()?));
        }
        Ok((out.into_inner()?, chunks, overflowed))
    })?;
    let mut spare = bytes.try_into_mut().map_or(Vec::new(), Vec::from);
    spare.clear();
    Ok(EncodedGroup { bytes: encoded, rows: starts.len() as u64, chunks, overflowed, spare })
}

fn compression(codec: u8) -> Compression {
    match codec {
        0 => Compression::UNCOMPRESSED,
        2 => Compression::GZIP(Default::default()),
        4 => Compression::BROTLI(Default::default()),
        5 => Compression::LZ4,
        6 => Compression::ZSTD(Default::default()),
        7 => Compression::LZ4_RAW,
        _ => Compression::SNAPPY,
    }
}

fn properties(compression: Compression, page_bytes: usize) -> WriterProperties {
    WriterProperties::builder()
        .set_compression(compression)
        .set_data_page_size_limit(page_bytes)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        // A row group is small, so a column with more distinct values than this gains nothing.
        .set_dictionary_page_size_limit(128 << 10)
        .build()
}

/// The next cell of each row.
struct ColumnCells<'a> {
    leaf: &'a Leaf,
    bytes: &'a Bytes,
    starts: &'a mut [usize],
}

impl ColumnCells<'_> {
    fn write_any(self, writer: &mut ColumnWriter<'_>) -> CrateResult<()> {
        let bytes = self.bytes;
        let array = |value: &[u8]| ByteArray::from(bytes.slice_ref(value));
        match writer {
            ColumnWriter::BoolColumnWriter(to) => self.write(to, |value| value != [0]),
            ColumnWriter::Int32ColumnWriter(to) => self.write(to, LE::read_i32),
            ColumnWriter::Int64ColumnWriter(to) => self.write(to, LE::read_i64),
            ColumnWriter::Int96ColumnWriter(to) => self.write(to, |value| {
                let mut words = Int96::new();
                words.set_data(
                    LE::read_u32(value),
                    LE::read_u32(&value[4..]),
                    LE::read_u32(&value[8..]),
                );
                words
            }),
            ColumnWriter::FloatColumnWriter(to) => self.write(to, LE::read_f32),
            ColumnWriter::DoubleColumnWriter(to) => self.write(to, LE::read_f64),
            ColumnWriter::ByteArrayColumnWriter(to) => self.write(to, array),
            ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
                self.write(to, |value| array(value).into())
            }
        }
    }

    fn write<T: DataType>(
        self,
        writer: &mut ColumnWriterImpl<'_, T>,
        convert: impl Fn(&[u8]) -> T::T,
    ) -> CrateResult<()> {
        let Self { leaf, bytes, starts } = self;
        let (mut values, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
        let (mut len, last) = (0, starts.len() - 1);
        for (row, start) in starts.iter_mut().enumerate() {
            let mut cell = Cell::new(leaf, &bytes[*start..]);
            for entry in &mut cell {
                definitions.push(i16::from(entry.definition));
                repetitions.push(i16::from(entry.repetition));
                values.extend(entry.value.map(&convert));
            }
            let end = bytes.len() - cell.after().len();
            len += end - std::mem::replace(start, end);
            if definitions.len() >= BATCH_VALUES || len >= BATCH_BYTES || row == last {
                let levels = |all, most: u8| (most > 0).then_some(all);
                let given = (
                    levels(&definitions[..], leaf.max_definition),
                    levels(&repetitions[..], leaf.max_repetition),
                );
                writer.write_batch(&values, given.0, given.1)?;
                values.clear();
                definitions.clear();
                repetitions.clear();
                len = 0;
            }
        }
        Ok(())
    }
}
