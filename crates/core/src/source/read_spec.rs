//! The order to read some records of a file.

use super::{Base, Column, Condition, Schema};
use crate::records::{Picks, Queued};

/// How one pass reads one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Not at all.
    Skip,
    /// From end to end.
    Scan,
    /// From end to end, keeping a temporary index for a later pass. Only a count takes this route.
    ScanAndIndex,
    /// By looking up each pick. If lookups turn out to be impossible, the file is scanned.
    Fetch,
}

/// Positions in the whole population. Those beyond one file are left for the next.
pub type PassPicks<'p> = Queued<&'p mut dyn Picks>;

/// What to read of a file's picked records, and how.
#[derive(Clone, Copy)]
pub struct ReadSpec<'a> {
    /// The schema of the whole population.
    pub schema: &'a dyn Schema,
    /// That of the records that are written. A file that stores its columns apart reads only those.
    pub written: &'a dyn Schema,
    /// The fields to read from each record.
    pub fields: &'a [Column],
    /// The records that cannot meet it may be left out.
    pub condition: Option<&'a dyn Condition>,
    /// If this is false, a file that stores its fields apart reads only those.
    pub wants_records: bool,
    /// The share of the records that is expected to be picked.
    pub density: f64,
    /// No pick lies at or after this position, and the file's count is not needed, so a scan may
    /// stop there.
    pub until: Option<u64>,
    /// [`Route::Scan`], or [`Route::Fetch`] if the file's lookups are ready.
    pub route: Route,
    pub base: Base,
    /// What [`Container::preload`](super::Container::preload) has read, to be scanned in place of
    /// the file.
    pub preloaded: Option<&'a [u8]>,
}
