//! Each command, as calls to the library.

use std::io;
use std::path::PathBuf;

use drawlot::{Dataset, Format, IndexAction, Observer, Report, Request, Severity, Synthetic};

use crate::args::{self, Command, Inputs, Outputs, Resources};
use crate::failure::{Failure, Outcome};
use crate::lists::{self, is_dash};
use crate::resolve::input;
use crate::session::{self, Files, Session};
use crate::{console, manual, signals};

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::Sample(args) => {
            let request = args.design.request(&args.inputs.paths)?;
            sample(&request, &args.inputs, &args.outputs, &args.rest, &args.resources)
        }
        Command::Shuffle(args) => {
            let request =
                args.seeded.seed.into_iter().fold(Request::all().shuffle(true), Request::seed);
            sample(&request, &args.inputs, &args.outputs, &[], &args.resources)
        }
        Command::Index(args) => index(&args),
        Command::Count(args) => {
            session::run(Some(&args.inputs), &args.resources, Files::default(), |session| {
                session.console.set_tip("after `drawlot index`, a count takes no time");
                let report = session.dataset()?.count()?;
                session.print(&format!("{}\n", report.records.unwrap_or(0))).map(|()| report)
            })
        }
        Command::Get(args) => get(&args),
        Command::Positions(args) => positions(&args),
        Command::Split(args) => split(&args),
        Command::Explain(args) => explain(&args),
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
    let stdout = PathBuf::from("-");
    let samples =
        if outputs.output.is_empty() { std::slice::from_ref(&stdout) } else { &outputs.output };
    let files = Files { outputs: samples.iter().chain(rest).collect(), list: None };
    session::run(Some(inputs), resources, files, |session| {
        let mut datasets = match (outputs.paired, session.inputs.len()) {
            (false, _) if samples.len() > 1 || rest.len() > 1 => {
                return Err(Failure::usage("more than one -o or --rest needs --paired"));
            }
            (false, _) => vec![session.dataset()?],
            (true, 1) => {
                return Err(Failure::usage(
                    "--paired needs two inputs; for one file, see --interleaved",
                ));
            }
            (true, inputs) if inputs != outputs.output.len() => {
                return Err(Failure::usage(format!(
                    "--paired with {inputs} inputs needs {inputs} of -o"
                )));
            }
            (true, _) if session.inputs.iter().filter(|path| is_dash(path)).count() > 1 => {
                return Err(Failure::usage("standard input can be read only once"));
            }
            (true, _) => {
                let open = |path| Dataset::open([input(path)], &session.options);
                session.inputs.iter().map(open).collect::<Result<_, _>>()?
            }
        };
        if let Some(tip) = datasets[0].explain(request)?.tip() {
            session.console.set_tip(tip);
        }
        let open =
            |paths: &[PathBuf]| paths.iter().map(|path| outputs.packing.output(path)).collect();
        Ok(drawlot::sample_paired(&mut datasets, request, open(samples), open(rest))?)
    })
}

fn index(args: &args::Index) -> Outcome {
    let (action, done) = match (args.verify, args.append) {
        (true, _) => (IndexAction::Verify, "matches all"),
        (_, true) => (IndexAction::Append, "now covers"),
        _ => (IndexAction::Build, "covers"),
    };
    session::run(Some(&args.inputs), &args.resources, Files::default(), |session| {
        let mut total: Option<Report> = None;
        for outcome in drawlot::index(session.inputs.iter().map(input), action, &session.options)? {
            let outcome = outcome?;
            let records = outcome.report.records.unwrap_or(0);
            if let Some(path) = &outcome.path {
                let note = format!(
                    "{} ({} bytes) {done} {records} records",
                    path.display(),
                    outcome.bytes
                );
                session.console.message(Severity::Note, &note);
            }
            match &mut total {
                Some(total) => {
                    total.records = total.records.map(|earlier| earlier + records);
                    total.absorb(outcome.report);
                }
                None => total = Some(outcome.report),
            }
        }
        Ok(total.unwrap_or_default())
    })
}

fn get(args: &args::Get) -> Outcome {
    let files =
        Files { outputs: args.output.output.iter().collect(), list: args.records_from.as_ref() };
    session::run(Some(&args.inputs), &args.resources, files, |session| {
        session.console.set_tip("after `drawlot index`, only the records asked for are read");
        let output = args.output.resolve();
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
    let request = args.size.request(&[])?;
    let files = Files { outputs: args.output.output.iter().collect(), list: None };
    session::run(None, &args.resources, files, |session| {
        let mut positions = drawlot::positions(args.of, &request, &session.options)?;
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

fn split(args: &args::Split) -> Outcome {
    let files = Files { outputs: args.into.iter().map(|(path, _)| path).collect(), list: None };
    session::run(Some(&args.inputs), &args.resources, files, |session| {
        let parts =
            args.into.iter().map(|(path, share)| (*share, args.packing.output(path))).collect();
        Ok(session.dataset()?.split(parts, args.seeded.seed, args.shuffle)?)
    })
}

fn explain(args: &args::Explain) -> Outcome {
    let request = args.design.request(&args.inputs.paths)?;
    if args.resources.stats.is_some() {
        return Err(Failure::usage("--stats does not go with explain, which samples nothing"));
    }
    session::run(Some(&args.inputs), &args.resources, Files::default(), |session: &Session| {
        let explanation = session.dataset()?.explain(&request)?.to_string();
        let lines: String =
            explanation.lines().map(|line| console::printable(line) + "\n").collect();
        session.print(&lines).map(|()| Report::default())
    })
}

fn generate(args: &args::Generate) -> Outcome {
    let path = args.output.output.as_ref();
    let format = args.format.or_else(|| Format::from_name(&path?.to_string_lossy()));
    let data = Synthetic::new(args.records, format.unwrap_or(Format::Lines))
        .seed(args.seed)
        .length(args.length)
        .lengths(args.lengths)
        .groups(args.groups)
        .quoted(args.quoted)
        .multiline(args.multiline);
    let files = Files { outputs: path.into_iter().collect(), list: None };
    session::run(None, &args.resources, files, |session| {
        Ok(data.write(args.output.resolve(), &session.options)?)
    })
}
