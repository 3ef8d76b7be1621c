//! Finds the pages of chunks by going from each page's header to the next.
//!
//! A header is found only by reading the one before it, so many chunks are walked in step, and their
//! reads are in flight together.

use drawlot_core::Result;

use super::damage::damaged;
use super::metadata::{PageAt, PageKind};
use super::page::{Depth, Prefetched, Stored};
use super::source::{ChunkAt, PageSource};

/// How many chunks are walked in step, and how many bytes they read together at most.
pub(super) const CHUNKS_IN_STEP: usize = 256;
const MOST_READ: u64 = 1 << 20;

/// What is read for a first header, and at a time for the levels at the front of a page.
const FIRST_READ: u64 = 1 << 10;
const LEVELS_READ: u64 = 16 << 10;

struct Walker {
    at: ChunkAt,
    /// Where the next header is, and how much is to be read there.
    position: u64,
    read: u64,
    values: u64,
    pages: Vec<PageAt>,
}

/// The data pages of each chunk. They are checked to hold the rows that the footer says.
pub(super) fn walk(source: PageSource<'_>, chunks: &[ChunkAt]) -> Result<Vec<Vec<PageAt>>> {
    let start = |&at: &ChunkAt| {
        let position = source.chunk(at).bytes.start;
        Walker { at, position, read: FIRST_READ, values: 0, pages: Vec::new() }
    };
    let mut walkers: Vec<_> = chunks.iter().map(start).collect();
    let mut prefetched = Prefetched::default();
    for batch in walkers.chunks_mut(CHUNKS_IN_STEP) {
        let mut busy: Vec<_> = batch.iter_mut().collect();
        while !busy.is_empty() {
            source.run.reporter.check_cancelled()?;
            let most = MOST_READ / busy.len() as u64;
            let front = |walker: &&mut Walker| {
                let end = source.chunk(walker.at).bytes.end;
                walker.position..end.min(walker.position + walker.read.min(most))
            };
            prefetched.read(source.device, busy.iter().map(front).collect())?;
            for walker in &mut busy {
                walker.advance(source, &prefetched).map_err(|e| source.placed(walker.at, e))?;
            }
            busy.retain(|walker| !walker.is_done(source));
        }
    }
    Ok(walkers.into_iter().map(|walker| walker.pages).collect())
}

impl Walker {
    fn is_done(&self, source: PageSource<'_>) -> bool {
        self.values >= source.chunk(self.at).values
    }

    fn rows(&self) -> u64 {
        self.pages.last().map_or(0, |page| page.rows.end)
    }

    /// Passes one page, and then those whose headers are at hand.
    fn advance(&mut self, source: PageSource<'_>, prefetched: &Prefetched) -> Result<()> {
        let chunk = source.chunk(self.at);
        let stored = Stored::new(source.run, source.device, prefetched, chunk.bytes.clone());
        let step = if source.leaves[self.at.leaf].is_repeated() { LEVELS_READ } else { FIRST_READ };
        let stored = &mut stored.in_steps_of(step);
        loop {
            // Old writers left the header of a dictionary out of the chunk's length, so the last page
            // may end beyond the chunk.
            if self.position >= chunk.bytes.end {
                return Err(damaged("its pages have fewer values than the footer says"));
            }
            self.pass_page(source, stored)?;
            if self.is_done(source) {
                let agrees = self.values == chunk.values && self.rows() == source.rows(self.at);
                let wrong = || damaged("its pages have other rows than the footer says");
                return agrees.then_some(()).ok_or_else(wrong);
            } else if prefetched.from(self.position).len() < 256 {
                return Ok(());
            }
        }
    }

    fn pass_page(&mut self, source: PageSource<'_>, stored: &mut Stored<'_>) -> Result<()> {
        stored.position = self.position;
        let (header, leaf) = (stored.header()?, &source.leaves[self.at.leaf]);
        let bytes = self.position..self.position + header.page_len();
        if header.kind == PageKind::Dictionary && bytes.start != source.chunk(self.at).bytes.start {
            return Err(damaged("a dictionary is not the first page of its column"));
        }
        // Where pages are small, reading through them is quicker than asking for each header.
        let is_small = header.page_len() <= source.device.cost().gap(1);
        self.read = if is_small { 16 * header.page_len() } else { 2 * header.len } + 256;
        self.position = bytes.end;
        if !header.is_data() || header.values == 0 {
            return Ok(());
        }
        let (mut rows, mut continues_row) = (u64::from(header.values), false);
        if leaf.is_repeated() {
            self.read += LEVELS_READ;
            (rows, continues_row) =
                source.page(self.at, header)?.read(stored, Depth::Glance, |levels, _| {
                    Ok((levels.rows(leaf)?, levels.continues_row(leaf)?))
                })?;
        }
        if continues_row && self.pages.is_empty() {
            return Err(damaged("it starts in the middle of a row"));
        }
        self.values += u64::from(header.values);
        self.pages.push(PageAt {
            bytes,
            rows: self.rows()..self.rows() + rows,
            continues_row,
            skips_dictionary: !header.encoding.uses_dictionary(),
            entry_points: 0..0,
        });
        let (list, most) = (size_of_val(&self.pages[..]) as u64, source.run.budget.for_row());
        if list <= most.bytes() {
            return Ok(());
        }
        let growth = source.chunk(self.at).values.div_ceil(self.values);
        most.check(list.saturating_mul(growth), "the list of its pages")
    }
}
