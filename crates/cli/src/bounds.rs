//! `drawlot bounds`: its flags, and the verdicts as text.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot::{Algorithm, Observer, Seed, Severity};
use drawlot_bounds::{Bounds, Finding, REPORT, Trials, Verdict};

use crate::console::Console;
use crate::destination::Destination;
use crate::failure::{Failure, Outcome};
use crate::lists::is_dash;
use crate::values;

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The directory for report.html, the CSV tables and the SVG plots
    #[arg(short, long, value_name = "DIR", required_unless_present = "OwnSizes")]
    output: Option<PathBuf>,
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
    #[command(flatten)]
    own: OwnSizes,
}

#[derive(clap::Args)]
#[command(next_help_heading = "At sizes of your own")]
#[group(id = "OwnSizes", conflicts_with_all = ["output", "quick"], requires_all = ["of", "num"])]
struct OwnSizes {
    /// n, the size of the population. The result is a table on standard output
    #[arg(long, value_name = "N", value_parser = values::count)]
    of: Option<u64>,
    /// m, the size of a sample
    #[arg(short, long, value_name = "M", value_parser = values::count)]
    num: Option<u64>,
    /// B, the records in a block [default: 1]
    #[arg(long, value_name = "RECORDS", value_parser = values::count)]
    block: Option<u64>,
    /// M, the records that memory holds [default: all]
    #[arg(long, value_name = "RECORDS", value_parser = values::count)]
    memory_records: Option<u64>,
    /// The algorithms to run, with commas between them [default: the lecture's]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    algorithm: Vec<Algorithm>,
    /// How many samples each algorithm draws [default: 1000]
    #[arg(long, value_name = "COUNT", value_parser = values::count)]
    trials: Option<u64>,
}

pub(crate) fn run(flags: &Flags) -> Outcome {
    let console = Arc::new(Console::new(flags.quiet));
    let bounds = Bounds::new().quick(flags.quick).observer(console.clone());
    let bounds = flags.seed.into_iter().fold(bounds, Bounds::seed);
    let bounds = flags.temp_dir.iter().fold(bounds, Bounds::temp_dir);
    match &flags.output {
        Some(dir) => write_report(&bounds, dir, &console),
        None => run_trials(&bounds, &flags.own),
    }
}

fn write_report(bounds: &Bounds, dir: &Path, console: &Console) -> Outcome {
    if is_dash(dir) {
        return Err(Failure::usage("bounds writes several files, so -o must name a directory"));
    }
    let findings = bounds.run(dir)?;
    let omissions: BTreeSet<_> = findings.iter().flat_map(|finding| &finding.omissions).collect();
    omissions.into_iter().for_each(|omission| console.message(Severity::Warning, omission));
    let line = |f: &Finding| {
        let erratum = if f.is_corrected { " as corrected" } else { "" };
        format!("{:<16}{:<38}{}{erratum}\n", f.claim, f.subject, f.verdict)
    };
    let printed = print(&findings.iter().map(line).collect::<String>());
    let report = dir.join(REPORT);
    // A closed pipe must not turn a failed claim into status 0.
    if findings.iter().any(|finding| finding.verdict == Verdict::Fails) {
        return Err(Failure::Error(format!("a claim fails; see {}", report.display())));
    }
    console.message(Severity::Note, &format!("the report is {}", report.display()));
    printed
}

fn run_trials(bounds: &Bounds, own: &OwnSizes) -> Outcome {
    let (table, all_hold) = bounds.run_trials(&Trials {
        n: own.of.unwrap_or(0),
        m: own.num.unwrap_or(0),
        block: own.block.unwrap_or(1),
        memory: own.memory_records,
        algorithms: own.algorithm.clone(),
        count: own.trials.unwrap_or(1000),
    })?;
    let printed = print(&table);
    if all_hold {
        printed
    } else {
        Err(Failure::Error("a measurement is outside its prediction".into()))
    }
}

fn print(text: &str) -> Outcome {
    Ok(Destination::stdout()?.write_all(text.as_bytes())?)
}
