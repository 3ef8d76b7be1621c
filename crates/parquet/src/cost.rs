//! The cost model, applied to the column chunks that some random rows lie in.

use drawlot_core::Cost;
use drawlot_core::source::{Part, StoredColumns, Work};

use super::column_sizes::ChunkSizes;
use super::file::ParquetFile;
use super::index::PAGE_TABLE_ENTRY;
use super::metadata::{Chunk, SNAPPY};
use super::page::FRAGMENT;

/// The size that writers aim at for a page and for a dictionary, before they are compressed.
const USUAL_PAGE: f64 = 1048576.0;
/// How many bytes one thread decodes in a second.
const DECODING_SPEED: f64 = 8e8;

/// One column chunk.
struct Shape {
    sizes: ChunkSizes,
    rows: f64,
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
    /// The cost of `work`, with these `columns` or else with all.
    pub(super) fn predict(
        &self,
        work: Work,
        columns: Option<&StoredColumns>,
        threads: usize,
    ) -> Cost {
        let (model, block, outline) =
            (self.input.cost_model(), self.block_size as f64, &self.outline);
        let (picks, part) = match work {
            Work::Scan => (outline.rows, Part::WHOLE),
            Work::Fetch(picks, part) => (picks, part),
        };
        let (all_rows, groups) = (outline.rows.max(1) as f64, outline.groups.max(1));
        let rows = (all_rows * part.share()).max(1.0);
        let sample =
            Sample { density: (picks as f64 / rows).min(1.0), rows, gap: model.gap(1) as f64 };
        let all: Vec<_> = (0..(outline.chunks / groups) as usize).collect();
        let leaves = columns
            .map_or(&all, |columns| &columns.numbers)
            .iter()
            .copied()
            .filter(|&leaf| leaf < all.len());

        let (mut reads, mut touched_groups) = (Reads::default(), 0.0);
        match &self.footer {
            Some(footer) => {
                for group in &footer.groups {
                    let [start, end] =
                        [group.rows.start, group.rows.end].map(|row| row as f64 / all_rows);
                    let own = part.within(Part { start, end });
                    for chunk in leaves
                        .clone()
                        .filter_map(|leaf| group.chunks.get(leaf))
                        .filter(|_| own.share() > 0.0)
                    {
                        reads.add(sample.reads(&self.shape_of(chunk, group.len()), own), 1.0);
                    }
                    touched_groups += sample.hits(group.len() as f64 * own.share());
                }
            }
            None => {
                let touched = part.overlapped(groups as f64);
                let own =
                    Part { start: 0.0, end: (part.share() * groups as f64 / touched).min(1.0) };
                leaves
                    .for_each(|leaf| reads.add(sample.reads(&self.mean_shape(leaf), own), touched));
                touched_groups += touched * sample.hits(rows / touched);
            }
        }
        // A row group's lists of pages lie together. In the index, a directory leads to them.
        reads.requests += touched_groups * if self.index.is_some() { 2.0 } else { 1.0 };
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
        let listed = chunk.offset_index().map(|_| ChunkSizes::OFFSET_INDEX_ENTRY);
        Shape {
            sizes: ChunkSizes::of(chunk),
            rows: rows as f64,
            page_list_entry: self.index.as_ref().map(|_| PAGE_TABLE_ENTRY as f64).or(listed),
            may_have_entry_points: self.has_entry_points() && chunk.codec <= SNAPPY,
        }
    }

    /// Without the footer, the chunks of a column are taken to be alike. Without its sizes, all are.
    fn mean_shape(&self, leaf: usize) -> Shape {
        let outline = &self.outline;
        let [stored, decoded] =
            [outline.stored, outline.decoded].map(|all| all as f64 / outline.chunks.max(1) as f64);
        let alike =
            ChunkSizes { stored, decoded, dictionary: 0.0, pages: (decoded / USUAL_PAGE).ceil() };
        Shape {
            sizes: self.column_sizes.get(leaf).unwrap_or(alike),
            rows: outline.rows as f64 / outline.groups.max(1) as f64,
            page_list_entry: Some(
                self.index
                    .as_ref()
                    .map_or(ChunkSizes::OFFSET_INDEX_ENTRY, |_| PAGE_TABLE_ENTRY as f64),
            ),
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
    /// The share that is picked of the rows among which the picks lie, and how many those are.
    density: f64,
    rows: f64,
    /// This many bytes are read through rather than skipped.
    gap: f64,
}

impl Sample {
    /// The chance that this many of the rows hold a pick.
    fn hits(&self, rows: f64) -> f64 {
        let others = (1.0 - rows / self.rows).max(0.0);
        1.0 - (1.0 - self.density).powf(rows).min(others.powf(self.density * self.rows))
    }

    /// What is read of a chunk, if this `part` of it may hold picks.
    fn reads(&self, chunk: &Shape, part: Part) -> Reads {
        let ChunkSizes { stored, decoded, dictionary, pages } = chunk.sizes;
        let (stored, decoded, all_pages) = (stored.max(1.0), decoded.max(1.0), pages.max(1.0));
        let (expansion, dictionary) = (decoded / stored, dictionary.min(stored));
        // A writer whose dictionary is full stores the later values without it.
        let is_full = dictionary * expansion > 0.75 * USUAL_PAGE || dictionary == 0.0;
        let coded = if is_full { dictionary / stored } else { 1.0 };
        let coded_rows = chunk.rows * (coded.min(part.end) - part.start).max(0.0);
        let is_touched = self.hits(chunk.rows * part.share());
        // Beside the later pages, the one that refers to a full dictionary is next to nothing.
        let skipped = if is_full && dictionary > 0.0 && all_pages > 1.0 { coded } else { 0.0 };
        let (part, all_pages) =
            (part.within(Part { start: skipped, end: 1.0 }), all_pages - skipped.ceil());
        let (rows, pages) =
            (chunk.rows * (1.0 - skipped) * part.share(), part.overlapped(all_pages));
        let (page_rows, page) = (rows / pages, (stored - dictionary) / all_pages.max(1.0));
        let is_page_hit = self.hits(page_rows);

        let fragments = (page * expansion / FRAGMENT as f64).ceil();
        let is_entered = chunk.may_have_entry_points
            && is_full
            && fragments > 1.0
            && 1.5 * self.density * page_rows < fragments;
        // Neighbouring pieces are read together, so a request starts only after a piece that is missed.
        let (share, mut requests) = if is_entered {
            let in_part = (fragments * part.share() * all_pages / pages).ceil().max(1.0);
            let fragments_of_cell = (1.0 + decoded / chunk.rows / FRAGMENT as f64).min(in_part);
            let share = self.hits(page_rows / in_part * fragments_of_cell);
            // Each page's entry points are read from the index first.
            (share * in_part / fragments, pages * (is_page_hit + in_part * share * (1.0 - share)))
        } else {
            (is_page_hit, is_touched.max(pages * is_page_hit * (1.0 - is_page_hit)))
        };
        let wanted = share * page * pages + self.hits(coded_rows) * dictionary;
        let mut bytes = wanted;
        match chunk.page_list_entry {
            Some(entry) => bytes += is_touched * all_pages * entry,
            // Otherwise the header of every page is read, and a small page with it.
            None if page <= self.gap => bytes += is_touched * stored,
            None => requests += is_touched * all_pages,
        }
        Reads { requests, bytes, decoded: wanted * expansion }
    }
}
