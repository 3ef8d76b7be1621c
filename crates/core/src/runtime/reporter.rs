//! The engine's side of the [`Observer`]: notes, warnings, progress and cancellation.

use std::collections::HashSet;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::job_progress::JobProgress;
use super::lock;
use crate::{Error, ErrorKind, Message, Observer, Phase, Progress, Result, Severity};

/// A new warning is compared with this many earlier ones, so that a repeat is left out.
const RECENT_WARNINGS: usize = 16;

type FileAndRecord = (String, u64);

/// Whether the caller has lost interest in the present call. Clones share it.
#[derive(Clone, Default)]
pub struct Abandonment(Arc<AtomicBool>);

impl Abandonment {
    pub fn set(&self, is_abandoned: bool) {
        self.0.store(is_abandoned, Relaxed);
    }

    /// Whether to stop: the call is abandoned, or the `observer` has cancelled it.
    pub(super) fn should_stop(&self, observer: Option<&dyn Observer>) -> bool {
        self.0.load(Relaxed) || observer.is_some_and(Observer::cancelled)
    }
}

pub struct Reporter {
    abandonment: Abandonment,
    observer: Option<Arc<dyn Observer>>,
    /// The warnings that the next statistics will hold.
    warnings: Mutex<Vec<Message>>,
    /// The irregular records among those warnings, by file and number. `None` if there are to be none.
    records: Arc<Mutex<Option<HashSet<FileAndRecord>>>>,
    /// The first warning that `--strict` makes an error. It holds for as long as the files are open.
    fatal_if_strict: Mutex<Option<Message>>,
    pub job: JobProgress,
    /// The size of the file that is being read, and the share of it that the `job` has been told of.
    file: Arc<Mutex<Option<(f64, f64)>>>,
}

impl Reporter {
    pub fn new(observer: Option<Arc<dyn Observer>>) -> Self {
        let records = Arc::new(Mutex::new(Some(HashSet::new())));
        Self {
            observer,
            abandonment: Abandonment::default(),
            warnings: Mutex::default(),
            records,
            fatal_if_strict: Mutex::default(),
            job: JobProgress::default(),
            file: Arc::default(),
        }
    }

    /// The reporter of a run, whose progress counts towards `job`.
    pub(super) fn for_job(observer: Option<Arc<dyn Observer>>, job: JobProgress) -> Self {
        Self { job, ..Self::new(observer) }
    }

    /// A reporter with warnings of its own, for the file that this one is at.
    pub(super) fn for_one_file(&self) -> Self {
        Self { file: self.file.clone(), ..Self::for_job(self.observer(), self.job.clone()) }
    }

    pub(super) fn observer(&self) -> Option<Arc<dyn Observer>> {
        self.observer.clone()
    }

    /// Lets another thread cancel the run, as the observer can.
    pub fn abandonment(&self) -> Abandonment {
        self.abandonment.clone()
    }

    /// The reporter of a lane, whose messages come back through [`absorb`](Self::absorb).
    pub(super) fn for_lane(&self, observer: Arc<dyn Observer>) -> Self {
        Self {
            records: self.records.clone(),
            abandonment: self.abandonment(),
            ..Self::for_job(Some(observer), self.job.clone())
        }
    }

    /// Gives the `messages` that were held back for a `lane`, and leaves its reporter empty.
    pub(super) fn absorb(&self, lane: &Self, messages: Vec<(Severity, Message)>) {
        lock(&lane.warnings).clear();
        if let Some(message) = lock(&lane.fatal_if_strict).take() {
            lock(&self.fatal_if_strict).get_or_insert(message);
        }
        for (severity, message) in messages {
            if severity == Severity::Note { self.note(message) } else { self.warn(message) }
        }
    }

    pub fn note(&self, message: Message) {
        if let Some(observer) = &self.observer {
            observer.coded_message(Severity::Note, &message);
        }
    }

    /// Passes on a tip, which is worked out only if someone is listening.
    pub fn tip(&self, tip: impl FnOnce() -> Option<&'static str>) {
        if let Some(observer) = &self.observer
            && let Some(tip) = tip()
        {
            observer.tip(tip);
        }
    }

    /// Gives a warning once, even if a second pass over the input finds the same thing again.
    pub fn warn(&self, message: Message) {
        let warnings = &mut lock(&self.warnings);
        if warnings.iter().rev().take(RECENT_WARNINGS).any(|said| said.text == message.text) {
            return;
        }
        if let Some(observer) = &self.observer {
            observer.coded_message(Severity::Warning, &message);
        }
        warnings.push(message);
    }

    /// Warns of an irregular record, unless another check has warned of that record already.
    pub fn warn_of_record(&self, file: &str, number: u64, text: String) {
        let is_new = |said: &mut HashSet<_>| said.insert((file.to_owned(), number));
        if lock(&self.records).as_mut().is_some_and(is_new) {
            self.warn(Message::new("irregular-record", text).in_file(file).with_record(number));
        }
    }

    /// Stops the warnings of single records, for a caller that reports all of them itself.
    pub fn mute_records(&self) {
        *lock(&self.records) = None;
    }

    /// Gives a warning that [`check_strictly`](Self::check_strictly) turns into an error.
    pub fn warn_or_fail_if_strict(&self, message: Message) {
        lock(&self.fatal_if_strict).get_or_insert_with(|| message.clone());
        self.warn(message);
    }

    pub fn check_strictly(&self) -> Result<()> {
        let Some(Message { text, file, .. }) = &*lock(&self.fatal_if_strict) else { return Ok(()) };
        Err(Error::data(format!("{text}; --strict makes this an error")).with_path(file.as_ref()))
    }

    /// Up to `most` of the warnings that the next statistics will hold, and how many there are.
    pub fn first_warnings(&self, most: usize) -> (Vec<Message>, usize) {
        let warnings = lock(&self.warnings);
        (warnings.iter().take(most).cloned().collect(), warnings.len())
    }

    pub fn take_warnings(&self) -> Vec<String> {
        lock(&self.records).iter_mut().for_each(HashSet::clear);
        std::mem::take(&mut *lock(&self.warnings)).into_iter().map(|said| said.text).collect()
    }

    /// Lets `work` go through one file, whose progress counts towards the job as this `size`.
    pub fn in_file<T>(&self, size: u64, work: impl FnOnce() -> T) -> T {
        *lock(&self.file) = Some((size as f64, 0.0));
        let outcome = work();
        let (size, told) = lock(&self.file).take().unwrap_or_default();
        self.job.advance(size * (1.0 - told), 1);
        outcome
    }

    /// Reports progress, and fails if the observer has cancelled the run.
    pub fn progress(&self, phase: Phase, name: &str, done: u64, total: Option<u64>) -> Result<()> {
        let share = total.map_or(0.0, |total| (done as f64 / total.max(1) as f64).min(1.0));
        match &mut *lock(&self.file) {
            Some((size, told)) if share > *told => {
                self.job.advance(*size * (share - std::mem::replace(told, share)), 0);
            }
            None if !matches!(phase, Phase::Scanning | Phase::Fetching) => self.job.reach(share),
            _ => {}
        }
        if let Some(observer) = &self.observer {
            observer.progress(Progress { phase, name, done, total });
        }
        self.check_cancelled()
    }

    pub fn check_cancelled(&self) -> Result<()> {
        let is_cancelled = self.abandonment.should_stop(self.observer.as_deref());
        if is_cancelled { Err(Error::new(ErrorKind::Cancelled, "cancelled")) } else { Ok(()) }
    }
}
