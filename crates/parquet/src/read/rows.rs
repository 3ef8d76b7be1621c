//! Reads the picked rows of a file, in the stages of a pipeline.
//!
//! A job loads the cells of some pages. When it is numbered, those join the cells that wait in their
//! columns, and the job takes over the rows that now have all theirs. It makes batches of those.

use std::collections::VecDeque;
use std::sync::Arc;

use drawlot_blocks::Pattern;
use drawlot_core::Result;
use drawlot_core::records::{Every, Picks};
use drawlot_core::runtime::{Flow, Stages};
use drawlot_core::source::Consumer;

use super::batches::{Delivery, JobRows, ReadyRows};
use super::cells::{CellWriter, Cells};
use super::layout::RowLayout;
use super::plan::Planner;
use super::task::Task;
use super::window::Window;
use crate::index::{Index, Reader};
use crate::page::{Depth, Prefetched};
use crate::source::PageSource;
use crate::table::CellMap;

/// A task counts for at least this many bytes, however small its page is.
const LEAST_TASK: u64 = 1 << 10;
/// It also counts for at least this many for each of its picks, however well the page is compressed.
const LEAST_FOR_PICK: u64 = 8;

/// The rows to read.
pub(crate) enum RowPicks<'a> {
    Some(&'a mut dyn Picks),
    /// Every row is read, but only the picks are handed on.
    AmongAll(&'a mut dyn Picks),
}

#[derive(Default)]
struct Job<'a> {
    /// The window, if this is its first job.
    starts: Option<Arc<Window>>,
    tasks: Vec<Task>,
    prefetched: Prefetched,
    /// What each task has read, with the place of its column.
    cells: Vec<(usize, Cells)>,
    ready: JobRows<'a>,
}

/// The cells that have been read of the present window, until their rows are whole.
struct Waiting<'a> {
    window: Option<Arc<Window>>,
    /// How many of its rows have gone to jobs.
    done: usize,
    columns: Vec<Cells>,
    /// The picks, if other rows are read too.
    only: Option<&'a mut dyn Picks>,
}

impl Waiting<'_> {
    /// Adds a job's cells, and returns the rows that are whole now.
    fn add(&mut self, job: &mut Job<'_>) -> Result<Option<ReadyRows>> {
        if let Some(next) = job.starts.take() {
            (self.window, self.done) = (Some(next), 0);
        }
        job.cells.drain(..).for_each(|(slot, cells)| self.columns[slot].append(cells));
        let Some(window) = self.window.clone() else { return Ok(None) };
        let left = window.picks.len() - self.done;
        let count @ 1.. = self.columns.iter().map(|cells| cells.count).fold(left, usize::min)
        else {
            return Ok(None);
        };
        let places = self.done..self.done + count;
        self.done = places.end;
        let (mut listed, end) = (Vec::new(), window.picks.position(places.end - 1) + 1);
        self.only.iter_mut().try_for_each(|only| only.list_before(end, usize::MAX, &mut listed))?;
        let columns = self.columns.iter_mut().map(|cells| cells.split_front(count)).collect();
        Ok(Some(ReadyRows {
            window,
            places,
            columns,
            only: self.only.is_some().then(|| listed.into()),
        }))
    }
}

/// Hands the picked rows to `consumer`.
pub(crate) fn read_rows<'a>(
    source: PageSource<'_>,
    index: Option<&Index>,
    layout: &RowLayout<'_>,
    depth: Depth,
    picks: RowPicks<'_>,
    consumer: &'a dyn Consumer,
) -> Result<()> {
    let (PageSource { run, device, footer, .. }, base) = (source, layout.base.records);
    let index = index.map(|index| index.reader(source)).transpose()?.flatten();
    let (index, every) = (index.as_ref(), &mut Every(base..u64::MAX));
    let (picks, only): (&mut dyn Picks, _) = match picks {
        RowPicks::AmongAll(only) if !only.is_every() => (every, Some(only)),
        RowPicks::AmongAll(picks) | RowPicks::Some(picks) => (picks, None),
    };
    let (leaves, maps): (Vec<_>, Vec<_>) = layout.stored().unzip();
    let columns = leaves.iter().map(|_| Cells::default()).collect();
    let mut waiting = Waiting { window: None, done: 0, columns, only };
    let known = Vec::new();
    let mut planner = Planner { source, index, leaves, picks, base, depth, known };
    let sizes = run.budget.page_jobs(device.cost(), layout.cells.len() > layout.fields.len());
    let mut queue = VecDeque::new();
    device.advise(Pattern::Sparse);
    let delivery = Delivery {
        source: (run, device),
        layout,
        consumer,
        room: sizes.worker,
        rows: footer.rows(),
    };
    let stages = Stages {
        claim: |job: &mut Job<'a>| {
            if queue.is_empty() {
                let Some((window, tasks)) = planner.next_window()? else { return Ok(false) };
                (job.starts, queue) = (Some(window), tasks);
            }
            let size = |task: &Task| task.len(source).max(LEAST_FOR_PICK * task.picks.len() as u64);
            let mut len = 0;
            while let Some(task) =
                queue.pop_front_if(|task| len == 0 || len + size(task) <= sizes.pages)
            {
                len += size(&task).max(LEAST_TASK);
                job.tasks.push(task);
            }
            Ok(true)
        },
        load: |job: &mut Job<'a>| job.read(source, index, &maps, sizes.pages),
        number: |job: &mut Job<'a>| {
            job.ready.rows = waiting.add(job)?;
            Ok(Flow::Continue)
        },
        process: |job: &mut Job<'a>| delivery.process(&mut job.ready),
        commit: |job: &mut Job<'a>| delivery.commit(&mut job.ready),
    };
    run.workers.run_in_stages(sizes.jobs, stages)
}

impl Job<'_> {
    /// Asks at once for all that its tasks are likely to need, up to twice `job_bytes`.
    /// The rest is read piece by piece as they are decoded.
    fn read(
        &mut self,
        source: PageSource<'_>,
        index: Option<&Reader<'_>>,
        maps: &[Option<&CellMap>],
        job_bytes: u64,
    ) -> Result<()> {
        let tasks = std::mem::take(&mut self.tasks);
        let entered: Vec<_> =
            tasks.iter().filter(|task| task.uses_entry_points()).map(Task::page).collect();
        let tables = index.map(|index| index.entry_points(&entered)).transpose()?;
        let mut tables = tables.flatten().unwrap_or_default().into_iter();
        let (mut ranges, mut prepared) = (Vec::new(), Vec::new());
        for task in tasks {
            let (points, mut own) =
                (task.uses_entry_points().then(|| tables.next()).flatten(), Vec::new());
            match &points {
                Some(points) => task
                    .plan_ranges(source, points, &mut own)
                    .map_err(|e| source.placed(task.chunk.at, e))?,
                None => own.extend(task.ranges(source)),
            }
            ranges.append(&mut own);
            prepared.push((task, points));
        }
        let mut room = 2 * job_bytes;
        ranges.retain(|range| {
            room.checked_sub(range.end - range.start).map(|left| room = left).is_some()
        });
        self.prefetched.read(source.device, ranges)?;
        for (task, points) in prepared {
            let mut cells = task.read(source, &self.prefetched, points.as_ref());
            if let Some(map) = maps[task.chunk.slot] {
                let writer =
                    CellWriter::new(source.run, &task.window.spill, task.window.segment_len);
                cells = cells.and_then(|cells| writer.map_all(cells, map));
            }
            self.cells.push((task.chunk.slot, cells.map_err(|e| source.placed(task.chunk.at, e))?));
        }
        Ok(())
    }
}
