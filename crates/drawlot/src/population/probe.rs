//! Probing across files. The positions of the ranks here count the bytes of all the records.

use std::collections::VecDeque;
use std::sync::Mutex;

use drawlot_core::records::{Picks, Queued};
use drawlot_core::runtime::{FETCHING_LANE, LaneResult, Lanes, Placement, Run, lock};
use drawlot_core::source::{Consumer, Probeable};
use drawlot_positions::Rank;

use super::hold::HeldFile;
use super::{Member, Population};
use crate::Result;

/// A file with more tries than this keeps enough reads in flight by itself.
const MOST_TRIES: usize = 1024;

/// Lets `work` probe a file, which the planner has found to allow that.
fn probing(
    run: &Run,
    file: &mut Member,
    work: impl FnOnce(&dyn Probeable) -> Result<()>,
) -> Result<()> {
    file.read(run, |file| file.probeable().map_or(Ok(()), work))
}

impl Population {
    /// The files, each with the positions of its first byte and of the first after it.
    fn byte_ranges(&mut self) -> impl Iterator<Item = (&mut Member, u64, u64)> {
        let mut end = 0;
        self.files.iter_mut().map(move |file| {
            let start = end;
            end += file.facts().bytes.unwrap_or(0);
            (file, start, end)
        })
    }

    /// Tries the `bytes`, and adds to `hits` those that start a record.
    pub(crate) fn probe(
        &mut self,
        run: &Run,
        bytes: &mut dyn Picks,
        hits: &mut Vec<Rank>,
    ) -> Result<()> {
        let (lanes, bytes) =
            (self.lanes(run, FETCHING_LANE, LaneResult::Records), Mutex::new(bytes));
        let claim = |(file, start, end)| {
            let (bytes, mut tries) = (&mut **lock(&bytes), VecDeque::new());
            while tries.len() <= MOST_TRIES
                && let Some(byte) = bytes.next_before(end)?
            {
                tries.push_back(byte);
            }
            let placement = if tries.len() > MOST_TRIES {
                Placement::Alone
            } else {
                Placement::Lane(FETCHING_LANE)
            };
            Ok((!tries.is_empty()).then_some(((file, start, tries), placement)))
        };
        Lanes::new(run, lanes).run(
            self.byte_ranges().filter_map(|file| claim(file).transpose()),
            |lane, (file, start, tries), own: &mut Vec<Rank>| {
                probing(lane, file, |file| file.probe(lane, *start, tries, own))
            },
            |run, (file, start, mut tries), loaded| {
                match loaded {
                    Some((outcome, own)) => outcome.map(|()| hits.append(own)),
                    None if tries.len() > MOST_TRIES => {
                        let bytes = &mut **lock(&bytes);
                        probing(run, file, |file| {
                            file.probe(run, start, &mut Queued::after(tries, bytes), hits)
                        })
                    }
                    None => probing(run, file, |file| file.probe(run, start, &mut tries, hits)),
                }
                .map(|()| true)
            },
        )
    }

    /// Reads the records that start at `hits`, which ascend.
    pub(crate) fn read_hits(
        &mut self,
        run: &Run,
        mut hits: &[Rank],
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let lanes = self.lanes(run, FETCHING_LANE, LaneResult::Records);
        let files = self.byte_ranges().filter_map(|(file, start, end)| {
            let own;
            (own, hits) = hits.split_at(hits.partition_point(|hit| hit.position < end));
            (!own.is_empty()).then_some(Ok(((file, start, own), Placement::Lane(FETCHING_LANE))))
        });
        let read = |run: &Run, file: &mut Member, start, hits: &[Rank], consumer: &dyn Consumer| {
            probing(run, file, |file| {
                file.read_hits(run, start, hits, consumer)?;
                file.check_last_records(run)
            })
        };
        Lanes::new(run, lanes).run(
            files,
            |lane, (file, start, hits), ()| {
                HeldFile::read(consumer, lanes.result, |holder| {
                    read(lane, file, *start, hits, holder)
                })
            },
            |run, (file, start, hits), loaded| {
                match loaded {
                    Some((Some(held), ())) => held.commit(),
                    _ => read(run, file, start, hits, consumer),
                }
                .map(|()| true)
            },
        )
    }
}
