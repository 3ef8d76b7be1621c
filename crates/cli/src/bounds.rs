//! `drawlot bounds`: its flags, and the verdicts as text.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use drawlot::{Observer, Seed, Severity};
use drawlot_bounds::{Bounds, Finding, REPORT, Verdict};

use crate::console::Console;
use crate::destination::Destination;
use crate::failure::{Failure, Outcome};
use crate::lists::is_dash;

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The directory for report.html, the CSV tables and the SVG plots
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The same experiments at smaller sizes, in a few seconds
    #[arg(long)]
    quick: bool,
    /// The same seed gives the same counts [default: from the system]
    #[arg(short, long, value_name = "S")]
    seed: Option<Seed>,
    /// Where to spill, and to put the file that is read with direct I/O
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// No notes on progress
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(flags: &Flags) -> Outcome {
    if is_dash(&flags.output) {
        return Err(Failure::usage("bounds writes several files, so -o must name a directory"));
    }
    let console = Arc::new(Console::new(flags.quiet));
    let bounds = Bounds::new().quick(flags.quick).observer(console.clone());
    let bounds = flags.seed.into_iter().fold(bounds, Bounds::seed);
    let findings = flags.temp_dir.iter().fold(bounds, Bounds::temp_dir).run(&flags.output)?;

    for omission in findings.iter().flat_map(|finding| &finding.omissions) {
        console.message(Severity::Warning, omission);
    }
    let line = |f: &Finding| format!("{:<15}{:<38}{}\n", f.claim, f.subject, f.verdict);
    let lines: String = findings.iter().map(line).collect();
    let printed = Destination::stdout().and_then(|mut out| Ok(out.write_all(lines.as_bytes())?));
    let report = flags.output.join(REPORT);
    // A closed pipe must not turn a failed claim into status 0.
    if findings.iter().any(|finding| finding.verdict == Verdict::Fails) {
        return Err(Failure::Error(format!("a claim fails; see {}", report.display())));
    }
    console.message(Severity::Note, &format!("the report is {}", report.display()));
    printed
}
