//! The order to take some records from a file, and the records that come back.

use drawlot_positions::Rank;

use super::schema::Schema;
use super::{Columns, Values};
use crate::Result;
use crate::records::{Peekable, Picks, Record};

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

/// How much of the population comes before a file.
#[derive(Clone, Copy, Default)]
pub struct Base {
    /// The position of the file's first record.
    pub records: u64,
    /// The bytes of the earlier files' records.
    pub bytes: u64,
}

/// Which records to take from one file, and how.
pub struct Take<'a, 'p> {
    /// [`Route::Scan`], or [`Route::Fetch`] if the file's lookups are ready.
    pub route: Route,
    /// Positions in the whole population. Those beyond this file are left for the next.
    pub picks: &'a mut Peekable<&'p mut dyn Picks>,
    pub base: Base,
    /// About how many picks lie in this file.
    pub expected: u64,
    /// The schema of the whole population.
    pub schema: &'a dyn Schema,
    /// The columns to read from each picked record.
    pub columns: Option<&'a Columns>,
    /// No pick lies at or after this position, and the file's count is not needed, so a scan may
    /// stop there.
    pub until: Option<u64>,
    /// What [`Container::preload`](super::Container::preload) has read, to be scanned in place of
    /// the file.
    pub preloaded: Option<&'a [u8]>,
}

/// A picked record.
#[derive(Clone, Copy)]
pub struct Taken<'a> {
    pub rank: Rank,
    pub record: Record<'a>,
    /// Where it starts among the bytes of all the population's records. Only a container that is
    /// [probeable](super::Probeable) has to give this.
    pub first_byte: u64,
    /// What it holds in the columns that were asked for.
    pub values: Values,
}

/// Receives picked records, in ascending order of position.
pub type Receive<'a> = dyn FnMut(Taken<'_>) -> Result<()> + Send + 'a;
