//! `drawlot._native`: the engine's calls, for the Python code beside this crate to build on.
//! `_native.pyi` gives their types.

mod arrow;
mod cluster;
mod dataset;
mod job;
mod keywords;
mod listener;
mod tasks;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use job::{Batch, Job, stats};
use listener::{Listener, exception};

/// Builds, verifies or extends indexes. The outcome has an entry for each file or catalog.
#[pyfunction]
fn index(
    inputs: Vec<PathBuf>,
    verify: bool,
    append: bool,
    catalog: bool,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let action = keywords::index_action(verify, append)?;
    let work = if catalog { drawlot::catalog } else { drawlot::index };
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |_| {
        let entry = |file: drawlot::IndexReport| {
            let path = file.path.as_deref().map(|path| path.to_string_lossy());
            json!({"input": file.input, "path": path, "bytes": file.bytes, "stats": stats(&file.stats)})
        };
        Ok(work(inputs, action, &options)?.into_iter().map(entry).collect())
    })
}

/// Reads every record. The outcome has an entry for each file.
#[pyfunction]
fn check(inputs: Vec<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Job> {
    let (listener, options) = Listener::with_options(options)?;
    let entry = |file: drawlot::CheckReport| {
        let (text, stats) = (file.to_string(), stats(&file.stats));
        json!({"input": file.input, "irregular": file.irregular, "text": text, "stats": stats})
    };
    Job::start(listener, move |_| {
        Ok(drawlot::check(inputs, &options)?.into_iter().map(entry).collect())
    })
}

/// Writes made-up records of this `shape`.
#[pyfunction]
fn generate(
    output: PathBuf,
    records: &Bound<'_, PyAny>,
    shape: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let data = keywords::synthetic(keywords::count("records", records)?, &output, shape)?;
    let (style, (listener, options)) =
        (keywords::OutputStyle::of_request(shape)?, Listener::with_options(options)?);
    Job::start(listener, move |_| {
        Ok(stats(&data.write(style.apply(drawlot::Output::path(output)), &options)?))
    })
}

/// Yields lists of record numbers.
#[pyfunction]
fn positions(
    of: &Bound<'_, PyAny>,
    trace: bool,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (of, request) = (keywords::count("of", of)?, keywords::request(request)?);
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |sender| {
        let mut positions = drawlot::positions(of, &request, &options)?;
        if trace {
            positions.trace(drawlot_cli::step_printer())?;
        }
        loop {
            let numbers = positions.by_ref().take(8192).collect::<Result<Vec<_>, _>>()?;
            if numbers.is_empty() {
                return Ok(stats(&positions.finish()));
            }
            sender.send(Batch::Numbers(numbers))?;
        }
    })
}

/// A seed from the system.
#[pyfunction]
fn new_seed() -> PyResult<String> {
    Ok(drawlot::Seed::from_system().map_err(exception)?.to_string())
}

/// The usual spelling of a path or a URL. A `file:` URL becomes a plain path.
#[pyfunction]
fn respell(path: OsString) -> OsString {
    drawlot_blocks::respell(path.into()).into()
}

/// Runs the command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = drawlot_cli::run(arguments);
        // Only a Rust `main` flushes on its way out.
        let _ = std::io::stdout().flush();
        status
    })
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::arrow::arrow_stream;
    #[pymodule_export]
    use super::cluster::{
        catalog_file, count_file, last_needed, list_files, old_calendars, survey, uncatalogued,
    };
    #[pymodule_export]
    use super::dataset::{Dataset, explain_imagined, replay, sample_to_files, split_to_files};
    #[pymodule_export]
    use super::tasks::{
        candidates, count_matches, cut_groups, extract, extract_ranked, survey_fields, units,
    };
    #[pymodule_export]
    use super::{Job, check, command, generate, index, new_seed, positions, respell};
    #[pymodule_export]
    use crate::keywords::shares_in;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
