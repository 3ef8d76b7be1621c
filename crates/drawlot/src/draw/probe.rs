//! Probing: every byte has a key, and the sample is the m lowest-ranked bytes that start a record.
//! Bytes are tried in rounds of rising keys, until enough of them have started a record.

use drawlot_positions::Rank;

use super::selection::Selection;
use crate::consume::{self, Receiver};
use crate::{Access, Result};

impl Selection<'_> {
    /// Draws the sample, unless that would take more than `most_tries`. Returns whether it has.
    pub(super) fn probe(&mut self, most_tries: f64, out: &mut dyn Receiver) -> Result<bool> {
        let m = self.design.draws_among(0).end;
        let Some(mut hits) = self.find_first_bytes(m, most_tries)? else { return Ok(false) };
        hits.sort_unstable();
        hits.truncate(m as usize);
        hits.drain(..self.design.skip as usize);
        hits.sort_unstable_by_key(|hit| hit.position);
        self.run.ledger.add_access(Access::Probe);
        consume::copy_hits(self.run, self.population, &hits, out)?;
        Ok(true)
    }

    /// At least the m lowest-ranked bytes that start a record, unless they take too many tries.
    fn find_first_bytes(&mut self, m: u64, most_tries: f64) -> Result<Option<Vec<Rank>>> {
        let (bytes, guess) =
            (self.population.bytes().unwrap_or(0), self.population.record_length());
        let (mut hits, mut tried, mut low) = (Vec::new(), 0, Rank::MIN);
        while let missing @ 1.. = m.saturating_sub(hits.len() as u64) {
            let length = (tried as f64 + guess) / (hits.len() + 1) as f64;
            if tried as f64 + missing as f64 * length > most_tries || tried >= bytes {
                return Ok(None);
            }
            // Aim short while the length is uncertain: another round costs less than overshooting.
            let aim = missing.min(2 * hits.len() as u64 + 32).div_ceil(4) * 3;
            tried += (aim as f64 * length) as u64 + 1;
            let high = self.keys.threshold(bytes, tried);
            let mut round = self.keys.ranks(0..bytes, low..high);
            self.population.probe(self.run, &mut round, &mut hits)?;
            self.run.ledger.add_draws(round.draws());
            low = high;
        }
        Ok(Some(hits))
    }
}
