//! Encodes a column chunk whose dictionary is given. The `parquet` crate's encoder always makes its
//! own, in the order in which the values first occur.

use std::collections::HashMap;
use std::io::{self, Write};

use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder};
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::metadata::put_varint;
use crate::table::{Cell, Leaf};

/// A page ends with the first row that brings it to this many values.
const PAGE_VALUES: usize = 20_000;

/// The given categories, and then any other values that occur.
struct Dictionary<'a> {
    plain: Vec<u8>,
    indices: HashMap<&'a [u8], u32>,
}

impl<'a> Dictionary<'a> {
    fn new(mut plain: &'a [u8]) -> Self {
        let mut dictionary = Self { plain: Vec::new(), indices: HashMap::new() };
        while let Some((len, rest)) = plain.split_first_chunk()
            && let Some((value, rest)) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)
        {
            dictionary.index_of(value);
            plain = rest;
        }
        dictionary
    }

    fn count(&self) -> u32 {
        self.indices.len() as u32
    }

    fn index_of(&mut self, value: &'a [u8]) -> u32 {
        let next = self.count();
        *self.indices.entry(value).or_insert_with(|| {
            self.plain.extend((value.len() as u32).to_le_bytes().iter().chain(value));
            next
        })
    }
}

/// Whether the `categories` and the values in the `cells` are more than `most` different ones.
pub(super) fn exceeds<'a>(
    most: u32,
    categories: Option<&'a [u8]>,
    cells: impl Iterator<Item = Cell<'a>>,
) -> bool {
    let mut dictionary = Dictionary::new(categories.unwrap_or_default());
    cells.flatten().filter_map(|entry| entry.value).any(|value| dictionary.index_of(value) >= most)
}

/// A data page that has been encoded, but not compressed.
struct DataPage {
    body: Vec<u8>,
    rows: usize,
    values: usize,
    nulls: usize,
}

/// Writes the `cells` of a leaf of byte arrays, with a dictionary that starts with `categories`.
pub(super) fn encode<'a>(
    (leaf, column): (&Leaf, &ColumnDescPtr),
    (categories, compression): (&'a [u8], Compression),
    mut cells: impl Iterator<Item = Cell<'a>>,
    out: &mut TrackedWrite<Vec<u8>>,
) -> Result<ColumnCloseResult> {
    let mut dictionary = Dictionary::new(categories);
    let pages: Vec<_> =
        std::iter::from_fn(|| next_page(leaf, &mut dictionary, &mut cells)).collect();

    let mut writer = SerializedPageWriter::new(out);
    let page = Page::DictionaryPage {
        buf: compress(&dictionary.plain, compression)?.into(),
        num_values: dictionary.count(),
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let mut written = vec![writer.write_page(CompressedPage::new(page, dictionary.plain.len()))?];
    let mut offset_index = OffsetIndexBuilder::new();
    for DataPage { body, rows, values, .. } in &pages {
        let page = Page::DataPage {
            buf: compress(body, compression)?.into(),
            num_values: *values as u32,
            encoding: Encoding::RLE_DICTIONARY,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let place = writer.write_page(CompressedPage::new(page, body.len()))?;
        offset_index.append_offset_and_size(place.offset as i64, place.compressed_size as i32);
        offset_index.append_row_count(*rows as i64);
        written.push(place);
    }

    let size = |of: fn(&PageWriteSpec) -> usize| written.iter().map(of).sum::<usize>() as i64;
    let count = |of: fn(&DataPage) -> usize| pages.iter().map(of).sum::<usize>() as u64;
    let metadata = ColumnChunkMetaData::builder(column.clone())
        .set_compression(compression)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_num_values(count(|page| page.values) as i64)
        .set_total_compressed_size(size(|page| page.compressed_size))
        .set_total_uncompressed_size(size(|page| page.uncompressed_size))
        .set_dictionary_page_offset(Some(written[0].offset as i64))
        .set_data_page_offset((written[0].offset + written[0].bytes_written) as i64)
        .set_statistics(Statistics::byte_array(
            None,
            None,
            None,
            Some(count(|page| page.nulls)),
            false,
        ))
        .build()?;
    Ok(ColumnCloseResult {
        bytes_written: metadata.compressed_size() as u64,
        rows_written: count(|page| page.rows),
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: Some(offset_index.build()),
    })
}

fn next_page<'a>(
    leaf: &Leaf,
    dictionary: &mut Dictionary<'a>,
    cells: &mut impl Iterator<Item = Cell<'a>>,
) -> Option<DataPage> {
    let ([mut repetitions, mut definitions, mut indices], mut rows) =
        ([const { Vec::new() }; 3], 0);
    while definitions.len() < PAGE_VALUES
        && let Some(cell) = cells.next()
    {
        for entry in cell {
            repetitions.push(entry.repetition.into());
            definitions.push(entry.definition.into());
            indices.extend(entry.value.map(|value| dictionary.index_of(value)));
        }
        rows += 1;
    }
    let (mut body, values) = (Vec::new(), definitions.len());
    for (levels, most) in [(repetitions, leaf.max_repetition), (definitions, leaf.max_definition)] {
        if most > 0 {
            let run = bit_packed_run(&levels, most.ilog2() + 1);
            body.extend((run.len() as u32).to_le_bytes().iter().chain(&run));
        }
    }
    let width = dictionary.count().max(1).ilog2() + 1;
    body.push(width as u8);
    body.extend(bit_packed_run(&indices, width));
    (rows > 0).then(|| DataPage { body, rows, values, nulls: values - indices.len() })
}

/// The numbers as one run of the hybrid encoding, which is padded to a multiple of 8.
fn bit_packed_run(numbers: &[u32], width: u32) -> Vec<u8> {
    let (mut run, groups) = (Vec::new(), numbers.len().div_ceil(8));
    put_varint(&mut run, (groups as u64) << 1 | 1);
    let (mut pending, mut bits) = (0u64, 0);
    for &number in numbers.iter().chain(&[0; 7]).take(8 * groups) {
        (pending, bits) = (pending | u64::from(number) << bits, bits + width);
        while bits >= 8 {
            run.push(pending as u8);
            (pending, bits) = (pending >> 8, bits - 8);
        }
    }
    run
}

fn compress(body: &[u8], compression: Compression) -> io::Result<Vec<u8>> {
    Ok(match compression {
        Compression::SNAPPY => snap::raw::Encoder::new().compress_vec(body)?,
        Compression::ZSTD(_) => zstd::bulk::compress(body, 1)?,
        Compression::LZ4_RAW => lz4_flex::block::compress(body),
        // Hadoop's framing has both lengths before the block.
        Compression::LZ4 => {
            let block = lz4_flex::block::compress(body);
            let lengths = [body.len(), block.len()].map(|len| (len as u32).to_be_bytes());
            [lengths.as_flattened(), &block].concat()
        }
        Compression::GZIP(_) => {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(body).and_then(|()| encoder.finish())?
        }
        Compression::BROTLI(_) => {
            let mut encoder = brotli::CompressorWriter::new(Vec::new(), 4 << 10, 1, 22);
            encoder.write_all(body).map(|()| encoder.into_inner())?
        }
        _ => body.to_vec(),
    })
}
