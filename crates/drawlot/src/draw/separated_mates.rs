//! Notices when a draw parts alignments from their mates. It looks only at the drawn records.

use std::sync::Arc;

use drawlot_core::records::Record;
use drawlot_core::runtime::Reporter;
use drawlot_core::source::{Alignment, Schema};
use drawlot_positions::Rank;

use crate::Result;
use crate::picks::REST;
use crate::population::Population;

pub(super) struct SeparatedMates {
    schema: Arc<dyn Schema>,
    /// The latest record that was read. Once one has a mate, no more are.
    latest: Alignment,
    drawn: u64,
}

impl SeparatedMates {
    /// `None` if the records have no mates among them, or are drawn in pairs.
    pub(super) fn watch(population: &Population) -> Option<Self> {
        let schema = population.schema.clone();
        (schema.reads()?.has_alignments() && population.stride == 1).then(|| Self {
            schema,
            latest: Alignment::default(),
            drawn: 0,
        })
    }

    /// Takes each record of the draw once, however often it is drawn.
    pub(super) fn note(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.drawn += u64::from(rank.key != REST);
        if rank.key == REST || self.latest.has_mate {
            return Ok(());
        }
        self.schema.reads().map_or(Ok(()), |reads| reads.read_alignment(record, &mut self.latest))
    }

    /// Warns if a drawn record has a mate, unless all the records have gone to one output.
    pub(super) fn report(self, reporter: &Reporter, population: &Population, is_divided: bool) {
        if self.latest.has_mate && (is_divided || self.drawn < population.records_at_least()) {
            reporter.warn(format!(
                "{}: its reads are paired, but each alignment is drawn alone, which parts mates; \
                 --key name keeps them together, and --no-key confirms this. Or {}, for --interleaved",
                population.name(),
                Alignment::HOW_TO_INTERLEAVE
            ));
        }
    }
}
