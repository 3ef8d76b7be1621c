//! Reads the picks of one file, once the files before it have been counted.

use drawlot_core::records::Picks;
use drawlot_core::runtime::{Placement, Run};
use drawlot_core::source::{
    BATCH_RECORDS, Base, Batch, Consumer, Facts, PassPicks, ReadSpec, Records, Route,
};
use drawlot_core::value::TextStyle;

use super::{Member, MixedSchema};
use crate::Result;

/// The most that holding a record for its turn takes besides its bytes: its pick, its rank, and what
/// it has in a design's columns.
pub(super) const HELD_RECORD_BYTES: usize = 104;

/// What a lane does for a file before its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefetch {
    /// It reads the picked records of a counted file, and holds those that are kept.
    Records,
    /// The same, for one of a few counted files among others that are preloaded.
    RecordsAmongPreloaded,
    /// It first decodes the file into memory, and counts it.
    Bytes,
    /// The file is read in its turn, on all the threads.
    Nothing,
}

impl Prefetch {
    pub(super) fn holds(self) -> bool {
        self == Self::Records
    }
}

/// How far a pass has come.
pub(super) struct Cursor<'p> {
    pub(super) picks: PassPicks<'p>,
    /// How much comes before the next file.
    pub(super) base: Base,
    /// A file was left uncounted, since the last pick lay in it.
    pub(super) has_ended: bool,
}

impl Cursor<'_> {
    /// Moves past a file. `before` is what was known of it before it was read.
    pub(super) fn pass(&mut self, before: Facts, records: Option<u64>) {
        self.base.records += records.unwrap_or(0);
        self.base.bytes += before.bytes.unwrap_or(0);
        self.base.files += 1;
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
pub(super) struct FileRead<'a> {
    pub(super) member: &'a mut Member,
    /// What was known of it when the pass came to it.
    pub(super) facts: Facts,
    route: Route,
    pub(super) prefetch: Prefetch,
    /// It has been counted towards the job's progress.
    is_reported: bool,
}

impl<'a> FileRead<'a> {
    pub(super) fn new(member: &'a mut Member, planned: Route, prefetch: Prefetch) -> Self {
        let facts = member.facts();
        Self { member, facts, route: route_taken(facts, planned), prefetch, is_reported: false }
    }

    pub(super) fn in_lane(&self) -> Placement {
        Placement::Lane(self.member.lane_bytes(self.route))
    }

    /// Enters the access path of a fetch in the statistics, whether or not a pick falls here.
    pub(super) fn note_access(&self, run: &Run) {
        if let Some(access) = self.facts.lookup.access().filter(|_| self.route == Route::Fetch) {
            run.ledger.add_access(access);
        }
    }

    /// Lets `work` go through the file. Only the first time counts towards the job's progress.
    pub(super) fn go_through<T>(&mut self, run: &Run, work: impl FnOnce(&mut Self) -> T) -> T {
        match std::mem::replace(&mut self.is_reported, true) {
            true => work(self),
            false => run.reporter.in_file(self.facts.bytes.unwrap_or(0), || work(self)),
        }
    }

    /// Hands over the `picks` that lie in this file. The route in `spec` is replaced by its own.
    pub(super) fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        self.go_through(run, |file| file.hand_over(run, spec, picks, consumer))
    }

    fn hand_over(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        // A counted file is not even opened unless something is needed of a pick in it.
        if let Some(records) = self.member.facts().records.filter(|_| !self.member.is_stream()) {
            let (end, name) = (spec.base.records + records, || self.member.name());
            if spec.condition.is_some_and(|own| !own.may_hold((spec.base.files, &name()), &[])) {
                return picks.skip_before(end);
            } else if !picks.has_one_before(end)? {
                return Ok(());
            } else if spec.fields.is_empty() && !spec.wants_records {
                return hand_over_unread(run, &name(), spec.base, end, picks, consumer);
            }
        } else if spec.until.is_some_and(|until| spec.base.records >= until) {
            return Ok(());
        }
        let spec = ReadSpec { route: self.route, ..spec };
        self.member.read(run, |file| match MixedSchema::of(spec.schema) {
            Some(mixed) => mixed.read(run, file, spec, picks, consumer),
            None => file.read(run, spec, picks, consumer),
        })
    }
}

/// Hands over the picks before `end` as rows that have neither fields nor records.
fn hand_over_unread(
    run: &Run,
    file: &str,
    base: Base,
    end: u64,
    picks: &mut PassPicks<'_>,
    consumer: &dyn Consumer,
) -> Result<()> {
    let (mut worker, mut ranks) = (consumer.worker(0)?, Vec::new());
    loop {
        ranks.clear();
        picks.list_before(end, BATCH_RECORDS, &mut ranks)?;
        if ranks.is_empty() {
            return Ok(());
        }
        let (records, text_style) = (Records::Unread, TextStyle::default());
        worker.process_in_turn(&Batch {
            file,
            base,
            ranks: &ranks,
            records,
            has_one_line_records: false,
            place: None,
            fields: &[],
            text_style,
        })?;
        run.reporter.check_cancelled()?;
    }
}
