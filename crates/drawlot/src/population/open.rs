//! Opens the files of a population.

use std::sync::Arc;

use drawlot_core::runtime::{Lanes, Run};
use drawlot_core::source::{OpenMode, Opened, Partitions};

use super::catalog::{self, Coverage, Stretch};
use super::join::{HELD_OPEN, Joiner};
use super::listing::{Listing, ListingSummary, Unopened};
use super::{Member, Origins, Population, list_files};
use crate::{Input, Result};

impl Population {
    /// Opens the inputs as a dataset, with its partitions.
    pub(crate) fn open(run: &Run, inputs: Vec<Input>) -> Result<Self> {
        Self::of_listing(run, list_files(run, inputs)?)
    }

    /// The same for inputs that have been listed.
    pub(crate) fn of_listing(run: &Run, listing: Listing) -> Result<Self> {
        let (partitions, roots) = (listing.partitions(), listing.roots());
        let origins = Arc::new(Origins {
            inputs: listing.inputs(),
            partitions: partitions.clone(),
            file_start: None,
        });
        let mut population =
            Self { roots, origins, ..Self::open_files(run, listing, Some(&partitions))? };
        let schema = &population.table;
        let is_lost = |name: &String| {
            !schema.column(name).is_ok_and(|own| own.index.is_some())
                && !schema.column_names().contains(name)
        };
        population.left_behind =
            partitions.columns.into_iter().map(|(name, _)| name).filter(is_lost).collect();
        Ok(population)
    }

    /// Opens the files just as they are.
    pub(crate) fn open_listed(run: &Run, listing: Listing) -> Result<Self> {
        Self::open_files(run, listing, None)
    }

    fn open_files(run: &Run, listing: Listing, partitions: Option<&Partitions>) -> Result<Self> {
        let summary = listing.summary();
        run.reporter.job.start_opening(summary.files);
        let (Coverage { catalogs, stretches }, unopened) = Coverage::find(run, listing.0)?;
        let mut joiner = Joiner::new(summary);
        joiner.list_bytes = catalogs.iter().map(|catalog| catalog.bytes()).sum();
        // The catalogued files take no lanes. They join when the files before them have.
        let mut catalogued = stretches.iter().flat_map(Stretch::usable).peekable();
        let mut restorer = catalog::Restorer::default();
        let mut catch_up = |joiner: &mut Joiner, run: &Run| -> Result<()> {
            while let Some((_, catalog, at)) =
                catalogued.next_if(|next| next.0 == joiner.files.len())
            {
                let opened = restorer.restore(run, &run.reporter, catalog, at)?;
                run.other_files
                    .outputs
                    .iter()
                    .try_for_each(|to| opened.container.file().refuse_as_output(to))?;
                joiner.admit(run, &*opened.container, opened.schema)?;
                run.reporter.job.advance(0.0, 1);
                // These few are spread over the population, and stand for the others in predictions.
                let keeps_container =
                    joiner.files.len().is_multiple_of(summary.files.div_ceil(HELD_OPEN));
                joiner.files.push(Member::catalogued(
                    run,
                    catalog.clone(),
                    at,
                    opened.container,
                    keeps_container,
                ));
            }
            Ok(())
        };
        catch_up(&mut joiner, run)?;
        Lanes::new(run, summary.lanes(run)).map(
            unopened.map(|(number, file)| {
                let placement = file.place_to_open();
                Ok(((number, file), placement))
            }),
            |run, (number, file)| run.reporter.in_file(0, || open_one(run, file, number, summary)),
            |run, opened| {
                joiner.add(run, opened)?;
                catch_up(&mut joiner, run)
            },
        )?;
        // No thread may outlive a call, and the next call may come after a fork.
        run.workers.stop();
        let staleness =
            catalogs.iter().map(|catalog| catalog.staleness()).max().unwrap_or_default();
        Ok(Self { staleness, ..joiner.finish(run, partitions)? })
    }

    /// Makes one population of open files that agree in their schemas.
    pub(crate) fn join(run: &Run, files: impl IntoIterator<Item = Opened>) -> Result<Self> {
        let mut joiner = Joiner::new(ListingSummary::default());
        for opened in files {
            joiner.summary.add(1, opened.container.file().is_remote().then_some(u64::MAX));
            joiner.add(run, opened)?;
        }
        joiner.finish(run, None)
    }
}

fn open_one(run: &Run, file: Unopened, number: usize, summary: ListingSummary) -> Result<Opened> {
    let open_mode = match number {
        _ if summary.files == 1 => OpenMode::Alone,
        ..HELD_OPEN => OpenMode::Early,
        _ => OpenMode::Late,
    };
    let opened = file.open(run, open_mode)?;
    // An object needs no descriptor, and while it is open the bytes that were requested for it stay.
    if number >= HELD_OPEN || summary.files > 1 && opened.container.file().is_remote() {
        opened.container.file().close();
    }
    Ok(opened)
}
