//! `--interleaved`: each pick stands for two records of the files, which are handed on as one.

use std::io::Write;
use std::sync::Arc;

use drawlot_blocks::{Io, Spool};
use drawlot_core::records::{Picks, REST, Record};
use drawlot_core::runtime::small_spool;
use drawlot_core::source::{Alignment, Receive, Schema, Taken, Values, check_mates};
use drawlot_positions::Rank;

use crate::Result;

/// Turns each picked pair into the positions of its two records.
pub(super) struct BothMates<'a> {
    pairs: &'a mut dyn Picks,
    second: Option<Rank>,
}

impl<'a> BothMates<'a> {
    pub(super) fn new(pairs: &'a mut dyn Picks) -> Self {
        Self { pairs, second: None }
    }
}

impl Picks for BothMates<'_> {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.second.is_some() {
            return Ok(self.second.take_if(|second| second.position < end));
        }
        let first = self.pairs.next_before(end.div_ceil(2))?;
        let first = first.map(|pair| Rank { position: 2 * pair.position, ..pair });
        self.second = first.map(|first| Rank { position: first.position + 1, ..first });
        Ok(first)
    }
}

/// Joins the two records of each pair, and checks that they are mates.
pub(super) struct PairJoiner<'a, 't> {
    name: String,
    schema: Arc<dyn Schema>,
    pair: Spool,
    /// What stands between the two records.
    joint: Vec<u8>,
    /// The two reads of the pair. Of a read that is no alignment, only the name is known.
    reads: [Alignment; 2],
    /// Those of the first record, which stand for the pair. Only the measures are added up.
    values: Values,
    receive: &'a mut Receive<'t>,
}

impl<'a, 't> PairJoiner<'a, 't> {
    pub(super) fn new(
        io: &Io,
        name: String,
        schema: Arc<dyn Schema>,
        receive: &'a mut Receive<'t>,
    ) -> Self {
        Self {
            name,
            joint: schema.between_records(),
            schema,
            pair: small_spool(io),
            reads: Default::default(),
            values: Values::default(),
            receive,
        }
    }

    pub(super) fn take(&mut self, taken: Taken<'_>) -> Result<()> {
        let Taken { rank, record, .. } = taken;
        let (read, are_alignments) =
            (&mut self.reads[(rank.position % 2) as usize], self.schema.has_alignments());
        match (rank.key, are_alignments) {
            (REST, _) => *read = Alignment::default(),
            (_, true) => self.schema.read_alignment(record, read)?,
            (_, false) => read.name = self.schema.mate_name(record)?,
        }
        if rank.position.is_multiple_of(2) {
            self.pair.clear();
            self.values = taken.values;
            return Ok(record.write_to(&mut self.pair)?);
        }
        let [first, second] = &self.reads;
        let checked = match are_alignments {
            true => first.check_mate(second),
            false => check_mates(&first.name, &second.name),
        };
        checked.map_err(|error| {
            error
                .at(format_args!(
                    "{}: records {} and {}",
                    self.name,
                    rank.position - 1,
                    rank.position
                ))
                .with_record(rank.position - 1)
        })?;
        self.pair.write_all(&self.joint)?;
        record.write_to(&mut self.pair)?;
        let rank = Rank { position: rank.position / 2, ..rank };
        let values = Values { measure: self.values.measure + taken.values.measure, ..self.values };
        (self.receive)(Taken { rank, record: Record::of(&self.pair), values, ..taken })
    }
}
