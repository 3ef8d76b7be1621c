//! `--stats`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use drawlot::Stats;
use drawlot_blocks::Undo;
use serde_json::{Value, json};

use crate::destination::Destination;
use crate::failure::Outcome;
use crate::lists::is_dash;

/// Opens the destination. This is done before the work, so that a bad path fails at once.
pub(crate) fn open(path: &Path, temp_dir: Option<PathBuf>) -> Outcome<Destination> {
    if is_dash(path) {
        Ok(Destination::Stream(Box::new(io::stderr())))
    } else {
        Destination::file(path, temp_dir)
    }
}

pub(crate) fn write(
    mut destination: Destination,
    stats: &Stats,
    seconds: f64,
    undo: &Undo,
) -> Outcome {
    destination.write_all(format!("{}\n", object(stats, seconds)).as_bytes())?;
    destination.commit(undo)
}

/// The statistics under their keys, which are the Python package's too.
pub fn object(stats: &Stats, seconds: f64) -> Value {
    let counts = stats.counts;
    json!({
        "seed": stats.seed.map(|seed| seed.to_string()),
        "records": stats.records,
        "sampled": stats.sampled,
        "access": stats.access.name(),
        "algorithm": stats.algorithm.map(|algorithm| algorithm.name()),
        "block_bytes": stats.block_bytes,
        "records_per_block": stats.records_per_block,
        "predicted_blocks": stats.predicted_blocks.round() as u64,
        "predicted_spill_blocks": stats.predicted_spill_blocks.map(|blocks| blocks.round() as u64),
        "predicted_seconds": stats.predicted_seconds,
        "data_blocks_read": counts.data_blocks_read,
        "index_blocks_read": counts.index_blocks_read,
        "check_blocks_read": counts.check_blocks_read,
        "spill_blocks_read": counts.spill_blocks_read,
        "spill_blocks_written": counts.spill_blocks_written,
        "read_requests": counts.read_requests,
        "bytes_read": counts.bytes_read,
        "random_draws": stats.random_draws,
        "rounds": stats.rounds,
        "comparisons": stats.comparisons,
        "collisions": stats.collisions,
        "peak_memory_bytes": drawlot_blocks::process::peak_memory().ok(),
        "seconds": seconds,
    })
}
