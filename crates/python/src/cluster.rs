//! The steps of `drawlot.spark` that list, count and search. Their arguments are the named tuples of `spark/_plan.py`.

use std::path::{Path, PathBuf};

use drawlot::cluster::{self, Division, Rank, Search};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::{Value, json};

use crate::job::Job;
use crate::keywords;
use crate::listener::Listener;

#[derive(FromPyObject)]
pub(crate) struct File {
    path: PathBuf,
    version: u64,
    pub(crate) catalogued: Option<Catalogued>,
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

/// Reads the named tuple `Context`.
pub(crate) fn context(value: &Bound<'_, PyAny>) -> PyResult<cluster::Context> {
    let (inputs, common_len, partitions, own_fields, matches_before, part, (key, position)) =
        value.extract()?;
    let part_start = Some(Rank { key, position });
    Ok(cluster::Context {
        inputs,
        common_len,
        partitions,
        own_fields,
        matches_before,
        part,
        part_start,
    })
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

/// Names the next step towards the threshold.
pub(crate) fn search_value(step: Search) -> Value {
    match step {
        Search::Found(ends) => {
            json!({ "ends": Value::from_iter(ends.iter().map(|end| [end.key, end.position])) })
        }
        Search::Groups => json!({}),
        Search::List { share, below, adds_measures } => json!({
            "share": share,
            "below": [below.key, below.position],
            "adds_measures": adds_measures,
        }),
        // A quota may be too large for a number in JSON.
        Search::Enough(quotas) => {
            json!({ "quotas": Value::from_iter(quotas.iter().map(u128::to_string)) })
        }
    }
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

#[pyfunction]
pub(crate) fn old_calendars(metadata: Vec<(Vec<u8>, Vec<u8>)>) -> (bool, bool) {
    drawlot_parquet::old_calendars(metadata)
}
