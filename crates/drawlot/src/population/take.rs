//! One pass that takes picked records from all the files, in order.

use std::collections::VecDeque;

use drawlot_core::records::{Peekable, Picks};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Base, Columns, Receive, Route};
use drawlot_positions::Rank;

use super::Population;
use super::pairs::{BothMates, PairJoiner};
use super::take_in_lanes::{take_held, take_preloaded};
use super::turn::{Cursor, Terms, Turn};
use crate::Result;

/// What one pass reads, and how.
pub(crate) struct Reading<'a> {
    /// The plan's route for each file.
    pub(crate) routes: &'a [Route],
    /// Strictly ascending positions.
    pub(crate) picks: &'a mut dyn Picks,
    /// The share of the records that is expected to be picked.
    pub(crate) density: f64,
    /// The picks are all the positions, so a file's own are known before those of the earlier files.
    pub(crate) picks_every: bool,
    /// The columns to read from each picked record.
    pub(crate) columns: Option<&'a Columns>,
    /// The position of the first record. It is 0 unless the files are a part of a larger population.
    pub(crate) first: u64,
    /// The position after the last pick, if the pass may stop there and leave n unknown.
    pub(crate) until: Option<u64>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(routes: &'a [Route], picks: &'a mut dyn Picks, density: f64) -> Self {
        Self {
            routes,
            picks,
            density: density.min(1.0),
            picks_every: false,
            columns: None,
            first: 0,
            until: None,
        }
    }
}

impl Population {
    /// Hands each picked record to `receive`. Afterwards n is known, unless the pass stopped early.
    pub(crate) fn take(
        &mut self,
        run: &Run,
        reading: Reading<'_>,
        receive: &mut Receive<'_>,
    ) -> Result<()> {
        if self.stride == 1 {
            return self.take_from_each_file(run, reading, receive);
        }
        let outcome = self.take_pairs(run, reading, receive);
        let spanning = self.warn_of_spanning_pair(run);
        outcome?;
        self.records()?;
        spanning.map_or(Ok(()), |pair| self.check_spanning_pair(run, pair))
    }

    fn take_pairs(
        &mut self,
        run: &Run,
        reading: Reading<'_>,
        receive: &mut Receive<'_>,
    ) -> Result<()> {
        let mut joiner = PairJoiner::new(&run.io, self.name(), self.schema.clone(), receive);
        let picks = &mut BothMates::new(reading.picks);
        let until = reading.until.map(|pairs| pairs.saturating_mul(2));
        let reading = Reading { picks, until, ..reading };
        self.take_from_each_file(run, reading, &mut |taken| joiner.take(taken))
    }

    /// Warns if an interleaved pair is known to have its records in two files. Returns the position
    /// of the first such pair.
    pub(crate) fn warn_of_spanning_pair(&self, run: &Run) -> Option<u64> {
        let (mut end, mut files) =
            (0, self.files.iter().filter(|file| file.facts().records != Some(0)));
        while end % self.stride == 0 {
            let file = files.next()?;
            end += file.facts().records?;
            if end % self.stride != 0 {
                run.reporter.warn(format!(
                    "{}: it has an odd number of records, so --interleaved pairs its last one with \
                     the first of {}; unless the files are pieces of one, sample them apart",
                    file.name(),
                    files.next()?.name()
                ));
            }
        }
        Some(end / 2)
    }

    /// Checks that the records of a pair that spans two files are mates, even if it was not drawn.
    /// A stream cannot be read again for that.
    fn check_spanning_pair(&mut self, run: &Run, position: u64) -> Result<()> {
        if !self.schema.names_mates() || self.files.iter().any(|file| file.is_stream()) {
            return Ok(());
        }
        let routes = vec![Route::Fetch; self.files.len()];
        let picks = &mut VecDeque::from([Rank { key: 0, position }]);
        let reading = Reading { until: Some(position + 1), ..Reading::new(&routes, picks, 0.0) };
        self.take_pairs(run, reading, &mut |_| Ok(()))
    }

    fn take_from_each_file(
        &mut self,
        run: &Run,
        reading: Reading<'_>,
        receive: &mut Receive<'_>,
    ) -> Result<()> {
        let Reading { routes, picks, density, picks_every, columns, first, until } = reading;
        let schema = self.schema.clone();
        let terms = Terms { schema: &*schema, density, picks_every, columns, until };
        let ways = self.ways(run, routes, terms);
        let picks = &mut Peekable::new(picks);
        let mut cursor =
            Cursor { picks, base: Base { records: first, bytes: 0 }, has_ended: false };
        let (mut files, mut routes) = (&mut self.files[..], routes);
        for stretch in ways.each.chunk_by(|one, next| one.holds() == next.holds()) {
            let (own, own_routes);
            (own, files) = files.split_at_mut(stretch.len());
            (own_routes, routes) = routes.split_at(stretch.len());
            let own = own.iter_mut().zip(own_routes).zip(stretch);
            let own = own.map(|((member, &route), &way)| Turn::new(member, route, way));
            match stretch[0].holds() {
                true => take_held(run, ways.holding, own, terms, &mut cursor, receive)?,
                false => take_preloaded(run, ways.preloading, own, terms, &mut cursor, receive)?,
            }
            if cursor.has_ended {
                break;
            }
        }
        Ok(())
    }
}
