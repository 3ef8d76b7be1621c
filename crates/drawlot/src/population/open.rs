//! Opens the files of a population, and holds them to one schema.

use std::sync::Arc;

use drawlot_core::runtime::{Lanes, Reporter, Run};
use drawlot_core::source::{Container, OpenMode, Opened, Schema};

use super::catalog::{self, Coverage, Stretch};
use super::first_reads::FirstReads;
use super::listing::{Listing, ListingSummary, Unopened};
use super::{Member, Origins, Population, list_files};
use crate::{Error, Input, Message, Result};

/// Files beyond this many are closed, and opened again when they are read, to spare descriptors.
const HELD_OPEN: usize = 16;
/// About how much memory an open container takes, if it has an index.
const CONTAINER_BYTES: usize = 3 << 9;

impl Population {
    /// Opens the inputs as a dataset, with its partitions and the columns that the options choose.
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
        let mut population = Self { roots, origins, ..Self::open_listed(run, listing)? };
        let name = population.name();
        let schema = Arc::get_mut(&mut population.schema).expect("nothing shares it yet");
        schema.arrange(&name, &partitions, &run.settings.columns)?;
        let is_lost =
            |name: &String| !schema.column(name).is_ok_and(|column| column.index.is_some());
        population.left_behind =
            partitions.columns.into_iter().map(|(name, _)| name).filter(is_lost).collect();
        Ok(population)
    }

    /// Opens the files just as they are.
    pub(crate) fn open_listed(run: &Run, listing: Listing) -> Result<Self> {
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
                joiner.admit(&*opened.container, opened.schema)?;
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
                joiner.add(opened)?;
                catch_up(&mut joiner, run)
            },
        )?;
        // No thread may outlive a call, and the next call may come after a fork.
        run.workers.stop();
        let staleness =
            catalogs.iter().map(|catalog| catalog.staleness()).max().unwrap_or_default();
        Ok(Self { staleness, ..joiner.finish(&run.reporter, run.settings.interleaved)? })
    }

    /// Makes one population of open files that agree in their schemas.
    pub(crate) fn join(run: &Run, files: impl IntoIterator<Item = Opened>) -> Result<Self> {
        let mut joiner = Joiner::new(ListingSummary::default());
        for opened in files {
            joiner.summary.add(1, opened.container.file().is_remote());
            joiner.add(opened)?;
        }
        joiner.finish(&run.reporter, run.settings.interleaved)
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

/// A population that is being put together, a file at a time and in order.
struct Joiner {
    files: Vec<Member>,
    /// The schema to hold the other files to, the name of its file, and whether that is blank.
    lead: Option<(Box<dyn Schema>, String, bool)>,
    first_reads: FirstReads,
    summary: ListingSummary,
    list_bytes: usize,
}

impl Joiner {
    fn new(summary: ListingSummary) -> Self {
        let files = Vec::with_capacity(summary.files);
        Self { files, lead: None, first_reads: FirstReads::default(), summary, list_bytes: 0 }
    }

    fn add(&mut self, Opened { container, schema }: Opened) -> Result<()> {
        self.admit(&*container, schema)?;
        self.files.push(Member::Open(container));
        self.list_bytes += CONTAINER_BYTES;
        Ok(())
    }

    fn admit(&mut self, file: &dyn Container, schema: Box<dyn Schema>) -> Result<()> {
        let (name, is_blank) = (file.file().name(), file.facts().is_blank);
        self.first_reads.note(file);
        match &mut self.lead {
            Some(_) if is_blank => {}
            Some((lead, lead_name, false)) => {
                lead.admit(&*schema, lead_name).map_err(|error| error.in_file(name))?;
            }
            _ => self.lead = Some((schema, name.to_owned(), is_blank)),
        }
        Ok(())
    }

    fn finish(self, reporter: &Reporter, is_interleaved: bool) -> Result<Population> {
        let Self { files, lead, first_reads, summary, list_bytes, .. } = self;
        let (schema, name, _) = lead.ok_or_else(|| Error::usage("no input files were given"))?;
        if let Some(note) = schema.note() {
            reporter.note(Message::new("reading", note).in_file(&name));
        }
        if let Some(warning) = schema.warning() {
            reporter.warn(Message::new("doubtful-output", warning).in_file(&name));
        }
        let list_bytes =
            if files.len() > HELD_OPEN { list_bytes + size_of_val(&files[..]) } else { 0 };
        let stride = if is_interleaved { 2 } else { 1 };
        let has_catalog = files.iter().any(|file| file.place_in_catalog().is_some());
        Ok(Population {
            files,
            schema: schema.into(),
            stride,
            left_behind: Vec::new(),
            origins: Arc::default(),
            roots: Vec::new(),
            parted_pairs: first_reads.parted,
            has_catalog,
            is_pinned: false,
            staleness: Default::default(),
            summary,
            list_bytes,
        })
    }
}
