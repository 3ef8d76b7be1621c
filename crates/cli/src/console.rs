//! Messages and progress, on standard error.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use drawlot::{JobProgress, Message, Observer, Phase, Progress, Severity};
use indicatif::{ProgressBar, ProgressStyle};

use crate::log::{LogFormat, printable};
use crate::progress::Activity;
use crate::signals;

/// Work that ends sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(400);
/// The bar is drawn again after this long.
const BAR_INTERVAL: Duration = Duration::from_millis(50);
const BAR_STEPS: u64 = 1000;
/// A scan that takes longer than this shows the tip, if there is one.
const SLOW: Duration = Duration::from_secs(2);

struct Shown {
    activity: Activity,
    /// With the time at which it was last drawn.
    bar: Option<(ProgressBar, Instant)>,
    tip: Option<&'static str>,
}

pub(crate) struct Console {
    quiet: bool,
    format: LogFormat,
    /// The time between two lines of progress, which then take the place of the bar.
    interval: Option<Duration>,
    shows_bar: bool,
    pub(crate) job: JobProgress,
    started: Instant,
    shown: Mutex<Shown>,
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        Self::with_log(quiet, LogFormat::Text, None)
    }

    pub(crate) fn with_log(quiet: bool, format: LogFormat, interval: Option<Duration>) -> Self {
        let shows_bar =
            !quiet && format == LogFormat::Text && interval.is_none() && io::stderr().is_terminal();
        let job = JobProgress::default();
        let shown =
            Mutex::new(Shown { activity: Activity::new(job.clone()), bar: None, tip: None });
        Self { quiet, format, interval, shows_bar, job, started: Instant::now(), shown }
    }

    fn shown(&self) -> std::sync::MutexGuard<'_, Shown> {
        self.shown.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does `work`, and meanwhile writes any lines of progress. They come even while the work is stalled.
    pub(crate) fn report_during<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(interval) = self.interval else { return work() };
        thread::scope(|scope| {
            let (_until_done, is_done) = mpsc::channel::<()>();
            scope.spawn(move || {
                while is_done.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                    let (message, figures) = self.shown().activity.report().into_message();
                    self.format.say_with("note", &message, figures);
                }
            });
            work()
        })
    }

    pub(crate) fn clear(&self) {
        if let Some((bar, _)) = self.shown().bar.take() {
            bar.finish_and_clear();
        }
    }

    fn say_above_bar(&self, level: &str, message: &Message) {
        match &self.shown().bar {
            Some((bar, _)) => bar.suspend(|| self.format.say(level, message)),
            None => self.format.say(level, message),
        }
    }

    fn draw_bar(&self) {
        let Shown { activity, bar, .. } = &mut *self.shown();
        if self.started.elapsed() < BAR_DELAY
            || bar.as_ref().is_some_and(|(_, drawn)| drawn.elapsed() < BAR_INTERVAL)
        {
            return;
        }
        let (report, now) = (activity.report(), Instant::now());
        let (bar, drawn) = bar.get_or_insert_with(|| (ProgressBar::new(BAR_STEPS), now));
        let template = if report.status.share.is_some() {
            "{prefix} [{wide_bar}] {msg}"
        } else {
            "{prefix}  {msg}"
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        bar.set_style(style.progress_chars("=> "));
        bar.set_prefix(printable(&report.doing));
        bar.set_position((report.status.share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
        bar.set_message(report.how_far);
        *drawn = now;
    }
}

impl Observer for Console {
    /// Only the commands that measure say anything without a code.
    fn message(&self, severity: Severity, text: &str) {
        self.coded_message(severity, &Message::new("measuring", text));
    }

    fn coded_message(&self, severity: Severity, message: &Message) {
        match severity {
            Severity::Note if self.quiet => {}
            Severity::Note => self.say_above_bar("note", message),
            _ => self.say_above_bar("warning", message),
        }
    }

    /// The tip is shown only if a scan turns out slow, and somebody follows the job.
    fn tip(&self, tip: &'static str) {
        self.shown().tip = Some(tip).filter(|_| !self.quiet);
    }

    fn progress(&self, progress: Progress<'_>) {
        if !self.shows_bar && self.interval.is_none() && self.format == LogFormat::Text {
            // Nobody follows the job.
            return;
        }
        self.shown().activity.follow(progress);
        let is_slow_scan = progress.phase == Phase::Scanning && self.started.elapsed() > SLOW;
        let tip = self.shown().tip.take_if(|_| is_slow_scan);
        if let Some(tip) = tip {
            self.say_above_bar("tip", &Message::new("slow-scan", tip));
        }
        if self.shows_bar {
            self.draw_bar();
        }
    }

    fn cancelled(&self) -> bool {
        signals::caught()
    }
}
