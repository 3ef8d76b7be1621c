//! The steps of `drawlot.spark`. Their arguments are the named tuples of `spark/_plan.py`.

use std::path::{Path, PathBuf};

use drawlot::Output;
use drawlot::cluster::{self, Division, Mark, Rank, Round, Search};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::{Value, json};

use crate::job::Batch;
use crate::job::Job;
use crate::keywords;
use crate::listener::Listener;

#[derive(FromPyObject)]
pub(crate) struct File {
    path: PathBuf,
    version: u64,
    catalogued: Option<Catalogued>,
}

impl From<File> for cluster::File {
    fn from(File { path, version, .. }: File) -> Self {
        Self { path, version }
    }
}

#[derive(FromPyObject)]
pub(crate) struct Catalogued {
    catalog: PathBuf,
    name: Vec<u8>,
    entry: Option<(Vec<u8>, Vec<u8>)>,
}

impl From<Catalogued> for cluster::Catalogued {
    fn from(Catalogued { catalog, name, entry }: Catalogued) -> Self {
        Self { catalog, name, entry }
    }
}

/// Bytes as a string with one character for each, which Python encodes as Latin-1 to get them back.
fn latin1(bytes: &[u8]) -> Value {
    Value::String(bytes.iter().map(|&byte| char::from(byte)).collect())
}

fn path_value(path: &Path) -> Value {
    latin1(path.as_os_str().as_encoded_bytes())
}

fn catalogued_value(cluster::Catalogued { catalog, name, entry }: cluster::Catalogued) -> Value {
    let entry = entry.map(|(entry, header)| [latin1(&entry), latin1(&header)]);
    json!([path_value(&catalog), latin1(&name), entry])
}

#[derive(FromPyObject)]
struct Portion {
    file: File,
    records: (u64, u64),
    file_records: (u64, u64),
    marks: Vec<Mark>,
}

#[derive(FromPyObject)]
pub(crate) struct Task {
    n: u64,
    threshold: (u64, u64),
    portions: Vec<Portion>,
    header: Vec<u8>,
}

impl Task {
    fn take_entries(&mut self) -> Vec<Option<cluster::Catalogued>> {
        self.portions
            .iter_mut()
            .map(|portion| portion.file.catalogued.take().map(Into::into))
            .collect()
    }
}

impl From<Task> for cluster::Task {
    fn from(Task { n, threshold: (key, position), portions, header }: Task) -> Self {
        let portion = |Portion { file, records, file_records, marks }| cluster::Portion {
            file: file.into(),
            records: records.0..records.1,
            file_records: file_records.0..file_records.1,
            marks,
        };
        let portions = portions.into_iter().map(portion).collect();
        Self { n, threshold: Rank { key, position }, portions, header }
    }
}

/// Reads the named tuple `Context`.
pub(crate) fn context(value: &Bound<'_, PyAny>) -> PyResult<cluster::Context> {
    let (inputs, common_len, partitions, own_fields, matches_before) = value.extract()?;
    Ok(cluster::Context { inputs, common_len, partitions, own_fields, matches_before })
}

/// For each file, the fields of `File`.
pub(crate) fn files(dataset: &drawlot::Dataset) -> drawlot::Result<Value> {
    let describe =
        |((file, size, division), entry): ((cluster::File, u64, Division), Option<_>)| {
            let (place, counted): (_, Option<u64>) = entry.unzip();
            let (records, bytes, is_whole) = match division {
                Division::Records(records) => (Some(records), None, false),
                Division::Bytes(bytes) => (None, Some([bytes.start, bytes.end]), false),
                Division::Whole => (counted, None, true),
            };
            let place = place.map(catalogued_value);
            json!([path_value(&file.path), file.version, size, records, bytes, is_whole, place])
        };
    Ok(cluster::files(dataset)?.into_iter().zip(cluster::entries(dataset)?).map(describe).collect())
}

/// Lists the files of the inputs. The job's outcome has their paths.
#[pyfunction]
pub(crate) fn list_files(inputs: Vec<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Job> {
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |_| {
        Ok(cluster::list(inputs, &options)?.iter().map(|path| path_value(path)).collect())
    })
}

/// The job's outcome has the path and the fields of `Catalogued` of each file that must be read.
#[pyfunction]
pub(crate) fn uncatalogued(
    inputs: Vec<PathBuf>,
    verify: bool,
    append: bool,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (action, (listener, options)) =
        (keywords::index_action(verify, append)?, Listener::with_options(options)?);
    let entry = |(path, place): (PathBuf, _)| json!([path_value(&path), catalogued_value(place)]);
    Job::start(listener, move |_| {
        Ok(cluster::uncatalogued(inputs, action, &options)?.into_iter().map(entry).collect())
    })
}

#[pyfunction]
pub(crate) fn catalog_file(
    path: PathBuf,
    place: Catalogued,
    verify: bool,
    append: bool,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (action, (listener, options)) =
        (keywords::index_action(verify, append)?, Listener::with_options(options)?);
    Job::start(listener, move |_| {
        Ok(json!(cluster::catalog_file(path, place.into(), action, &options)?))
    })
}

#[pyfunction]
pub(crate) fn count_file(file: File, options: &Bound<'_, PyDict>) -> PyResult<Job> {
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |_| Ok(json!(cluster::count(&file.into(), &options)?)))
}

#[pyfunction]
pub(crate) fn survey(
    file: File,
    bytes: (u64, u64),
    start: Option<u64>,
    spacing: u64,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (listener, options) = Listener::with_options(options)?;
    let split = cluster::Split { bytes: bytes.0..bytes.1, start, spacing };
    Job::start(listener, move |_| Ok(json!(cluster::survey(&file.into(), &split, &options)?)))
}

/// The job's outcome names the next step towards the threshold. `last` has the fields of `Round`.
#[pyfunction]
pub(crate) fn search(
    n: u64,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    last: Option<(f64, u64, u128)>,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    let last = last.map(|(share, units, sum)| Round { share, units, sum });
    Job::start(listener, move |_| {
        Ok(match cluster::search(n, &request, &options, last)? {
            Search::Found(rank) => json!({ "threshold": [rank.key, rank.position] }),
            Search::List { share, below, adds_measures } => json!({
                "share": share,
                "below": [below.key, below.position],
                "adds_measures": adds_measures,
            }),
            // The quota may be too large for a number in JSON.
            Search::Enough(quota) => json!({ "quota": quota.to_string() }),
        })
    })
}

/// The last of the pairs of a unit and its measure that the quota needs, and what was missing before it.
#[pyfunction]
pub(crate) fn last_needed(quota: u128, units: &Bound<'_, PyAny>) -> PyResult<Option<(u128, u128)>> {
    let mut failure = Ok(());
    let units = units.try_iter()?.map(|unit| unit?.extract());
    let units = units.map_while(|unit| unit.map_err(|error| failure = Err(error)).ok());
    let last = cluster::last_needed(quota, units);
    failure.map(|()| last)
}

/// Yields lists with four numbers for each unit: the high and low halves of its rank and its measure.
#[pyfunction]
pub(crate) fn units(
    mut task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    let entries = task.take_entries();
    Job::start(listener, move |sender| {
        let mut numbers = Vec::new();
        cluster::units(&task.into(), &entries, &request, &options, |rank, measure| {
            numbers.extend([rank.key, rank.position, (measure >> 64) as u64, measure as u64]);
            if numbers.len() >= 1 << 14 {
                sender.send(Batch::Numbers(std::mem::take(&mut numbers)))?;
            }
            Ok(())
        })?;
        sender.send(Batch::Numbers(numbers))?;
        Ok(Value::Null)
    })
}

/// The job's outcome is the number of the task's records that match the request's filter.
#[pyfunction]
pub(crate) fn count_matches(
    mut task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    let entries = task.take_entries();
    Job::start(listener, move |_| {
        let (task, mut matches) = (cluster::Task { threshold: Rank::MAX, ..task.into() }, 0u64);
        cluster::units(&task, &entries, &request, &options, |_, _| {
            matches += 1;
            Ok(())
        })?;
        Ok(json!(matches))
    })
}

/// Writes to `output`, or else yields lists of records. The outcome is their number.
#[pyfunction]
pub(crate) fn extract(
    mut task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    output: Option<PathBuf>,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    let entries = task.take_entries();
    Job::start(listener, move |sender| {
        let work = |to: Output<'_>| {
            cluster::extract_catalogued(&task.into(), &entries, &request, &options, to)
        };
        Ok(json!(match output {
            Some(path) => work(Output::path(path))?,
            None => sender.records(work)?,
        }))
    })
}

#[pyfunction]
pub(crate) fn old_calendars(metadata: Vec<(Vec<u8>, Vec<u8>)>) -> (bool, bool) {
    drawlot_parquet::old_calendars(metadata)
}
