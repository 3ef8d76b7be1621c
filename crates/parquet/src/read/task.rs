//! Reads the picked cells of one page.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use drawlot_core::Result;
use drawlot_core::runtime::lock;

use super::cells::{CellWriter, Cells};
use super::select::{Selector, close_cell};
use super::window::Window;
use crate::damage::damaged;
use crate::metadata::{PageAt, PageKind};
use crate::page::{Depth, Dictionary, EntryPoints, FRAGMENT, Levels, Prefetched, Stored, Values};
use crate::source::{ChunkAt, PageSource};

/// A dictionary up to this size is read along with a page that may need it.
const SMALL_DICTIONARY: u64 = 256 << 10;

/// A row needs half of its dictionary on average. So with up to this many picks in a chunk, each task reads
/// the front that it needs for itself, unless the dictionary takes less than one step of decoding.
const FEW_PICKS: usize = 2;

/// What is read at a time of a page of which only the front is needed.
const SMALL_STEP: u64 = 32 << 10;

/// What the tasks of one chunk share. Its dictionary goes when the last of them has ended.
pub(super) struct OpenChunk {
    pub(super) at: ChunkAt,
    /// Its place among the columns that are read.
    pub(super) slot: usize,
    /// The position of its first row in the population.
    pub(super) first_position: u64,
    pub(super) pages: Arc<Vec<PageAt>>,
    /// How many of the window's picks it has.
    pub(super) picks: usize,
    pub(super) dictionary: Mutex<Option<Arc<Dictionary>>>,
}

pub(super) struct Task {
    pub(super) window: Arc<Window>,
    pub(super) chunk: Arc<OpenChunk>,
    /// The page's number in its chunk, and the places of its picks in the window.
    pub(super) page: usize,
    pub(super) picks: Range<usize>,
    /// No earlier task of the chunk may need the dictionary.
    pub(super) fetches_dictionary: bool,
}

impl Task {
    pub(super) fn page(&self) -> &PageAt {
        &self.chunk.pages[self.page]
    }

    /// The runs of picked rows, numbered from the first that starts in the page.
    fn rows(&self) -> impl Iterator<Item = Range<u64>> {
        let first = self.chunk.first_position + self.page().rows.start;
        self.window
            .picks
            .runs(self.picks.clone())
            .map(move |run| run.start - first..run.end - first)
    }

    /// Whether the page has entry points, and so few picks that they spare most of it.
    pub(super) fn uses_entry_points(&self) -> bool {
        let points = &self.page().entry_points;
        // The table of entry points takes about 36 bytes, and 16 for each fragment. So this asks for
        // one and a half fragments for each pick.
        24 * self.picks.len() as u64 + 36 < points.end - points.start
    }

    /// About how many bytes it reads.
    pub(super) fn len(&self, source: PageSource<'_>) -> u64 {
        match self.uses_entry_points() {
            true => (self.picks.len() * FRAGMENT) as u64,
            false => self.ranges(source).map(|range| range.end - range.start).sum(),
        }
    }

    fn dictionary_bytes(&self, source: PageSource<'_>) -> Range<u64> {
        source.chunk(self.chunk.at).bytes.start..self.chunk.pages[0].bytes.start
    }

    /// What it is likely to read, unless it uses entry points.
    pub(super) fn ranges(
        &self,
        source: PageSource<'_>,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        // A checksum, a codec or an encoding may need a whole page after all. Its rest then takes more requests, so it
        // is left out only where those are cheap.
        let asks_for_fronts = source.device.cost().gap(1) < FRAGMENT as u64;
        let longest = match self.chunk.picks {
            ..=FEW_PICKS if asks_for_fronts => 2 * FRAGMENT as u64,
            _ => SMALL_DICTIONARY,
        };
        let is_small = |bytes: &Range<u64>| !bytes.is_empty() && bytes.end - bytes.start <= longest;
        let dictionary = self.fetches_dictionary.then(|| self.dictionary_bytes(source));
        let page = if asks_for_fronts { self.likely_bytes() } else { self.page().bytes.clone() };
        dictionary.filter(is_small).into_iter().chain([page])
    }

    /// Adds to `ranges` what it reads if it uses these entry points.
    pub(super) fn plan_ranges(
        &self,
        source: PageSource<'_>,
        points: &EntryPoints,
        ranges: &mut Vec<Range<u64>>,
    ) -> Result<()> {
        let out = &mut self.writer(source);
        self.select(source, &points.levels, &mut points.range_planner(ranges), out).map(drop)
    }

    /// The part of its page that it is likely to need.
    fn likely_bytes(&self) -> Range<u64> {
        let (page, last) = (self.page(), self.window.picks.position(self.picks.end - 1));
        let needed = last + 1 - self.chunk.first_position - page.rows.start;
        front(&page.bytes, needed, page.rows.end - page.rows.start)
    }

    fn writer<'a>(&'a self, source: PageSource<'a>) -> CellWriter<'a> {
        CellWriter::new(source.run, &self.window.spill, self.window.segment_len)
    }

    pub(super) fn read(
        &self,
        source: PageSource<'_>,
        prefetched: &Prefetched,
        points: Option<&EntryPoints>,
    ) -> Result<Cells> {
        let (leaf, mut out) = (&source.leaves[self.chunk.at.leaf], self.writer(source));
        let cursor =
            |page: &PageAt| Stored::new(source.run, source.device, prefetched, page.bytes.clone());
        let mut is_open = match points {
            Some(points) => {
                let values = &mut points.values(leaf, cursor(self.page()).in_steps_of(0));
                self.select(source, &points.levels, values, &mut out)?
            }
            None => {
                let mut stored = cursor(self.page());
                stored.expect_end(self.likely_bytes().end);
                self.decode(source, (self.page(), stored), prefetched, |levels, values| {
                    self.select(source, levels, values, &mut out)
                })?
            }
        };
        let mut later = self.chunk.pages[self.page + 1..].iter();
        while is_open && let Some(page) = later.next().filter(|page| page.continues_row) {
            let stored = cursor(page).in_steps_of(SMALL_STEP);
            is_open = self.decode(source, (page, stored), prefetched, |levels, values| {
                Selector::new((leaf, levels), values, source.run.budget.for_row())
                    .continue_cell(&mut out)
            })?;
        }
        if is_open {
            close_cell(&mut out, source.run.budget.for_row())?;
        }
        out.finish()
    }

    /// Copies the picked cells, and returns whether the last one is still open.
    fn select(
        &self,
        source: PageSource<'_>,
        levels: &Levels,
        values: &mut dyn Values,
        out: &mut CellWriter<'_>,
    ) -> Result<bool> {
        let (leaf, rows) = (&source.leaves[self.chunk.at.leaf], &self.page().rows);
        if levels.rows(leaf)? != rows.end - rows.start {
            return Err(damaged("a page has other rows than its index says"));
        } else if self.page == 0 && levels.continues_row(leaf)? {
            return Err(damaged("it starts in the middle of a row"));
        }
        Selector::new((leaf, levels), values, source.run.budget.for_row())
            .copy_rows(self.rows(), out)
    }

    /// Opens the page at the cursor, and shows it to `visit`.
    fn decode<T>(
        &self,
        source: PageSource<'_>,
        (place, mut stored): (&PageAt, Stored<'_>),
        prefetched: &Prefetched,
        visit: impl FnOnce(&Levels, &mut dyn Values) -> Result<T>,
    ) -> Result<T> {
        let header = stored.header()?;
        if !header.is_data() || header.page_len() > place.bytes.end - place.bytes.start {
            return Err(damaged("a page is not where its index says"));
        }
        let dictionary = match header.encoding.uses_dictionary() {
            true => self.dictionary(source, prefetched)?,
            false => None,
        };
        source.page(self.chunk.at, header)?.read(&mut stored, self.window.depth, |levels, body| {
            visit(
                &levels,
                &mut *body.values(&levels, dictionary.as_deref(), self.picks.len() as u64)?,
            )
        })
    }

    /// The chunk's dictionary, if it has one. The first task that needs all of it reads it for the others.
    fn dictionary(
        &self,
        source: PageSource<'_>,
        prefetched: &Prefetched,
    ) -> Result<Option<Arc<Dictionary>>> {
        let bytes = self.dictionary_bytes(source);
        if bytes.is_empty() {
            return Ok(None);
        }
        let read = |needed| {
            let stored = &mut Stored::new(source.run, source.device, prefetched, bytes.clone());
            stored.expect_end(front(&bytes, 0, 1).end);
            let header = stored.header()?;
            stored.expect_end(front(&bytes, u64::from(needed), header.values.into()).end);
            let read = || {
                source.page(self.chunk.at, header)?.read_dictionary(
                    stored,
                    &self.window.spill,
                    needed,
                )
            };
            (header.kind == PageKind::Dictionary)
                .then(read)
                .transpose()
                .map(|own| own.map(Arc::new))
        };
        if let Some(needed) = self.front_of_dictionary(source, prefetched)? {
            return read(needed);
        }
        let mut shared = lock(&self.chunk.dictionary);
        if shared.is_none() {
            *shared = read(u32::MAX)?;
        }
        Ok(shared.clone())
    }

    /// How many of the dictionary's first values it needs, if that is worth a look at its page.
    fn front_of_dictionary(
        &self,
        source: PageSource<'_>,
        prefetched: &Prefetched,
    ) -> Result<Option<u32>> {
        let (leaf, page) = (&source.leaves[self.chunk.at.leaf], self.page().bytes.clone());
        let dictionary = self.dictionary_bytes(source);
        let len = dictionary.end - dictionary.start;
        // The look reads the part of the page that is not at hand, which is then read again.
        let unread =
            (page.end - page.start).saturating_sub(prefetched.from(page.start).len() as u64);
        let is_worth_it =
            self.chunk.picks <= FEW_PICKS && len > FRAGMENT as u64 && unread < len / 2;
        // The row of a list may go on in other pages.
        if !is_worth_it || leaf.is_repeated() || self.window.depth == Depth::Whole {
            return Ok(None);
        }
        let stored = &mut Stored::new(source.run, source.device, prefetched, page);
        source.page(self.chunk.at, stored.header()?)?.read(stored, Depth::Glance, |levels, body| {
            if levels.present(leaf)? == 0 {
                return Ok(Some(0));
            }
            let mut used = body.dictionary_use()?;
            self.select(source, &levels, &mut used, &mut self.writer(source))
                .map(|_| Some(used.needed))
        })
    }
}

/// The front of a page's `bytes` that is likely to hold the first `needed` of `all` its values, and the rest of the
/// step of decoding in which those end.
fn front(bytes: &Range<u64>, needed: u64, all: u64) -> Range<u64> {
    let len =
        (bytes.end - bytes.start) as f64 * (needed as f64 / all.max(1) as f64 + 0.01).min(1.0);
    bytes.start..bytes.end.min(bytes.start + len.ceil() as u64 + FRAGMENT as u64)
}
