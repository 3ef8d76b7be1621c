//! What surrounds every command: the console, the options, and the statistics at the end.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use drawlot::{Dataset, ErrorKind, Input, Options, SerialTime, Stats};
use drawlot_blocks::{ReadLog, Undo};

use crate::args::{Inputs, Resources};
use crate::console::Console;
use crate::destination::{self, Destination};
use crate::failure::{Failure, Outcome};
use crate::lists::is_dash;
use crate::log::printable;
use crate::{allocator, resolve, stats};

pub(crate) struct Session {
    pub(crate) options: Options,
    pub(crate) console: Arc<Console>,
    pub(crate) inputs: Vec<PathBuf>,
    /// Rolls the outputs back if the statistics cannot be written, since those may hold the only
    /// copy of the seed.
    undo: Option<Undo>,
}

impl Session {
    pub(crate) fn dataset(&self) -> Outcome<Dataset> {
        Ok(Dataset::open(self.inputs(), &self.options)?)
    }

    pub(crate) fn inputs(&self) -> Vec<Input> {
        self.inputs.iter().map(resolve::input).collect()
    }

    /// Prints lines that may hold file names and values, with their control characters spelt out.
    pub(crate) fn print_lines(&self, text: &str) -> Outcome {
        self.print(&text.lines().map(|line| printable(line) + "\n").collect::<String>())
    }

    /// Prints to standard output, where the progress bar would be in the way.
    pub(crate) fn print(&self, text: &str) -> Outcome {
        self.console.clear();
        Ok(Destination::stdout()?.write_all(text.as_bytes())?)
    }
}

/// The files that a command is given besides its inputs.
#[derive(Default)]
pub(crate) struct Files<'a> {
    /// How many outputs it writes, if that may be more than one.
    pub(crate) outputs: usize,
    /// A list that it reads.
    pub(crate) list: Option<&'a PathBuf>,
}

pub(crate) fn run<S: Into<Option<Stats>>>(
    inputs: Option<&Inputs>,
    resources: &Resources,
    files: Files<'_>,
    work: impl FnOnce(&Session) -> Outcome<S>,
) -> Outcome {
    let started = Instant::now();
    allocator::limit_freed_memory(resources.memory);
    let console = Arc::new(Console::with_log(
        resources.quiet,
        resources.log_format.unwrap_or_default(),
        resources.progress,
    ));
    let mut session = Session {
        options: resources.options().observer(console.clone()).job_progress(console.job.clone()),
        console,
        inputs: Vec::new(),
        undo: resources.stats.as_ref().or(resources.trace_reads.as_ref()).map(|_| Undo::default()),
    };
    session.options = session.undo.clone().into_iter().fold(session.options, Options::undo);
    if let Some(inputs) = inputs {
        session.options = inputs.flags.apply(session.options);
        session.inputs = inputs.resolve()?;
    }
    // Tell the engine about the files that the command itself reads and writes, so that it can
    // refuse an input or output that clashes with them.
    for list in files.list.into_iter().chain(inputs.and_then(|inputs| inputs.files_from.as_ref())) {
        let path = if is_dash(list) { Path::new("/dev/stdin") } else { list };
        session.options = session.options.also_reads(path);
    }
    for path in resources.stats.iter().chain(&resources.trace_reads).filter(|path| !is_dash(path)) {
        session.options = session.options.also_writes(path);
    }
    let open = |path| stats::open(path, resources.temp_dir.clone());
    let destination = resources.stats.as_deref().map(open).transpose().map_err(|failure| {
        // If the statistics would replace an input, that is the fault to report.
        let options = session.inputs.iter().fold(session.options.clone(), Options::also_reads);
        let clash = options.check().err().filter(|error| error.kind() == ErrorKind::Usage);
        clash.map_or(failure, Failure::from)
    })?;

    let read_log =
        resources.trace_reads.as_deref().map(|path| start_read_log(path, resources)).transpose()?;
    session.options = read_log.clone().into_iter().fold(session.options, Options::read_log);
    // The benchmark sets this variable, to learn how much of the work no second core could share.
    let serial_time = std::env::var_os("DRAWLOT_SERIAL_SHARE").map(|_| SerialTime::measured());
    session.options = serial_time.clone().into_iter().fold(session.options, Options::serial_time);

    let outcome = session.console.report_during(|| work(&session));
    session.console.clear();
    if let Some(share) = serial_time.and_then(|time| time.share()) {
        let _ = writeln!(std::io::stderr(), "serial share: {share:.4}");
    }
    let outputs =
        files.outputs.max(1) + usize::from(destination.is_some()) + usize::from(read_log.is_some());
    let measured = outcome.map_err(|failure| failure.among_outputs(outputs))?.into();
    if let Some((log, undo)) = read_log.zip(session.undo.as_ref()) {
        undo.commit(vec![log.finish()?])?;
    }
    let seconds = started.elapsed().as_secs_f64();
    let written = destination
        .zip(measured)
        .zip(session.undo.as_ref())
        .map_or(Ok(()), |((to, measured), undo)| stats::write(to, &measured, seconds, undo));
    if let (Ok(()) | Err(Failure::ClosedPipe), Some(undo)) = (&written, &session.undo) {
        undo.keep();
    }
    written
}

fn start_read_log(path: &Path, resources: &Resources) -> Outcome<ReadLog> {
    if is_dash(path) {
        return Err(Failure::usage("--trace-reads needs the name of a file"));
    }
    Ok(ReadLog::new(destination::create(path, resources.temp_dir.clone())?)?)
}
