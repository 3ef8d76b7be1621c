//! Probing: every byte has a key, and the sample is the m lowest-ranked bytes that start a record.
//! Bytes are tried in rounds of rising keys; a scan that gives each record its first byte's key finds
//! the same sample, and takes over when it would be quicker.

use std::sync::atomic::AtomicU64;

use drawlot_positions::Rank;

use super::Draw;
use crate::extract::{Pass, Prober, extract};
use crate::input::Part;
use crate::plan::{probe_seconds, scan_seconds};
use crate::select::{Best, Every, Falling, Picks, Put};
use crate::{Access, Result};

impl Draw<'_> {
    /// Each part, with the places of its bytes.
    fn parts(&self) -> impl Iterator<Item = (&Part, std::ops::Range<u64>)> {
        self.population.parts.iter().scan(0, |base, part| {
            let start = *base;
            *base += part.data_bytes().unwrap_or(0);
            Some((part, start..*base))
        })
    }

    pub(super) fn probe(&mut self, put: &mut Put<'_>) -> Result<()> {
        let m = self.request.size.of(0);
        let Some(mut hits) = self.find_starts(m)? else { return self.scan_by_first_byte(m, put) };
        hits.sort_unstable();
        hits.truncate(m as usize);
        hits.sort_unstable_by_key(|hit| hit.position);
        self.run.tally(Access::Probe, m as f64 * (1.0 + self.population.record_length()));
        let mut hits = &hits[..];
        for (part, places) in self.parts() {
            let own;
            (own, hits) = hits.split_at(hits.partition_point(|hit| hit.position < places.end));
            if !own.is_empty() {
                Prober::new(self.run, part, places.start)?
                    .read(own, &mut |taken| put(taken.rank, taken.record))?;
            }
        }
        Ok(())
    }

    /// At least the m lowest-ranked first bytes, unless a scan would find them sooner.
    fn find_starts(&self, m: u64) -> Result<Option<Vec<Rank>>> {
        let bytes = self.parts().last().map_or(0, |(_, places)| places.end);
        let (guess, scan) = (self.population.record_length(), scan_seconds(self.population));
        let (mut hits, mut tried, mut low) = (Vec::new(), 0, Rank::MIN);
        while let missing @ 1.. = m.saturating_sub(hits.len() as u64) {
            let length = (tried as f64 + guess) / (hits.len() + 1) as f64;
            let expected = tried as f64 + missing as f64 * length;
            let is_dear = probe_seconds(self.run, self.population, expected) > scan;
            if is_dear && !self.run.options.probe_at_any_cost
                || tried >= bytes
                || m > (self.memory / (8 * size_of::<Rank>())) as u64
            {
                return Ok(None);
            }
            // Aim short while the length is uncertain: another round costs less than overshooting.
            let aim = missing.min(2 * hits.len() as u64 + 32).div_ceil(4) * 3;
            tried += (aim as f64 * length) as u64 + 1;
            let high = self.keys.threshold(bytes, tried);
            let mut places = self.keys.ranks(0..bytes, low..high);
            for (part, own) in self.parts() {
                if let Some(first) = places.next_before(own.end) {
                    Prober::new(self.run, part, own.start)?.probe(first, &mut places, &mut hits)?;
                }
            }
            self.run.tally_draws(places.draws());
            low = high;
        }
        Ok(Some(hits))
    }

    fn scan_by_first_byte(&mut self, m: u64, put: &mut Put<'_>) -> Result<()> {
        // If all records are drawn, their keys do not matter; and a key for every byte is slow.
        let may_be_all = self.population.estimated_records().is_some_and(|n| m >= n / 2);
        if may_be_all && !self.request.shuffle && self.population.count(self.run)? <= m {
            return self.direct(put);
        }
        let bound = AtomicU64::new(u64::MAX);
        let mut bytes = Falling::new(&self.keys, Rank::MAX, &bound);
        let mut best = Best::new(self.run, m, self.memory, &bound);
        let pass = Pass { picks: &mut Every::default(), density: 1.0, fields: None };
        extract(self.run, self.population, pass, &mut |taken| {
            while let Some(byte) = bytes.next_before(taken.place + 1)? {
                if byte.position == taken.place {
                    best.offer(byte, taken.record)?;
                }
            }
            Ok(())
        })?;
        self.run.tally_draws(bytes.draws());
        self.check_enough(best.len(), "")?;
        best.finish(put)
    }
}
