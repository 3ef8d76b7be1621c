//! How far a whole job has come, across all its files and passes.
//!
//! Each pass has a *weight*, which is the time that the plan predicts for it. Within a pass, each
//! file counts by its size. Lanes add to it as they go, so their order does not matter.

use std::sync::{Arc, Mutex};

use super::lock;

/// Clones share it. The engine moves it on, and the command looks at it when it is to report.
#[derive(Clone, Default)]
pub struct JobProgress(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// The weight of all the passes, and the least that it is going to be once all are planned.
    planned: f64,
    expected: f64,
    /// The weight of the passes that have ended, and of the present one.
    ended: f64,
    pass: f64,
    /// The share of the present pass that is done.
    done: f64,
    /// The size of all the files of the present pass.
    size: u64,
    status: JobStatus,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct JobStatus {
    /// The files are still being opened, so nothing is planned yet.
    pub is_opening: bool,
    /// The share of the job that is done, unless it reads a stream or has not been planned.
    pub share: Option<f64>,
    /// How many files the present pass has, and how many of them it has finished.
    pub files: usize,
    pub finished_files: usize,
}

impl JobProgress {
    /// Adds passes of this weight to the job. Without one, its length is unknown.
    pub fn plan(&self, weight: Option<f64>) {
        lock(&self.0).planned += weight.unwrap_or(f64::INFINITY);
    }

    /// Says that passes which are not planned yet will bring the job to about this weight.
    pub fn expect(&self, weight: f64) {
        lock(&self.0).expected = weight;
    }

    pub fn start_pass(&self, weight: f64) {
        let state = &mut *lock(&self.0);
        (state.ended, state.pass) = (state.ended + state.pass, weight);
        (state.done, state.status) = (0.0, JobStatus::default());
    }

    /// Starts to go through this many `files`, which have this `size` together.
    pub fn start_files(&self, files: usize, size: u64) {
        let state = &mut *lock(&self.0);
        (state.done, state.size) = (0.0, size);
        state.status = JobStatus { files, ..JobStatus::default() };
    }

    /// Starts a job that is one pass through these files.
    pub fn start_only_pass(&self, files: usize, size: u64) {
        *lock(&self.0) = State { planned: 1.0, pass: 1.0, ..State::default() };
        self.start_files(files, size);
    }

    pub fn start_opening(&self, files: usize) {
        let status = JobStatus { is_opening: true, files, ..JobStatus::default() };
        *lock(&self.0) = State { status, ..State::default() };
    }

    /// Notes that files of this `size` have been gone through, and how many of them have ended with that.
    pub fn advance(&self, size: f64, finished_files: usize) {
        let state = &mut *lock(&self.0);
        state.done += size / state.size.max(1) as f64;
        state.status.finished_files += finished_files;
    }

    /// Notes how much is done of a pass that does not go through files.
    pub(super) fn reach(&self, share: f64) {
        let done = &mut lock(&self.0).done;
        *done = done.max(share);
    }

    pub fn status(&self) -> JobStatus {
        let State { planned, expected, ended, pass, done, status, .. } = *lock(&self.0);
        let share = (ended + pass * done.min(1.0)) / planned.max(expected);
        JobStatus { share: planned.is_normal().then_some(share.min(1.0)), ..status }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_count_by_their_sizes_and_passes_by_their_weights() {
        let job = JobProgress::default();
        job.start_opening(120);
        assert_eq!(job.status().share, None);
        job.plan(Some(4.0));
        job.start_pass(1.0);
        job.start_files(120, 1200);
        job.advance(60.0, 6);
        assert_eq!((job.status().share, job.status().finished_files), (Some(0.0125), 6));
        job.start_pass(3.0);
        job.reach(0.5);
        assert_eq!(job.status().share, Some(0.625));
        job.plan(None);
        assert_eq!(job.status().share, None);
    }
}
