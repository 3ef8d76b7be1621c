//! One pass that reads picked records from all the files, in order.

use drawlot_core::records::{Picks, Queued};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Base, Column, Condition, Consumer, ReadSpec, Route};

use super::Population;
use super::file_read::{Cursor, FileRead};
use super::read_in_lanes::LaneReader;
use crate::{Message, Result};

/// Which records one pass reads, and by which routes.
pub(crate) struct PassInput<'a> {
    /// The plan's route for each file.
    pub(crate) routes: &'a [Route],
    /// Strictly ascending positions.
    pub(crate) picks: &'a mut dyn Picks,
    /// These two are as in a [`ReadSpec`].
    pub(crate) density: f64,
    pub(crate) until: Option<u64>,
    /// The position of the first record. It is 0 unless the files are a part of a larger population.
    pub(crate) first: u64,
}

/// What a pass wants of each picked record. The members are as in a [`ReadSpec`].
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub(crate) fields: &'a [Column],
    pub(crate) wants_records: bool,
    pub(crate) condition: Option<&'a dyn Condition>,
}

impl<'a> PassInput<'a> {
    pub(crate) fn new(routes: &'a [Route], picks: &'a mut dyn Picks, density: f64) -> Self {
        Self { routes, picks, density: density.min(1.0), until: None, first: 0 }
    }
}

impl Population {
    /// Hands each picked record of the files to `consumer`.
    pub(crate) fn read(
        &mut self,
        run: &Run,
        PassInput { mut routes, picks, density, until, first }: PassInput<'_>,
        Wanted { fields, wants_records, condition }: Wanted<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (table, written) = (self.table.clone(), self.schema.clone());
        let (base, route, preloaded) =
            (Base { records: first, bytes: 0, files: 0 }, Route::Scan, None);
        let spec = ReadSpec {
            schema: &*table,
            written: &*written,
            fields,
            condition,
            wants_records,
            density,
            until,
            route,
            base,
            preloaded,
        };
        run.reporter.job.start_files(self.files.len(), self.bytes().unwrap_or(0));
        let prefetching = self.prefetching(run, routes, spec);
        let mut cursor = Cursor { picks: Queued::new(picks), base, has_ended: false };
        let mut files = &mut self.files[..];
        for stretch in prefetching.each.chunk_by(|one, next| one.holds() == next.holds()) {
            let (own, own_routes);
            (own, files) = files.split_at_mut(stretch.len());
            (own_routes, routes) = routes.split_at(stretch.len());
            let own = own.iter_mut().zip(own_routes).zip(stretch);
            let own =
                own.map(|((member, &route), &prefetch)| FileRead::new(member, route, prefetch));
            match stretch[0].holds() {
                true => LaneReader::new(prefetching.holding, spec, &mut cursor, consumer)
                    .read_counted(run, own)?,
                false => LaneReader::new(prefetching.preloading, spec, &mut cursor, consumer)
                    .read_preloading(run, own)?,
            }
            if cursor.has_ended {
                break;
            }
        }
        Ok(())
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
                let text = format!(
                    "it has an odd number of records, so --interleaved pairs its last one with \
                     the first of {}; unless the files are pieces of one, sample them apart",
                    files.next()?.name()
                );
                run.reporter.warn(Message::new("pair-spans-files", text).in_file(file.name()));
            }
        }
        Some(end / 2)
    }
}
