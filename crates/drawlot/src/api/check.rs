//! Reading every record of some files, to find the irregular ones.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Checked, Chosen, Opened, Schema};

use crate::plan::one_line;
use crate::population::{Families, Family, Unopened, list_files, odd_count};
use crate::{Access, Error, ErrorKind, Inputs, Message, Options, Result, Stats};

/// What [`check`] has found in one file. It displays as `drawlot check` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// The file's name.
    pub input: String,
    /// How many of its records are irregular. Damage that stops the reading counts as one, and so
    /// does whatever else would make a sample of all the inputs fail.
    pub irregular: u64,
    /// The number of records, unless the reading was stopped, and what it cost to read them.
    pub stats: Stats,
    /// How it is read, unless it cannot be opened.
    reading: Option<String>,
    checked: Checked,
    failures: Vec<String>,
}

/// Reads every record of each file among `inputs`, and counts those that do not fit the way in
/// which the file is read. A file that could not be sampled with the first has one more.
pub fn check(inputs: impl Inputs, options: &Options) -> Result<Vec<CheckReport>> {
    // Under `Access::Scan` nothing is taken from an index.
    let options = &options.clone().access(Access::Scan);
    let run = Run::new(&options.settings)?;
    let listing = list_files(&run, inputs.into_inputs())?;
    let partitions = listing.partitions();
    let (mut families, mut admitted, mut reports) =
        (Families::default(), Vec::new(), Vec::<CheckReport>::new());
    listing.scan_each(&run, check_one, |run, (mut report, schema)| {
        if let Some(schema) = schema {
            let (lead, is_empty) = (report.input.clone(), report.stats.records == Some(0));
            admitted.push(lead.as_str().into());
            if let Err(difference) =
                families.admit(run, Family { schema, lead, is_empty, is_blank: false })
            {
                report.fail_as_unlike(run, &difference.to_string());
            }
        }
        reports.push(report);
        Ok(())
    })?;
    if let Some(name) = admitted.first().cloned() {
        let chosen = Vec::from_iter(run.settings.columns.iter().map(Chosen::stored));
        let agree = |schema: Arc<dyn Schema>| {
            if chosen.is_empty() {
                schema.check_agreement()
            } else {
                schema.project(&chosen).map(drop)
            }
        };
        match families
            .finish(&run, admitted.into_iter(), Some((&name, &partitions)))
            .and_then(agree)
        {
            Err(clash) if clash.kind() == ErrorKind::Data => {
                let (text, last) = (clash.to_string(), reports.len() - 1);
                let own = |(at, report): (usize, &CheckReport)| {
                    Some((at, text.strip_prefix(&report.input)?.strip_prefix(": ")?))
                };
                let (at, difference) =
                    reports.iter().enumerate().find_map(own).unwrap_or((last, &text));
                reports[at].fail_as_unlike(&run, difference);
            }
            outcome => outcome?,
        }
    }
    let total: Option<u64> = reports.iter().map(|report| report.stats.records).sum();
    if let Some((total, last)) = total.zip(reports.last_mut())
        && run.settings.interleaved
        && total % 2 == 1
    {
        last.fail(odd_count(total).to_string());
    }
    Ok(reports)
}

impl CheckReport {
    fn fail_as_unlike(&mut self, run: &Run, difference: &str) {
        let warning = Message::new("unlike-files", difference).in_file(&self.input);
        run.reporter.warn(warning.clone());
        self.stats.warnings.push(warning.text);
        self.fail(difference.into());
    }

    fn fail(&mut self, cause: String) {
        self.irregular += 1;
        self.failures.push(cause);
    }
}

/// Returns the file's schema too, unless it is blank or cannot be opened.
fn check_one(mut run: Run, file: Unopened) -> Result<(CheckReport, Option<Box<dyn Schema>>)> {
    let (started, name) = (Instant::now(), file.input.name());
    run.reporter.mute_records();
    let (mut reading, mut checked, mut records, mut own) = (None, Checked::default(), None, None);
    let outcome = file.open_alone(&run).and_then(|Opened { mut container, schema }| {
        reading = Some(schema.describe());
        own = (!container.facts().is_blank).then_some(schema);
        container.check(&run, &mut checked)?;
        records = container.facts().records;
        Ok(())
    });
    let is_damage = |error: &Error| matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit);
    let failure = match outcome {
        Err(error) if !is_damage(&error) => return Err(error),
        outcome => outcome.err().map(|error| error.to_string()),
    };
    let irregular = checked.tallies.iter().map(|counts| counts.records).sum::<u64>();
    let irregular = irregular + u64::from(failure.is_some());
    let stats = Stats { records, ..Stats::of_call(&mut run, started) };
    Ok((
        CheckReport {
            input: name,
            irregular,
            stats,
            reading,
            checked,
            failures: failure.into_iter().collect(),
        },
        own,
    ))
}

impl fmt::Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", one_line(&self.input))?;
        match (self.stats.records, self.irregular) {
            (Some(records), 0) => writeln!(f, "{records} records, none irregular")?,
            (Some(records), irregular) => writeln!(f, "{records} records, {irregular} irregular")?,
            (None, _) => writeln!(f, "it cannot be read to its end")?,
        }
        if let Some(reading) = &self.reading {
            let details: String = self.checked.details.iter().map(|d| format!("; {d}")).collect();
            writeln!(f, "  read as {reading}{details}")?;
        }
        for counts in &self.checked.tallies {
            writeln!(f, "  {}: {}", counts.kind.name, counts.records)?;
            for (number, text) in &counts.examples {
                writeln!(f, "    record {number}: {text:?}")?;
            }
            writeln!(f, "    ({})", counts.kind.advice)?;
        }
        self.failures.iter().try_for_each(|failure| writeln!(f, "  error: {}", one_line(failure)))
    }
}
