//! Takes the picks a window at a time, and makes a task of each page that holds some of them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use drawlot_core::Result;
use drawlot_core::records::Picks;
use drawlot_positions::Rank;

use super::page_maps::page_maps;
use super::task::{OpenChunk, Task};
use super::window::{Window, WindowPicks};
use crate::index::Reader;
use crate::metadata::PageAt;
use crate::page::Depth;
use crate::source::{ChunkAt, PageSource};
use crate::spill::SharedSpill;
use crate::walk::CHUNKS_IN_STEP;

pub(super) struct Planner<'a> {
    pub(super) source: PageSource<'a>,
    pub(super) index: Option<&'a Reader<'a>>,
    /// The leaves that are read.
    pub(super) leaves: Vec<usize>,
    pub(super) picks: &'a mut dyn Picks,
    /// The position of the file's first row in the population.
    pub(super) base: u64,
    pub(super) depth: Depth,
    /// The pages of the last window's last row group, in which the next window may go on.
    pub(super) known: Vec<(ChunkAt, Arc<Vec<PageAt>>)>,
}

/// A row group, and the places of its picks in a window.
type PickedGroup = (usize, Range<usize>);

impl Planner<'_> {
    /// The next window, and its tasks in the order of their first picks. `None` after the last pick.
    pub(super) fn next_window(&mut self) -> Result<Option<(Arc<Window>, VecDeque<Task>)>> {
        let (window, groups) = self.take_picks()?;
        if groups.is_empty() {
            return Ok(None);
        }
        let (window, mut tasks) = (Arc::new(window), Vec::new());
        let mut maps = self.find_pages(&groups)?.into_iter();
        for (group, picks) in groups {
            let first_position = self.base + self.source.footer.groups[group].rows.start;
            self.known = maps.by_ref().take(self.leaves.len()).collect();
            for (slot, (at, pages)) in self.known.iter().cloned().enumerate() {
                let chunk = OpenChunk {
                    at,
                    slot,
                    first_position,
                    pages,
                    picks: picks.len(),
                    dictionary: Mutex::new(None),
                };
                add_tasks(&window, Arc::new(chunk), picks.clone(), &mut tasks);
            }
        }
        tasks.sort_by_key(|task| task.picks.start);
        Ok(Some((window, tasks.into())))
    }

    fn take_picks(&mut self) -> Result<(Window, Vec<PickedGroup>)> {
        let PageSource { run, footer, .. } = self.source;
        let most = run.budget.picks_in_window(run.workers.threads());
        let (mut picks, mut groups) = (WindowPicks::Listed(Vec::new()), Vec::new());
        // A page that two windows share is decoded twice, so a window starts no row group that is
        // unlikely to fit.
        while picks.len() < most / 2
            && groups.len() * self.leaves.len().max(1) < CHUNKS_IN_STEP
            && let Some(first) = self.picks.next_before(self.base + footer.rows())?
        {
            let row = first.position - self.base;
            let group = footer.groups.partition_point(|group| group.rows.end <= row);
            let (start, end) = (picks.len(), self.base + footer.groups[group].rows.end);
            self.add_picks(&mut picks, first, end, most)?;
            groups.push((group, start..picks.len()));
        }
        let segment_len = run.budget.segment_of_cells(self.leaves.len());
        Ok((
            Window { picks, spill: SharedSpill::new(&run.io), segment_len, depth: self.depth },
            groups,
        ))
    }

    /// Adds `first`, and the further picks below `end` until there are `most` in all.
    fn add_picks(
        &mut self,
        picks: &mut WindowPicks,
        first: Rank,
        end: u64,
        most: usize,
    ) -> Result<()> {
        if let WindowPicks::Listed(list) = picks
            && !self.picks.is_every()
        {
            list.push(first);
            return self.picks.list_before(end, most, list);
        }
        let start = first.position - picks.len() as u64;
        let end = end.min(start + most as u64);
        self.picks.skip_before(end)?;
        *picks = WindowPicks::Every(start..end);
        Ok(())
    }

    /// The pages of the chunks that are read in these groups.
    fn find_pages(&mut self, groups: &[PickedGroup]) -> Result<Vec<(ChunkAt, Arc<Vec<PageAt>>)>> {
        let mut found = std::mem::take(&mut self.known);
        found.retain(|(at, _)| at.group == groups[0].0);
        let in_group = |&(group, _): &PickedGroup| {
            self.leaves.iter().map(move |&leaf| ChunkAt { group, leaf })
        };
        let chunks: Vec<_> = groups.iter().flat_map(in_group).skip(found.len()).collect();
        let maps = page_maps(self.source, self.index, &chunks)?;
        found.extend(chunks.into_iter().zip(maps.into_iter().map(Arc::new)));
        Ok(found)
    }
}

fn add_tasks(
    window: &Arc<Window>,
    chunk: Arc<OpenChunk>,
    mut picks: Range<usize>,
    tasks: &mut Vec<Task>,
) {
    let mut has_dictionary = false;
    while !picks.is_empty() {
        let row = window.picks.position(picks.start) - chunk.first_position;
        let page = chunk.pages.partition_point(|page| page.rows.end <= row);
        let end = chunk.first_position + chunk.pages[page].rows.end;
        let own = picks.start..picks.end.min(window.picks.count_before(end));
        let fetches_dictionary = !has_dictionary && !chunk.pages[page].skips_dictionary;
        (picks.start, has_dictionary) = (own.end, has_dictionary || fetches_dictionary);
        let (window, chunk) = (window.clone(), chunk.clone());
        tasks.push(Task { window, chunk, page, picks: own, fetches_dictionary });
    }
}
