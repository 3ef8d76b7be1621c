//! The steps of `drawlot.spark` that work on the records of one task, or on the groups of one bucket.

use std::io;
use std::path::PathBuf;

use drawlot::Output;
use drawlot::cluster::{self, Mark, Rank, Worker};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use serde_json::{Value, json};

use crate::cluster::File;
use crate::job::{Batch, BatchSender, Job};
use crate::keywords;
use crate::listener::Listener;

/// A batch of ranked records has about this many bytes.
const RANKED_BYTES: usize = 1 << 20;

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

/// Starts a job that does some `work` on a task.
fn start(
    mut task: Task,
    (request, options): (&Bound<'_, PyDict>, &Bound<'_, PyDict>),
    work: impl FnOnce(&Worker<'_>, &BatchSender) -> drawlot::Result<Value> + Send + 'static,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    let entries = task.take_entries();
    Job::start(listener, move |sender| {
        work(&Worker::new(&task.into(), &entries, &request, &options)?, sender)
    })
}

/// The `bytes` that a Python iterator yields. The job's thread takes the GIL for each.
pub(crate) struct Chunks(pub(crate) Py<PyIterator>);

impl Iterator for Chunks {
    type Item = drawlot::Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        let chunk = Python::attach(|py| {
            let chunk = self.0.bind(py).clone().next()?;
            Some(chunk.and_then(|chunk| chunk.extract()).map_err(|error| error.to_string()))
        });
        Some(chunk?.map_err(|cause| io::Error::other(cause).into()))
    }
}

/// Yields lists with four numbers for each unit: the high and low halves of its rank and its measure.
/// The outcome is that of `survey_fields`, if it has read every record.
#[pyfunction]
pub(crate) fn units(
    task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    start(task, (request, options), |worker, sender| {
        let mut numbers = Vec::new();
        worker.units(|rank, measure| {
            numbers.extend([rank.key, rank.position, (measure >> 64) as u64, measure as u64]);
            if numbers.len() >= 1 << 14 {
                sender.send(Batch::Numbers(std::mem::take(&mut numbers)))?;
            }
            Ok(())
        })?;
        sender.send(Batch::Numbers(numbers))?;
        Ok(json!(worker.survey_of_fields()?))
    })
}

/// The job's outcome is the number of the task's records that match the request's filter.
#[pyfunction]
pub(crate) fn count_matches(
    task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    start(task, (request, options), |worker, _| Ok(json!(worker.count_matches()?)))
}

/// The job's outcome is a text for `report_fields`.
#[pyfunction]
pub(crate) fn survey_fields(
    task: Task,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    start(task, (request, options), |worker, _| {
        worker.look_at_fields()?;
        Ok(json!(worker.survey_of_fields()?))
    })
}

/// Yields chunks of candidates, each after the number of its bucket. The outcome is that of `survey_fields`.
#[pyfunction]
pub(crate) fn candidates(
    task: Task,
    buckets: u64,
    may_guess: bool,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    start(task, (request, options), move |worker, sender| {
        let send = |bucket, chunk| Ok(sender.send(Batch::Addressed(bucket, chunk))?);
        worker.send_candidates(buckets, may_guess, send)?;
        Ok(json!(worker.survey_of_fields()?))
    })
}

/// Yields chunks of picks, each after the number of its task. The outcome is a text for `report_groups`,
/// or `None` if a guess has failed.
#[pyfunction]
pub(crate) fn cut_groups(
    candidates: Py<PyIterator>,
    task_ends: Vec<u64>,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    Job::start(listener, move |sender| {
        let send = |task, chunk| Ok(sender.send(Batch::Addressed(task, chunk))?);
        let found =
            cluster::cut_groups(&mut Chunks(candidates), &task_ends, (&request, &options), send)?;
        Ok(json!(
            found
                .map(|found| serde_json::to_string(&found))
                .transpose()
                .map_err(io::Error::from)?
        ))
    })
}

/// Writes the task's drawn records to `output`, or else yields lists of them. The outcome is a
/// [`cluster::WrittenPart`].
/// The `chunks` are the task's picks, if the design needs any. For a shuffle they are its sorted records
/// instead: by turns the offsets and the data of an Arrow array of large binaries.
#[pyfunction]
pub(crate) fn extract(
    task: Task,
    chunks: Py<PyIterator>,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    output: Option<PathBuf>,
) -> PyResult<Job> {
    let is_shuffled = keywords::is_shuffled(request)?;
    start(task, (request, options), move |worker, sender| {
        let work = |to: Output<'_>| match is_shuffled {
            true => worker.write_sorted(to, |put| for_each_binary(Chunks(chunks), put)),
            false => worker.extract(&mut Chunks(chunks), to),
        };
        Ok(json!(match output {
            Some(path) => work(Output::path(path))?,
            None => sender.records(work)?,
        }))
    })
}

fn for_each_binary(
    mut chunks: Chunks,
    put: &mut dyn FnMut(&[u8]) -> drawlot::Result<()>,
) -> drawlot::Result<()> {
    while let Some(offsets) = chunks.next().transpose()? {
        let data = chunks.next().transpose()?.unwrap_or_default();
        for ends in offsets.as_chunks().0.array_windows() {
            let [start, end] = ends.map(|offset| u64::from_ne_bytes(offset) as usize);
            put(data.get(start..end).ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?)?;
        }
    }
    Ok(())
}

/// For a shuffle: yields the task's drawn records as lists of four Arrow buffers. They have the keys, as
/// signed numbers in the same order; the positions; and the offsets and the data of large binaries.
#[pyfunction]
pub(crate) fn extract_ranked(
    task: Task,
    picks: Py<PyIterator>,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    start(task, (request, options), move |worker, sender| {
        let empty = || [Vec::new(), Vec::new(), 0u64.to_ne_bytes().to_vec(), Vec::new()];
        let mut buffers = empty();
        worker.extract_ranked(&mut Chunks(picks), |rank, record| {
            let [keys, positions, offsets, data] = &mut buffers;
            keys.extend((rank.key ^ 1 << 63).to_ne_bytes());
            positions.extend(rank.position.to_ne_bytes());
            data.extend(record);
            offsets.extend((data.len() as u64).to_ne_bytes());
            if data.len() + 3 * keys.len() >= RANKED_BYTES {
                sender.send(Batch::Buffers(std::mem::replace(&mut buffers, empty())))?;
            }
            Ok(())
        })?;
        sender.send(Batch::Buffers(buffers))?;
        Ok(Value::Null)
    })
}
