//! Runs the tasks of a file on all the threads, and joins their cells into rows.

use std::collections::VecDeque;
use std::sync::Arc;

use drawlot_blocks::Pattern;
use drawlot_core::records::Picks;
use drawlot_core::{Error, Phase, Result};
use drawlot_positions::Rank;

use super::cells::Cells;
use super::plan::Planner;
use super::task::{Task, Window};
use crate::damage::placed;
use crate::index::{Index, Reader};
use crate::page::{Depth, Prefetched};
use crate::source::PageSource;

/// A task counts for at least this many bytes, however small its page is.
const LEAST_TASK: u64 = 1 << 10;

/// Where one cell of each row comes from.
pub(crate) enum Wanted {
    /// The leaf with this number.
    Stored(usize),
    /// It is the same in every row of the file.
    Constant(Vec<u8>),
}

#[derive(Default)]
struct Job {
    /// The window, if this is its first job.
    starts: Option<Arc<Window>>,
    tasks: Vec<Task>,
    prefetched: Prefetched,
    /// What each task has read, with the place of its column.
    cells: Vec<(usize, Cells)>,
}

/// Hands each picked row to `receive`. The file's first row has the position `base`.
pub(crate) fn read_rows(
    (source, index): (PageSource<'_>, Option<&Index>),
    (wanted, depth): (&[Wanted], Depth),
    (picks, base): (&mut dyn Picks, u64),
    receive: &mut (dyn FnMut(Rank, &[u8]) -> Result<()> + Send),
) -> Result<()> {
    let PageSource { run, device, footer, .. } = source;
    let index = index.map(|index| index.reader(source)).transpose()?.flatten();
    let index = index.as_ref();
    let stored = |cell: &Wanted| if let Wanted::Stored(leaf) = cell { Some(*leaf) } else { None };
    let leaves: Vec<_> = wanted.iter().filter_map(stored).collect();
    let mut columns: Vec<_> = leaves.iter().map(|_| Cells::default()).collect();
    let mut planner = Planner { source, index, leaves, picks, base, depth, known: Vec::new() };
    let batch = run.budget.batch_of_pages(device.cost());
    let (mut queue, mut window, mut done, mut row) = (VecDeque::new(), None, 0, Vec::new());
    device.advise(Pattern::Sparse);
    run.workers.run_in_order(
        run.budget.jobs(8 * batch as usize),
        |job: &mut Job| {
            if queue.is_empty() {
                let Some((window, tasks)) = planner.next_window()? else { return Ok(false) };
                (job.starts, queue) = (Some(window), tasks);
            }
            let mut len = 0;
            while let Some(task) =
                queue.pop_front_if(|task| len == 0 || len + task.len(source) <= batch)
            {
                len += task.len(source).max(LEAST_TASK);
                job.tasks.push(task);
            }
            Ok(true)
        },
        |job| job.read(source, index, batch),
        |job| {
            if let Some(next) = job.starts.take() {
                (window, done) = (Some(next), 0);
            }
            job.cells.drain(..).for_each(|(slot, cells)| columns[slot].append(cells));
            let picks = window.as_ref().map_or(&[][..], |window| &window.picks[done..]);
            let ready =
                &picks[..columns.iter().map(|cells| cells.count).fold(picks.len(), usize::min)];
            for &pick in ready {
                join(source, wanted, &mut columns, &mut row).map_err(|e| {
                    placed(e, |e| e.in_record(pick.position - base).in_file(device.name()))
                })?;
                receive(pick, &row)?;
            }
            done += ready.len();
            let Some(last) = ready.last() else {
                return run.reporter.check_cancelled().map(|()| true);
            };
            let share = (last.position - base) as f64 / footer.rows() as f64;
            let passed = (share * device.len() as f64) as u64;
            run.reporter
                .progress(Phase::Fetching, device.name(), passed, Some(device.len()))
                .map(|()| true)
        },
    )
}

/// Takes the next cell of each column, and makes `row` of them.
#[inline]
fn join(
    source: PageSource<'_>,
    wanted: &[Wanted],
    columns: &mut [Cells],
    row: &mut Vec<u8>,
) -> Result<()> {
    let (longest, mut slot, mut len) = (source.run.budget.for_row(), 0, 0);
    row.clear();
    for cell in wanted {
        let bytes = match cell {
            Wanted::Constant(bytes) => bytes,
            Wanted::Stored(_) => {
                slot += 1;
                columns[slot - 1].pop()?
            }
        };
        len += bytes.len() as u64;
        if len <= longest.bytes() {
            row.extend_from_slice(bytes);
        }
    }
    longest.check(len, "a row")?;
    match source.run.settings.max_record_size {
        most if row.len() as u64 <= most => Ok(()),
        most => {
            Err(Error::limit(format!("it is longer than {most} bytes; raise --max-record-size")))
        }
    }
}

impl Job {
    /// Asks at once for all that its tasks need, up to twice the size of a `batch`.
    /// The rest is read piece by piece as they are decoded.
    fn read(
        &mut self,
        source: PageSource<'_>,
        index: Option<&Reader<'_>>,
        batch: u64,
    ) -> Result<()> {
        let tasks = std::mem::take(&mut self.tasks);
        let entered: Vec<_> =
            tasks.iter().filter(|task| task.enters_page()).map(Task::page).collect();
        let tables = index.map(|index| index.entry_points(&entered)).transpose()?;
        let mut tables = tables.flatten().unwrap_or_default().into_iter();
        let (mut ranges, mut prepared) = (Vec::new(), Vec::new());
        for task in tasks {
            let (points, mut own) =
                (task.enters_page().then(|| tables.next()).flatten(), Vec::new());
            match &points {
                Some(points) => task
                    .plan_ranges(source, points, &mut own)
                    .map_err(|e| source.placed(task.chunk.at, e))?,
                None => own.extend(task.ranges(source)),
            }
            ranges.append(&mut own);
            prepared.push((task, points));
        }
        let mut room = 2 * batch;
        ranges.retain(|range| {
            room.checked_sub(range.end - range.start).map(|left| room = left).is_some()
        });
        self.prefetched.read(source.device, ranges)?;
        for (task, points) in prepared {
            let cells = task.read(source, &self.prefetched, points.as_ref());
            self.cells.push((task.chunk.slot, cells.map_err(|e| source.placed(task.chunk.at, e))?));
        }
        Ok(())
    }
}
