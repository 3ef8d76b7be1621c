//! The parts of a split. A record goes to the first part whose end it ranks below.

use drawlot_core::runtime::Reporter;
use drawlot_positions::{Keys, Rank};

use super::picks::threshold;
use super::selection::Selection;
use crate::design::Cut;
use crate::picks::{REST, shuffle_key};
use crate::{Message, Result};

/// How many keys each of this many parts has, if its records are chosen by their content.
fn keys_in_part(parts: usize) -> u64 {
    (REST - 1) / parts as u64
}

/// The rank with which a record that was drawn by its content is written. It places the record in its
/// `part`, and in a shuffle that has nothing to do with why the record was drawn.
#[inline]
pub(crate) fn rank_in_output(keys: &Keys, cut: &Cut, part: u64, position: u64) -> Rank {
    let Cut::Shares(shares) = cut else {
        return Rank { key: shuffle_key(keys, position, 0), position };
    };
    let (word, width) = (keys.hash_wide(u128::from(position)), keys_in_part(shares.len()));
    Rank { key: part * width + ((u128::from(word) * u128::from(width)) >> 64) as u64, position }
}

/// Says how many records, or pairs, each of the `parts` has got, given with its name.
pub(crate) fn report_parts(
    reporter: &Reporter,
    are_pairs: bool,
    parts: impl Iterator<Item = (String, u64)>,
) {
    let units = if are_pairs { "pair(s)" } else { "record(s)" };
    for (name, records) in parts {
        match records {
            0 => {
                reporter.warn(Message::new("empty-part", "this part has no records").in_file(name))
            }
            _ => reporter.note(Message::new("part", format!("{records} {units}")).in_file(name)),
        }
    }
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
