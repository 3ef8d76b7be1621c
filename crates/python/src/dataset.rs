//! An open dataset. It serves one call at a time; the Python side keeps one for each caller.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use drawlot::{Inputs, Output, Replay};
use drawlot_blocks::lock;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};
use serde_json::{Value, json};

use crate::job::{BatchSender, Job, Records, stats};
use crate::keywords::{self, OutputStyle};
use crate::listener::{Listener, exception};

#[pyclass(frozen, module = "drawlot._native")]
pub(crate) struct Dataset {
    /// Empty until the job that opens it is done.
    engine: Arc<Mutex<Option<drawlot::Dataset>>>,
    listener: Arc<Listener>,
}

impl Dataset {
    fn start(
        &self,
        work: impl FnOnce(&mut drawlot::Dataset, &BatchSender) -> drawlot::Result<Value>
        + Send
        + 'static,
    ) -> PyResult<Job> {
        let engine = self.engine.clone();
        Job::start(self.listener.clone(), move |sender| work(opened(&mut lock(&engine)), sender))
    }
}

fn opened(engine: &mut Option<drawlot::Dataset>) -> &mut drawlot::Dataset {
    engine.as_mut().expect("the constructor waits for it to open")
}

#[pymethods]
impl Dataset {
    #[new]
    fn new(py: Python<'_>, inputs: Vec<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (listener, options) = Listener::with_options(options)?;
        let this = Self { engine: Arc::default(), listener };
        let engine = this.engine.clone();
        let opening = Job::start_within_run(this.listener.clone(), move |_| {
            *lock(&engine) = Some(drawlot::Dataset::open(inputs, &options)?);
            Ok(Value::Null)
        });
        opening?.finish(py).map(|_| this)
    }

    /// The name, the version, the header, the format, n if it is known, and the fields of
    /// [`drawlot::Layout`].
    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let mut engine = lock(&self.engine);
        let (engine, facts) = (opened(&mut engine), PyDict::new(py));
        let layout = engine.layout();
        facts.set_item("name", engine.name())?;
        facts.set_item("version", drawlot::cluster::version(engine))?;
        facts.set_item("header", PyBytes::new(py, engine.header()))?;
        facts.set_item("format", engine.format().name())?;
        facts.set_item("records", engine.records())?;
        facts.set_item("delimiter", layout.delimiter.map(char::from))?;
        facts.set_item("quote", layout.quote.map(char::from))?;
        facts.set_item("escape", layout.escape.map(char::from))?;
        facts.set_item("skips_spaces", layout.skips_spaces)?;
        facts.set_item("has_row_names", layout.has_row_names)?;
        facts.set_item("columns", layout.columns)?;
        facts.set_item("encoding", layout.encoding)?;
        facts.set_item("newline", String::from_utf8_lossy(layout.newline))?;
        facts.set_item("names_at", layout.names_at)?;
        Ok(facts)
    }

    /// Checks a request. The outcome says whether it would be drawn by probing and
    /// whether its matches must be counted, and has the first fields of `Context`.
    fn check_request(&self, request: &Bound<'_, PyDict>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        let engine = self.engine.clone();
        Job::start_within_run(self.listener.clone(), move |_| {
            let engine = &mut lock(&engine);
            let engine = opened(engine);
            engine.choose_columns(&request)?;
            let probes = engine.explain(&request)?.probes();
            let own = drawlot::cluster::context(engine, &request)?;
            let needs_matches = drawlot::cluster::needs_matches(&request)?;
            Ok(json!([
                probes,
                needs_matches,
                own.inputs,
                own.common_len,
                own.partitions,
                own.own_fields
            ]))
        })
    }

    /// The outcome has the fields of `Explanation`.
    fn explain(&self, request: &Bound<'_, PyDict>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        self.start(move |engine, _| Ok(explanation(&engine.explain(&request)?)))
    }

    /// The outcome lists the files, for a cluster to share.
    fn files(&self) -> PyResult<Job> {
        self.start(|engine, _| crate::cluster::files(engine))
    }

    /// What a cluster's workers must know of the whole dataset to write its records.
    fn task_header<'py>(
        &self,
        py: Python<'py>,
        request: &Bound<'_, PyDict>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let mut engine = lock(&self.engine);
        let header =
            drawlot::cluster::header_in_order(opened(&mut engine), keywords::is_shuffled(request)?);
        Ok(PyBytes::new(py, &header.map_err(exception)?))
    }

    /// The outcome names a cluster's next step towards its threshold. `last` has the fields of `Round`.
    fn search(
        &self,
        n: u64,
        request: &Bound<'_, PyDict>,
        last: Option<(f64, u64, u128)>,
    ) -> PyResult<Job> {
        let request = keywords::request(request)?;
        let last = last.map(|(share, units, sum)| drawlot::cluster::Round { share, units, sum });
        self.start(move |engine, _| {
            drawlot::cluster::search(engine, n, &request, last).map(crate::cluster::search_value)
        })
    }

    /// Gives the warnings that executors have caught.
    fn relay_warnings(&self, texts: Vec<String>) -> PyResult<Job> {
        self.start(move |engine, _| {
            drawlot::cluster::relay_warnings(engine, texts);
            Ok(Value::Null)
        })
    }

    /// Gives the warnings about fields, from the survey of each task.
    fn report_fields(&self, request: &Bound<'_, PyDict>, surveys: Vec<String>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        self.start(move |engine, _| {
            Ok(json!(drawlot::cluster::report_fields(engine, &request, &surveys)?))
        })
    }

    /// Gives the warnings about a cluster's groups, from the outcome of `cut_groups` for each bucket.
    fn report_groups(&self, request: &Bound<'_, PyDict>, buckets: Vec<String>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        let buckets =
            buckets.iter().map(|text| serde_json::from_str(text)).collect::<Result<_, _>>();
        let buckets = buckets.map_err(std::io::Error::from)?;
        self.start(move |engine, _| {
            Ok(json!(drawlot::cluster::report_groups(engine, &request, buckets)?))
        })
    }

    /// Writes the receipt of a cluster's request. `counts` has the records of each file. `outputs` is JSON,
    /// with the name of each and the outcomes of `extract` for its parts.
    fn write_receipt(
        &self,
        request: &Bound<'_, PyDict>,
        counts: Vec<u64>,
        outputs: &str,
    ) -> PyResult<Job> {
        let request = keywords::request(request)?;
        let outputs: Vec<_> = serde_json::from_str(outputs).map_err(std::io::Error::from)?;
        self.start(move |engine, _| {
            Ok(json!(drawlot::cluster::write_receipt(engine, &request, counts, &outputs)?))
        })
    }

    fn count(&self) -> PyResult<Job> {
        self.start(|engine, _| Ok(stats(&engine.count()?)))
    }

    /// Yields the bytes of a table in CSV.
    fn tally(&self, tally: &Bound<'_, PyDict>) -> PyResult<Job> {
        let tally = keywords::tally(tally)?;
        self.start(move |engine, sender| Ok(stats(&engine.tally(&tally, Output::writer(sender))?)))
    }

    /// Yields lists of records.
    fn sample_records(&self, request: &Bound<'_, PyDict>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        self.start(move |engine, sender| {
            Ok(stats(&sender.records(|to| engine.sample(&request, to))?))
        })
    }

    /// Yields the bytes that the command would write.
    fn sample_bytes(&self, request: &Bound<'_, PyDict>) -> PyResult<Job> {
        let (to, request) = (OutputStyle::of_request(request)?, keywords::request(request)?);
        self.start(move |engine, sender| {
            Ok(stats(&engine.sample(&request, to.apply(Output::writer(sender)))?))
        })
    }

    /// Yields the bytes of a stream of Arrow.
    fn sample_arrow(&self, request: &Bound<'_, PyDict>) -> PyResult<Job> {
        let request = keywords::request(request)?;
        self.start(move |engine, sender| {
            Ok(stats(&engine.sample(&request, Output::writer(sender).to_arrow_stream())?))
        })
    }

    /// The same for the records with these numbers.
    fn get_arrow(&self, numbers: Vec<u64>) -> PyResult<Job> {
        self.start(|engine, sender| {
            Ok(stats(&engine.get(numbers, Output::writer(sender).to_arrow_stream())?))
        })
    }

    fn sample_to_file(&self, request: &Bound<'_, PyDict>, output: PathBuf) -> PyResult<Job> {
        let (to, request) = (OutputStyle::of_request(request)?, keywords::request(request)?);
        self.start(move |engine, _| {
            Ok(stats(&engine.sample(&request, to.apply(Output::path(output)))?))
        })
    }

    /// Yields lists of the records with these numbers.
    fn get(&self, numbers: &Bound<'_, PyAny>) -> PyResult<Job> {
        let numbers = keywords::record_numbers(numbers)?.into_iter().flatten();
        self.start(|engine, sender| Ok(stats(&sender.records(|to| engine.get(numbers, to))?)))
    }

    fn get_to_file(
        &self,
        numbers: &Bound<'_, PyAny>,
        style: &Bound<'_, PyDict>,
        output: PathBuf,
    ) -> PyResult<Job> {
        let (numbers, style) = (
            keywords::record_numbers(numbers)?.into_iter().flatten(),
            OutputStyle::of_request(style)?,
        );
        self.start(move |engine, _| {
            Ok(stats(&engine.get(numbers, style.apply(Output::path(output)))?))
        })
    }

    /// As `get`, on the calling thread: a few lookups take less time than starting another.
    fn get_few<'py>(&self, py: Python<'py>, numbers: Vec<u64>) -> PyResult<Bound<'py, PyList>> {
        let mut records = Records::default();
        let outcome = py.detach(|| {
            let keep = Output::each(|record| {
                records.push(record);
                Ok(())
            });
            opened(&mut lock(&self.engine)).get(numbers, keep)
        });
        self.listener.relay(py)?;
        outcome.map_err(exception).and_then(|_| records.to_list(py))
    }
}

fn explanation(plan: &drawlot::Explanation) -> Value {
    let mut object = drawlot_cli::explanation_object(plan);
    object["text"] = plan.to_string().into();
    object
}

/// As [`Dataset::explain`], for an imagined file of this many records.
#[pyfunction]
pub(crate) fn explain_imagined(
    records: &Bound<'_, PyAny>,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Job> {
    let (records, request) = (keywords::count("records", records)?, keywords::request(request)?);
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |_| {
        Ok(explanation(&drawlot::Dataset::imagined(records, &options)?.explain(&request)?))
    })
}

/// Samples the inputs into files: as one population, or if they are `paired`, each into its own.
#[pyfunction]
pub(crate) fn sample_to_files(
    inputs: Vec<PathBuf>,
    paired: bool,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    outputs: Vec<PathBuf>,
    rests: Vec<PathBuf>,
) -> PyResult<Job> {
    let to = OutputStyle::of_request(request)?;
    let (request, (listener, options)) =
        (keywords::request(request)?, Listener::with_options(options)?);
    Job::start(listener, move |_| {
        let file = |path| to.apply(Output::path(path));
        let files = |paths: Vec<PathBuf>| paths.into_iter().map(file).collect();
        let inputs = (inputs.into_inputs(), paired);
        Ok(stats(&drawlot::sample_inputs(
            &request,
            &options,
            inputs,
            files(outputs),
            files(rests),
        )?))
    })
}

/// Deals the inputs into files. Each part has a path for each input if they are `paired`.
#[pyfunction]
pub(crate) fn split_to_files(
    inputs: Vec<PathBuf>,
    paired: bool,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    into: Vec<(Vec<PathBuf>, Bound<'_, PyAny>)>,
) -> PyResult<Job> {
    let (style, mut split) = (OutputStyle::of_request(request)?, keywords::split(request)?);
    for (paths, share) in into {
        let outputs = paths.into_iter().map(|path| style.apply(Output::path(path)));
        split = split.paired_part(outputs, keywords::share(&share)?);
    }
    let (listener, options) = Listener::with_options(options)?;
    Job::start(listener, move |_| {
        Ok(stats(&drawlot::split_inputs(&options, (inputs.into_inputs(), paired), split)?))
    })
}

/// Draws again from the files of the receipt at `path`, or from `inputs` that stand for them.
#[pyfunction]
pub(crate) fn replay(
    path: PathBuf,
    inputs: Vec<PathBuf>,
    request: &Bound<'_, PyDict>,
    options: &Bound<'_, PyDict>,
    outputs: Vec<PathBuf>,
) -> PyResult<Job> {
    let (style, replay) = (OutputStyle::of_request(request)?, keywords::replay(path, request)?);
    let outputs = outputs.into_iter().map(|path| style.apply(Output::path(path)));
    let (replay, (listener, options)) =
        (outputs.fold(replay.inputs(inputs), Replay::output), Listener::with_options(options)?);
    Job::start(listener, move |_| Ok(stats(&drawlot::replay(replay, &options)?)))
}
