//! Finds the pages of chunks in the cheapest way that the file allows.

use std::ops::Range;

use drawlot_blocks::Traffic;
use drawlot_core::{Message, Result};

use crate::index::Reader;
use crate::metadata::{PageAt, parse_offset_index};
use crate::page::Prefetched;
use crate::source::{ChunkAt, PageSource};
use crate::walk::walk;

/// The data pages of each chunk.
pub(super) fn page_maps(
    source: PageSource<'_>,
    index: Option<&Reader<'_>>,
    chunks: &[ChunkAt],
) -> Result<Vec<Vec<PageAt>>> {
    if let Some(maps) = index.map(|index| index.pages(chunks)).transpose()?.flatten() {
        return Ok(maps);
    }
    let mut maps = from_offset_indexes(source, chunks)?;
    let unlisted = chunks.iter().zip(&maps).filter(|(_, pages)| pages.is_empty());
    let walked = walk(source, &unlisted.map(|(at, _)| *at).collect::<Vec<_>>())?;
    maps.iter_mut().filter(|pages| pages.is_empty()).zip(walked).for_each(|(map, own)| *map = own);
    Ok(maps)
}

/// The list of a chunk is empty if it has no offset index that can be used.
fn from_offset_indexes(source: PageSource<'_>, chunks: &[ChunkAt]) -> Result<Vec<Vec<PageAt>>> {
    let PageSource { run, device, .. } = source;
    let mut room = run.budget.for_row().bytes();
    let mut fits = |place: &Range<u64>| {
        let left = room.checked_sub(place.end - place.start).filter(|_| place.end <= device.len());
        left.map(|left| room = left).is_some()
    };
    let places: Vec<_> =
        chunks.iter().map(|&at| source.chunk(at).offset_index().filter(&mut fits)).collect();
    let mut bytes = Prefetched::default();
    bytes.read(&device.counted_as(Traffic::Index), places.iter().flatten().cloned().collect())?;
    let parse = |(&at, place): (&ChunkAt, &Option<Range<u64>>)| {
        let Some(place) = place else { return Vec::new() };
        let parsed = parse_offset_index(bytes.get(place), source.chunk(at), source.rows(at));
        let mut pages = parsed.unwrap_or_else(|| {
            let name = device.name();
            run.reporter.warn(
                Message::new("bad-index", "an offset index makes no sense, and is passed over")
                    .in_file(name),
            );
            Vec::new()
        });
        // Pages that an offset index lists should start with a row, but not every writer's do.
        let is_repeated = source.leaves[at.leaf].is_repeated();
        pages.iter_mut().skip(1).for_each(|page| page.continues_row = is_repeated);
        pages
    };
    Ok(chunks.iter().zip(&places).map(parse).collect())
}
