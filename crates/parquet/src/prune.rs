//! Rules out the rows that cannot match a filter: whole row groups by their statistics, and then
//! pages by the column indexes.

use std::collections::VecDeque;
use std::ops::Range;

use drawlot_blocks::{Offset, Request, Traffic};
use drawlot_core::Result;
use drawlot_core::records::Picks;
use drawlot_core::source::{Bounds, Condition, ReadSpec};
use drawlot_core::value::Value;
use drawlot_positions::Rank;
use parquet::basic::Type as Physical;

use super::metadata::{Chunk, RowGroup, Statistics, parse_offset_index};
use super::read::RowLayout;
use super::render::typed_value;
use super::source::PageSource;
use super::table::CellOrigin;
use super::table::{Leaf, LogicalType};

/// Column indexes are read if no more row groups than this are left, or most of them hold a pick.
const FEW_GROUPS: usize = 16;
/// They are read for this many row groups at once, and only if they are no longer than this.
const GROUPS_AT_ONCE: usize = 32;
const LONGEST_INDEX: u64 = 64 << 10;

/// The picks that lie in some ranges of a file's positions. Those between them are dropped.
pub(super) struct Pruned<'a> {
    pub(super) picks: &'a mut dyn Picks,
    pub(super) ranges: VecDeque<Range<u64>>,
    /// Where the file's positions end.
    pub(super) end: u64,
}

impl Picks for Pruned<'_> {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let mut list = Vec::new();
        self.list_before(end, 1, &mut list).map(|()| list.pop())
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        while let Some(range) = self.ranges.front() {
            self.picks.skip_before(range.start.min(end))?;
            self.picks.list_before(range.end.min(end), most, list)?;
            if list.len() >= most || end < range.end {
                return Ok(());
            }
            self.ranges.pop_front();
        }
        self.picks.skip_before(self.end.min(end))
    }
}

struct Pruner<'a> {
    source: PageSource<'a>,
    condition: &'a dyn Condition,
    file_number: usize,
    /// The condition's fields that have one stored value in each row, each with its leaf.
    fields: Vec<(usize, usize)>,
    bounds: Vec<Option<Bounds>>,
}

/// The positions of the file whose rows may match. `None` if that is all of them.
pub(super) fn possible_rows(
    source: PageSource<'_>,
    spec: ReadSpec<'_>,
    layout: &RowLayout<'_>,
) -> Result<Option<VecDeque<Range<u64>>>> {
    let Some(condition) = spec.condition else { return Ok(None) };
    let leaf_of = |field: usize| match (&layout.cells[field], &layout.fields[field]) {
        (&CellOrigin::Stored(number, None), (leaf, Some(operand)))
            if !leaf.is_repeated() && operand.nested_at.is_none() =>
        {
            Some((field, number))
        }
        _ => None,
    };
    let fields = condition.fields().into_iter().filter_map(leaf_of).collect();
    let bounds = layout.fields.iter().map(|_| None).collect();
    let mut pruner = Pruner { source, condition, file_number: spec.base.files, fields, bounds };

    let (footer, mut ranges) = (source.footer, VecDeque::<Range<u64>>::new());
    let of_chunk = |group: &RowGroup, leaf: usize| footer.statistics(&group.chunks[leaf]);
    let groups =
        footer.groups.iter().filter(|group| pruner.may_match(|_, leaf| of_chunk(group, leaf)));
    let groups: Vec<_> = groups.collect();
    let rows: u64 = groups.iter().map(|group| group.len()).sum();
    let reads_indexes =
        groups.len() <= FEW_GROUPS || spec.density * rows as f64 >= groups.len() as f64;
    for some in groups.chunks(GROUPS_AT_ONCE) {
        let indexes = if reads_indexes { pruner.read_indexes(some)? } else { Vec::new() };
        let mut indexes = indexes.as_chunks().0.iter();
        for group in some {
            let pages_of =
                |(&(_, leaf), indexes)| pages_of(&group.chunks[leaf], group.len(), indexes);
            let pages: Vec<_> = pruner.fields.iter().zip(&mut indexes).map(pages_of).collect();
            let mut start = 0;
            while start < group.len() {
                // Up to the next end of a page, in any of the columns, the same statistics hold.
                let page = |at: usize| {
                    let pages = pages.get(at)?;
                    pages.get(pages.partition_point(|(end, _)| *end <= start))
                };
                let end = (0..pages.len())
                    .filter_map(page)
                    .map(|page| page.0)
                    .min()
                    .unwrap_or(group.len());
                if pruner.may_match(|at, leaf| {
                    page(at).map_or_else(|| of_chunk(group, leaf), |page| page.1)
                }) {
                    let [start, end] =
                        [start, end].map(|row| spec.base.records + group.rows.start + row);
                    let start = ranges
                        .pop_back_if(|last| last.end == start)
                        .map_or(start, |last| last.start);
                    ranges.push_back(start..end);
                }
                start = end;
            }
        }
    }
    let is_all = ranges.front().is_some_and(|first| first.end - first.start == footer.rows());
    Ok((!is_all).then_some(ranges))
}

/// For each page of a chunk, the row at which it ends and its statistics. None unless both indexes are sound.
fn pages_of<'a>(
    chunk: &Chunk,
    rows: u64,
    [offsets, column]: &'a [Vec<u8>; 2],
) -> Vec<(u64, Statistics<'a>)> {
    let both = parse_offset_index(offsets, chunk, rows).zip(Statistics::of_pages(column));
    let (places, statistics) =
        both.filter(|(places, own)| places.len() == own.len()).unwrap_or_default();
    places.into_iter().map(|place| place.rows.end).zip(statistics).collect()
}

impl Pruner<'_> {
    /// `statistics` is given the place of a field among those of this, and its leaf.
    fn may_match<'s>(&mut self, statistics: impl Fn(usize, usize) -> Statistics<'s>) -> bool {
        let PageSource { footer, leaves, device, .. } = self.source;
        for (at, &(field, leaf)) in self.fields.iter().enumerate() {
            let has_usual_order = footer.has_usual_order.get(leaf) == Some(&true);
            self.bounds[field] =
                Some(bounds_of(&leaves[leaf], statistics(at, leaf), has_usual_order));
        }
        self.condition.may_hold((self.file_number, device.name()), &self.bounds)
    }

    /// The offset index and the column index of each field in each group. Both are empty unless both exist.
    fn read_indexes(&self, groups: &[&RowGroup]) -> Result<Vec<Vec<u8>>> {
        let device = self.source.device;
        let chunks = groups
            .iter()
            .flat_map(|group| self.fields.iter().map(|&(_, leaf)| &group.chunks[leaf]));
        let is_usable = |range: &Range<u64>| {
            range.end <= device.len() && range.end - range.start <= LONGEST_INDEX
        };
        let places = |chunk: &Chunk| match (
            chunk.offset_index().filter(is_usable),
            chunk.column_index().filter(is_usable),
        ) {
            (Some(offsets), Some(column)) if chunk.pages != 1 => [offsets, column],
            _ => [0..0, 0..0],
        };
        let ranges: Vec<_> = chunks.flat_map(places).collect();
        let mut indexes: Vec<_> =
            ranges.iter().map(|range| vec![0; (range.end - range.start) as usize]).collect();
        let wanted = ranges.iter().zip(&mut indexes).filter(|(range, _)| !range.is_empty());
        let mut requests: Vec<_> =
            wanted.map(|(range, buf)| Request { offset: Offset(range.start), buf }).collect();
        device.counted_as(Traffic::Index).read_many(&mut requests)?;
        Ok(indexes)
    }
}

/// What can be trusted of a leaf's statistics.
pub(super) fn bounds_of(leaf: &Leaf, statistics: Statistics<'_>, has_usual_order: bool) -> Bounds {
    use LogicalType::*;
    let is_integer = matches!(leaf.physical, Physical::INT32 | Physical::INT64);
    let is_ordered = match leaf.logical_type {
        // Every writer orders these alike.
        Integer { is_signed: true, .. }
        | Decimal { .. }
        | Date
        | Time { .. }
        | Timestamp { .. } => is_integer,
        Integer { .. } | Boolean | Float | Text | Bytes | Uuid => {
            has_usual_order && !statistics.are_signed
        }
        Int96 | Interval | Null => false,
    };
    let value = |bytes: Option<&[u8]>| {
        let bytes =
            bytes.filter(|bytes| is_ordered && leaf.width.is_none_or(|width| width == bytes.len()));
        bytes.map_or(Value::Null, |bytes| typed_value(leaf, bytes).into_owned())
    };
    let (least, most) = match (value(statistics.least), value(statistics.most), leaf.logical_type) {
        (Value::Float(least), Value::Float(most), _) if least.is_nan() || most.is_nan() => {
            (Value::Null, Value::Null)
        }
        // Statistics leave NaN out, but in a comparison it is above every number.
        (Value::Float(least), ..) if !least.is_nan() => (Value::Float(least), Value::Null),
        (.., Float) => (Value::Null, Value::Null),
        // A writer may have cut the greatest text short without raising it. No UTF-8 has this byte.
        (least, Value::Text(most), Text) => {
            (least, Value::Text([&most[..], &[0xff]].concat().into()))
        }
        (least, most, _) => (least, most),
    };
    Bounds {
        least,
        most,
        may_have_nulls: statistics.nulls != Some(0),
        may_have_values: !statistics.has_only_nulls,
    }
}
