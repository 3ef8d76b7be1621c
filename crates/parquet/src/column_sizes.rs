//! The sizes of a file's columns, in a few bytes. They predict its cost while its footer is not at hand.

use super::metadata::{Chunk, Footer};

/// Wider files keep no sizes, and their columns are taken to be alike.
const MOST_COLUMNS: usize = 256;
/// A figure is kept as this many times the base-2 logarithm of one more than it, to within 5%.
const STEPS_IN_DOUBLING: f64 = 8.0;

/// What decides the cost of a column chunk, or of the mean chunk of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ChunkSizes {
    pub(super) stored: f64,
    pub(super) decoded: f64,
    pub(super) dictionary: f64,
    pub(super) pages: f64,
}

impl ChunkSizes {
    /// About what an offset index takes for each page.
    pub(super) const OFFSET_INDEX_ENTRY: f64 = 10.0;

    pub(super) fn of(chunk: &Chunk) -> Self {
        let listed = chunk.offset_index().map_or(0, |list| list.end - list.start) as f64;
        let pages =
            if chunk.pages > 0 { chunk.pages.into() } else { listed / Self::OFFSET_INDEX_ENTRY };
        let (stored, decoded) = (chunk.len() as f64, chunk.decoded as f64);
        Self { stored, decoded, dictionary: chunk.dictionary_len.into(), pages }
    }
}

/// The [`ChunkSizes`] of each column's mean chunk, as a catalog stores them. It may be empty.
#[derive(Default)]
pub(super) struct ColumnSizes(Box<[[u8; 4]]>);

impl ColumnSizes {
    pub(super) fn of(footer: &Footer) -> Self {
        let columns = Some(footer.description.codecs.len()).filter(|&count| count <= MOST_COLUMNS);
        let mut sums = vec![[0.0; 4]; columns.unwrap_or(0)];
        for (column, chunk) in
            footer.groups.iter().flat_map(|group| group.chunks.iter().enumerate())
        {
            let ChunkSizes { stored, decoded, dictionary, pages } = ChunkSizes::of(chunk);
            let sum = sums.get_mut(column).into_iter().flatten();
            sum.zip([stored, decoded, dictionary, pages]).for_each(|(sum, own)| *sum += own);
        }
        let mean = |sum: f64| sum / footer.groups.len() as f64;
        let code = |sum| ((mean(sum) + 1.0).log2() * STEPS_IN_DOUBLING).round() as u8;
        Self(sums.iter().map(|column| column.map(code)).collect())
    }

    pub(super) fn parse(bytes: &[u8]) -> Self {
        Self(bytes.as_chunks().0.into())
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.0.as_flattened()
    }

    pub(super) fn get(&self, column: usize) -> Option<ChunkSizes> {
        let figure = |code: u8| (f64::from(code) / STEPS_IN_DOUBLING).exp2() - 1.0;
        let [stored, decoded, dictionary, pages] = self.0.get(column)?.map(figure);
        Some(ChunkSizes { stored, decoded, dictionary, pages })
    }
}
