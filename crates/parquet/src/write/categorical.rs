//! Encodes a column chunk whose dictionary is given. The `parquet` crate's encoder always makes its
//! own, in the order in which the values first occur.

use std::collections::HashMap;

use drawlot_core::Result;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use super::group::{ColumnStyle, failure};
use super::rows::{Cells, Then};
use crate::metadata::put_varint;
use crate::table::Leaf;

/// A page ends with the first row that brings it to this many values.
const PAGE_VALUES: usize = 20_000;

/// The given categories, and then any other values that occur.
#[derive(Default)]
pub(super) struct Dictionary {
    plain: Vec<u8>,
    indices: HashMap<Vec<u8>, u32>,
}

impl Dictionary {
    /// That of the next column of the `cells`. Without categories, it has only as many values as it
    /// takes to see whether they exceed the column's capacity.
    pub(super) fn of_column(leaf: &Leaf, style: &ColumnStyle, cells: &mut Cells) -> Result<Self> {
        let mut dictionary = Self::default();
        for value in crate::categories::each(style.categories.as_deref().unwrap_or_default()) {
            dictionary.add(value);
        }
        if let Some(most) = style.categories.as_ref().map(|_| u32::MAX).or(style.capacity) {
            cells.visit(leaf, Then::Stay, |cell| {
                for value in cell.filter_map(|entry| entry.value) {
                    if dictionary.count() <= most {
                        dictionary.add(value);
                    }
                }
                Ok(())
            })?;
        }
        Ok(dictionary)
    }

    pub(super) fn count(&self) -> u32 {
        self.indices.len() as u32
    }

    fn add(&mut self, value: &[u8]) {
        if !self.indices.contains_key(value) {
            self.indices.insert(value.to_vec(), self.count());
            self.plain.extend((value.len() as u32).to_le_bytes().iter().chain(value));
        }
    }
}

/// The entries of the rows that will make the next data page.
#[derive(Default)]
struct Entries {
    repetitions: Vec<u32>,
    definitions: Vec<u32>,
    indices: Vec<u32>,
    rows: i64,
}

/// Writes the next column of the `cells`, which holds byte arrays that are all in the `dictionary`.
pub(super) fn encode(
    (leaf, column): (&Leaf, &ColumnDescPtr),
    dictionary: &Dictionary,
    cells: &mut Cells,
    mut pages: impl PageWriter,
) -> Result<ColumnCloseResult> {
    let mut write = |page: Page| {
        let len = page.buffer().len();
        pages.write_page(CompressedPage::new(page, len)).map_err(failure)
    };
    let mut written = vec![write(Page::DictionaryPage {
        buf: dictionary.plain.clone().into(),
        num_values: dictionary.count(),
        encoding: Encoding::PLAIN,
        is_sorted: false,
    })?];
    let (mut offset_index, mut entries) = (OffsetIndexBuilder::new(), Entries::default());
    let (rows, mut rows_left, mut values, mut nulls) = (cells.rows(), cells.rows(), 0, 0);
    cells.visit(leaf, Then::Advance, |cell| {
        for entry in cell {
            entries.repetitions.push(entry.repetition.into());
            entries.definitions.push(entry.definition.into());
            entries.indices.extend(entry.value.map(|value| dictionary.indices[value]));
            (values, nulls) = (values + 1, nulls + u64::from(entry.value.is_none()));
        }
        (entries.rows, rows_left) = (entries.rows + 1, rows_left - 1);
        if entries.definitions.len() >= PAGE_VALUES || rows_left == 0 {
            offset_index.append_row_count(entries.rows);
            let place = write(data_page(leaf, dictionary, std::mem::take(&mut entries)))?;
            offset_index.append_offset_and_size(place.offset as i64, place.compressed_size as i32);
            written.push(place);
        }
        Ok(())
    })?;
    let size = |of: fn(&PageWriteSpec) -> usize| written.iter().map(of).sum::<usize>() as i64;
    let metadata = ColumnChunkMetaData::builder(column.clone())
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_num_values(values)
        .set_total_compressed_size(size(|page| page.compressed_size))
        .set_total_uncompressed_size(size(|page| page.uncompressed_size))
        .set_dictionary_page_offset(Some(written[0].offset as i64))
        .set_data_page_offset((written[0].offset + written[0].bytes_written) as i64)
        .set_statistics(Statistics::byte_array(None, None, None, Some(nulls), false))
        .build()
        .map_err(failure)?;
    Ok(ColumnCloseResult {
        bytes_written: metadata.compressed_size() as u64,
        rows_written: rows,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: Some(offset_index.build()),
    })
}

fn data_page(leaf: &Leaf, dictionary: &Dictionary, entries: Entries) -> Page {
    let Entries { repetitions, definitions, indices, .. } = entries;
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
    Page::DataPage {
        buf: body.into(),
        num_values: values as u32,
        encoding: Encoding::RLE_DICTIONARY,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }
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
