//! The `drawlot` command as a function, so that the binary and the Python package run the same
//! code. It holds flags, messages and progress; the sampling is all in the [`drawlot`] crate.
//!
//! ```
//! let status = drawlot_cli::run(["drawlot", "positions", "--of", "100", "-n", "3"]);
//! assert_eq!(status, 0);
//! ```

mod allocator;
mod args;
mod bounds;
mod calibrate;
mod commands;
mod console;
mod descriptors;
mod destination;
mod device;
mod explain;
mod failure;
mod lists;
mod log;
mod manual;
mod progress;
mod resolve;
mod session;
mod shares;
mod signals;
mod stats;
#[doc(hidden)]
pub mod values;

use std::ffi::OsString;

use clap::Parser;
use clap::error::{ContextKind, ContextValue};
#[doc(hidden)]
pub use commands::step_printer;
#[doc(hidden)]
pub use explain::object as explanation_object;
#[doc(hidden)]
pub use stats::object as stats_object;

/// Runs the command with these arguments, the first of which is its name, and returns its exit
/// status: 0, 1 for a failure, or 2 for wrong usage. It takes over SIGINT, SIGTERM and SIGHUP.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let args: Vec<OsString> = args.into_iter().map(Into::into).collect();
    let format = log::LogFormat::among(&args);
    let command = match args::Cli::try_parse_from(&args) {
        Ok(cli) => cli.command,
        Err(error) => {
            let error = printable_error(error, &args);
            if format == log::LogFormat::Json && error.use_stderr() {
                let text = error.to_string();
                let cause = text.split("\n\n").next().unwrap_or_default();
                return failure::Failure::usage(cause.trim_start_matches("error: ")).report(format);
            }
            // There is nobody to tell if the help itself cannot be written.
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    signals::install();
    let outcome = commands::run(command);
    signals::die_if_caught();
    outcome.map_or_else(|failure| failure.report(format), |()| 0)
}

/// Makes a parsing error safe to print. The parser quotes arguments as they are, and a glob can
/// make any file's name an argument. So the arguments are parsed again, with control characters
/// escaped and with the secrets removed from URLs, and that error is shown instead.
fn printable_error(error: clap::Error, args: &[OsString]) -> clap::Error {
    let args = args.iter().map(|arg| {
        let arg = arg.to_string_lossy();
        let flag = arg.find('=').filter(|_| arg.starts_with("--")).map_or(0, |at| at + 1);
        let (flag, value) = arg.split_at(flag);
        log::printable(&format!("{flag}{}", drawlot_blocks::shown(value.as_ref())))
    });
    let same = args::Cli::try_parse_from(args).err().filter(|same| same.kind() == error.kind());
    same.map_or_else(|| clap::Error::new(error.kind()), with_tip)
}

/// Other tools have other names for two flags, and no spelling would lead from those to ours.
fn with_tip(mut error: clap::Error) -> clap::Error {
    let tip = match error.get(ContextKind::InvalidArg).map(ToString::to_string).as_deref() {
        Some("--filter") => "--where takes a condition in SQL, as in --where \"age >= 18\"",
        Some("--stratify") => "--by COL draws from each group on its own",
        _ => return error,
    };
    error.remove(ContextKind::SuggestedArg);
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    error
}
