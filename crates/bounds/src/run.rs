//! The entry: runs every experiment, then writes the files.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use drawlot::{Observer, Result, Seed};
use drawlot_blocks::{Io, Traffic};

use crate::claim::Claim;
use crate::harness::Harness;
use crate::table::Table;
use crate::{Trials, Verdict, experiments, report};

/// The name of the HTML report in the output directory.
pub const REPORT: &str = "report.html";

/// The settings of a run.
#[derive(Clone, Default)]
#[must_use]
pub struct Bounds {
    quick: bool,
    seed: Option<Seed>,
    temp_dir: Option<PathBuf>,
    observer: Option<Arc<dyn Observer>>,
}

impl fmt::Debug for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bounds = f.debug_struct("Bounds");
        bounds.field("quick", &self.quick).field("seed", &self.seed).finish_non_exhaustive()
    }
}

/// How one claim fared.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Its name, such as `Fact 3.1`.
    pub claim: &'static str,
    /// What it is about, in a few words.
    pub subject: &'static str,
    /// What the measurements say of it.
    pub verdict: Verdict,
    /// Whether the lecture has it otherwise, so that the verdict is on a corrected form.
    pub is_corrected: bool,
    /// Why any part of it could not be measured here.
    pub omissions: Vec<String>,
}

impl Bounds {
    /// Full sizes, and a seed from the system.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same experiments at smaller sizes.
    pub fn quick(mut self, yes: bool) -> Self {
        self.quick = yes;
        self
    }

    /// Decides every count. Times, memory and the kernel's figure vary from run to run.
    pub fn seed(mut self, seed: impl Into<Seed>) -> Self {
        self.seed = Some(seed.into());
        self
    }

    /// Where the spill files and the file for direct I/O go. None of them has a name.
    pub fn temp_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(dir.into());
        self
    }

    /// Who gets a note as each experiment starts, and may cancel.
    pub fn observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observer = Some(observer);
        self
    }

    /// Runs the experiments and writes their files into `dir`, which is created if need be.
    ///
    /// No file takes its name until all are on disk. Peak memory and the kernel's count of bytes
    /// read belong to the process, so its other threads should be idle; its peak is reset.
    pub fn run(&self, dir: impl AsRef<Path>) -> Result<Vec<Finding>> {
        let (dir, io) = (dir.as_ref(), Io::default());
        let (seed, mut harness) = self.harness()?;
        fs::create_dir_all(dir).map_err(|cause| {
            let message = format!(
                "{}: cannot create the directory: {cause}; name another with -o",
                dir.display()
            );
            io::Error::new(cause.kind(), message)
        })?;
        // Fail now, before the work, if the directory cannot be written.
        drop(io.create(&dir.join(REPORT), Traffic::Output)?);

        let (mut sections, mut checks) = (Vec::new(), Vec::new());
        for (name, experiment) in experiments::ALL {
            harness.announce(name);
            let mut section = experiment(&mut harness)?;
            checks.append(&mut section.checks);
            sections.push(section);
        }

        let verdicts = Table::of_checks("verdicts", &checks);
        let tables = sections.iter().map(|section| &section.table).chain([&verdicts]);
        let mut contents: Vec<_> = tables.map(|table| (table.file_name(), table.csv())).collect();
        for plot in sections.iter().flat_map(|section| &section.plots) {
            contents.push((format!("{}.svg", plot.name), plot.svg()?));
        }
        let command = if self.quick { "drawlot bounds --quick" } else { "drawlot bounds" };
        let command = format!("{command} --seed {seed} -o DIR");
        contents.push((REPORT.into(), report::html(&command, &sections, &checks)?));

        let mut files = Vec::new();
        for (name, content) in contents {
            let mut file = io.create(&dir.join(name), Traffic::Output)?;
            file.write_all(content.as_bytes())?;
            file.sync()?;
            files.push(file);
            harness.check_cancelled()?;
        }
        files.into_iter().try_for_each(|file| file.commit())?;

        let finding = |claim: &Claim| Finding {
            claim: claim.name,
            subject: claim.subject,
            verdict: claim.verdict(&checks),
            is_corrected: experiments::errata::CORRECTED.contains(&claim),
            omissions: claim.checks(&checks).filter_map(|check| check.omission.clone()).collect(),
        };
        Ok(Claim::ALL.into_iter().map(finding).collect())
    }

    /// For the command: runs `trials` in place of the experiments. Returns predictions beside
    /// measurements as text, and whether they all agree.
    #[doc(hidden)]
    pub fn run_trials(&self, trials: &Trials) -> Result<(String, bool)> {
        let (seed, mut harness) = self.harness()?;
        let (table, all_hold) = trials.run(&mut harness)?;
        Ok((format!("{trials}; seed {seed}\n\n{}", table.aligned()), all_hold))
    }

    fn harness(&self) -> Result<(Seed, Harness)> {
        let seed = self.seed.map_or_else(Seed::from_system, Ok)?;
        Ok((seed, Harness::new(seed, self.quick, self.temp_dir.clone(), self.observer.clone())?))
    }
}
