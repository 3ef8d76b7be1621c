//! The parts of a split. A record goes to the first part whose end it ranks below.

use drawlot_positions::{Keys, Rank};

use super::picks::threshold;
use super::selection::Selection;
use crate::Result;
use crate::design::Cut;
use crate::picks::REST;

/// How many keys each of this many parts has, if its records are chosen by their content.
fn keys_in_part(parts: usize) -> u64 {
    (REST - 1) / parts as u64
}

/// The rank with which a record that was drawn by its content is written. It places the record in its
/// `part`, and in a shuffle that has nothing to do with why the record was drawn.
#[inline]
pub(crate) fn rank_in_output(keys: &Keys, cut: &Cut, part: u64, position: u64) -> Rank {
    let word = keys.hash_wide(u128::from(position));
    let Cut::Shares(shares) = cut else { return Rank { key: word.min(REST - 1), position } };
    let width = keys_in_part(shares.len());
    Rank { key: part * width + ((u128::from(word) * u128::from(width)) >> 64) as u64, position }
}

impl Selection<'_> {
    /// The rank at which each part ends. There are none unless the request is a split.
    pub(super) fn find_part_ends(&self) -> Result<Vec<Rank>> {
        let Cut::Shares(shares) = &self.design.cut else { return Ok(Vec::new()) };
        if self.design.field_flag.is_some() {
            let end = |parts| Rank { key: parts as u64 * keys_in_part(shares.len()), position: 0 };
            return Ok((1..=shares.len()).map(end).collect());
        }
        let n = self.units()?.unwrap_or(0);
        let counts =
            shares.ends(n, self.design.units()).map_err(|error| self.population.placed(error))?;
        self.warn_of_leftovers(n, shares.taken(n));
        let end = |count| match &self.matches {
            Some(matches) => matches.threshold(count),
            None => Ok(threshold(self.run, self.keys, n, count)),
        };
        counts.into_iter().map(end).collect()
    }
}
