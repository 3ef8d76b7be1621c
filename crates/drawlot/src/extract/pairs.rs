//! `--interleaved`: each pick stands for two records of the files, which are handed on as one.

use drawlot_blocks::Spool;
use drawlot_positions::Rank;

use super::{Take, Taken};
use crate::Result;
use crate::records::{Dialect, Record, check_mates, read_name};
use crate::run::Run;
use crate::select::{Picks, REST};

pub(super) struct Doubled<'a> {
    pub(super) pairs: &'a mut dyn Picks,
    pub(super) second: Option<Rank>,
}

impl Picks for Doubled<'_> {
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

pub(super) struct Joiner<'a, 't> {
    name: String,
    dialect: Dialect,
    pair: Spool,
    first_name: Vec<u8>,
    take: &'a mut Take<'t>,
}

impl<'a, 't> Joiner<'a, 't> {
    pub(super) fn new(run: &Run, name: String, dialect: Dialect, take: &'a mut Take<'t>) -> Self {
        Self { name, dialect, pair: run.small_spool(), first_name: Vec::new(), take }
    }

    pub(super) fn take(&mut self, taken: Taken<'_>) -> Result<()> {
        let Taken { rank, record, .. } = taken;
        let read = if rank.key == REST { Vec::new() } else { read_name(&self.dialect, record)? };
        if rank.position.is_multiple_of(2) {
            self.pair.clear();
            self.first_name = read;
            return Ok(record.write_to(&mut self.pair)?);
        }
        check_mates(&self.first_name, &read).map_err(|error| {
            error.at(format_args!(
                "{}: records {} and {}",
                self.name,
                rank.position - 1,
                rank.position
            ))
        })?;
        record.write_to(&mut self.pair)?;
        let rank = Rank { position: rank.position / 2, ..rank };
        (self.take)(Taken { rank, record: Record::of(&self.pair), ..taken })
    }
}
