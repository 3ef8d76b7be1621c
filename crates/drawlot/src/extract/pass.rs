//! One pass over a whole population, each part by its cheapest path.

use drawlot_positions::Rank;

use super::cutter::{Base, Cutter};
use super::fetch::fetch;
use super::pairs::{Doubled, Joiner};
use super::{Extra, Take, scan};
use crate::fields::Fields;
use crate::input::{Part, Population};
use crate::plan::FetchCost;
use crate::run::Run;
use crate::select::Picks;
use crate::{Access, ErrorKind, Result};

pub(crate) struct Pass<'a> {
    /// Strictly ascending positions.
    pub(crate) picks: &'a mut dyn Picks,
    /// The share of all records that is expected to be picked.
    pub(crate) density: f64,
    pub(crate) fields: Option<&'a Fields>,
}

/// Hands each picked record to `take`, in order. Afterwards every part's count is known.
pub(crate) fn extract(
    run: &Run,
    population: &mut Population,
    pass: Pass<'_>,
    take: &mut Take<'_>,
) -> Result<()> {
    if population.stride == 1 {
        return extract_parts(run, population, pass, take);
    }
    let mut joiner = Joiner::new(run, population.name(), population.dialect, take);
    let picks = &mut Doubled { pairs: pass.picks, second: None };
    let pass = Pass { picks, density: pass.density, fields: pass.fields };
    extract_parts(run, population, pass, &mut |taken| joiner.take(taken))?;
    population.records().map(drop)
}

/// Picks, the first of which has been looked at.
struct Resumed<'a>(Option<Rank>, &'a mut dyn Picks);

impl Resumed<'_> {
    fn has_one_before(&mut self, end: u64) -> Result<bool> {
        if self.0.is_none() {
            self.0 = self.1.next_before(end)?;
        }
        Ok(self.0.is_some_and(|first| first.position < end))
    }
}

impl Picks for Resumed<'_> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        match self.0 {
            Some(_) => Ok(self.0.take_if(|first| first.position < end)),
            None => self.1.next_before(end),
        }
    }
}

fn extract_parts(
    run: &Run,
    population: &mut Population,
    pass: Pass<'_>,
    take: &mut Take<'_>,
) -> Result<()> {
    let mut base = Base::default();
    let picks = &mut Resumed(None, pass.picks);
    for part in &mut population.parts {
        let bytes = part.data_bytes().unwrap_or(0);
        let may_hold_picks = match part.records {
            Some(records) if !part.is_stream() => picks.has_one_before(base.records + records)?,
            _ => true,
        };
        let address =
            part.address().filter(|_| pass.fields.is_none() && run.options.access != Access::Scan);
        let chosen = (pass.density * part.records.unwrap_or(0) as f64).round() as u64;
        if let Some(access) = address {
            run.tally(access, FetchCost::new(run, part, chosen).blocks);
        }
        // A counted part that holds no pick is not even opened.
        if may_hold_picks {
            let cutter = &mut Cutter::new(run, part, base, pass.fields, take);
            if address.is_some() {
                fetch(run, part, picks, chosen, cutter)
                    .map_err(|error| give_up_index(part, error))?;
            } else {
                let extra = pass.fields.map_or(Extra::None, Extra::Fields);
                let scanned =
                    scan(run, part, part.first_record(), extra, |piece| cutter.feed(piece, picks))?;
                match scanned.ending {
                    Some(ending) => cutter.close(ending)?,
                    // The unfinished record's position is now that of the next part's first.
                    None => picks.0 = cutter.abandon(),
                }
            }
        }
        base =
            Base { records: base.records + part.records.unwrap_or(0), bytes: base.bytes + bytes };
    }
    Ok(())
}

/// If `error` is about the part's index, forgets the index and what it said.
fn give_up_index(part: &mut Part, error: crate::Error) -> crate::Error {
    if error.kind() != ErrorKind::Index {
        return error;
    }
    match part.index.take() {
        Some(index) => {
            part.records = None;
            index.fault(error).at(&part.name)
        }
        None => part.changed("it was modified"),
    }
}
