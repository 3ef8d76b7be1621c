//! A file that has been listed, and where it is best opened and read.

use std::path::PathBuf;
use std::sync::Arc;

use drawlot_blocks::is_url;
use drawlot_core::runtime::{LaneMemory, LaneNeeds, LaneResult, Placement, Run, SCANNING_LANE};
use drawlot_core::source::{OpenMode, Opened, Origin};

use crate::formats::{self, Snapshot};
use crate::{Input, Result};

/// A file of this size keeps all the threads busy, unless one thread has to decode it.
const LARGE: u64 = 8 << 20;

pub(crate) struct Unopened {
    pub(crate) input: Input,
    /// Its size, if it is known to be a regular file or an object.
    size: Option<u64>,
    /// It was found below a prefix, so the run knows which objects exist beside it.
    is_listed: bool,
    /// The table that it is read as a file of, and its number there.
    in_table: Option<(Arc<Snapshot>, usize)>,
}

/// How many files a pass has, and where they are.
#[derive(Clone, Copy, Default)]
pub(crate) struct ListingSummary {
    pub(crate) files: usize,
    /// The size of the largest that is in a store, if any is. An unknown size counts as huge.
    largest_object: Option<u64>,
}

impl ListingSummary {
    pub(crate) fn add(&mut self, files: usize, largest_object: Option<u64>) {
        self.files += files;
        self.largest_object = self.largest_object.max(largest_object);
    }

    pub(crate) fn is_remote(self) -> bool {
        self.largest_object.is_some()
    }

    /// The lanes for opening and scanning these files, while no store exists.
    pub(crate) fn lanes(self, run: &Run) -> LaneMemory {
        run.budget.lanes(self.needs(run))
    }

    pub(crate) fn needs(self, run: &Run) -> LaneNeeds {
        let is_several = self.files > 1;
        LaneNeeds {
            threads: if is_several { run.workers.threads() } else { 1 },
            largest_object: self.largest_object.filter(|_| is_several),
            beside_large_decoder: false,
            lane_bytes: SCANNING_LANE,
            result_kind: LaneResult::Little,
        }
    }

    /// Whether a file of this size is better scanned in a lane, even if it could use every thread.
    pub(crate) fn prefers_lane(self, threads: usize, size: u64) -> bool {
        size < LARGE || self.is_remote() && self.files >= threads
    }
}

impl Unopened {
    pub(super) fn unknown(input: Input) -> Self {
        Self::named(input, None)
    }

    pub(crate) fn named(input: Input, size: Option<u64>) -> Self {
        Self { input, size, is_listed: false, in_table: None }
    }

    /// An input that is taken for a file or a stream, and not for a folder.
    pub(crate) fn of_input(input: Input) -> Self {
        let found = if let Origin::Path(path) = &input.0 { path.metadata().ok() } else { None };
        Self::found(input, found)
    }

    /// The same, given what has been `found` at its path.
    pub(super) fn found(input: Input, found: Option<std::fs::Metadata>) -> Self {
        Self::named(input, found.filter(|found| found.is_file()).map(|found| found.len()))
    }

    /// Whether it is a local path at which nothing lies.
    pub(crate) fn is_missing(&self) -> bool {
        !self.is_seekable()
            && matches!(&self.input.0, Origin::Path(path) if matches!(path.try_exists(), Ok(false)))
    }

    /// Whether it is known to be a regular file, or is an object.
    pub(crate) fn is_seekable(&self) -> bool {
        self.size.is_some() || self.is_remote()
    }

    pub(super) fn listed(path: PathBuf, size: u64) -> Self {
        Self { is_listed: true, ..Self::named(Input::path(path), Some(size)) }
    }

    pub(super) fn logged(snapshot: Arc<Snapshot>, at: usize) -> Self {
        let (path, size) = snapshot.place(at);
        Self { in_table: Some((snapshot, at)), ..Self::named(Input::path(path), Some(size)) }
    }

    /// What it counts for in the progress of a job, which is its size if that is known.
    pub(crate) fn weight(&self) -> u64 {
        self.size.unwrap_or(1)
    }

    pub(crate) fn is_remote(&self) -> bool {
        matches!(&self.input.0, Origin::Path(path) if is_url(path))
    }

    /// Where to open it. A stream gets no lane, because opening or reading it may wait for ever.
    pub(crate) fn place_to_open(&self) -> Placement {
        if self.is_seekable() { Placement::Lane(SCANNING_LANE) } else { Placement::Alone }
    }

    /// Where to open it and read all of it, as one of the files of the `summary`.
    pub(crate) fn place_to_scan(&self, run: &Run, summary: ListingSummary) -> Placement {
        let Origin::Path(path) = &self.input.0 else { return Placement::Alone };
        let is_for_lane = summary.files > 1
            && (summary.prefers_lane(run.workers.threads(), self.size.unwrap_or(u64::MAX))
                || self.size.is_some() && formats::looks_serial(run, path));
        if is_for_lane { self.place_to_open() } else { Placement::Alone }
    }

    /// Opens it to read all of it, so its ends are not asked for first.
    pub(crate) fn open_alone(self, run: &Run) -> Result<Opened> {
        Self { is_listed: false, ..self }.open(run, OpenMode::Alone)
    }

    pub(crate) fn open(self, run: &Run, open_mode: OpenMode) -> Result<Opened> {
        if let Some((snapshot, at)) = self.in_table {
            return Ok(snapshot.file(run, at));
        } else if let (Origin::Path(url), Some(size), true) =
            (&self.input.0, self.size, self.is_listed)
            && is_url(url)
        {
            formats::prefetch(run, url, size);
        }
        formats::open(run, self.input, open_mode)
    }
}
