//! Takes the picks of one file, once the files before it have been counted.

use drawlot_core::records::{Peekable, Picks};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Base, Columns, Facts, Receive, Route, Schema, Take};

use super::Member;
use crate::Result;

/// The parts of a [`Reading`](super::Reading) that are the same for every file.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub(super) schema: &'a dyn Schema,
    pub(super) density: f64,
    pub(super) picks_every: bool,
    pub(super) columns: Option<&'a Columns>,
    pub(super) until: Option<u64>,
}

/// How much of a file's work is done before its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    /// A lane takes the records, and holds them. Either the file is counted, or every record is picked.
    Hold,
    /// A lane reads and decodes the file into memory, and the records are taken in its turn.
    Preload,
    /// All is done in its turn. It is little, so the lanes go on meanwhile.
    InTurn,
    /// All is done in its turn, on all the threads.
    Alone,
}

impl Way {
    pub(super) fn holds(self) -> bool {
        self == Self::Hold
    }
}

/// How far a pass has come.
pub(super) struct Cursor<'a, 'p> {
    pub(super) picks: &'a mut Peekable<&'p mut dyn Picks>,
    /// How much comes before the next file.
    pub(super) base: Base,
    /// A file was left uncounted, since the last pick lay in it.
    pub(super) has_ended: bool,
}

impl Cursor<'_, '_> {
    /// Moves past a file. `before` is what was known of it before it was read.
    pub(super) fn pass(&mut self, before: Facts, records: Option<u64>) {
        self.base.records += records.unwrap_or(0);
        self.base.bytes += before.bytes.unwrap_or(0);
        self.has_ended |= records.is_none();
    }
}

/// The `planned` route, unless that is a fetch from a file that has turned out to allow none.
pub(super) fn route_taken(facts: Facts, planned: Route) -> Route {
    if planned == Route::Fetch && facts.lookup.access().is_some() {
        Route::Fetch
    } else {
        Route::Scan
    }
}

/// One file of a pass.
pub(super) struct Turn<'a> {
    pub(super) member: &'a mut Member,
    /// What was known of it when the pass came to it.
    pub(super) facts: Facts,
    pub(super) route: Route,
    pub(super) way: Way,
}

impl<'a> Turn<'a> {
    pub(super) fn new(member: &'a mut Member, planned: Route, way: Way) -> Self {
        let facts = member.facts();
        Self { member, facts, route: route_taken(facts, planned), way }
    }

    /// Enters the predicted cost of a fetch in the statistics, whether or not a pick falls here.
    pub(super) fn predict(&self, run: &Run, terms: Terms<'_>) {
        if let Some(access) = self.facts.lookup.access().filter(|_| self.route == Route::Fetch) {
            let cost = self.member.cost_of_taking(Route::Fetch, terms.density, &run.workers);
            run.ledger.add_read(access, cost.unwrap_or_default().blocks);
        }
    }

    /// Hands over the `picks` that lie in this file, which has `base` before it.
    pub(super) fn take(
        &mut self,
        run: &Run,
        Terms { schema, density, columns, until, .. }: Terms<'_>,
        (picks, base): (&mut Peekable<&mut dyn Picks>, Base),
        preloaded: Option<&[u8]>,
        receive: &mut Receive<'_>,
    ) -> Result<()> {
        // A counted file that holds no pick is not even opened.
        let may_hold_picks = match self.facts.records {
            Some(records) if !self.member.is_stream() => {
                picks.has_one_before(base.records + records)?
            }
            _ => until.is_none_or(|until| base.records < until),
        };
        if !may_hold_picks {
            return Ok(());
        }
        let expected = (density * self.facts.records.unwrap_or(0) as f64).round() as u64;
        let take =
            Take { route: self.route, picks, base, expected, schema, columns, until, preloaded };
        self.member.read(run, |file| file.take(run, take, receive))
    }
}
