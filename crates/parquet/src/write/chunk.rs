//! What the footer says of a column chunk that has been encoded. It is kept small, since a row group
//! may have very many. The numbers of the fields are those of the format's Thrift definition.

use parquet::basic::SortOrder;
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::page_index::offset_index::PageLocation;

use crate::metadata::{Kind, Writer};
use crate::table::{Leaf, LogicalType};

/// Its places count from the start of its row group, which is given to the methods as `base`.
pub(super) struct EncodedChunk {
    pub(super) decoded: u64,
    /// The fields of its metadata that come before the places.
    front: Writer,
    dictionary: Option<u64>,
    first_page: u64,
    statistics: Vec<u8>,
    pages: Vec<PageLocation>,
}

impl EncodedChunk {
    pub(super) fn new(leaf: &Leaf, codec: u8, closed: &ColumnCloseResult) -> Self {
        let (chunk, mut front) = (&closed.metadata, Writer::default());
        front.i32(1, leaf.physical as u32);
        front.list(2, Kind::I32, chunk.encodings().count());
        chunk.encodings().for_each(|encoding| front.bare_natural(encoding as u64));
        let path = chunk.column_path().parts();
        front.list(3, Kind::BINARY, path.len());
        path.iter().for_each(|name| front.bare_binary(name.as_bytes()));
        front.i32(4, codec.into());
        front.i64(5, chunk.num_values() as u64);
        front.i64(6, chunk.uncompressed_size() as u64);
        front.i64(7, chunk.compressed_size() as u64);
        Self {
            decoded: chunk.uncompressed_size() as u64,
            front,
            dictionary: chunk.dictionary_page_offset().map(|at| at as u64),
            first_page: chunk.data_page_offset() as u64,
            statistics: statistics(leaf, chunk),
            pages: closed
                .offset_index
                .iter()
                .flat_map(|index| index.page_locations())
                .cloned()
                .collect(),
        }
    }

    pub(super) fn start(&self, base: u64) -> u64 {
        base + self.dictionary.unwrap_or(self.first_page)
    }

    pub(super) fn metadata(&self, base: u64) -> Vec<u8> {
        let mut out = self.front.clone();
        out.i64(9, base + self.first_page);
        self.dictionary.into_iter().for_each(|at| out.i64(11, base + at));
        out.field(12, Kind::STRUCT);
        [&out.bytes[..], &self.statistics, &[0]].concat()
    }

    pub(super) fn offset_index(&self, base: u64) -> Vec<u8> {
        Writer::whole(|out| {
            out.list(1, Kind::STRUCT, self.pages.len());
            for page in &self.pages {
                out.bare_structure(|out| {
                    out.i64(1, base + page.offset as u64);
                    out.i32(2, page.compressed_page_size as u32);
                    out.i64(3, page.first_row_index as u64);
                });
            }
        })
    }
}

fn statistics(leaf: &Leaf, chunk: &ColumnChunkMetaData) -> Vec<u8> {
    // Readers disagree on the order of floats with NaN among them, and of INT96.
    let has_order = !matches!(leaf.logical_type, LogicalType::Float | LogicalType::Int96)
        && matches!(chunk.column_descr().sort_order(), SortOrder::SIGNED | SortOrder::UNSIGNED);
    Writer::whole(|out| {
        let Some(statistics) = chunk.statistics() else { return };
        statistics.null_count_opt().into_iter().for_each(|nulls| out.i64(3, nulls));
        let bounds = statistics.min_bytes_opt().zip(statistics.max_bytes_opt());
        // The crate cuts long bounds short, and a value of a fixed size is then no longer valid.
        let is_valid = |(least, most): &(&[u8], &[u8])| {
            leaf.width.is_none_or(|width| least.len() == width && most.len() == width)
        };
        if let Some((least, most)) = bounds.filter(|bounds| has_order && is_valid(bounds)) {
            out.binary(5, most);
            out.binary(6, least);
            out.boolean(7, statistics.max_is_exact());
            out.boolean(8, statistics.min_is_exact());
        }
    })
}
