//! `--paired`: the first file decides the picks, and the others follow it.

use std::io::{BufRead, Write};

use drawlot_blocks::{Offset, Spool};
use drawlot_positions::{Keys, Rank};

use super::Draw;
use crate::budget::SMALL_SPOOL;
use crate::input::Population;
use crate::output::Outlet;
use crate::records::{Dialect, Record, check_mates, read_name};
use crate::run::Run;
use crate::select::{List, REST, RankLog};
use crate::{Error, Request, Result, Seed};

/// Notes what is drawn from the first file.
pub(crate) struct Mates {
    dialect: Dialect,
    ranks: RankLog,
    /// The reads' names, a line each.
    names: Spool,
}

/// What was drawn from the first file.
pub(crate) struct Lead {
    name: String,
    records: u64,
    ranks: List,
    names: Spool,
}

impl Mates {
    pub(crate) fn new(run: &Run, first: &Population) -> Self {
        Self {
            dialect: first.dialect,
            ranks: RankLog::new(run, SMALL_SPOOL),
            names: run.small_spool(),
        }
    }

    pub(super) fn note(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        if rank.key != REST {
            self.ranks.push(rank)?;
            self.names.write_all(&read_name(&self.dialect, record)?)?;
            self.names.write_all(b"\n")?;
        }
        Ok(())
    }

    pub(crate) fn finish(self, first: &Population) -> Result<Lead> {
        let (name, records) = (first.name(), first.records_at_least());
        Ok(Lead { name, records, ranks: self.ranks.into_list()?, names: self.names })
    }
}

impl Lead {
    /// Draws the same positions from another file.
    pub(crate) fn follow(
        &self,
        run: &Run,
        population: &mut Population,
        (request, seed): (&Request, Seed),
        outlets: &mut [Outlet<'_>],
    ) -> Result<()> {
        if request.replace {
            population.count_and_keep(run)?;
        }
        self.check_count(population)?;
        let (name, dialect, memory) =
            (population.name(), population.dialect, population.memory(run) / 8 * 7);
        let (keys, with_rest) = (Keys::new(seed.bits), outlets.len() > 1);
        let mut draw = Draw { run, population, request, seed, keys, with_rest, memory };
        let mut emitter = draw.emitter(outlets)?;
        let (mut names, mut theirs) =
            (self.names.reader(Offset(0)..Offset(self.names.len())), Vec::new());
        // Unequal counts explain unequal names, so a wrong name waits until the file has been counted.
        let mut mismatch = Ok(());
        let density = self.ranks.len() as f64 / self.records.max(1) as f64;
        draw.take(self.ranks.picks(), density, &mut |rank, record| {
            if rank.key != REST && mismatch.is_ok() {
                theirs.clear();
                names.read_until(b'\n', &mut theirs)?;
                let (theirs, ours) = (theirs.trim_ascii_end(), read_name(&dialect, record)?);
                if !theirs.is_empty() && !ours.is_empty() {
                    let place = format_args!("{} and {name}: record {}", self.name, rank.position);
                    mismatch = check_mates(theirs, &ours).map_err(|error| error.at(place));
                }
            }
            if mismatch.is_ok() { emitter.put(rank, record) } else { Ok(()) }
        })?;
        self.check_count(draw.population)?;
        mismatch?;
        emitter.finish().map(drop)
    }

    fn check_count(&self, population: &Population) -> Result<()> {
        match population.records()? {
            Some(records) if records != self.records => Err(Error::data(format!(
                "--paired needs equal counts, but {} has {} records and {} has {records}",
                self.name,
                self.records,
                population.name()
            ))),
            _ => Ok(()),
        }
    }
}
