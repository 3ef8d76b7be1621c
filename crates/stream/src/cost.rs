//! The cost model, applied to a scan and to a fetch of one text file.

use drawlot_blocks::{Pattern, Prediction, Workload};
use drawlot_core::Cost;
use drawlot_core::codec::Codec;
use drawlot_core::runtime::Workers;
use drawlot_core::source::Part;

use super::file::TextFile;
use super::index;

/// How a fetch will read one file, and what that should cost.
pub(super) struct FetchCost {
    /// The size of the smallest read, in bytes. Reads are aligned to it.
    pub(super) unit: u64,
    /// Two reads are merged if the gap between them is at most this many bytes.
    pub(super) gap: u64,
    /// The most bytes that one job reads.
    pub(super) batch: u64,
    pub(super) pattern: Pattern,
    pub(super) cost: Cost,
}

impl FetchCost {
    /// The cost of fetching `chosen` records from this `part`. For a file without an index, it is the
    /// cost if it had one.
    pub(super) fn new(file: &TextFile, chosen: u64, part: Part, workers: &Workers) -> Self {
        let block_size = file.budget.block_size();
        let unit =
            file.index.as_ref().map_or(block_size, |index| index.block_size().max(block_size));
        let batch = (file.budget.batch() as u64).max(unit);
        let gap = file.input.cost_model().gap(unit).min(batch / unit / 2);
        let bytes = file.estimated_bytes().unwrap_or(0);
        let records = file.records.unwrap_or((bytes as f64 / file.record_length()) as u64);
        let in_part = |all: u64| (all as f64 * part.share()).ceil() as u64;
        let (records, chosen) = (in_part(records), chosen.min(in_part(records)));
        let workload = Workload { records, chosen, bytes: in_part(bytes), block: unit, gap };
        let pages = match &file.index {
            _ if file.is_arithmetic() => 0,
            Some(index) => index.record_pages(),
            // An index takes about two bytes for each block.
            None => (bytes / unit * 2).div_ceil(PAGE),
        };
        let data = match file.codec() {
            Some(codec) => DataCost::of_spans(file, codec, workload, part, workers),
            None => {
                let Prediction { blocks, seconds, .. } = file.input.cost_model().predict(workload);
                let share = blocks * unit as f64 / bytes.max(1) as f64;
                DataCost { blocks: blocks * (unit / block_size) as f64, pages: 0.0, share, seconds }
            }
        };
        let pages = index_pages(pages, chosen, part) + data.pages;
        // The system's read-ahead pays only when nearly all of the file is read anyway.
        let is_dense = data.share > 0.9;
        Self {
            unit,
            gap: gap * unit,
            batch,
            pattern: if is_dense { Pattern::Sequential } else { Pattern::Sparse },
            cost: Cost::new(
                data.blocks + pages * PAGE.div_ceil(block_size) as f64,
                data.seconds + file.input.cost_model().seconds(pages, pages * PAGE as f64),
            ),
        }
    }
}

/// The predicted cost of a fetch, apart from the lookups in the index's record tree.
struct DataCost {
    blocks: f64,
    /// The index pages that are read for spans and their windows.
    pages: f64,
    /// The fraction of the file that is read.
    share: f64,
    /// The time to read and decode the data, without the index pages.
    seconds: f64,
}

impl DataCost {
    /// The cost for a compressed file, on the assumption that all its spans have the same size.
    fn of_spans(
        file: &TextFile,
        codec: Codec,
        workload: Workload,
        part: Part,
        workers: &Workers,
    ) -> Self {
        let (decoded, compressed) =
            (file.estimated_bytes().unwrap_or(0), file.stored_len().unwrap_or(0));
        // Without an index, assume spans of 64 KiB (BGZF), 2 MiB (gzip) or the first frame's size (zstd),
        // and a page of the span tree for every 64 of them.
        let (spans, tree_pages, window_pages) =
            match file.index.as_ref().and_then(|i| i.span_table()) {
                Some(table) => (table.spans, table.tree_pages, table.window_pages),
                None if codec == Codec::Bgzf => (decoded >> 16, decoded >> 22, 0),
                None if codec == Codec::Gzip => {
                    (decoded >> 21, decoded >> 27, compressed / 40 / PAGE)
                }
                None => {
                    let frame = file.compressed.and_then(|compressed| compressed.first_frame);
                    let spans = decoded / frame.unwrap_or(1 << 20).max(64 << 10);
                    (spans, spans / 64, 0)
                }
            };
        let (spans, block) = (spans.max(1), file.budget.block_size() as f64);
        let span = decoded.div_ceil(spans).max(1);
        // Decoding starts at the first record of a pick's block, on average half a block before the
        // pick. So `lead - 1` is the chance that it starts in the span before.
        let lead = 1.0 + workload.block as f64 / 2.0 / span as f64;
        let in_part = part.overlapped(spans as f64);
        let spread =
            Workload { block: workload.bytes.div_ceil(in_part as u64), gap: 0, ..workload };
        let hit = file.input.cost_model().predict(spread);
        let share = (hit.touched_blocks / in_part).min(1.0);
        // `share` is the chance that a span holds a pick. One that holds none is still read if the
        // next span holds one, and decoding for that pick starts in this span.
        let share = share + (1.0 - share) * share * (lead - 1.0).min(1.0);
        let share = share * in_part / spans as f64;
        let (touched, bytes) = (share * spans as f64, share * compressed as f64);
        let jobs = share * decoded as f64 / file.budget.batch() as f64;
        // Adjacent spans are read in one request, except where one job ends and the next begins.
        let requests = (hit.requests + share * jobs).min(touched);
        // A span is decoded only up to its last pick. The last of k uniform picks lies, on average,
        // k / (k + 1) of the way through it.
        let picks = (workload.chosen as f64 / touched.max(1.0)).max(1.0);
        let to_decode = share * decoded as f64 * picks / (picks + 1.0);
        Self {
            blocks: bytes / block + requests,
            pages: index_pages(tree_pages, workload.chosen, part) + share * window_pages as f64,
            share,
            seconds: file.input.cost_model().seconds(requests, bytes)
                + to_decode / codec.speed() / workers.threads() as f64,
        }
    }
}

const PAGE: u64 = index::PAGE as u64;

/// The expected number of pages that `chosen` random lookups within a `part` touch, in a tree of
/// `pages` pages.
fn index_pages(pages: u64, chosen: u64, part: Part) -> f64 {
    const FAN_OUT: f64 = index::FAN_OUT as f64;
    // On a level of p pages, one lookup misses a given page with probability 1 - 1/p, and all the
    // lookups miss it with that probability to the power of `chosen`.
    let touched = |pages: f64| pages * (1.0 - (1.0 - 1.0 / pages).powf(chosen as f64));
    let leaves = (pages as f64 * (1.0 - 1.0 / FAN_OUT)).round();
    let levels = std::iter::successors(Some(leaves), |&below| {
        (below > 1.0).then(|| (below / FAN_OUT).ceil())
    });
    if pages == 0 { 0.0 } else { levels.map(|pages| touched(part.overlapped(pages))).sum() }
}

/// The cost of reading every byte of the file, and decoding it on one core. `None` for a stream.
pub(super) fn scan_cost(file: &TextFile) -> Option<Cost> {
    let (stored, decoded) = (file.stored_len()? as f64, file.estimated_bytes()? as f64);
    let reading = file.input.cost_model().seconds(1.0, stored);
    Some(Cost::new(
        (stored / file.budget.block_size() as f64).ceil(),
        file.codec().map_or(reading, |codec| reading.max(decoded / codec.speed())),
    ))
}
