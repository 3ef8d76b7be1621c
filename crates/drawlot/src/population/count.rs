//! The passes that prepare a population for a draw: spooling its streams, and counting its records.

use std::io;

use drawlot_blocks::{Offset, Spool};
use drawlot_core::runtime::{LaneResult, Lanes, Placement, Run, SCANNING_LANE, SpillMemory};
use drawlot_core::source::{Container, Route};

use super::{Member, Population};
use crate::{Access, Result};

impl Population {
    /// Copies to disk the streams that `routes` do not skip, which also counts them.
    pub(crate) fn spool(&mut self, run: &Run, routes: &[Route]) -> Result<()> {
        let streams = self.files.iter_mut().zip(routes).filter(|(_, route)| **route != Route::Skip);
        streams.into_iter().try_for_each(|(stream, _)| stream.read(run, |stream| stream.spool(run)))
    }

    /// Counts the files that `routes` do not skip. Their temporary indexes share one spool, so that
    /// any number of them takes one descriptor and no more than `memory`.
    pub(crate) fn count(&mut self, run: &Run, routes: &[Route], memory: SpillMemory) -> Result<()> {
        let (mut indexes, mut indexed) = (Spool::new(&run.io, memory.bytes()), Vec::new());
        let (lanes, summary) = (self.lanes(run, SCANNING_LANE, LaneResult::Little), self.summary);
        let mut uncounted = Vec::new();
        for (file, &route) in
            self.files.iter_mut().zip(routes).filter(|(_, route)| **route != Route::Skip)
        {
            match file {
                Member::Catalogued(_) => run.ledger.add_access(Access::Index),
                Member::Open(file) if file.facts().records.is_some() => file.count(run, None)?,
                Member::Open(file) => uncounted.push((file, route == Route::ScanAndIndex)),
            }
        }
        let size_of = |file: &dyn Container| file.facts().bytes.unwrap_or(0);
        run.reporter.job.start_files(
            uncounted.len(),
            uncounted.iter().map(|(file, _)| size_of(&***file)).sum(),
        );
        let count = |run: &Run, file: &mut dyn Container, indexes: Option<&mut Spool>| {
            run.reporter.in_file(size_of(file), || file.count(run, indexes))
        };
        let files = uncounted.into_iter().map(|(file, keeps_index)| {
            let facts = file.facts();
            let is_for_lane = summary.files > 1
                && facts.bytes.is_some_and(|bytes| {
                    facts.is_serial || summary.prefers_lane(run.workers.threads(), bytes)
                });
            let placement = if is_for_lane {
                Placement::Lane(file.lane_bytes(Route::Scan))
            } else {
                Placement::Alone
            };
            Ok(((file, keeps_index), placement))
        });
        Lanes::new(run, lanes).run(
            files,
            |lane, (file, keeps_index), ()| -> Result<Spool> {
                let mut own = Spool::new(&lane.io, lanes.result);
                count(lane, &mut ***file, keeps_index.then_some(&mut own)).map(|()| own)
            },
            |run, (file, keeps_index), counted| {
                let start = indexes.len();
                match counted {
                    Some((own, ())) => {
                        let own = own?;
                        io::copy(&mut own.reader(Offset(0)..Offset(own.len())), &mut indexes)?;
                    }
                    None => count(run, &mut **file, keeps_index.then_some(&mut indexes))?,
                }
                if keeps_index {
                    indexed.push((file, Offset(start)..Offset(indexes.len())));
                }
                Ok(true)
            },
        )?;
        let indexes = indexes.into_device("the temporary index")?;
        for (file, place) in indexed.into_iter().filter(|(_, place)| place.start < place.end) {
            file.adopt_index(indexes.slice(place));
        }
        self.records().map(drop)
    }
}
