//! The files of a cluster's sample: how the coordinator describes them, and how workers count them.

use std::ops::Range;
use std::path::PathBuf;

use drawlot_core::records::Every;
use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, Divisible, Mark, Split};
use drawlot_core::value::Value;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Catalogued;
use crate::consume::{Columns, no_record_has};
use crate::plan::Planner;
use crate::population::{ListedInput, Member, Population, Wanted, list_files};
use crate::{
    Access, Dataset, Error, Format, Input, Inputs, Options, Output, Request, Result, draw,
};

/// An input as the coordinator saw it.
#[derive(Debug)]
pub struct File {
    /// Where every worker finds it.
    pub path: PathBuf,
    /// Changes when the file does.
    pub version: u64,
}

/// How the work on one file can be shared.
#[derive(Debug)]
pub enum Division {
    /// By the numbers of its records, of which there are this many.
    Records(u64),
    /// By ranges of these bytes, once they are surveyed.
    Bytes(Range<u64>),
    /// Not at all.
    Whole,
}

/// Each file in population order, with its size and the way to share it.
pub fn files(dataset: &Dataset) -> Result<Vec<(File, u64, Division)>> {
    let Dataset { run, population, .. } = dataset;
    if run.settings.interleaved || run.settings.access == Access::Probe {
        return Err(Error::usage("a cluster offers neither --interleaved nor --access probe"));
    } else if population.rewrites_records() {
        return Err(Error::usage(
            "a cluster does not rewrite records, as computed columns, --columns of text and text files that \
             differ need; sample them on one machine",
        ));
    } else if dataset.format().is_framed() || dataset.format() == Format::Arrow {
        return Err(Error::usage(format!(
            "a cluster does not read {}; sample it on one machine",
            dataset.format()
        )));
    }
    let describe = |container: &dyn Container| {
        let (file, facts) = (container.file(), container.facts());
        let shared = file.path().zip(file.version(run.settings.trust_index));
        let (path, version) = shared.ok_or_else(|| {
            Error::usage("workers cannot share a stream; save it to a file first")
                .in_file(file.name())
        })?;
        let division = match (facts.records, container.divisible_bytes()) {
            (Some(records), _) if facts.lookup.access().is_some() => Division::Records(records),
            (None, Some(bytes)) => Division::Bytes(bytes),
            _ => Division::Whole,
        };
        let size = file.stamp().map_or(0, |stamp| stamp.len);
        Ok((File { path: path.to_owned(), version }, size, division))
    };
    population.files.iter().map(|member| member.inspect(run, describe)?).collect()
}

/// For each of the [`files`] that a catalog or the log of a table covers: its entry, and its number of records.
/// The header of an entry from a log is left empty where it is that of the file before.
pub fn entries(dataset: &Dataset) -> Result<Vec<Option<(Catalogued, u64)>>> {
    let mut last_table = Vec::new();
    let mut logged = |container: &dyn Container| {
        let Some((entry, table)) = container.logged_entry()? else { return Ok(None) };
        let header = if table == last_table { Vec::new() } else { table.to_vec() };
        table.clone_into(&mut last_table);
        Ok::<_, Error>(Some(Catalogued::logged(entry, header)))
    };
    let entry = |member: &Member| {
        let entry = match member.place_in_catalog() {
            Some((catalog, at)) => Some(catalog.portable(at)?),
            None => member.inspect(&dataset.run, &mut logged)??,
        };
        Ok(entry.zip(member.facts().records))
    };
    dataset.population.files.iter().map(entry).collect()
}

/// What a worker must know of the whole dataset to write its records: the header of text, or the
/// schema and the partitions of Parquet.
pub fn header(dataset: &Dataset) -> Vec<u8> {
    dataset.population.schema.stored().into_owned()
}

/// As [`header`], but as an output has it. That of SAM claims no order if the records are shuffled, or come
/// from several files.
pub fn header_in_order(dataset: &Dataset, is_shuffled: bool) -> Result<Vec<u8>> {
    let (mut header, Dataset { run, population, .. }) = (Vec::new(), dataset);
    if dataset.format() == Format::Parquet {
        return Ok(self::header(dataset));
    }
    population
        .schema
        .writer(run, Output::nowhere().write_options(is_shuffled, 1))?
        .begin(&mut header)?;
    Ok(header)
}

/// Fails if no record has one of the request's JSON fields, which no single worker could tell. It
/// reads ever more records until it has met each field, and the first few usually do.
pub(super) fn check_fields(dataset: &mut Dataset, request: &Request) -> Result<()> {
    let (design, Dataset { run, population, .. }) =
        (dataset.design(request, false, false)?, dataset);
    let mut unseen = Columns::of(&design, population)?.program.read;
    unseen.retain(|column| column.index.is_none());
    for until in [1 << 10, 1 << 20, u64::MAX] {
        if unseen.is_empty() {
            break;
        }
        let mut is_seen = vec![false; unseen.len()];
        let wanted = Wanted { fields: &unseen, wants_records: false, condition: None };
        population.peek(run, (&mut Every(0..until), until), wanted, |batch| {
            for (is_seen, values) in is_seen.iter_mut().zip(batch.fields) {
                *is_seen |= values.iter().any(Value::shows_field);
            }
            Ok(())
        })?;
        unseen = unseen
            .into_iter()
            .zip(is_seen)
            .filter(|(_, is_seen)| !is_seen)
            .map(|(column, _)| column)
            .collect();
    }
    match unseen.first() {
        Some(column) if population.records_at_least() > 0 => Err(no_record_has(population, column)),
        _ => Ok(()),
    }
}

/// The files that `inputs` stand for and that can be indexed, whatever they hold.
pub fn list(inputs: impl Inputs, options: &Options) -> Result<Vec<PathBuf>> {
    let run = &Run::new(&options.clone().access(Access::Scan).settings)?;
    let mut files = list_files(run, inputs.into_inputs())?;
    files.0.retain(|input| {
        let ListedInput::Table(table) = input else { return true };
        table.note_that_it_needs_no_index(run);
        false
    });
    Ok(files.into_files().filter_map(|file| file.input.into_path()).collect())
}

/// A number that is the same wherever the same files are opened. `None` if an input is a stream.
pub fn version(dataset: &Dataset) -> Option<u64> {
    dataset.population.files.iter().try_fold(0, |earlier, member| {
        let version = |container: &dyn Container| {
            (container.file().version(dataset.run.settings.trust_index), container.table_version())
        };
        let (own, table) = member.inspect(&dataset.run, version).ok()?;
        let table = table.map_or(0, |table| table.snapshot.unwrap_or(0) ^ i64::from(table.schema));
        let own = own? ^ table as u64;
        Some(xxh3_64_with_seed(&own.to_le_bytes(), earlier))
    })
}

/// Counts one file on a worker.
pub fn count(file: &File, options: &Options) -> Result<u64> {
    let run = &Run::new(&options.settings)?;
    let population = &mut file.open(run, None)?;
    let plan = Planner::new(run, population).count()?;
    draw::prepare(run, population, &plan.passes)?;
    Ok(population.records_at_least())
}

/// Marks from the split's first record to the first after it, or none if no record seems to start in
/// it. After a wrong start, an error about the data means nothing.
pub fn survey(file: &File, split: &Split, options: &Options) -> Result<Vec<Mark>> {
    let run = &Run::new(&options.settings)?;
    divisible(&mut file.open(run, None)?)?.survey(run, split)
}

/// The one file of a worker's population, as a file that is read in ranges.
pub(super) fn divisible(population: &mut Population) -> Result<&mut dyn Divisible> {
    let name = population.name();
    let refusal = || Error::usage("it cannot be read in ranges of bytes").in_file(name);
    match &mut population.files[0] {
        Member::Open(container) => container.divisible().ok_or_else(refusal),
        Member::Catalogued(_) => Err(refusal()),
    }
}

impl File {
    /// Opens it on a worker, as a population of one file. It is not read if it has an `entry`.
    pub(super) fn open(&self, run: &Run, entry: Option<&Catalogued>) -> Result<Population> {
        let restored = entry.map(|entry| entry.restore(run, &self.path));
        let population = match restored.transpose()?.flatten() {
            Some(opened) => Population::join(run, [opened])?,
            None => Population::open_listed(run, list_files(run, vec![Input::path(&self.path)])?)?,
        };
        population.files[0].inspect(run, |container| {
            let file = container.file();
            let is_same = population.files.len() == 1
                && file.version(run.settings.trust_index) == Some(self.version)
                && (entry.is_none()
                    || file.is_remote()
                    || container.table_version().is_some()
                    || file.has_same_spots(&file.device(&run.io)?)?);
            if is_same { Ok(()) } else { Err(file.changed("it was modified")) }
        })??;
        Ok(population)
    }
}
