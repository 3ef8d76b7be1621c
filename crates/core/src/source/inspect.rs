//! Irregular records: those that can be read, but suggest that the file is being misunderstood.

use crate::Result;
use crate::records::{Record, RecordSlice};
use crate::runtime::Reporter;

/// One way in which a record can be irregular.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Irregularity {
    /// What `check` calls it.
    pub name: &'static str,
    /// What a warning says of such a record: the likely cause, and the way out.
    pub advice: &'static str,
}

impl Irregularity {
    /// Warns that the record with this number in this file is irregular.
    pub fn warn(self, reporter: &Reporter, file: &str, number: u64) {
        reporter.warn_of_record(file, number, format!("record {number}: {}", self.advice));
    }
}

/// Holds single records to the rules that their files were taken to follow.
pub trait Inspector: Send {
    /// The first irregular one of `count` consecutive records, and its place among them.
    fn inspect(&self, records: Record<'_>, count: u64) -> Result<Option<(u64, Irregularity)>>;

    /// Whether a record deserves a look even after many have had one. This must be very cheap.
    fn looks_irregular(&self, record: Record<'_>) -> bool;

    /// False only if none of the records looks irregular. It is cheaper than a look at each, and
    /// cheaper still if they are known to be `single_lines`.
    fn any_may_look_irregular(&self, records: RecordSlice<'_>, single_lines: bool) -> bool;
}

/// What reading every record of a file has shown.
#[derive(Clone, Debug, Default)]
pub struct Checked {
    /// How the file is read, beyond what its schema's description says.
    pub details: Vec<String>,
    pub tallies: Vec<Tally>,
}

/// The records that are irregular in one way.
#[derive(Clone, Debug)]
pub struct Tally {
    pub kind: Irregularity,
    pub records: u64,
    /// The first few, each with its number and the start of its text.
    pub examples: Vec<(u64, String)>,
}

impl Checked {
    const EXAMPLES: usize = 3;

    pub fn add(&mut self, kind: Irregularity, number: u64, text: String) {
        let at = self.tallies.iter().position(|tally| tally.kind == kind).unwrap_or_else(|| {
            self.tallies.push(Tally { kind, records: 0, examples: Vec::new() });
            self.tallies.len() - 1
        });
        let tally = &mut self.tallies[at];
        tally.records += 1;
        if tally.examples.len() < Self::EXAMPLES {
            tally.examples.push((number, text));
        }
    }
}
