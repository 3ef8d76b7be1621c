//! Puts the progress of a job into words.

use std::time::{Duration, Instant};

use drawlot::{JobProgress, JobStatus, Message, Phase, Progress};
use indicatif::{HumanBytes, HumanCount, HumanDuration};
use serde_json::{Value, json};

/// What the engine has last said that it does.
pub(crate) struct Activity {
    job: JobProgress,
    phase: Option<Phase>,
    file: String,
    /// Bytes or records, as the phase counts them.
    done: u64,
    /// When the job was first seen to have a plan, and how much of it was done by then.
    first_seen: Option<(Instant, f64)>,
}

/// The state of the job at one moment.
pub(crate) struct Report {
    /// Such as `scanning a.csv, 6 of 120 files done`.
    pub(crate) doing: String,
    /// Such as `5% of the job, about 2 minutes left`, or else how much has been done.
    pub(crate) how_far: String,
    pub(crate) status: JobStatus,
    left: Option<Duration>,
    file: Option<String>,
}

impl Activity {
    pub(crate) fn new(job: JobProgress) -> Self {
        Self { job, phase: None, file: String::new(), done: 0, first_seen: None }
    }

    pub(crate) fn follow(&mut self, progress: Progress<'_>) {
        (self.phase, self.done) = (Some(progress.phase), progress.done);
        progress.name.clone_into(&mut self.file);
        if self.first_seen.is_none() {
            self.first_seen = self.job.status().share.map(|share| (Instant::now(), share));
        }
    }

    pub(crate) fn report(&self) -> Report {
        let status = self.job.status();
        let (bytes, records) =
            (HumanBytes(self.done).to_string(), format!("{} records", HumanCount(self.done)));
        let (verb, amount) = match self.phase {
            None => ("opening", String::new()),
            Some(Phase::Spooling) => ("spooling", bytes),
            _ if status.is_opening => ("opening", String::new()),
            Some(Phase::Scanning) => ("scanning", bytes),
            Some(Phase::Fetching) => ("fetching from", bytes),
            Some(Phase::Probing) => ("probing", records),
            Some(Phase::Generating) => ("generating", records),
            _ => ("ordering", records),
        };
        let mut doing = format!("{verb} {}", self.file.rsplit('/').next().unwrap_or_default())
            .trim_end()
            .to_owned();
        if status.files > 1 {
            doing += &format!(", {} of {} files done", status.finished_files, status.files);
        }
        let left = status.share.zip(self.first_seen).and_then(|(share, (then, share_then))| {
            let pace = then.elapsed().as_secs_f64() / (share - share_then);
            Duration::try_from_secs_f64(pace * (1.0 - share)).ok()
        });
        let time =
            left.map_or(String::new(), |left| format!(", about {} left", HumanDuration(left)));
        let of_job = |share: f64| format!("{}% of the job{time}", (100.0 * share).floor());
        let file = Some(self.file.clone()).filter(|name| !name.is_empty());
        Report { doing, how_far: status.share.map_or(amount, of_job), status, left, file }
    }
}

impl Report {
    /// As a line of the log, with its figures under their keys.
    pub(crate) fn into_message(self) -> (Message, [(&'static str, Value); 4]) {
        let Self { doing, how_far, status, left, file } = self;
        let text = if how_far.is_empty() { doing } else { format!("{doing}: {how_far}") };
        let figures = [
            ("share", json!(status.share)),
            ("seconds_left", json!(left.map(|left| left.as_secs_f64()))),
            ("files_done", json!(status.finished_files)),
            ("files", json!(status.files)),
        ];
        (Message { file, ..Message::new("progress", text) }, figures)
    }
}
