//! What the passes find out about a sample that only a receipt needs.

use std::collections::HashMap;

use drawlot_core::value::Amount;

/// A receipt lists this many groups: those whose first records come first.
const MOST_GROUPS: usize = 1000;

#[derive(Default)]
pub(crate) struct Outcome {
    /// What the drawn units add up to.
    pub(crate) total: Amount,
    /// How many groups there are, and the first of them.
    pub(crate) group_count: u64,
    pub(crate) census: Census,
}

/// Groups with their sizes, in the order of their first records.
#[derive(Default)]
pub(crate) struct Census {
    places: HashMap<u128, usize>,
    pub(crate) groups: Vec<CountedGroup>,
    held_bytes: usize,
}

pub(crate) struct CountedGroup {
    label: u128,
    /// The start of the text of each column of `--by`.
    pub(crate) values: Vec<String>,
    pub(crate) records: u64,
    /// How many of its units lie in each part and those before it. A sample is one part.
    pub(crate) ends: Vec<u64>,
    pub(crate) total: Amount,
}

impl Census {
    /// Counts one record. Its `values` are asked for if its group is new.
    pub(crate) fn count(&mut self, label: u128, values: impl FnOnce() -> Vec<String>) {
        let place = *self.places.entry(label).or_insert_with(|| {
            let values = values();
            self.held_bytes += 3 * size_of::<CountedGroup>()
                + values.iter().map(|text| 48 + text.len()).sum::<usize>();
            self.groups.push(CountedGroup {
                label,
                values,
                records: 0,
                ends: Vec::new(),
                total: Amount::ZERO,
            });
            self.groups.len() - 1
        });
        self.groups[place].records += 1;
    }

    /// Adds a census of later records, but no groups beyond those that a receipt lists.
    pub(crate) fn absorb(&mut self, later: Self) {
        for group in later.groups {
            if let Some(&place) = self.places.get(&group.label) {
                self.groups[place].records += group.records;
            } else if self.groups.len() < MOST_GROUPS {
                self.places.insert(group.label, self.groups.len());
                self.groups.push(group);
            }
        }
    }

    /// Notes what has been drawn from a group, if that is listed.
    pub(crate) fn note_draw(&mut self, label: u128, ends: &[u64], total: Amount) {
        if let Some(&place) = self.places.get(&label) {
            (self.groups[place].ends, self.groups[place].total) = (ends.to_vec(), total);
        }
    }

    pub(crate) fn held_bytes(&self) -> usize {
        self.held_bytes
    }
}
