//! The receipt of a cluster's sample, from what its workers have counted and written.

use drawlot_core::runtime::RowGroupSizes;
use serde::{Deserialize, Serialize};

use crate::design::Design;
use crate::output::FileDigest;
use crate::receipt::{Drawing, FromCluster, OutputEntry};
use crate::{Dataset, Message, Output, Request, Result, Seed};

/// What one worker has written.
#[derive(Debug, Serialize, Deserialize)]
pub struct WrittenPart {
    /// How many records it has.
    pub records: u64,
    pub(super) name: String,
    /// There is one if the request has a receipt.
    pub(super) digest: Option<FileDigest>,
    pub(super) row_groups: Option<RowGroupSizes>,
}

/// Gives the warnings of workers as the coordinator's own, so that each comes once and the receipt has it.
pub fn relay_warnings(dataset: &Dataset, texts: Vec<String>) {
    texts
        .into_iter()
        .for_each(|text| dataset.run.reporter.warn(Message::new("from-executor", text)));
}

/// Writes the request's receipt. `counts` has the records of each file. Each of the `outputs` is a name
/// with `{}` for a number, and its parts in order. Without any, the receipt is a plan.
pub fn write_receipt(
    dataset: &Dataset,
    request: &Request,
    counts: Vec<u64>,
    outputs: &[(String, Vec<WrittenPart>)],
) -> Result<()> {
    let entry = |(pattern, parts): &(String, Vec<WrittenPart>)| {
        let sizes = parts.first().and_then(|part| part.row_groups);
        let mut entry = OutputEntry::of(&Output::path(pattern), sizes);
        entry.in_parts = true;
        entry
    };
    let parts = || outputs.iter().flat_map(|(_, parts)| parts);
    let digests: Vec<_> = outputs
        .iter()
        .map(|(_, parts)| parts.iter().filter_map(|part| part.digest).collect())
        .collect();
    let drawing = Drawing {
        // Workers keep no census of the groups.
        design: &Design { outcome: None, ..Design::new(request)? },
        drawn: parts().map(|part| part.records).sum(),
        outputs: outputs.iter().map(entry).collect(),
        digests: &digests,
    };
    let from_cluster =
        FromCluster { counts, names: parts().map(|part| part.name.clone()).collect() };
    let seed = request.seed.map_or_else(Seed::from_system, Ok)?;
    dataset.pin((request, seed), from_cluster, (!outputs.is_empty()).then_some(drawing))
}
