//! Notices when a draw parts alignments from their mates. It looks only at the drawn records.

use std::sync::Arc;

use drawlot_core::records::Record;
use drawlot_core::runtime::Reporter;
use drawlot_core::source::{Alignment, Schema};
use drawlot_positions::Rank;

use crate::consume::Written;
use crate::picks::REST;
use crate::population::Population;
use crate::{Message, Result};

/// If the reads are drawn by name, only this many show how mates are named.
const NAMES_SEEN: u64 = 1000;

pub(super) struct SeparatedMates {
    schema: Arc<dyn Schema>,
    /// The records are drawn by their names, which parts only mates whose names differ.
    is_by_name: bool,
    latest: Alignment,
    /// The name of the first drawn record that is parted from its mate, by all that is known so far.
    parted: Option<Vec<u8>>,
    /// No further record can change that.
    is_settled: bool,
    drawn: u64,
}

impl SeparatedMates {
    /// `None` if the records have no mates among them, or are drawn in pairs.
    pub(super) fn watch(population: &Population, is_by_name: bool) -> Option<Self> {
        let schema = population.schema.clone();
        (schema.reads()?.has_alignments() && population.stride == 1).then(|| Self {
            schema,
            is_by_name,
            latest: Alignment::default(),
            parted: None,
            is_settled: false,
            drawn: 0,
        })
    }

    /// Takes each record of the draw once, however often it is drawn.
    #[inline]
    pub(super) fn note(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        self.drawn += u64::from(rank.key != REST);
        let Some(reads) = self.schema.reads().filter(|_| rank.key != REST && !self.is_settled)
        else {
            return Ok(());
        };
        reads.read_alignment(record, &mut self.latest)?;
        self.is_settled = self.is_by_name && self.drawn >= NAMES_SEEN;
        if !self.latest.has_mate {
            return Ok(());
        } else if self.is_by_name && !self.latest.has_own_number_in_name() {
            (self.parted, self.is_settled) = (None, true);
        } else {
            self.parted.get_or_insert_with(|| self.latest.name.clone());
            self.is_settled |= !self.is_by_name;
        }
        Ok(())
    }

    /// As [`note`](Self::note) for each of the records.
    pub(super) fn note_all(&mut self, written: &Written) -> Result<()> {
        if self.is_settled {
            self.drawn += written.drawn();
            return Ok(());
        }
        (0..written.len())
            .map(|place| written.get(place))
            .try_for_each(|(rank, record)| self.note(rank, record))
    }

    /// Warns if a drawn record is parted from its mate, unless all the records have gone to one output.
    pub(super) fn report(self, reporter: &Reporter, population: &Population, is_divided: bool) {
        let has_all = !is_divided && self.drawn >= population.records_at_least();
        let Some(name) = self.parted.filter(|_| !has_all) else { return };
        let cause = match self.is_by_name {
            true => format!(
                "each mate has a name of its own, as {:?} has, so drawing by name parts mates; \
                 take the last two characters off the names, or --interleaved keeps mates together \
                 if they stand side by side, and --no-key, without --key, confirms this",
                String::from_utf8_lossy(&name)
            ),
            false => format!(
                "each alignment is drawn alone, which parts mates; --key name keeps them together, \
                 and --no-key confirms this. Or {}, for --interleaved",
                Alignment::HOW_TO_INTERLEAVE
            ),
        };
        reporter.warn(
            population.about(Message::new(
                "separated-mates",
                format!("its reads are paired, but {cause}"),
            )),
        );
    }
}
