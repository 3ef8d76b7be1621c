//! Each command, as calls to the library.

use std::cmp::Ordering;
use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use drawlot::{CheckReport, Format, IndexAction, Observer, Output, Request, Stats, Synthetic};

use crate::args::{self, Command, Inputs, Outputs, Resources};
use crate::failure::{Failure, Outcome};
use crate::lists::{self, is_dash};
use crate::session::{self, Files};
use crate::{manual, signals};

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::Sample(args) => {
            let request = args.design.request(&args.inputs.paths)?;
            sample(&request, &args.inputs, &args.outputs, &args.rest, &args.resources)
        }
        Command::Shuffle(args) => {
            sample(&args.request(), &args.inputs, &args.outputs, &[], &args.resources)
        }
        Command::Index(args) => index(&args),
        Command::Count(args) => count(&args),
        Command::Check(args) => check(&args),
        Command::Get(args) => get(&args),
        Command::Positions(args) => positions(&args),
        Command::Split(args) => split(&args),
        Command::Replay(args) => replay(&args),
        Command::Explain(args) => crate::explain::run(&args),
        Command::Calibrate(flags) => crate::calibrate::run(&flags),
        Command::Generate(args) => generate(&args),
        Command::Bounds(flags) => crate::bounds::run(&flags),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man(),
    }
}

fn sample(
    request: &Request,
    inputs: &Inputs,
    outputs: &Outputs,
    rest: &[PathBuf],
    resources: &Resources,
) -> Outcome {
    let request = &outputs.style.receipt.iter().fold(request.clone(), Request::receipt);
    let stdout = PathBuf::from("-");
    let samples =
        if outputs.output.is_empty() { std::slice::from_ref(&stdout) } else { &outputs.output };
    let files = Files {
        outputs: samples.len() + rest.len() + outputs.style.receipt.iter().len(),
        list: None,
    };
    session::run(Some(inputs), resources, files, |session| {
        let open =
            |paths: &[PathBuf]| paths.iter().map(|path| outputs.style.output(path)).collect();
        let inputs = (session.inputs(), outputs.paired);
        Ok(drawlot::sample_inputs(request, &session.options, inputs, open(samples), open(rest))?)
    })
}

fn index(args: &args::Index) -> Outcome {
    let action = match (args.verify, args.append) {
        (true, _) => IndexAction::Verify,
        (_, true) => IndexAction::Append,
        _ => IndexAction::Build,
    };
    if args.inputs.flags.lookup.access.is_some() {
        return Err(Failure::usage("--access does not go with index, which always scans"));
    }
    session::run(Some(&args.inputs), &args.resources, Files::default(), |session| {
        let work = if args.catalog { drawlot::catalog } else { drawlot::index };
        let files = work(session.inputs(), action, &session.options)?;
        Ok(total(files.into_iter().map(|file| file.stats)))
    })
}

fn count(args: &args::Count) -> Outcome {
    session::run(Some(&args.inputs), &args.resources, Files::default(), |session| {
        let args::Expressions { conditions, computed } = &args.expressions;
        if !args.by.is_empty() || args.sum.is_some() {
            return Ok(session.dataset()?.tally(&args.tally(), Output::stdout())?);
        } else if !conditions.is_empty() || !computed.is_empty() {
            let stats = session.dataset()?.tally(&args.tally(), Output::writer(io::sink()))?;
            return session.print(&format!("{}\n", stats.sampled)).map(|()| stats);
        }
        session.console.tip("after `drawlot index`, a count takes no time");
        let stats = session.dataset()?.count()?;
        session.print(&format!("{}\n", stats.records.unwrap_or(0))).map(|()| stats)
    })
}

fn check(args: &args::Check) -> Outcome {
    let mut irregular = 0;
    session::run(Some(&args.inputs), &args.resources, Files::default(), |session| {
        let files = drawlot::check(session.inputs(), &session.options)?;
        irregular = files.iter().map(|file| file.irregular).sum();
        match session.print_lines(&files.iter().map(CheckReport::to_string).collect::<String>()) {
            // A reader that leaves early must not turn irregular records into status 0.
            Err(Failure::ClosedPipe) if irregular > 0 => {}
            printed => printed?,
        }
        Ok(total(files.into_iter().map(|file| file.stats)))
    })?;
    if irregular > 0 {
        Err(Failure::Error(format!("irregular records: {irregular}")))
    } else {
        Ok(())
    }
}

/// The statistics of a job that has handled its files one by one.
fn total(each: impl Iterator<Item = Stats>) -> Option<Stats> {
    each.reduce(|mut total, stats| {
        total.records = total.records.zip(stats.records).map(|(earlier, own)| earlier + own);
        total.absorb(stats);
        total
    })
}

fn get(args: &args::Get) -> Outcome {
    let files = Files { outputs: 1, list: args.records_from.as_ref() };
    session::run(Some(&args.inputs), &args.resources, files, |session| {
        session.console.tip("after `drawlot index`, only the records asked for are read");
        let output = args.conversion.apply(args.output.resolve());
        Ok(match &args.records_from {
            Some(list) if is_dash(list) && session.inputs.iter().any(|path| is_dash(path)) => {
                return Err(Failure::usage(
                    "standard input cannot be both --records-from and an input",
                ));
            }
            Some(list) => session.dataset()?.try_get(lists::numbers(list)?, output)?,
            None => session.dataset()?.get(args.records.iter().cloned().flatten(), output)?,
        })
    })
}

fn positions(args: &args::Positions) -> Outcome {
    let request = args.size.request(None, &[])?;
    session::run(None, &args.resources, Files::default(), |session| {
        let mut positions = drawlot::positions(args.of, &request, &session.options)?;
        if args.trace {
            positions.trace(step_printer())?;
        }
        args.output.resolve().write_with(&session.options, |out| {
            let mut digits = itoa::Buffer::new();
            for position in &mut positions {
                out.write_all(digits.format(position?).as_bytes())?;
                out.write_all(b"\n")?;
                if signals::caught() {
                    return Err(io::Error::other("interrupted"));
                }
            }
            Ok(())
        })?;
        Ok(positions.finish())
    })
}

/// Prints the first lines of a trace.
pub fn step_printer() -> impl FnMut(fmt::Arguments<'_>) {
    const MOST_LINES: u64 = 100_000;
    let mut lines = 0;
    move |step| {
        lines += 1;
        // As with any message, a standard error that is closed does not stop the run.
        _ = match lines.cmp(&(MOST_LINES + 1)) {
            Ordering::Less => io::stderr().write_all(format!("{step}\n").as_bytes()),
            Ordering::Equal => {
                writeln!(io::stderr(), "The trace stops here, after {MOST_LINES} lines.")
            }
            Ordering::Greater => Ok(()),
        };
    }
}

fn split(args: &args::Split) -> Outcome {
    let files = Files {
        outputs: args.into.len() + usize::from(args.paired || args.style.receipt.is_some()),
        list: None,
    };
    session::run(Some(&args.inputs), &args.resources, files, |session| {
        let split =
            args.resolve(if args.paired { session.inputs.len() } else { 1 }, &*session.console)?;
        Ok(drawlot::split_inputs(&session.options, (session.inputs(), args.paired), split)?)
    })
}

fn replay(args: &args::Replay) -> Outcome {
    let outputs = args.output.len().max(1) + args.style.receipt.iter().len();
    session::run(
        None,
        &args.resources,
        Files { outputs, list: args.files_from.as_ref() },
        |session| {
            Ok(drawlot::replay(args.resolve()?, &args.lookup.apply(session.options.clone()))?)
        },
    )
}

fn generate(args: &args::Generate) -> Outcome {
    let path = args.output.output.as_ref();
    let format = args.format.or_else(|| Format::from_path(path?));
    let data = Synthetic::new(args.records, format.unwrap_or(Format::Lines))
        .seed(args.seed)
        .record_size(args.record_size)
        .distribution(args.distribution)
        .groups(args.groups)
        .quoted(args.quoted)
        .multiline(args.multiline);
    session::run(None, &args.resources, Files::default(), |session| {
        Ok(data.write(args.output.resolve(), &session.options)?)
    })
}
