//! The cost model, applied to each access path.

use drawlot_blocks::{Pattern, Workload};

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
        let bytes = part.data_bytes().unwrap_or(0);
        let records = part.records.unwrap_or((bytes as f64 / part.record_length()) as u64);
        let chosen = chosen.min(records);
        let data = part.cost.predict(Workload { records, chosen, bytes, block: unit, gap });

        let pages = match &part.index {
            _ if part.is_arithmetic() => 0,
            Some(index) => index.pages(),
            None => (bytes / unit * 2).div_ceil(PAGE),
        };
        let pages = index_pages(pages, chosen);
        // Read-ahead helps once there is little left for it to waste.
        let is_dense = data.blocks * unit as f64 > 0.9 * bytes as f64;
        Self {
            unit,
            gap: gap * unit,
            batch,
            pattern: if is_dense { Pattern::Sequential } else { Pattern::Sparse },
            blocks: data.blocks * (unit / block_size) as f64
                + pages * PAGE.div_ceil(block_size) as f64,
            seconds: data.seconds + part.cost.seconds(pages, pages * PAGE as f64),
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

/// The time to read every byte of the files.
pub(crate) fn scan_seconds(population: &Population) -> f64 {
    population
        .parts
        .iter()
        .map(|part| part.cost.seconds(1.0, part.data_bytes().unwrap_or(0) as f64))
        .sum()
}

/// The time to try this many bytes.
pub(crate) fn probe_seconds(run: &Run, population: &Population, places: f64) -> f64 {
    let each = |part: &Part| part.cost.seconds(1.0, run.io.block_size() as f64);
    places * population.parts.iter().map(each).fold(0.0, f64::max)
}
