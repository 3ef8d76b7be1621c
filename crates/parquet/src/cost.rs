//! The cost model, applied to the column chunks that some random rows lie in.

use drawlot_core::Cost;
use drawlot_core::source::StoredColumns;

use super::file::ParquetFile;
use super::metadata::{Chunk, SNAPPY};
use super::page::FRAGMENT;

/// The size that writers aim at for a page and for a dictionary, before they are compressed.
const USUAL_PAGE: f64 = 1048576.0;
/// About what an offset index takes for each page, and what drawlot's own index takes.
const OFFSET_INDEX_ENTRY: f64 = 10.0;
const PAGE_TABLE_ENTRY: f64 = 32.0;
/// How many bytes one thread decodes in a second.
const DECODING_SPEED: f64 = 8e8;

/// What decides the cost of one column chunk.
struct Shape {
    /// Its share of the file's rows.
    rows: f64,
    stored: f64,
    decoded: f64,
    dictionary: f64,
    pages: f64,
    /// The mean size of a row's values, once they are decompressed.
    cell: f64,
    /// What each page takes in the list of its pages, if it has one.
    page_list_entry: Option<f64>,
    may_have_entry_points: bool,
}

/// What is expected to be read.
#[derive(Default)]
struct Reads {
    requests: f64,
    bytes: f64,
    decoded: f64,
}

impl ParquetFile {
    /// The cost of this many random rows, with these `columns` or else with all.
    pub(super) fn predict(
        &self,
        picks: u64,
        columns: Option<&StoredColumns>,
        threads: usize,
    ) -> Cost {
        let (model, block, outline) =
            (self.input.cost_model(), self.block_size as f64, &self.outline);
        let density = (picks as f64 / outline.rows.max(1) as f64).min(1.0);
        let sample = Sample { density, rows: outline.rows as f64, gap: model.gap(1) as f64 };
        let mut reads = Reads::default();
        match &self.footer {
            Some(footer) => {
                for group in &footer.groups {
                    let mut add =
                        |chunk| reads.add(sample.reads(&self.shape_of(chunk, group.len())), 1.0);
                    match columns {
                        Some(columns) => columns
                            .numbers
                            .iter()
                            .filter_map(|&leaf| group.chunks.get(leaf))
                            .for_each(&mut add),
                        None => group.chunks.iter().for_each(&mut add),
                    }
                }
            }
            None => {
                let chunks = outline.chunks as f64 * columns.map_or(1.0, StoredColumns::share);
                reads.add(sample.reads(&self.mean_shape()), chunks);
            }
        }
        let decoding = reads.decoded / DECODING_SPEED / threads as f64;
        // A request starts anywhere in a block, so on average it overlaps one more than it fills.
        Cost::new(
            reads.bytes / block + reads.requests,
            model.seconds(reads.requests, reads.bytes) + decoding,
        )
    }

    fn has_entry_points(&self) -> bool {
        self.index.as_ref().is_some_and(|index| index.trailer.entered > 0)
    }

    fn shape_of(&self, chunk: &Chunk, rows: u64) -> Shape {
        let listed =
            chunk.offset_index().map(|list| (list.end - list.start) as f64 / OFFSET_INDEX_ENTRY);
        let (stored, decoded) = (chunk.len().max(1) as f64, chunk.decoded.max(1) as f64);
        Shape {
            rows: rows as f64 / self.outline.rows as f64,
            stored,
            decoded,
            dictionary: f64::from(chunk.dictionary_len).min(stored),
            pages: Some(f64::from(chunk.pages))
                .filter(|&pages| pages > 0.0)
                .or(listed)
                .unwrap_or(1.0)
                .max(1.0),
            cell: decoded / rows as f64,
            page_list_entry: self
                .index
                .as_ref()
                .map(|_| PAGE_TABLE_ENTRY)
                .or(listed.map(|_| OFFSET_INDEX_ENTRY)),
            may_have_entry_points: self.has_entry_points() && chunk.codec <= SNAPPY,
        }
    }

    /// Without the footer, all chunks are taken to be alike.
    fn mean_shape(&self) -> Shape {
        let outline = &self.outline;
        let [stored, decoded] = [outline.stored, outline.decoded]
            .map(|all| all.max(1) as f64 / outline.chunks.max(1) as f64);
        let rows = 1.0 / outline.groups.max(1) as f64;
        Shape {
            rows,
            stored,
            decoded,
            dictionary: 0.0,
            pages: (decoded / USUAL_PAGE).ceil(),
            cell: decoded / (rows * outline.rows.max(1) as f64),
            page_list_entry: Some(OFFSET_INDEX_ENTRY),
            may_have_entry_points: self.has_entry_points(),
        }
    }
}

impl Reads {
    fn add(&mut self, more: Self, times: f64) {
        self.requests += more.requests * times;
        self.bytes += more.bytes * times;
        self.decoded += more.decoded * times;
    }
}

struct Sample {
    /// The share of the file's rows that is picked, and how many it has.
    density: f64,
    rows: f64,
    /// This many bytes are read through rather than skipped.
    gap: f64,
}

impl Sample {
    /// The chance that this share of the rows holds a pick.
    fn hits(&self, share: f64) -> f64 {
        1.0 - (1.0 - self.density)
            .powf(share * self.rows)
            .min((1.0 - share).powf(self.density * self.rows))
    }

    fn reads(&self, chunk: &Shape) -> Reads {
        let expansion = chunk.decoded / chunk.stored;
        // A writer whose dictionary is full stores the later values without it.
        let is_full = chunk.dictionary * expansion > 0.75 * USUAL_PAGE || chunk.dictionary == 0.0;
        let coded_rows = if is_full { chunk.dictionary / chunk.stored } else { 1.0 };
        let (page_rows, page) =
            (chunk.rows / chunk.pages, (chunk.stored - chunk.dictionary) / chunk.pages);
        let (is_touched, is_page_hit) = (self.hits(chunk.rows), self.hits(page_rows));

        let fragments = (page * expansion / FRAGMENT as f64).ceil();
        let picks_in_page = self.density * page_rows * self.rows;
        let is_entered = chunk.may_have_entry_points
            && is_full
            && fragments > 1.0
            && 1.5 * picks_in_page < fragments;
        // Neighbouring pieces are read together, so a request starts only after a piece that is missed.
        let (share, mut requests) = if is_entered {
            let share = self
                .hits(page_rows / fragments * (1.0 + chunk.cell / FRAGMENT as f64).min(fragments));
            // Each page's entry points are read from the index first.
            (share, chunk.pages * (is_page_hit + fragments * share * (1.0 - share)))
        } else {
            (is_page_hit, is_touched.max(chunk.pages * is_page_hit * (1.0 - is_page_hit)))
        };
        let wanted =
            share * page * chunk.pages + self.hits(chunk.rows * coded_rows) * chunk.dictionary;
        let mut bytes = wanted;
        match chunk.page_list_entry {
            Some(entry) => bytes += is_touched * chunk.pages * entry,
            // Otherwise the header of every page is read, and a small page with it.
            None if page <= self.gap => bytes += is_touched * chunk.stored,
            None => requests += is_touched * chunk.pages,
        }
        Reads { requests, bytes, decoded: wanted * expansion }
    }
}
