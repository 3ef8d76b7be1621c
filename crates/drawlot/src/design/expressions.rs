//! The expressions of a request, as they were written, and what the passes learn of their fields.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Expressions {
    /// A record matches if all of these are true.
    pub(crate) conditions: Vec<String>,
    /// The name and the expression of each computed column.
    pub(crate) computed: Vec<(String, String)>,
}

impl Expressions {
    pub(crate) fn has_filter(&self) -> bool {
        !self.conditions.is_empty()
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = &String> + Clone {
        self.conditions.iter().chain(self.computed.iter().map(|(_, text)| text))
    }
}

/// Shows whether a field that records name themselves is misspelt. It lasts for all the passes of a request.
#[derive(Default)]
pub(crate) struct Sightings {
    /// For each such field of an expression, whether any record has had it.
    pub(crate) fields: Mutex<BTreeMap<String, bool>>,
    /// How many records have been looked at while one of them was still missing.
    pub(crate) records: AtomicU64,
}
