//! The cost model, applied to each access path.

use drawlot_blocks::{Pattern, Prediction, Workload};

use crate::compress::Codec;
use crate::input::{Part, Population};
use crate::run::Run;

/// How the merge-scan will read one part, and what that should cost.
pub(crate) struct FetchCost {
    /// Bytes that are read as a whole.
    pub(crate) unit: u64,
    /// The widest gap, in bytes, that is read through.
    pub(crate) gap: u64,
    /// Bytes that one job reads at most.
    pub(crate) batch: u64,
    pub(crate) pattern: Pattern,
    /// Of data and index together, in the run's block size.
    pub(crate) blocks: f64,
    pub(crate) seconds: f64,
}

impl FetchCost {
    /// For a part without an index, the cost if it had one.
    pub(crate) fn new(run: &Run, part: &Part, chosen: u64) -> Self {
        let block_size = run.io.block_size();
        let unit =
            part.index.as_ref().map_or(block_size, |index| index.block_size().max(block_size));
        let batch = (2 * run.budget.chunk() as u64).max(unit);
        let gap = part.cost.gap(unit).min(batch / unit / 2);
        let bytes = part.estimated_bytes().unwrap_or(0);
        let records = part.records.unwrap_or((bytes as f64 / part.record_length()) as u64);
        let chosen = chosen.min(records);
        let workload = Workload { records, chosen, bytes, block: unit, gap };
        let pages = match &part.index {
            _ if part.is_arithmetic() => 0,
            Some(index) => index.record_pages(),
            None => (bytes / unit * 2).div_ceil(PAGE),
        };
        let data = match part.codec() {
            Some(codec) => Reads::of_spans(run, part, codec, workload),
            None => {
                let Prediction { blocks, seconds, .. } = part.cost.predict(workload);
                let share = blocks * unit as f64 / bytes.max(1) as f64;
                Reads { blocks: blocks * (unit / block_size) as f64, pages: 0.0, share, seconds }
            }
        };
        let pages = index_pages(pages, chosen) + data.pages;
        // Read-ahead helps once there is little left for it to waste.
        let is_dense = data.share > 0.9;
        Self {
            unit,
            gap: gap * unit,
            batch,
            pattern: if is_dense { Pattern::Sequential } else { Pattern::Sparse },
            blocks: data.blocks + pages * PAGE.div_ceil(block_size) as f64,
            seconds: data.seconds + part.cost.seconds(pages, pages * PAGE as f64),
        }
    }
}

/// What a fetch reads besides the tree of records.
struct Reads {
    blocks: f64,
    /// Of the index.
    pages: f64,
    /// Of the file.
    share: f64,
    /// For the data alone.
    seconds: f64,
}

impl Reads {
    /// Spans are taken to be of one size.
    fn of_spans(run: &Run, part: &Part, codec: Codec, workload: Workload) -> Self {
        let (plain, packed) = (workload.bytes, part.stored_bytes().unwrap_or(0));
        let (spans, tree_pages, window_pages) =
            match part.index.as_ref().and_then(|i| i.span_table()) {
                Some(table) => (table.spans, table.tree_pages, table.window_pages),
                None if codec == Codec::Bgzf => (plain >> 16, plain >> 22, 0),
                None if codec == Codec::Gzip => (plain >> 21, plain >> 27, packed / 40 / PAGE),
                None => (plain >> 20, plain >> 26, 0),
            };
        let (spans, block) = (spans.max(1), run.io.block_size() as f64);
        let span = plain.div_ceil(spans).max(1);
        // A block's records are decoded from the first on, as if each were half a block longer.
        let lead = 1.0 + workload.block as f64 / 2.0 / span as f64;
        let hit = part.cost.predict(Workload { block: span, gap: 0, ..workload });
        let share = (hit.touched_blocks / spans as f64).min(1.0);
        let share = share + (1.0 - share) * share * (lead - 1.0).min(1.0);
        let (touched, bytes) = (share * spans as f64, share * packed as f64);
        let jobs = share * plain as f64 / (2 * run.budget.chunk()) as f64;
        let requests = (hit.requests + share * jobs).min(touched);
        // Of a span with k picks, about k / (k + 1) is decoded.
        let picks = (workload.chosen as f64 / touched.max(1.0)).max(1.0);
        let decoded = share * plain as f64 * picks / (picks + 1.0);
        Self {
            blocks: bytes / block + requests,
            pages: index_pages(tree_pages, workload.chosen) + share * window_pages as f64,
            share,
            seconds: part.cost.seconds(requests, bytes)
                + decoded / codec.speed() / run.threads() as f64,
        }
    }
}

const PAGE: u64 = 4096;

/// How many of an index's pages `chosen` lookups touch.
fn index_pages(pages: u64, chosen: u64) -> f64 {
    const FAN_OUT: f64 = 255.0;
    let touched = |pages: f64| pages * (1.0 - (1.0 - 1.0 / pages).powf(chosen as f64));
    let leaves = (pages as f64 * (1.0 - 1.0 / FAN_OUT)).round();
    let levels = std::iter::successors(Some(leaves), |&below| {
        (below > 1.0).then(|| (below / FAN_OUT).ceil())
    });
    if pages == 0 { 0.0 } else { levels.map(touched).sum() }
}

/// The time to read every byte of the files, and to decode them on one core.
pub(crate) fn scan_seconds(population: &Population) -> f64 {
    let each = |part: &Part| {
        let plain = part.estimated_bytes().unwrap_or(0) as f64;
        let reading = part.cost.seconds(1.0, part.stored_bytes().unwrap_or(0) as f64);
        part.codec().map_or(reading, |codec| reading.max(plain / codec.speed()))
    };
    population.parts.iter().map(each).sum()
}

/// The time to try this many bytes.
pub(crate) fn probe_seconds(run: &Run, population: &Population, places: f64) -> f64 {
    let each = |part: &Part| part.cost.seconds(1.0, run.io.block_size() as f64);
    places * population.parts.iter().map(each).fold(0.0, f64::max)
}
